package crep

import (
	"context"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// question is a mean time to one boundary, for which boundaryWarnings finds what it leaves out.
type question struct {
	state     *model.State
	variances *stationary.Variances // or nil, to have them computed if need be
	boundary  Boundary
	epsilon   float64 // as the user gave it
	workers   int
}

// logMuchSooner is the logarithm of the factor by which an unwatched limit must come
// sooner to be worth a warning.
const logMuchSooner = math.Ln10

// boundaryWarnings says what a mean time, given by its logarithm, leaves out: an Epsilon
// that the boundary does not use, and limits of the network's own that come much sooner.
// They are advice, so a failure to compute them gives none.
func (n Network) boundaryWarnings(ctx context.Context, q question, logMean float64) (warnings []string) {
	watchesAngles := q.boundary != FrequencyBoundary
	if q.boundary == BothBoundaries {
		return nil
	}
	if watchesAngles && q.epsilon != 0 {
		warnings = append(warnings, fmt.Sprintf(
			"Epsilon (%g rad/s) is not used, since the boundary is that of the angles. To watch the frequencies too, use BothBoundaries.", q.epsilon))
	}
	other := lifetime.Options{
		Boundary: model.Boundary{Angle: !watchesAngles, Frequency: watchesAngles},
		Workers:  q.workers,
		Counts:   func(o model.Output) bool { return model.Pick(o, q.state.LineLimit, q.state.NodeLimit) != 0 },
	}
	e := q.sooner(ctx, other, logMean-logMuchSooner)
	if e == nil {
		return warnings
	}
	first := e.Exits[0].Output
	what := fmt.Sprintf("line %q reaches its rating", n.outputNames()[first.Number])
	if first.Kind == model.NodeFrequency {
		what = fmt.Sprintf("node %q reaches its frequency limit", n.outputNames()[first.Number])
	}
	return append(warnings, fmt.Sprintf(
		"A limit that this boundary does not watch comes much sooner: %s %s. To count both, use BothBoundaries.", what, after(-e.LogRate)))
}

// sooner returns the lifetime within other limits if it is below the given one, and
// otherwise nil. The linear forecast spares it the paths where there is no such chance.
func (q question) sooner(ctx context.Context, other lifetime.Options, logTime float64) *lifetime.Estimate {
	counts := false
	for _, o := range q.state.Outputs(other.Boundary) {
		counts = counts || o.Watched && other.Counts(o)
	}
	if !counts || !(logTime > math.Inf(-1)) {
		return nil
	}
	v := q.variances
	if v == nil {
		var err error
		if v, err = stationary.Solve(ctx, q.state, stationary.Options{Workers: q.workers}); err != nil {
			return nil
		}
	}
	const logManyExits = 3 // so many, each too rare, could add up
	other.Matters = func(logRate float64) bool { return logRate+logManyExits > -logTime }
	e, err := lifetime.Solve(ctx, q.state, v, other)
	if err != nil || len(e.Exits) == 0 || -e.LogRate >= logTime {
		return nil
	}
	return e
}

// after words a time that is given by its logarithm.
func after(logSeconds float64) string {
	if math.IsInf(logSeconds, -1) {
		return "at once"
	}
	return "after about " + format.LogSeconds(logSeconds)
}
