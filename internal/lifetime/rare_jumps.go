package lifetime

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/gauss"
)

// Where jumps are rare and Gaussian noise matters too, some hits come with one jump and
// some with none. The instanton is then a blend that is like neither, and its attempts say
// nothing. So the two kinds are counted apart, in the linear model that is tangent to the
// path: theory.md (5.18). Recorded frequency is of this kind.

// rareJumpWeight returns how far the exit is of that kind. This is a heuristic: it rises
// from 0 to 1 as the path's extra jumps fall below one, and as Gaussian noise gains a share
// of its action.
func (p *instanton) rareJumpWeight() float64 {
	ramp := func(x, from, to float64) float64 { return max(0, min(1, (x-from)/(to-from))) }
	lobes, jumpShare := p.lobes()
	// Jumps that come so often that their tilt stays small are as good as Gaussian noise.
	var largest float64
	for _, l := range lobes {
		largest = max(largest, math.Abs(l.x))
	}
	return ramp(extraJumps(lobes), 1, 0.6) * ramp(1-jumpShare, 0.03, 0.15) * ramp(largest, 0.3, 1)
}

// logRateByJumpCount returns the logarithm of the rate of hits without a jump, plus that
// of hits in the wake of one.
func (p *instanton) logRateByJumpCount() float64 {
	g := p.newForcing()
	p.adjoint(g, p.last(), p.onPath, p.end().seed, nil)
	distance := floats.Dot(g, p.forcing) + p.gap - p.level
	gaussian := slices.Clone(g)
	p.eachJumping(func(entry int, _ float64) { gaussian[entry] = 0 })
	variance := floats.Dot(gaussian, gaussian)
	covariances := p.newMotion()
	p.tangent(covariances, gaussian, p.onPath)
	// Beside the Gaussian noise, the rest of the given variance stays as it is.
	process := func(total float64) Process {
		return Process{p.variogramOf(func(n int) float64 {
			return max(0, variance-p.side*covariances.read(p.probe, n)) / total
		})}
	}
	logRates := []float64{newGaussianLimit(distance / math.Sqrt(variance)).passage(process(variance).variogram).logRate}
	for j, channel := range p.Channels {
		if channel.Rate == 0 {
			continue
		}
		w := p.wakeOf(j, g, distance)
		if w.duration > 0 {
			z := distance / math.Sqrt(w.variance)
			later := math.Exp(process(w.variance).LogExcursions(z, w.duration) - gauss.LogTail(z))
			logRates = append(logRates, math.Log(channel.Rate)+w.logChance+math.Log1p(later))
		}
	}
	return floats.LogSumExp(logRates)
}

// wake is what one jump of a channel does to X.
type wake struct {
	variance  float64 // of X where the response peaks, over the jump's size and all other noise
	logChance float64 // that the jump adds there to X's being past the limit
	duration  float64 // s at that chance which add as much as the whole response does
}

// wakeOf takes X's derivative by the forcing. Other jumps count as Gaussian noise.
func (p *instanton) wakeOf(channel int, g []float64, distance float64) wake {
	background := floats.Dot(g, g)
	logUsual := gauss.LogTail(distance / math.Sqrt(background))
	sizes := make([]float64, len(p.steps)) // what a jump of one deviation adds to X
	for n, s := range p.steps {
		sizes[n] = p.byStep(g).row(n)[channel] / math.Sqrt(p.Channels[channel].Rate*s.H)
	}
	logAdded := func(size float64) float64 {
		log := gauss.LogTail(distance / math.Sqrt(background+size*size))
		return log + math.Log(-math.Expm1(min(0, logUsual-log)))
	}
	peak := slices.MaxFunc(sizes, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })
	w := wake{variance: background + peak*peak, logChance: logAdded(peak)}
	for n, size := range sizes {
		if size*peak > 0 { // a jump of the other sign comes to the other side first
			w.duration += p.steps[n].H * math.Exp(logAdded(size)-w.logChance)
		}
	}
	return w
}
