package statespace

import (
	"slices"

	"github.com/crepkit/crepkit/internal/model"
)

// VariableKind says what a state variable is.
type VariableKind int

// The kinds of state variable.
const (
	Phase         VariableKind = iota // of node Index
	Frequency                         // of node Index
	Difference                        // node Index's phase less node Other's
	NodeLag                           // the lagged phase z of lag Other of node Index
	LineLag                           // the same for a line's angle
	ColouredNoise                     // the process of channel Index
)

// Variable is one entry of the state.
type Variable struct {
	Kind         VariableKind
	Index, Other int
}

// ground is the leader of a node whose phase needs no balance of power to fix it.
const ground = -1

// leaders groups the nodes that damped lines join. A group with an infinite bus, or with
// a node's inertia or damping, has the leader ground: all its phases are states. In any
// other only the differences from its leader are, and its total power balances at every
// instant. An algebraic bus is such a group of one.
func leaders(s *model.State) []int {
	leader := make([]int, s.Nodes())
	for i, k := range s.NodeStiffness {
		leader[i] = i
		if s.Fixed[i] || k.Inertia > 0 || k.Damping > 0 {
			leader[i] = ground
		}
	}
	for changed := true; changed; {
		changed = false
		for k, line := range s.LineStiffness {
			from, to := s.From[k], s.To[k]
			if line.Damping > 0 && leader[from] != leader[to] {
				least := min(leader[from], leader[to])
				leader[from], leader[to] = least, least
				changed = true
			}
		}
	}
	return leader
}

// variables lists the state: that of Reduced, then the phases that only lines' damping
// makes states, the lags of the nodes and of the lines, and the coloured channels.
func variables(s *model.State, leader []int, channels []model.Channel) (state []Variable) {
	dynamic, machines := dynamicNodes(s.Grid)
	for _, i := range dynamic {
		state = append(state, Variable{Kind: Phase, Index: i})
	}
	for _, i := range dynamic[:machines] {
		state = append(state, Variable{Kind: Frequency, Index: i})
	}
	for i, k := range s.NodeStiffness {
		switch {
		case s.Fixed[i] || k.Inertia > 0 || k.Damping > 0 || leader[i] == i:
		case leader[i] == ground:
			state = append(state, Variable{Kind: Phase, Index: i})
		default:
			state = append(state, Variable{Difference, i, leader[i]})
		}
	}
	addLags := func(kind VariableKind, elements []model.Stiffness) {
		for i, k := range elements {
			for j := range k.Lags {
				state = append(state, Variable{kind, i, j})
			}
		}
	}
	addLags(NodeLag, s.NodeStiffness)
	addLags(LineLag, s.LineStiffness)
	for c, channel := range channels {
		if channel.Time > 0 {
			state = append(state, Variable{Kind: ColouredNoise, Index: c})
		}
	}
	return state
}

// Order returns the number of state variables, with those of the given channels.
func Order(s *model.State, channels []model.Channel) int {
	return len(variables(s, leaders(s), channels))
}

// WithSilentMachines returns the state's channels, and in their order one for each machine
// that has no noise of its own.
func WithSilentMachines(s *model.State) (all []model.Channel) {
	rest := s.Channels
	for i, k := range s.NodeStiffness {
		if len(rest) > 0 && rest[0].Own && rest[0].Nodes[0] == i {
			all, rest = append(all, rest[0]), rest[1:]
		} else if k.Inertia > 0 {
			silent := model.Source{Time: s.NoiseTime[i], Nodes: []int{i}, Noise: []float64{0}}
			all = append(all, model.Channel{Source: silent, Own: true})
		}
	}
	return slices.Concat(all, rest)
}
