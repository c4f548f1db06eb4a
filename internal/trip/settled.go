package trip

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// taken returns the power that each column's damping and lags take up at a lasting
// common frequency.
func (y *system) taken(drift float64) []float64 {
	power := make([]float64, y.Columns)
	for c, d := range y.Damping {
		power[c] = d * drift
	}
	for i, cut := range y.aftermath.CutOff {
		if cut {
			power[y.Plan.Column[i]] = 0
		}
	}
	for e, l := range y.Lagged {
		if l.Owner.Kind == model.NodeFrequency {
			draw, _ := y.rooms[e].clamp(y.gain(l) * drift)
			power[l.From] += draw
		}
	}
	return power
}

// gain returns the settled gain of an element's lags.
func (y *system) gain(l trapezoid.Lagged) (gain float64) {
	for _, lag := range y.Lags[l.First:l.End] {
		gain += lag.Gain
	}
	return gain
}

// excess returns the power that is left over at a common frequency.
func (y *system) excess(drift float64) (excess float64) {
	for _, power := range y.aftermath.Power {
		excess += power
	}
	for _, power := range y.taken(drift) {
		excess -= power
	}
	return excess
}

// endless is a frequency in rad/s at which every unit is long at its limit.
const endless = 1e9

// arrests reports whether the network can make up for a trip's imbalance.
func (y *system) arrests() bool {
	imbalance := y.excess(0)
	side := math.Copysign(1, imbalance)
	return y.grounded || imbalance == 0 || side*y.excess(side*endless) <= 0
}

// drift returns the common frequency at which a network that arrests it settles:
// theory.md (7.7). It bisects on the logarithm.
func (y *system) drift() float64 {
	imbalance := y.excess(0)
	if y.grounded || imbalance == 0 {
		return 0
	}
	side := math.Copysign(1, imbalance)
	low, high := 1/endless/endless, endless
	const rounds = 56 // to the last digits
	for range rounds {
		middle := math.Sqrt(low * high)
		if side*y.excess(side*middle) > 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return side * high
}

// settled is a network that has come to rest after a trip.
type settled struct {
	// state is nil if there is no such rest. It keeps every node, and the lines that are
	// left; what is cut off hangs from it idle.
	state     *model.State
	original  []int                 // of each of its lines, the place in the intact network
	variances *stationary.Variances // nil unless they were asked for and found
	unstable  *model.UnstableError
	checked   bool
}

// settle finds where a network comes to rest, and whether it is stable there.
func (t *study) settle(ctx context.Context, y *system, withVariances bool) *settled {
	after := &settled{checked: true}
	if y.aftermath.Dead || !y.arrests() {
		return after
	}
	drift := y.drift()
	g, pattern := y.settledGrid(drift), y.State.Pattern
	for k := range g.Lines() {
		after.original = append(after.original, k)
	}
	for _, k := range slices.Backward(y.removedLines()) {
		g, pattern = g.WithoutLine(k), pattern.Without(k)
		after.original = slices.Delete(after.original, k, k+1)
	}
	s, err := g.Synchronize(pattern)
	if err != nil {
		return after
	}
	s.Drift = drift
	after.state = s
	if withVariances {
		options := stationary.Options{Workers: 1, Loose: s.Nodes() > stationary.LooseNodes}
		after.variances, err = stationary.Solve(ctx, s, options)
	} else {
		err = stationary.CheckStable(ctx, s, 1)
	}
	if err != nil {
		after.checked = errors.As(err, &after.unstable)
	}
	return after
}

// settledGrid returns the grid with the powers that its nodes settle at, and without
// what is lost. Lags that are held at a limit no longer answer the noise.
func (y *system) settledGrid(drift float64) *model.Grid {
	a, g := y.aftermath, y.State.Clone()
	g.Trips = nil
	taken := y.taken(drift)
	for i, c := range y.Plan.Column {
		if !g.Fixed[i] {
			g.Power[i] += a.Power[i] - taken[c]
		}
		if a.Lost[i] {
			g.Inertia[i], g.Damping[i] = 0, 0
			g.Noise[i], g.NodeLags[i] = 0, nil
		}
	}
	for e, l := range y.Lagged {
		asked, r := y.gain(l)*drift, y.rooms[e]
		if l.Owner.Kind == model.NodeFrequency && (asked < r.low || asked > r.high || r.low == r.high) {
			g.NodeLags[l.Owner.Index] = nil
		}
	}
	for k, open := range a.Open {
		if open {
			g.Shift[k], g.LineDamping[k] = 0, 0
			g.LineLags[k] = nil
		}
	}
	g.Sources = nil
	for _, source := range y.State.Sources {
		kept := model.Source{Name: source.Name, Time: source.Time, Rate: source.Rate}
		for at, i := range source.Nodes {
			if !a.Lost[i] {
				kept.Nodes, kept.Noise = append(kept.Nodes, i), append(kept.Noise, source.Noise[at])
			}
		}
		if kept.Nodes != nil {
			g.Sources = append(g.Sources, kept)
		}
	}
	return g
}

// removedLines lists the open lines, but for one by which what is cut off can hang on
// and those within it. None of those carries any power then.
func (y *system) removedLines() (removed []int) {
	a, s := y.aftermath, y.State
	attached := false
	for k, open := range a.Open {
		switch from, to := a.CutOff[s.From[k]], a.CutOff[s.To[k]]; {
		case !open, from && to:
		case from != to && !attached:
			attached = true
		default:
			removed = append(removed, k)
		}
	}
	return removed
}

// output returns the settled network's counterpart of an output that is not gone.
func (after *settled) output(o model.Output) model.Output {
	if o.Kind == model.NodeFrequency {
		return after.state.NodeOutput(o.Index, model.Boundary{})
	}
	k, _ := slices.BinarySearch(after.original, o.Index)
	return after.state.LineOutput(k, model.Boundary{})
}

// number is the inverse of output: it returns the output's number in the intact network.
func (after *settled) number(o model.Output, intact *model.State) int {
	if o.Kind == model.NodeFrequency {
		return intact.Lines() + o.Index
	}
	return after.original[o.Index]
}

func (after *settled) deviation(o model.Output) float64 {
	return math.Sqrt(max(0, model.Pick(after.output(o), after.variances.Line, after.variances.Node)))
}

// lifetime returns the settled network's rates of hits on a question's boundary.
func (after *settled) lifetime(
	ctx context.Context, q question, matters func(logRate float64) bool,
) (*lifetime.Estimate, error) {
	g := after.state.Clone()
	for k, original := range after.original {
		g.LineLimit[k] = q.lineLimit[original]
	}
	options := lifetime.Options{Boundary: q.boundary, Workers: 1, Matters: matters}
	return lifetime.Solve(ctx, after.state.WithGrid(g), after.variances, options)
}
