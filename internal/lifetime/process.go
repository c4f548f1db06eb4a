package lifetime

import (
	"math"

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
	probe := n.probe(o)
	span := n.newResponse(probe, n.variance(o), stepTurn, n.scales).cover(tolerance, mostSteps)
	variogram, _ := span.linearVariogram(probe)
	return Process{variogram}
}

// LogExcursions returns the logarithm of the mean number of excursions past z
// deviations that begin within a window, in seconds. A limit within a deviation is
// taken to be crossed as often as one at a deviation.
func (p Process) LogExcursions(z, window float64) float64 {
	z = max(1, z)
	whole := p.variogram.double(z, window)
	logNumber := whole.logRate + math.Log(window)
	atStart := math.Exp(gauss.LogTail(z) - logNumber)
	whole.logRate += math.Log1p(-min(1, atStart))
	return newGaussianLimit(z).corrected(whole).logRate + math.Log(window)
}
