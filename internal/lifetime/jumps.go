package lifetime

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// deviations returns √K″ for each entry of the forcing: that of the noise about the path.
func (p *instanton) deviations() []float64 {
	if !p.jumps() {
		return nil
	}
	deviations := slices.Repeat([]float64{1}, len(p.u))
	p.eachJumping(func(entry int, jumps float64) {
		deviations[entry] = math.Sqrt(tiltFor(p.u[entry], jumps).variance())
	})
	return deviations
}

// slowDown stretches the ages of the path's variogram for its jumps: theory.md (5.14).
//
// Within a short age, jumps raise λX by their action I on average, but in rare leaps. What
// begins a new excursion is the steady fall between them, by their cumulant K. So where the
// rise is the jumps' own, attempts are K/I as frequent: that is exact for a rough output.
// Where it is the swing that earlier jumps set going, nothing changes. Between the two we
// interpolate geometrically, by the share of the rise that the action accounts for.
func (p *instanton) slowDown(v variogram) {
	leaps := make([]float64, len(p.steps)) // I − K
	p.eachJumping(func(entry int, jumps float64) {
		t := tiltFor(p.u[entry], jumps)
		leaps[entry/len(p.Channels)] += t.action() - t.cumulant()
	})
	var leapt, action, rise float64
	for n, s := range slices.Backward(p.steps) {
		row := p.byStep(p.u).row(n)
		leapt += leaps[n]
		action += floats.Dot(row, row) / 2
		rise = max(rise, action, p.slope*(p.level-p.at(n)))
		slowing := 1.0
		if action > 0 {
			slowing = math.Pow(1-leapt/action, action/rise)
		}
		j := p.last() - n
		v.ages[j] = v.ages[j-1] + s.H/slowing
	}
}

// lobe is a stretch of time in which a channel's jumps all push one way.
type lobe struct {
	entry int     // of the forcing, where a jump does the most
	x     float64 // the tilt there
	jumps float64 // how many more the path has in it than usual
}

// lobes returns them, those with the most jumps first, and the jumps' share of the action.
func (p *instanton) lobes() (lobes []lobe, jumpShare float64) {
	total := floats.Dot(p.u, p.u) / 2
	p.eachJumping(func(entry int, jumps float64) {
		t := tiltFor(p.u[entry], jumps)
		if entry < len(p.Channels) || t.x*lobes[len(lobes)-1].x < 0 {
			lobes = append(lobes, lobe{})
		}
		l := &lobes[len(lobes)-1]
		if math.Abs(t.x) > math.Abs(l.x) {
			l.entry, l.x = entry, t.x
		}
		l.jumps += t.cumulant()
		jumpShare += t.action() / total
	})
	slices.SortStableFunc(lobes, func(a, b lobe) int { return cmp.Compare(b.jumps, a.jumps) })
	return lobes, jumpShare
}

func extraJumps(lobes []lobe) (extra float64) {
	for _, l := range lobes {
		extra += l.jumps
	}
	return extra
}

// oneJumpWeight returns the share of an exit's hits that we take to come from a single
// jump. This is a heuristic: it falls from all to none as the path's extra jumps go from one to two.
func oneJumpWeight(lobes []lobe, jumpShare float64) float64 {
	return jumpShare * max(0, min(1, 2-extraJumps(lobes)))
}

// withOneJump returns the path on which a single jump at the top of a lobe takes the place
// of all jumps. The instanton is a mean over the times and channels of that jump, and so
// has lower peaks than any one such path.
func (p *instanton) withOneJump(l lobe) (f fluctuations, found bool) {
	const rounds, reached = 8, 0.02 // in λX
	q := *p
	q.forcing, q.gradient = slices.Clone(p.forcing), p.newForcing()
	q.motion, q.along = p.newMotion(), p.newTable(len(p.steps), p.Plan.Size())
	p.eachJumping(func(entry int, _ float64) { q.forcing[entry] = 0 })
	jumps := p.Channels[l.entry%len(p.Channels)].Rate * p.steps[l.entry/len(p.Channels)].H
	q.forcing[l.entry] = l.x / math.Sqrt(jumps) // the mean size of a jump under the tilt
	q.tangent(q.motion, q.forcing, q.atRest)
	for range rounds {
		q.nonlinear(q.motion, q.forcing, q.along, q.secant)
		q.level = q.at(q.last())
		q.adjoint(q.gradient, q.last(), q.onPath, q.end().seed, nil)
		q.multiplier = jumps * q.forcing[l.entry] / q.gradient[l.entry]
		if !(q.multiplier > 0) {
			break
		}
		if math.Abs(q.gap-q.level)*q.multiplier < reached {
			f = fluctuations{instanton: &q, deviations: slices.Repeat([]float64{1}, len(p.u))}
			f.deviations[l.entry] = 1 / math.Sqrt(jumps)
			f.normal = floats.MulTo(p.newForcing(), q.gradient, f.deviations)
			return f, true
		}
		q.forcing[l.entry] += (q.gap - q.level) / q.gradient[l.entry]
	}
	return f, false
}

// logDensityRatio returns the logarithm of the tilted density of X at the limit over the
// Gaussian one that the saddle point assumes. Where a hit takes only a jump or two, X has
// a mode for each count, and the limit may lie between them.
//
// It inverts the characteristic function of λX for the linear model that is tangent to
// the path. Both densities are smoothed over a unit of λX, as the overshoot does.
func (p *instanton) logDensityRatio() float64 {
	const (
		bins    = 64 // of x², within which the steps are pooled
		widest  = 5  // at this frequency the smoothing leaves e^(−12)
		samples = 4  // for each unit of the frequency times the range of λX
	)
	gaussian := floats.Dot(p.u, p.u) // the variance of λX that does not jump
	var tilts []tilt
	var largest float64
	p.eachJumping(func(entry int, jumps float64) {
		t := tiltFor(p.u[entry], jumps)
		gaussian -= p.u[entry] * p.u[entry]
		largest = max(largest, t.x*t.x)
		tilts = append(tilts, t)
	})
	if largest == 0 {
		return 0
	}
	// Under the tilt a step has n·exp(x²/2) jumps, each adding to λX a normal of mean and variance x².
	var counts, sizes [bins]float64
	for _, t := range tilts {
		bin := min(bins-1, int(bins*t.x*t.x/largest))
		counts[bin] += t.jumps * t.growth * t.x * t.x * t.x * t.x
		sizes[bin] += t.jumps * t.growth * t.x * t.x * t.x * t.x * t.x * t.x
	}
	variance := max(0, gaussian) + 1
	for bin := range bins { // these keep the third and fourth cumulants
		if sizes[bin] > 0 {
			sizes[bin] /= counts[bin]
			counts[bin] /= sizes[bin] * sizes[bin]
		}
	}
	for _, t := range tilts {
		variance += t.jumps * t.x * t.x * t.variance()
	}
	smooth := variance // of what the bins leave
	for bin, size := range sizes {
		smooth -= counts[bin] * size * (1 + size)
	}
	spacing := 2 * math.Pi / (samples * (2*math.Sqrt(variance) + largest))
	density := 0.5
	for y := spacing; y < widest; y += spacing {
		exponent := complex(-smooth*y*y/2, 0)
		for bin, size := range sizes {
			phase := complex(0, y*size)
			exponent += complex(counts[bin], 0) * (cmplx.Exp(phase-complex(y*y*size/2, 0)) - 1 - phase)
		}
		density += real(cmplx.Exp(exponent))
		if real(exponent) < -widest*widest {
			break
		}
	}
	density *= spacing / math.Pi
	return math.Log(density * math.Sqrt(2*math.Pi*variance))
}
