package statespace

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
)

// supported holds the features that System knows. It shows jumps as their dW.
const supported = model.Classical | model.Lags | model.Jumps

// System is any linearised network as dx = A x dt + B dW. The phases are linear in x.
type System struct {
	Variables []Variable
	A, B      *mat.Dense // B has a column for each channel, and is nil if there is none

	state    *model.State
	channels []model.Channel
	leader   []int
	// phase has a row for each node. Like every row here it holds coefficients: of the
	// state variables, and then of each channel's dW/dt.
	phase *mat.Dense
}

// NewSystem writes out the network with the given channels: theory.md (2.1). It must
// have a state variable: see Order.
func NewSystem(s *model.State, channels []model.Channel) (*System, error) {
	if err := s.Require("the linear model", supported); err != nil {
		return nil, err
	}
	y := &System{state: s, channels: channels, leader: leaders(s)}
	y.Variables = variables(s, y.leader, channels)
	y.phase = y.newRows(s.Nodes())
	for j, v := range y.Variables {
		if v.Kind == Phase || v.Kind == Difference {
			y.phase.Set(v.Index, j, 1)
		}
	}
	if err := y.balanceGroups(); err != nil {
		return nil, err
	}
	n, rates := len(y.Variables), y.rates()
	y.A = mat.DenseCopyOf(rates.Slice(0, n, 0, n))
	if len(channels) > 0 {
		y.B = mat.DenseCopyOf(rates.Slice(0, n, n, n+len(channels)))
	}
	return y, nil
}

func (y *System) newRows(rows int) *mat.Dense {
	return mat.NewDense(rows, len(y.Variables)+len(y.channels), nil)
}

// surplus returns the power that is left at each node for its inertia and damping, and for
// the damping of its lines.
func (y *System) surplus() *mat.Dense {
	s := y.state
	power := y.newRows(s.Nodes())
	add := func(node, column int, x float64) { power.RawRowView(node)[column] += x }
	for i, k := range s.NodeStiffness {
		floats.AddScaled(power.RawRowView(i), -k.Instant(), y.phase.RawRowView(i))
	}
	angle := y.newRows(1).RawRowView(0)
	for k, line := range s.LineStiffness {
		floats.SubTo(angle, y.phase.RawRowView(s.From[k]), y.phase.RawRowView(s.To[k]))
		floats.AddScaled(power.RawRowView(s.From[k]), -line.Instant(), angle)
		floats.AddScaled(power.RawRowView(s.To[k]), line.Instant(), angle)
	}
	inject := func(channel model.Channel, column int) {
		for at, i := range channel.Nodes {
			add(i, column, channel.Noise[at])
		}
	}
	for c, channel := range y.channels {
		if channel.Time == 0 {
			inject(channel, len(y.Variables)+c)
		}
	}
	for j, v := range y.Variables {
		switch v.Kind {
		case NodeLag:
			lag := y.lag(v)
			add(v.Index, j, lag.Gain/lag.Time)
		case LineLag:
			lag := y.lag(v)
			add(s.From[v.Index], j, lag.Gain/lag.Time)
			add(s.To[v.Index], j, -lag.Gain/lag.Time)
		case ColouredNoise:
			inject(y.channels[v.Index], j)
		default:
		}
	}
	return power
}

func (y *System) lag(v Variable) model.Lag {
	if v.Kind == NodeLag {
		return y.state.NodeStiffness[v.Index].Lags[v.Other]
	}
	return y.state.LineStiffness[v.Index].Lags[v.Other]
}

// balanceGroups moves each group without a state for its common phase until its power
// balances. That is one solve on the network with each such group drawn into its leader.
func (y *System) balanceGroups() error {
	s := y.state
	if slices.Max(y.leader) == ground {
		return nil
	}
	place := func(i int) int {
		if y.leader[i] == ground {
			return i
		}
		return y.leader[i]
	}
	var from, to []int
	var weight []float64
	for k, line := range s.LineStiffness {
		if a, b := place(s.From[k]), place(s.To[k]); a != b {
			from, to = append(from, a), append(to, b)
			weight = append(weight, line.Instant())
		}
	}
	pattern, err := sparse.Analyze(s.Nodes(), from, to)
	if err != nil {
		return err
	}
	shift, shunt := y.surplus(), make([]float64, s.Nodes())
	held := make([]bool, s.Nodes())
	for i, k := range s.NodeStiffness {
		held[i] = y.leader[i] != i
		shunt[place(i)] += k.Instant()
		if place(i) != i {
			floats.Add(shift.RawRowView(place(i)), shift.RawRowView(i))
		}
	}
	pattern.Factor(weight, shunt, held).SolveRows(shift.RawRowView)
	for i, leader := range y.leader {
		if leader != ground {
			floats.Add(y.phase.RawRowView(i), shift.RawRowView(leader))
		}
	}
	return nil
}

// speeds returns the rate of each node's phase, less its leader's if it has one. At a bus
// without inertia, the damping takes up the surplus.
func (y *System) speeds(surplus *mat.Dense) *mat.Dense {
	s := y.state
	held, frequency := make([]bool, s.Nodes()), make([]int, s.Nodes())
	nodeDamping, lineDamping := make([]float64, s.Nodes()), make([]float64, s.Lines())
	for i, k := range s.NodeStiffness {
		held[i] = s.Fixed[i] || k.Inertia > 0 || y.leader[i] == i
		nodeDamping[i] = k.Damping
	}
	for j, v := range y.Variables {
		if v.Kind == Frequency {
			frequency[v.Index] = j
		}
	}
	speed := mat.DenseCopyOf(surplus)
	for k, line := range s.LineStiffness {
		lineDamping[k] = line.Damping
		for _, ends := range [...][2]int{{s.From[k], s.To[k]}, {s.To[k], s.From[k]}} {
			if s.NodeStiffness[ends[0]].Inertia > 0 {
				speed.RawRowView(ends[1])[frequency[ends[0]]] += line.Damping
			}
		}
	}
	s.Pattern.Factor(lineDamping, nodeDamping, held).SolveRows(speed.RawRowView)
	for i, k := range s.NodeStiffness {
		if k.Inertia > 0 {
			speed.Set(i, frequency[i], 1)
		}
	}
	return speed
}

// rates returns the rate of each state variable.
func (y *System) rates() *mat.Dense {
	s, surplus := y.state, y.surplus()
	speed := y.speeds(surplus)
	for k, line := range s.LineStiffness {
		if line.Damping == 0 {
			continue
		}
		from, to := s.From[k], s.To[k]
		slip := floats.SubTo(y.newRows(1).RawRowView(0), speed.RawRowView(from), speed.RawRowView(to))
		floats.AddScaled(surplus.RawRowView(from), -line.Damping, slip)
		floats.AddScaled(surplus.RawRowView(to), line.Damping, slip)
	}
	rates := y.newRows(len(y.Variables))
	for j, v := range y.Variables {
		row := rates.RawRowView(j)
		switch v.Kind {
		case Phase, Difference:
			floats.Add(row, speed.RawRowView(v.Index))
		case Frequency:
			k := s.NodeStiffness[v.Index]
			floats.AddScaled(row, 1/k.Inertia, surplus.RawRowView(v.Index))
			row[j] -= k.Damping / k.Inertia
		case NodeLag:
			rate := 1 / y.lag(v).Time
			floats.AddScaled(row, rate, y.phase.RawRowView(v.Index))
			row[j] -= rate
		case LineLag:
			rate := 1 / y.lag(v).Time
			floats.AddScaled(row, rate, y.phase.RawRowView(s.From[v.Index]))
			floats.AddScaled(row, -rate, y.phase.RawRowView(s.To[v.Index]))
			row[j] -= rate
		case ColouredNoise:
			rate := 1 / y.channels[v.Index].Time
			row[j], row[len(y.Variables)+v.Index] = -rate, rate
		}
	}
	return rates
}

// Outputs returns the C of y = C x, where y holds the line angles and then the nodes'
// frequencies, zero without inertia.
func (y *System) Outputs() *mat.Dense {
	s, n := y.state, len(y.Variables)
	c := mat.NewDense(s.Lines()+s.Nodes(), n, nil)
	for k, from := range s.From {
		floats.SubTo(c.RawRowView(k), y.phase.RawRowView(from)[:n], y.phase.RawRowView(s.To[k])[:n])
	}
	for j, v := range y.Variables {
		if v.Kind == Frequency {
			c.Set(s.NodeOutput(v.Index, model.Boundary{}).Number, j, 1)
		}
	}
	return c
}

// Anchored returns a copy of m, which is A or B, for a state without the common phase.
// If there is no infinite bus, phases are then measured from the first machine's, whose
// own row becomes zero.
func (y *System) Anchored(m *mat.Dense) *mat.Dense {
	anchored := mat.DenseCopyOf(m)
	if y.state.Grounded() {
		return anchored
	}
	for j, v := range y.Variables {
		if v.Kind == Phase || v.Kind == NodeLag {
			floats.Sub(anchored.RawRowView(j), m.RawRowView(0))
		}
	}
	return anchored
}
