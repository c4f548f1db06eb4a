package hitting

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/format"
)

// ErrOutOfReach reports that a simulation would see next to no hits.
var ErrOutOfReach = errors.New("no exit is in reach")

// Limits of the rare-event method.
const (
	longestTime = 1e100 // s
	MostNodes   = 2500
)

// LogExpected returns the logarithm of a rough mean hitting time.
func (p *Plan) LogExpected(ctx context.Context) (float64, error) {
	if p.pastLimit != nil {
		return math.Inf(-1), nil
	}
	o, err := p.outlook(ctx)
	if err != nil {
		return 0, err
	}
	return -o.exits.LogRate(), nil
}

// CheckReach refuses a long direct run that would be all but wholly censored.
func (p *Plan) CheckReach(ctx context.Context) error {
	const (
		itemsPerSecond = 2e9 // steps of a node or a line, on one core; see docs/performance.md
		quick          = 10  // s of one core that any run may take,
		tolerable      = 300 // and one that expects a hit
		fairShare      = 0.1 // of the paths; a run in which so many end may take any time
		leastPaths     = 256 // of a run that stops at a precision
	)
	paths := float64(p.Samples)
	if p.Precision > 0 { // two standard errors of an exponential law
		paths = min(paths, max(leastPaths, 4/(p.Precision*p.Precision)))
	}
	seconds := paths * p.Horizon / p.Dt * float64(len(p.System.Outputs)) / itemsPerSecond
	if seconds < quick || p.pastLimit != nil {
		return nil
	}
	o, err := p.outlook(ctx)
	if err != nil {
		return err
	}
	logTime := -max(o.exits.LogRate(), o.slips.LogRate())
	hits := paths * p.Horizon * math.Exp(-logTime)
	if hits >= fairShare*paths || hits >= 1 && seconds < tolerable {
		return nil
	}
	remedy := "Lifetime, the rare-event method (Rare, --rare)"
	if logTime > math.Log(longestTime) || p.State.Nodes() > MostNodes {
		remedy = "Lifetime, the other boundary"
	}
	return fmt.Errorf("%w: CREP puts the mean hitting time near %s s, so of %.0f paths about %s would end "+
		"within the horizon of %g s, after some %s of one core; use %s, more noise, or Force (--force)",
		ErrOutOfReach, format.PowerOfTen(logTime/math.Ln10, 1), paths, format.Number(math.Round(hits), 1),
		p.Horizon, format.Seconds(seconds), remedy)
}
