package crep

import (
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
)

// doubts says in what ways an estimate is out of its range.
func doubts(e *lifetime.Estimate) (warnings []string) {
	if len(e.Exits) == 0 {
		return []string{"Nothing fluctuates towards this boundary, so it is never reached. Give the network some noise."}
	}
	if math.IsInf(e.LogRate, 1) { // a limit is passed at rest, so the time is exactly zero
		return nil
	}
	if !e.Rare() {
		return []string{"A hit is not rare here, so the estimate is rough at best. Direct simulation is quick in this case: use HittingTime."}
	}
	for _, doubt := range exitDoubts {
		if share := e.Share(doubt.applies); share > doubtfulShare {
			warnings = append(warnings, fmt.Sprintf("Of the rate of hits, %.0f%% %s. "+checkByRare, 100*share, doubt.text))
		}
	}
	if leeway := e.LogLeeway(); leeway > math.Log(doubtfulFactor) {
		warnings = append(warnings, fmt.Sprintf(
			"Some swings are so lightly damped that their paths were found with more damping and noise, "+
				"and the time may be too long by a factor of about %s. "+checkByRare, format.PowerOfTen(leeway/math.Ln10, 2)))
	}
	return warnings
}

// A doubt is told if it touches this share of the hits, or may move the time by this factor.
const doubtfulShare, doubtfulFactor = 0.1, 1.5

const checkByRare = "To check it, use HittingTime with Rare."

// exitDoubts are the ways in which one exit's rate may be well off.
var exitDoubts = []struct {
	applies func(lifetime.Exit) bool
	text    string
}{
	{
		func(e lifetime.Exit) bool { return e.Traced && !e.Converged },
		"rests on paths that did not converge, as happens under very light damping",
	},
	{
		func(e lifetime.Exit) bool { return !e.Traced },
		"comes from exits too many to trace, and is the linear model's, scaled",
	},
	{
		func(e lifetime.Exit) bool {
			const percentIsAThird = 30 // the action at which 1% of it moves the time by a third
			return e.SpeedUp > 1 && e.Action > percentIsAThird
		},
		"comes from swings so lightly damped that their paths were found with more damping and noise, " +
			"which can move the time's exponent by a few percent",
	},
	{
		func(e lifetime.Exit) bool {
			const logThree = 1.1 // one machine's factor is below 2
			return math.Abs(e.LogCurvature) > logThree
		},
		"comes from paths with many others nearly as likely, as where synchrony is lost before a limit is reached",
	},
	{
		func(e lifetime.Exit) bool {
			const logNonlinear = 0.2 // a frequency's factor is 1 unless lines swing wide
			return e.OneJump && e.Output.Kind == model.NodeFrequency && math.Abs(e.LogCurvature) > logNonlinear
		},
		"comes from single jumps that swing a line wide on their way to a frequency's limit, for which the estimate is rough",
	},
	{
		func(e lifetime.Exit) bool { return e.Slips },
		"comes from paths that take a line past π/2 first, where the network may lose synchrony and the estimate is rough",
	},
}

// overloadWarning names the lines that are past their limit at rest.
func (n Network) overloadWarning(s *model.State, b Boundary) []string {
	past := s.PastLimit()
	if len(past) == 0 || b == FrequencyBoundary {
		return nil
	}
	return []string{fmt.Sprintf("These lines are past their limit at rest, so the hit comes at once: %s. "+
		"To see the other risks, relieve them, or use SetAsideOverloads.", format.SomeOf(n.lineNamesAt(past)))}
}
