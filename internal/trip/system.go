package trip

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// system is a network, intact or during a trip. A trip changes the coefficients and never
// the layout, so a state carries over. An open line has the capacity zero.
type system struct {
	trapezoid.System
	grounded bool
	power    []float64 // by column, and the ground
	rooms    []room    // by lagged element
	machines []int     // the nodes that have inertia
	slot     []int     // by node: its place among the intact network's machines
	slots    int

	limited   []int           // the lagged elements that have a headroom
	anchor    int             // during a trip, the column that follows the common drift best
	aftermath model.Aftermath // empty for the intact network
}

// room holds the least and the most power that an element's lags may draw together.
type room struct{ low, high float64 }

// clamp returns the power that they draw.
func (r room) clamp(asked float64) (draw float64, held trapezoid.Hold) {
	switch {
	case asked <= r.low:
		return r.low, trapezoid.AtLow
	case asked >= r.high:
		return r.high, trapezoid.AtHigh
	}
	return asked, trapezoid.Free
}

func newSystem(s *model.State) *system {
	y := &system{System: *trapezoid.NewSystem(s), grounded: s.Grounded(), slot: make([]int, s.Nodes())}
	y.rooms = slices.Repeat([]room{{math.Inf(-1), math.Inf(1)}}, len(y.Lagged))
	for i, k := range s.NodeStiffness {
		if k.Inertia > 0 && !s.Fixed[i] {
			y.slot[i] = len(y.machines)
			y.machines = append(y.machines, i)
		}
	}
	y.slots = len(y.machines)
	y.power = make([]float64, y.Columns+1)
	for _, l := range y.Lines {
		l.Inject(y.power, l.Capacity*l.Sin) // so that the state at rest balances to the last digit
	}
	return y
}

// headroom returns the least and the most power that a node's lags may draw during a
// trip: theory.md (7.2). To draw less is to generate more.
func headroom(g *model.Grid, i int) room {
	least, most := g.PowerRange(i)
	return room{low: min(0, g.Power[i]-most), high: max(0, g.Power[i]-least)}
}

// during returns the intact system as it is while a trip lasts.
func (y *system) during(t model.Trip) *system {
	a := y.State.During(t)
	d := *y
	d.aftermath = a
	d.Inertia, d.Damping = slices.Clone(y.Inertia), slices.Clone(y.Damping)
	d.power, d.Lines = slices.Clone(y.power), slices.Clone(y.Lines)
	d.rooms = slices.Clone(y.rooms)
	silenced := make([]bool, y.Columns+1)
	for i, c := range y.Plan.Column {
		d.power[c] += a.Power[i]
		silenced[c] = a.Lost[i]
		if a.Lost[i] {
			d.Inertia[c], d.Damping[c] = 0, 0
		}
		if a.CutOff[i] { // any damping holds a node still that nothing acts on
			d.power[c], d.Damping[c] = 0, 1
		}
	}
	for k, open := range a.Open {
		if open {
			d.Lines[k].Capacity = 0
		}
	}
	for e, l := range d.Lagged {
		switch {
		case d.gone(l.Owner):
			d.rooms[e] = room{}
		case l.Owner.Kind == model.NodeFrequency:
			d.rooms[e] = headroom(y.State.Grid, l.Owner.Index)
		}
		if r := d.rooms[e]; r.low < r.high && r.high-r.low < math.Inf(1) {
			d.limited = append(d.limited, e)
		}
	}
	if slices.Contains(a.Lost, true) {
		d.machines = slices.DeleteFunc(slices.Clone(y.machines), func(i int) bool { return a.Lost[i] })
		silent := func(in trapezoid.Input) bool { return silenced[in.Column] }
		d.White = slices.DeleteFunc(slices.Clone(y.White), silent)
		d.Coloured = slices.DeleteFunc(slices.Clone(y.Coloured), silent)
	}
	d.anchor = d.Columns
	if !d.grounded {
		d.anchor = floats.MaxIdx(d.Inertia)
	}
	return &d
}

// gone reports whether the trip has taken an output's line or machine away.
func (y *system) gone(o model.Output) bool { return model.Pick(o, y.aftermath.Open, y.aftermath.Lost) }
