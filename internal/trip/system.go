package trip

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
)

// system is a network, intact or during a trip, laid out for stepping. Nodes go by their
// columns in the sparse factor, and the infinite buses share one more column, the ground.
// A trip changes the coefficients and never the layout, so a state carries over.
type system struct {
	state    *model.State
	plan     *sparse.Plan
	columns  int
	grounded bool

	inertia, damping []float64 // by column
	power            []float64 // by column, and the ground
	lines            []line
	lagged           []lagged
	lags             []model.Lag
	inputs           []input
	machines         []int // the nodes that have inertia
	slot             []int // by node: its place among the intact network's machines
	slots            int

	limited   []int           // the lagged elements that have a headroom
	anchor    int             // during a trip, the column that follows the common drift best
	aftermath model.Aftermath // empty for the intact network
}

// edge joins two columns, or a column and the ground.
type edge struct {
	from, to int32
	entry    int32 // its place in the factor
}

func (e edge) across(x []float64) float64 { return x[e.from] - x[e.to] }

// carry moves a flow from one end to the other in a list of powers.
func (e edge) carry(power []float64, flow float64) {
	power[e.from] -= flow
	power[e.to] += flow
}

type line struct {
	edge
	rest, capacity float64 // the capacity is zero while it is open
}

// lagged is a node or a line with lags. A line's damping is a lag of zero time.
type lagged struct {
	edge
	first, end int     // its lags in system.lags
	low, high  float64 // the least and most power that they may draw together
	owner      model.Output
}

// input is the strength with which a channel of noise acts at a column.
type input struct {
	channel, column int32
	noise           float64
}

func newSystem(s *model.State) *system {
	plan := s.Pattern.Plan(s.Fixed)
	n := plan.Columns()
	y := &system{
		state: s, plan: plan, columns: n, grounded: s.Grounded(),
		inertia: make([]float64, n), damping: make([]float64, n), power: make([]float64, n+1),
		slot: make([]int, s.Nodes()),
	}
	for i, k := range s.NodeStiffness {
		if s.Fixed[i] {
			continue
		}
		c := plan.Column[i]
		y.inertia[c], y.damping[c] = k.Inertia, k.Damping
		if k.Inertia > 0 {
			y.slot[i] = len(y.machines)
			y.machines = append(y.machines, i)
		}
		toGround := edge{from: c, to: int32(n), entry: plan.Start[c+1] - 1}
		y.addLags(toGround, s.NodeOutput(i, model.Boundary{}), k.Lags)
	}
	y.slots = len(y.machines)
	for j, k := range s.LineStiffness {
		ends := edge{from: plan.Column[s.From[j]], to: plan.Column[s.To[j]], entry: plan.Entry[j]}
		y.lines = append(y.lines, line{edge: ends, rest: s.Angle[j], capacity: s.Capacity[j]})
		sin, _ := sincos(s.Angle[j])
		ends.carry(y.power, -s.Capacity[j]*sin) // so that the state at rest balances to the last digit
		lags := k.Lags
		if k.Damping != 0 {
			lags = append(slices.Clip(lags), model.Lag{Gain: k.Damping})
		}
		y.addLags(ends, s.LineOutput(j, model.Boundary{}), lags)
	}
	for j, channel := range s.Channels {
		for at, i := range channel.Nodes {
			y.inputs = append(y.inputs, input{channel: int32(j), column: plan.Column[i], noise: channel.Noise[at]})
		}
	}
	return y
}

func (y *system) addLags(on edge, owner model.Output, lags []model.Lag) {
	if len(lags) == 0 {
		return
	}
	first := len(y.lags)
	y.lags = append(y.lags, lags...)
	y.lagged = append(y.lagged, lagged{on, first, len(y.lags), math.Inf(-1), math.Inf(1), owner})
}

// headroom returns the least and the most power that a node's lags may draw during a
// trip: theory.md (7.2). To draw less is to generate more.
func headroom(g *model.Grid, i int) (low, high float64) {
	least, most := g.PowerRange(i)
	return min(0, g.Power[i]-most), max(0, g.Power[i]-least)
}

// during returns the intact system as it is while a trip lasts.
func (y *system) during(t model.Trip) *system {
	a := y.state.During(t)
	d := *y
	d.aftermath = a
	d.inertia, d.damping = slices.Clone(y.inertia), slices.Clone(y.damping)
	d.power, d.lines = slices.Clone(y.power), slices.Clone(y.lines)
	d.lagged = slices.Clone(y.lagged)
	silenced := make([]bool, y.columns+1)
	for i, c := range y.plan.Column {
		d.power[c] += a.Power[i]
		silenced[c] = a.Lost[i]
		if a.Lost[i] {
			d.inertia[c], d.damping[c] = 0, 0
		}
		if a.CutOff[i] { // any damping holds a node still that nothing acts on
			d.power[c], d.damping[c] = 0, 1
		}
	}
	for k, open := range a.Open {
		if open {
			d.lines[k].capacity = 0
		}
	}
	for e := range d.lagged {
		l := &d.lagged[e]
		switch {
		case d.gone(l.owner):
			l.low, l.high = 0, 0
		case l.owner.Kind == model.NodeFrequency:
			l.low, l.high = headroom(y.state.Grid, l.owner.Index)
		}
		if l.low < l.high && l.high-l.low < math.Inf(1) {
			d.limited = append(d.limited, e)
		}
	}
	if slices.Contains(a.Lost, true) {
		d.machines = slices.DeleteFunc(slices.Clone(y.machines), func(i int) bool { return a.Lost[i] })
		d.inputs = slices.DeleteFunc(slices.Clone(y.inputs), func(in input) bool { return silenced[in.column] })
	}
	d.anchor = d.columns
	if !d.grounded {
		d.anchor = floats.MaxIdx(d.inertia)
	}
	return &d
}

// gone reports whether the trip has taken an output's line or machine away.
func (y *system) gone(o model.Output) bool { return model.Pick(o, y.aftermath.Open, y.aftermath.Lost) }

// size measures the work of one step, in entries of the factor.
func (y *system) size() float64 {
	const updatesPerEntry = 8 // an update of the factor is cheap, and not made in every step
	return float64(y.plan.Size()+len(y.lines)+len(y.lags)) + y.state.Pattern.Work()/updatesPerEntry
}

// sincos is math.Sincos. Within π/2 Taylor's series is good to 1e-9 in the sine, and
// takes a third of the time. The cosine serves only as a slope.
func sincos(a float64) (sin, cos float64) {
	q := a * a
	if q > math.Pi*math.Pi/4 {
		return math.Sincos(a)
	}
	qq := q * q
	high := 1.0/362880 - q*(1.0/39916800) + qq*(1.0/6227020800)
	sin = a * (1 - q*(1.0/6) + qq*(1.0/120-q*(1.0/5040)+qq*high))
	cos = 1 - q*0.5 + qq*(1.0/24-q*(1.0/720)+qq*(1.0/40320-q*(1.0/3628800)))
	return sin, cos
}
