// Package study finds what the report says of a network: how often it passes each kind
// of limit, why, and which measures would remove most of that. docs/report.md gives the rules.
package study

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// A limit counts as never passed below one yearly rate, and as passed all the time above another.
const (
	Never  = 1e-6
	Always = format.Year // once a second
)

// Limit is a kind of limit.
type Limit int

// The kinds of limit.
const (
	Band      Limit = iota // a machine's frequency band
	Rating                 // a line's rating
	Synchrony              // π/2 on a line without a rating, a pole slip, or a mode that grows
)

// Limits lists them.
var Limits = []Limit{Band, Rating, Synchrony}

// Risk is how often a network passes its limits. Rates are per year.
type Risk struct {
	Network crep.Network
	Report  *crep.Report
	// Options watch the frequencies only if the network or the user gives a band.
	Options crep.LifetimeOptions

	PerYear float64
	Trips   []crep.TripRisk // in the network's order
	Doubts  []string        // the lifetime's, where it is out of its range

	NoisePerYear float64
	LogNoiseMean float64     // of the time in s; +Inf if nothing fluctuates
	NoiseExits   []crep.Exit // with their shares of the noise's hits, unless those never come

	lines, nodes map[string]int
}

// Assess finds the risk of a network that has been analysed, and has no line past its rating at rest.
func Assess(ctx context.Context, report *crep.Report, epsilon float64) (*Risk, error) {
	network := report.Network
	r := &Risk{Network: network, Report: report, lines: LineIndex(network), nodes: NodeIndex(network)}
	r.Options.Boundary = crep.AngleBoundary
	if HasBand(network, epsilon) {
		r.Options = crep.LifetimeOptions{Boundary: crep.BothBoundaries, Epsilon: epsilon}
	}
	life, err := crep.Lifetime(ctx, network, r.Options)
	if err != nil {
		return nil, err
	}
	if math.IsNaN(life.LogMean) {
		return nil, errors.New("the lifetime cannot be computed, as happens if the noise is in the wrong unit")
	}
	r.PerYear, r.Trips = perYear(life.LogMean), life.Trips
	if !life.InRange && r.PerYear >= Never {
		r.Doubts = life.Warnings
	}
	r.LogNoiseMean = life.LogMean
	if len(r.Trips) > 0 {
		r.LogNoiseMean = life.LogNoiseMean
	}
	r.NoisePerYear = perYear(r.LogNoiseMean)
	if r.NoisePerYear < Never {
		return r, nil
	}
	if len(r.Trips) > 0 {
		life, err = crep.Lifetime(ctx, network.WithoutTrips(), r.Options)
		if err != nil {
			return nil, err
		}
	}
	r.NoiseExits = life.Exits
	return r, nil
}

// HasBand reports whether a frequency band is given. The paper's default ε is none: it
// ranks nodes, and most networks are outside it most of the time.
func HasBand(network crep.Network, epsilon float64) bool {
	return epsilon > 0 || slices.ContainsFunc(network.Nodes, func(n crep.Node) bool { return n.Limit > 0 })
}

func perYear(logMean float64) float64 { return format.Year * math.Exp(-logMean) }

// LimitOfLine returns Rating for a line that has one, and otherwise Synchrony.
func (r *Risk) LimitOfLine(name string) Limit {
	if k, known := r.lines[name]; known && r.Network.Lines[k].Limit > 0 {
		return Rating
	}
	return Synchrony
}

// LimitOf returns the kind of limit at an exit.
func (r *Risk) LimitOf(exit crep.Exit) Limit {
	if exit.Line {
		return r.LimitOfLine(exit.Name)
	}
	return Band
}

// WatchesBand reports whether the frequencies count.
func (r *Risk) WatchesBand() bool { return r.Options.Boundary == crep.BothBoundaries }

// BandOf returns a machine's frequency band in rad/s.
func (r *Risk) BandOf(id string) float64 { return r.Report.Nodes[r.nodes[id]].Limit }

// Passes lists the limits that a trip passes by itself, or else the one that the noise helps it to.
func (r *Risk) Passes(t crep.TripRisk) (limits []Limit) {
	overloads := t.Effects.Overload
	rated := r.LimitOfLine(t.WorstLine) == Rating
	if t.Effects.Excursion && r.WatchesBand() {
		limits = append(limits, Band)
	}
	if overloads && rated {
		limits = append(limits, Rating)
	}
	if t.Effects.LossOfSynchrony || t.Effects.Unstable || overloads && !rated {
		limits = append(limits, Synchrony)
	}
	if limits != nil || t.FirstHit == "" {
		return limits
	}
	_, isLine := r.lines[t.FirstHit]
	return []Limit{r.LimitOf(crep.Exit{Name: t.FirstHit, Line: isLine})}
}

// NoisePerYearOf returns how often the noise alone passes one kind of limit.
func (r *Risk) NoisePerYearOf(limit Limit) (rate float64) {
	for _, exit := range r.NoiseExits {
		if r.LimitOf(exit) == limit {
			rate += exit.Share * r.NoisePerYear
		}
	}
	return rate
}

// PerYearOf adds the trips to that. One that passes several limits counts in each.
func (r *Risk) PerYearOf(limit Limit) float64 {
	rate := r.NoisePerYearOf(limit)
	for _, t := range r.Trips {
		if slices.Contains(r.Passes(t), limit) {
			rate += t.HitsPerYear()
		}
	}
	return rate
}

// Loss returns the size in pu of the power that a trip takes away. A unit's is its output, also
// where no machine is left to meet an imbalance.
func (r *Risk) Loss(t crep.TripRisk) float64 {
	if t.Kind() == crep.MachineTrip {
		node := r.Network.Nodes[r.nodes[t.Node]]
		return math.Abs(node.Power + node.Load)
	}
	return math.Abs(t.Imbalance)
}

// severity is the largest share of a limit that a trip reaches without noise.
func (r *Risk) severity(t crep.TripRisk) float64 {
	if t.Effects.LossOfSynchrony {
		return math.Inf(1)
	}
	if t.WorstMachine == "" || !r.WatchesBand() {
		return t.WorstLoading
	}
	return max(t.WorstLoading, math.Abs(t.WorstFrequency)/r.BandOf(t.WorstMachine))
}

// Causes returns the trips that bring hits: the commonest first, and of equals the most severe.
func (r *Risk) Causes() []crep.TripRisk {
	const digits = 3 // so that rounding in a certain hit does not decide
	causes := slices.DeleteFunc(slices.Clone(r.Trips), func(t crep.TripRisk) bool { return t.HitsPerYear() < Never })
	slices.SortStableFunc(causes, func(a, b crep.TripRisk) int {
		byRate := cmp.Compare(format.Round(b.HitsPerYear(), digits), format.Round(a.HitsPerYear(), digits))
		return cmp.Or(byRate, cmp.Compare(r.severity(b), r.severity(a)))
	})
	return causes
}

// Growth is the factor on all noise at which it alone would pass a limit once a year.
type Growth struct {
	Factor float64
	Exit   crep.Exit // the commonest then
}

// NoiseGrowth finds it by the secant method. The log of the lifetime, less that of the time
// between attempts, goes nearly as a power of the factor: −2 for Gaussian noise. The network
// must have noise, which passes a limit less than once a year.
func (r *Risk) NoiseGrowth(ctx context.Context) (Growth, error) {
	const (
		gaussianSlope, flattestSlope, steepestSlope = -2, -0.3, -3

		settled   = 0.02 // of the factor, which is shown to two digits
		mostSteps = 6
	)
	// Attempts are taken to come once a second. That only sets the speed of the search.
	height := func(logMean float64) float64 { return math.Log(max(1, logMean)) }
	target := height(math.Log(format.Year))
	network := r.Network.WithoutTrips()
	var growth Growth
	var logFactor float64
	now := height(r.LogNoiseMean)
	step := (target - now) / gaussianSlope
	for range mostSteps {
		logFactor += step
		life, err := crep.Lifetime(ctx, network.Scale(crep.Noise, math.Exp(logFactor)), r.Options)
		if err != nil {
			return growth, err
		}
		if len(life.Exits) > 0 {
			growth.Exit = life.Exits[0]
		}
		slope := float64(gaussianSlope)
		if step != 0 {
			slope = max(steepestSlope, min(flattestSlope, (height(life.LogMean)-now)/step))
		}
		now = height(life.LogMean)
		step = (target - now) / slope
		if math.Abs(step) < settled {
			break
		}
	}
	growth.Factor = math.Exp(logFactor + step)
	return growth, nil
}
