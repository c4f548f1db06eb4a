// Package trapezoid steps a network by the trapezoid rule, forward and in transpose:
// docs/theory.md (5.3a). That rule takes a step of any length on any kind of node, and
// gives the linear model its exact variances however long the steps are.
//
// The lifetime and the trips share it. Each solves a step's balance of power in its own way.
package trapezoid

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
)

// Supported holds the features that the steps know. The law of the forcing is the caller's affair.
const Supported = model.Classical | model.Lags | model.Jumps

// System is a network's dynamics laid out for stepping. Nodes go by their columns
// in the sparse factor, and the infinite buses share one more column, the ground.
type System struct {
	State            *model.State
	Plan             *sparse.Plan
	Columns          int
	Inertia, Damping []float64 // by column
	Lines            []Line
	Lagged           []Lagged // the nodes in their order, then the lines
	Lags             []model.Lag
	Channels         []model.Channel
	White, Coloured  []Input
	slow             []int // the channels that are coloured
}

// Edge joins two columns, or a column and the ground.
type Edge struct {
	From, To int32
	Entry    int32 // its place in the factor
}

// Across returns the difference of x, which goes by column, over the edge.
func (e Edge) Across(x []float64) float64 { return x[e.From] - x[e.To] }

// Inject adds a value to x at the edge's start, and takes it from its end.
func (e Edge) Inject(x []float64, value float64) {
	x[e.From] += value
	x[e.To] -= value
}

// Line is a line with its angle at rest.
type Line struct {
	Edge
	Rest, Capacity float64
	Sin, Cos       float64 // of Rest, by Sincos
}

// Lagged is a line with lags, or a node with lags as an edge to the ground. A line's
// damping is one more lag, of zero time.
type Lagged struct {
	Edge
	First, End int // its lags in System.Lags
	Owner      model.Output
}

// Input is the strength with which a channel of noise acts at a column.
type Input struct {
	Channel, Column int32
	Noise           float64
}

// NewSystem lays a network out.
func NewSystem(s *model.State) *System {
	plan := s.Pattern.Plan(s.Fixed)
	n := plan.Columns()
	y := &System{
		State: s, Plan: plan, Columns: n, Channels: s.Channels,
		Inertia: make([]float64, n), Damping: make([]float64, n), Lines: make([]Line, s.Lines()),
	}
	for i, k := range s.NodeStiffness {
		if s.Fixed[i] {
			continue
		}
		c := plan.Column[i]
		y.Inertia[c], y.Damping[c] = k.Inertia, k.Damping
		y.addLags(y.ToGround(c), s.NodeOutput(i, model.Boundary{}), k.Lags)
	}
	for j, k := range s.LineStiffness {
		ends := Edge{From: plan.Column[s.From[j]], To: plan.Column[s.To[j]], Entry: plan.Entry[j]}
		sin, cos := Sincos(s.Angle[j])
		y.Lines[j] = Line{Edge: ends, Rest: s.Angle[j], Capacity: s.Capacity[j], Sin: sin, Cos: cos}
		lags := k.Lags
		if k.Damping != 0 {
			lags = append(slices.Clip(lags), model.Lag{Gain: k.Damping})
		}
		y.addLags(ends, s.LineOutput(j, model.Boundary{}), lags)
	}
	for j, channel := range s.Channels {
		inputs := &y.White
		if channel.Time > 0 {
			inputs = &y.Coloured
			y.slow = append(y.slow, j)
		}
		for at, i := range channel.Nodes {
			*inputs = append(*inputs, Input{Channel: int32(j), Column: plan.Column[i], Noise: channel.Noise[at]})
		}
	}
	return y
}

// ToGround returns the edge from a column to the ground, whose entry ends the column.
func (y *System) ToGround(c int32) Edge {
	return Edge{From: c, To: int32(y.Columns), Entry: y.Plan.Start[c+1] - 1}
}

func (y *System) addLags(on Edge, owner model.Output, lags []model.Lag) {
	if len(lags) == 0 {
		return
	}
	first := len(y.Lags)
	y.Lags = append(y.Lags, lags...)
	y.Lagged = append(y.Lagged, Lagged{Edge: on, First: first, End: len(y.Lags), Owner: owner})
}

// Size measures the work of one step, in entries of the factor, if an entry is worth so
// many updates of the factor.
func (y *System) Size(updatesPerEntry float64) float64 {
	return float64(y.Plan.Size()+len(y.Lines)+len(y.Lags)) + y.State.Pattern.Work()/updatesPerEntry
}

// Sincos is math.Sincos, by Sin and Cos where those hold.
func Sincos(a float64) (sin, cos float64) {
	if math.Abs(a) > math.Pi/2 {
		return math.Sincos(a)
	}
	return Sin(a), Cos(a)
}

// Sin is Taylor's series, which is good to 1e-9 within π/2. It takes a third of the time of
// math.Sin, and is short enough to be inlined.
func Sin(a float64) float64 {
	q := a * a
	qq := q * q
	high := 1.0/362880 - q*(1.0/39916800) + qq*(1.0/6227020800)
	return a * (1 - q*(1.0/6) + qq*(1.0/120-q*(1.0/5040)+qq*high))
}

// Cos is the same, and good to 5e-7. It serves only as a slope.
func Cos(a float64) float64 {
	q := a * a
	qq := q * q
	return 1 - q*0.5 + qq*(1.0/24-q*(1.0/720)+qq*(1.0/40320-q*(1.0/3628800)))
}
