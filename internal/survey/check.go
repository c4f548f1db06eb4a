package survey

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/reference"
)

// Check is one comparison that the survey makes on every case.
type Check struct {
	Name  string
	Title string  // what it compares with what
	Ratio bool    // its findings are logarithms of ratios, and not sizes of errors
	Aim   float64 // the largest error that it accepts, as a share
	run   func(context.Context, Surveyor, Case) (Finding, error)
}

// Checks lists them all, the cheapest first.
var Checks = []Check{
	{"variances", "`Analyze` against the dense solve", false, 1e-6, checkVariances},
	{"gradients", "`Sensitivities` against finite differences", false, 0.01, checkGradients},
	{"lifetime", "`Lifetime` against the reference", true, 0.25, checkLifetime},
	{"trip-chances", "the probability of a hit in `Trips` against the reference", true, tripAim, checkTripChances},
	{"trip-formulas", "the same where none is counted on paths", true, tripAim, checkTripFormulas},
	{"trip-lifetime", "`Lifetime` with trips against the reference", true, tripAim, checkTripLifetime},
	{"lifetime-gradients", "the lifetime's gradient against finite differences", false, 0.15, checkLifetimeGradients},
	{"continuity", "the largest step of the lifetime or Φ along a sweep", false, 0.03, checkContinuity},
	{"direct", "`HittingTime` against the reference", true, 0.05, checkDirect},
	{"first-hits", "its shares of first hits against the reference", false, 0.05, checkFirstHits},
	{"rare", "`HittingTime` with `Rare` against the reference", true, 0.05, checkRare},
	{"rarer", "`Lifetime` against `Rare`, under less noise", true, 0.25, checkRarer},
	{"step", "the reference against itself at half the step", true, 0.02, checkStep},
}

// Surveyor makes the checks.
type Surveyor struct {
	Cache  Cache
	Effort float64 // multiplies the work that a simulation may take; 1 in the whole survey
}

// Finding is the outcome of a check on a case.
type Finding struct {
	Case Case
	// Error is the logarithm of the result over the truth, or the error's size as a share.
	Error       float64
	Uncertainty float64 // the standard error of that, from sampling
	Warned      bool    // the result said that it is out of its range
	Detail      string

	Err     error // the engine gave no result
	Skipped bool  // the check does not apply or costs too much; Detail says which
}

// skip is the error of a check that leaves a case out.
type skip string

func (s skip) Error() string { return string(s) }

// Run makes a check on a case.
func (s Surveyor) Run(ctx context.Context, check Check, c Case) Finding {
	f, err := check.run(ctx, s, c)
	if f.Case.Family == "" {
		f.Case = c
	}
	_, skipped := errors.AsType[skip](err)
	switch {
	case skipped || errors.Is(err, ErrNotCached) || errors.Is(err, context.DeadlineExceeded):
		f.Skipped, f.Detail = true, err.Error()
	case err != nil:
		f.Err, f.Detail = err, err.Error()
	case math.IsNaN(f.Error) || math.IsInf(f.Error, 0):
		f.Err = errors.New("the result is not finite")
	}
	return f
}

// significance is how many standard errors make a miss more than chance. A right result
// at the very edge of an aim goes that far past it in one case of 200.
const significance = 2.58

// Excess returns how far the finding is past an aim, beyond what sampling explains.
// It is negative for one that may be within the aim, and infinite for a failure.
func (f Finding) Excess(aim float64) float64 {
	if f.Err != nil {
		return math.Inf(1)
	}
	return math.Abs(f.Error) - math.Log1p(aim) - significance*f.Uncertainty
}

func checkVariances(ctx context.Context, _ Surveyor, c Case) (Finding, error) {
	// A variance below this share of the largest is held to that one's digits.
	const negligible = 1e-4
	linear, err := reference.Linearize(c.Network)
	if err != nil {
		return Finding{}, err
	}
	report, err := crep.AnalyzeContext(ctx, c.Network, crep.AnalyzeOptions{})
	if err != nil {
		return Finding{}, err
	}
	largest := 0.0
	for _, output := range linear.Outputs {
		largest = max(largest, output.Variance)
	}
	var worst Finding
	for k, output := range linear.Outputs {
		var got float64
		if output.Line {
			got = report.Lines[k].Variance
		} else {
			got = crep.Must(report.Node(output.Name)).Variance
		}
		miss := math.Abs(got-output.Variance) / max(output.Variance, negligible*largest)
		if !(miss <= worst.Error) {
			worst = Finding{Error: miss, Detail: fmt.Sprintf("%s: %.9g, dense %.9g", output.Name, got, output.Variance)}
		}
	}
	return worst, nil
}
