package lifetime

import (
	"math"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
)

// system is a network's dynamics laid out for stepping. Nodes go by their columns
// in the sparse factor, and the infinite buses share one more column, the ground.
type system struct {
	state            *model.State
	plan             *sparse.Plan
	columns          int
	inertia, damping []float64 // by column
	lines            []line
	lags             []lag // the nodes' in their order, then the lines'
	channels         []model.Channel
	inputs           []input
}

// edge joins two columns, or a column and the ground.
type edge struct {
	from, to int32
	entry    int32 // its place in the factor
}

// across returns the difference of x, which goes by column, over the edge.
func (e edge) across(x []float64) float64 { return x[e.from] - x[e.to] }

// inject adds a value to x at one end of the edge, and takes it from the other.
func (e edge) inject(x []float64, value float64) {
	x[e.from] += value
	x[e.to] -= value
}

type line struct {
	edge
	rest, capacity float64
	sin, cos       float64 // at rest
}

// lag is a node's lag, as an edge to the ground, or a line's. A line's damping is a
// lag of zero time.
type lag struct {
	edge
	model.Lag
	owner, place int // its list, among the nodes' and then the lines', and its place there
}

// input is the strength with which a channel acts at a column.
type input struct {
	channel, column int32
	noise           float64
}

func newSystem(s *model.State) *system {
	plan := s.Pattern.Plan(s.Fixed)
	n := plan.Columns()
	y := &system{
		state: s, plan: plan, columns: n, channels: s.Channels,
		inertia: make([]float64, n), damping: make([]float64, n),
	}
	for i, k := range s.NodeStiffness {
		if s.Fixed[i] {
			continue
		}
		c := plan.Column[i]
		y.inertia[c], y.damping[c] = k.Inertia, k.Damping
		y.addLags(y.toGround(c), i, k.Lags)
	}
	for j, k := range s.LineStiffness {
		ends := edge{from: plan.Column[s.From[j]], to: plan.Column[s.To[j]], entry: plan.Entry[j]}
		l := line{edge: ends, rest: s.Angle[j], capacity: s.Capacity[j]}
		l.sin, l.cos = l.sincos(0)
		y.lines = append(y.lines, l)
		y.addLags(ends, s.Nodes()+j, k.Lags)
		if k.Damping != 0 {
			y.lags = append(y.lags, lag{edge: ends, Lag: model.Lag{Gain: k.Damping}})
		}
	}
	for j, channel := range y.channels {
		for at, i := range channel.Nodes {
			y.inputs = append(y.inputs, input{channel: int32(j), column: plan.Column[i], noise: channel.Noise[at]})
		}
	}
	return y
}

// toGround returns the edge from a column to the ground, whose entry ends the column.
func (y *system) toGround(c int32) edge {
	return edge{from: c, to: int32(y.columns), entry: y.plan.Start[c+1] - 1}
}

func (y *system) addLags(on edge, owner int, lags []model.Lag) {
	for place, l := range lags {
		y.lags = append(y.lags, lag{on, l, owner, place})
	}
}

// algebraic reports whether a column's power balances at every instant.
func (y *system) algebraic(c int32) bool {
	return int(c) < y.columns && y.inertia[c] == 0 && y.damping[c] == 0
}

// Past π/2 the sine goes on as a shallow rising parabola, so that a trial path
// balances however far it overshoots. No path that counts goes there.
const (
	overshootCurvature = 0.1
	leastSlope         = 1e-7 // keeps the factor regular at π/2 itself
)

// sincos returns the sine and its slope when the angle has moved by x. Within π/2 the
// Taylor series is good to 6e-8, and needs no reduction of its argument.
func (l *line) sincos(x float64) (sin, cos float64) {
	a := l.rest + x
	if excess := math.Abs(a) - math.Pi/2; excess > 0 {
		return math.Copysign(1+overshootCurvature*excess*excess/2, a), overshootCurvature*excess + leastSlope
	}
	q := a * a
	qq := q * q
	sin = a * (1 - q/6 + qq*(1.0/120-q*(1.0/5040)+qq*(1.0/362880-q*(1.0/39916800))))
	cos = 1 - q*0.5 + qq*(1.0/24-q*(1.0/720)+qq*(1.0/40320-q*(1.0/3628800)))
	if cos < leastSlope {
		cos = leastSlope
	}
	return sin, cos
}

// softening returns minus the second derivative of the flow by the angle.
func (l *line) softening(x float64) float64 {
	if math.Abs(l.rest+x) > math.Pi/2 {
		return 0
	}
	sin, _ := l.sincos(x)
	return l.capacity * sin
}

// probe reads an output from the phases and momenta, as a deviation from rest.
type probe struct {
	edge            // for a frequency, from is the machine's column
	perMass float64 // 1/m for a frequency, and zero for an angle
}

func (y *system) probe(o model.Output) probe {
	if o.Kind == model.LineAngle {
		return probe{edge: y.lines[o.Index].edge}
	}
	c := y.plan.Column[o.Index]
	return probe{edge: y.toGround(c), perMass: 1 / y.inertia[c]}
}

func (p probe) read(phase, momentum []float64) float64 {
	if p.perMass > 0 {
		return p.perMass * momentum[p.from]
	}
	return p.across(phase)
}
