package trip

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/trapezoid"
)

// peak is a stretch of a run in which an output rises towards a limit and falls again.
type peak struct {
	profile
	first, top, last int     // instants
	level, height    float64 // at the top, between the instants

	deviation float64   // of the output at the top
	z         float64   // the length of the least forcing that lifts it to the limit; negative if it is past
	direction []float64 // that forcing, at unit length
	rise      float64   // in deviations: see linearAbout
	logChance float64
	broad     bool // most of that chance comes from the time that it lasts
}

// dwell returns the time for which a series, from one instant to another, is as good as
// at its top, z deviations from a limit: ∫exp(−(z(t)² − z²)/2) dt, theory.md (7.5).
func (s series) dwell(first, last int, top, z, deviation float64) (time float64) {
	const (
		negligible = 25 // in the exponent
		parts      = 8  // of a step, since the top may be narrower than that
	)
	exponent := func(height float64) float64 {
		short := max(0, top-height) / deviation
		return short * (z + short/2)
	}
	for n := first; n < last; n++ {
		if min(exponent(s.values[n]), exponent(s.values[n+1])) > negligible && !s.turns(n) {
			continue
		}
		length := (s.times[n+1] - s.times[n]) / parts
		from := exponent(s.values[n])
		for part := 1.0; part <= parts; part++ {
			to := exponent(s.between(n, s.times[n]+part*length))
			time += length * meanExponential(from, to)
			from = to
		}
	}
	return time
}

// turns reports whether the series has a maximum next to the step from instant n.
func (s series) turns(n int) bool {
	return n > 0 && n+2 < len(s.values) && s.values[n] > s.values[n-1] && s.values[n+1] > s.values[n+2]
}

// meanExponential returns the mean of exp(−x) as x runs evenly between two values.
func meanExponential(from, to float64) float64 {
	spread := math.Abs(to - from)
	if spread == 0 {
		return math.Exp(-from)
	}
	return math.Exp(-min(from, to)) * -math.Expm1(-spread) / spread
}

// peaks parts a series, up to an instant, wherever it dips by the given depth.
func (s series) peaks(end int, depth float64) (peaks []peak) {
	current := peak{}
	lowest := 0 // since the current top
	finish := func(last int) {
		current.last = last
		current.level, _ = s.top(current.top)
		peaks = append(peaks, current)
	}
	for n := 1; n <= end; n++ {
		valley := min(s.values[current.top], s.values[n])-s.values[lowest] > depth
		switch {
		case valley:
			finish(lowest)
			current = peak{first: lowest, top: n}
			lowest = n
		case s.values[n] > s.values[current.top]:
			current.top, lowest = n, n
		case s.values[n] < s.values[lowest]:
			lowest = n
		}
	}
	finish(end)
	return peaks
}

// linearise sets a peak's deviation, and its least forcing in the model that is linearised
// about the run.
func (c *course) linearise(p *peak, along *path) {
	p.direction = c.derivative(along, p.Output, p.side, p.top, nil)
	p.deviation = floats.Norm(p.direction, 2)
	p.z = margin(p.Limit-p.height, p.deviation)
	if p.deviation > 0 {
		floats.Scale(1/p.deviation, p.direction)
	}
}

// trace replaces that by the nonlinear model's least forcing, theory.md (7.4). This is the
// design point of reliability theory (Hasofer and Lind, 1974), found as by Rackwitz and
// Fiessler (1978): scale the forcing to meet the limit, then turn it to the derivative there.
func (c *course) trace(p *peak) {
	const (
		mostTurns = 6
		// The action that a turn of the direction could still save, to first order.
		leastGain = 0.04
		straight  = 0.1 // where the nonlinear model changes the action by less, a turn saves nothing
	)
	direction, size := p.direction, p.z
	for turn := range mostTurns {
		found, ok := c.scale(p, direction, size)
		if !ok {
			return
		}
		if turn > 0 && math.Abs(found.size) > math.Abs(p.z) { // it has turned too far
			direction = unit(sum(direction, p.direction))
			continue
		}
		bent := math.Abs(found.size*found.size-size*size) / 2
		p.z, p.direction = found.size, direction
		if turn == 0 && bent < straight {
			return
		}
		steepest, rise := c.linearAbout(p, direction, found)
		p.rise = rise
		agreement := overlap(steepest, direction)
		if !(p.z*p.z*(1-agreement) > leastGain) {
			return
		}
		direction, size = steepest, p.z*max(agreement, 0.5)
	}
}

// linearAbout returns the direction in which a lifted peak rises fastest. It also returns by
// how many deviations the rest of the noise raises the peak on average, to first order: a
// line that fluctuates by σ about its path carries the share σ²/2 less than its sine.
func (c *course) linearAbout(p *peak, direction []float64, l lifted) (steepest []float64, rise float64) {
	forced := c.follow(direction, l.tried, l.top)
	steepest = c.derivative(forced, p.Output, p.side, l.top, func(n int, a *trapezoid.Costate) {
		if c.along == nil {
			return
		}
		for k, line := range c.steps[n].Lines {
			angle := forced.angles[n][k]
			explained := (angle - c.along.angles[n][k]) / l.tried // by this forcing
			left := max(0, c.variances[k]-explained*explained)
			rise += line.Across(a.ByPower) * line.Capacity * math.Sin(angle) * left / 2
		}
	})
	rise /= floats.Norm(steepest, 2)
	const most = 0.5 // past this the first order says little
	return unit(steepest), max(-most, min(most, rise))
}

// lifted is a path under some multiple of a forcing.
type lifted struct {
	size, tried float64 // the best estimate, and that of the path
	top         int     // the instant at which the output is highest within its peak
	short       float64 // from there to the limit; −Inf if a bus collapsed
}

func (c *course) lift(p *peak, direction []float64, size float64) lifted {
	l := lifted{size: size, tried: size, short: math.Inf(-1)}
	if path := c.probe(direction, size, p.last); !path.collapsed {
		heights := path.heights(p.Output, p.side).values
		l.top = p.first + floats.MaxIdx(heights[p.first:])
		betweenInstants := p.height - p.heights.values[p.top]
		l.short = p.Limit - heights[l.top] - betweenInstants
	}
	return l
}

// scale finds the multiple of a forcing that lifts a peak to its limit, or collapses a bus
// before that. It takes secants, and bisects where they fail.
func (c *course) scale(p *peak, direction []float64, guess float64) (found lifted, ok bool) {
	const (
		mostRounds     = 16
		mostSteepening = 10   // of the peak's rise with the forcing, against the linear model's
		inAction       = 0.03 // the tolerance
	)
	previous := lifted{short: p.Limit - p.height}
	below, above := math.Inf(-1), math.Inf(1)
	if previous.short > 0 {
		below = 0
	} else {
		above = 0
	}
	size := guess
	for range mostRounds {
		l := c.lift(p, direction, size)
		if l.short > 0 {
			below = size
		} else {
			above = size
		}
		if !math.IsInf(l.short, -1) {
			found, ok = l, true
			size -= l.short * (l.size - previous.size) / (l.short - previous.short)
			previous = l
		}
		// A path that slips ends so far past the limit that the secant from it hardly moves.
		stalled := math.Abs(l.short) > mostSteepening*p.deviation*math.Abs(size-l.size)
		if (stalled || !(size > below && size < above)) && l.short != 0 {
			size = within(below, above)
		}
		if ok && math.Abs(size-found.size)*max(1, math.Abs(size)) < inAction {
			found.size = size
			return found, true
		}
	}
	return found, ok && above-below < math.Inf(1)
}

// within returns the middle of an interval, or a step into one that has no other end.
func within(low, high float64) float64 {
	switch {
	case math.IsInf(high, 1):
		return low + max(1, math.Abs(low)/2)
	case math.IsInf(low, -1):
		return high - max(1, math.Abs(high)/2)
	}
	return (low + high) / 2
}

// overlap returns the scalar product of two forcings, each of which is zero past its end.
func overlap(a, b []float64) float64 {
	n := min(len(a), len(b))
	return floats.Dot(a[:n], b[:n])
}

func sum(a, b []float64) []float64 {
	total := make([]float64, max(len(a), len(b)))
	copy(total, a)
	floats.Add(total[:len(b)], b)
	return total
}

// unit scales a forcing in place to the length one.
func unit(forcing []float64) []float64 {
	floats.Scale(1/floats.Norm(forcing, 2), forcing)
	return forcing
}
