package lifetime

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// Process is an output's stationary process in the linear model, taken as Gaussian.
type Process struct{ variogram variogram }

// NewProcess follows the output's correlation, at the cost of three sweeps. The output
// must fluctuate.
func NewProcess(s *model.State, v *stationary.Variances, o model.Output) Process {
	const tolerance = 0.01 // of the variance
	n := newNetwork(s, v)
	probe := n.Probe(o)
	span := n.newResponse(probe, n.variance(o), stepTurn, n.scales).cover(tolerance, mostSteps)
	variogram, _ := span.linearVariogram(probe)
	return Process{variogram}
}

// LogExcursions returns the logarithm of the mean number of excursions past z deviations
// that begin within a window, in seconds. It holds from about one deviation on.
//
// Under light damping one excursion returns swing after swing, which doubling does not
// see. So after the first period only the share that begins a cluster may count.
func (p Process) LogExcursions(z, window float64) float64 {
	limit := newGaussianLimit(z)
	all := p.logWithin(limit, window)
	v, swing := p.variogram, p.variogram.lastSwing()
	if len(swing.values) == len(v.values) {
		return all
	}
	again := len(swing.values) + floats.MinIdx(v.values[len(swing.values):])
	period := v.ages[again]
	if window <= period {
		return all
	}
	drop := hazard(z) * hazard(z) * v.values[again]
	logLater := limit.passage(swing).logRate + math.Log(unclustered(drop)*(window-period))
	return min(all, floats.LogSumExp([]float64{p.logWithin(limit, period), logLater}))
}

func (p Process) logWithin(limit gaussianLimit, window float64) float64 {
	whole := p.variogram.double(limit.z, window)
	logNumber := whole.logRate + math.Log(window)
	atStart := math.Exp(gauss.LogTail(limit.z) - logNumber)
	whole.logRate += math.Log1p(-min(1, atStart))
	return limit.corrected(whole).logRate + math.Log(window)
}

// Memory returns the age in seconds within which the noise makes all but a percent of the variance.
func (p Process) Memory() float64 { return p.variogram.ages[len(p.variogram.ages)-1] }
