package model

import "math"

// Boundary says which limits end a path.
type Boundary struct {
	Angle, Frequency bool
	Epsilon          float64 // see Grid.FrequencyLimit
}

// OutputKind says what an output measures.
type OutputKind int

// The kinds of output.
const (
	LineAngle OutputKind = iota
	NodeFrequency
)

// Output is a quantity that a boundary may watch, with its limit. It leaves the
// critical set where its absolute value reaches Limit.
type Output struct {
	Kind     OutputKind
	Number   int // its place in State.Outputs, by which stored results know it
	Index    int // of its line or node
	From, To int // an angle is From's phase less To's; for a frequency both are its node
	Rest     float64
	Limit    float64
	Watched  bool // by the boundary; a node without inertia never is
}

// Gap returns the distance from rest to the limit on a side, +1 or −1.
func (o Output) Gap(side float64) float64 { return o.Limit - side*o.Rest }

// PastLimit reports whether the output is at or past its limit at rest.
func (o Output) PastLimit() bool { return math.Abs(o.Rest) >= o.Limit }

// Pick returns the output's entry from values that go by line and by node.
func Pick[T any](o Output, byLine, byNode []T) T {
	if o.Kind == LineAngle {
		return byLine[o.Index]
	}
	return byNode[o.Index]
}

// Outputs lists every line's angle and then every node's frequency.
func (s *State) Outputs(b Boundary) []Output {
	outputs := make([]Output, 0, s.Lines()+s.Nodes())
	for k := range s.Lines() {
		outputs = append(outputs, s.LineOutput(k, b))
	}
	for i := range s.Nodes() {
		outputs = append(outputs, s.NodeOutput(i, b))
	}
	return outputs
}

// LineOutput returns the angle of line k.
func (s *State) LineOutput(k int, b Boundary) Output {
	return Output{
		Kind: LineAngle, Number: k, Index: k, From: s.From[k], To: s.To[k],
		Rest: s.Angle[k], Limit: s.AngleLimit(k), Watched: b.Angle,
	}
}

// NodeOutput returns the frequency of node i.
func (s *State) NodeOutput(i int, b Boundary) Output {
	return Output{
		Kind: NodeFrequency, Number: s.Lines() + i, Index: i, From: i, To: i,
		Rest: s.Drift, Limit: s.FrequencyLimit(i, b.Epsilon), Watched: b.Frequency && s.Inertia[i] > 0,
	}
}
