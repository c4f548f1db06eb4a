package model

import "math"

// Dynamics is the one statement of how a network moves about its synchronous
// state. With x the phases' deviations, and s for d/dt, each node obeys
//
//	k_i(s)·x_i + Σ_lines ±[l·(sin(θ* + y) − sin θ*) + (k_l(s) − w)·y] = Σ_channels b·η,
//
// where y is the deviation of a line's angle from θ*, and w = l·cos θ* its weight.
// So the sine is all that is not linear, and the linearised network is
// K(s)·x = Σ b·η, with K the Laplacian of the k_l plus the diagonal of the k_i.
// See docs/theory.md, section 1.
type Dynamics struct {
	NodeStiffness []Stiffness // k_i; zero at an infinite bus
	LineStiffness []Stiffness // k_l
	Channels      []Channel   // the nodes' own noises that are not zero, in their order, then the sources
}

// Lag draws the power Gain·s/(1 + s·Time) times an angle θ. In time it has one
// state z, with Time·ż = θ − z, and draws Gain·(θ − z)/Time.
type Lag struct{ Gain, Time float64 }

// Stiffness is a dynamic stiffness, the power that a node or a line draws for a
// unit of its angle:
//
//	k(s) = Weight + Damping·s + Inertia·s² + Σ Gain·s/(1 + s·Time).
//
// Only lines have a Weight, and only nodes an Inertia.
type Stiffness struct {
	Weight, Damping, Inertia float64
	Lags                     []Lag
}

// At returns k(s).
func (k Stiffness) At(s complex128) complex128 {
	friction := complex(k.Damping, 0)
	for _, lag := range k.Lags {
		friction += complex(lag.Gain, 0) / (1 + s*complex(lag.Time, 0))
	}
	return complex(k.Weight, 0) + s*(friction+s*complex(k.Inertia, 0))
}

// AtReal returns k(s) for a real s. A trapezoid step of length h sees k(2/h).
func (k Stiffness) AtReal(s float64) float64 {
	friction := k.Damping
	for _, lag := range k.Lags {
		friction += lag.Gain / (1 + s*lag.Time)
	}
	return k.Weight + s*(friction+s*k.Inertia)
}

// Slope returns dk/ds.
func (k Stiffness) Slope(s complex128) complex128 {
	slope := complex(k.Damping, 0) + 2*s*complex(k.Inertia, 0)
	for _, lag := range k.Lags {
		pole := 1 + s*complex(lag.Time, 0)
		slope += complex(lag.Gain, 0) / (pole * pole)
	}
	return slope
}

// Settled returns the damping that a slow drift meets: dk/ds at zero.
func (k Stiffness) Settled() float64 { return real(k.Slope(0)) }

// Instant returns the stiffness that a sudden move meets before the lags follow,
// apart from inertia and damping.
func (k Stiffness) Instant() float64 {
	stiffness := k.Weight
	for _, lag := range k.Lags {
		stiffness += lag.Gain / lag.Time
	}
	return stiffness
}

// Channel is one independent noise.
type Channel struct {
	Source
	Own bool // it is the noise of its one node, whose Noise scales it
}

// compile states the dynamics about the state's angles.
func (s *State) compile() {
	s.NodeStiffness = make([]Stiffness, s.Nodes())
	for i := range s.NodeStiffness {
		s.NodeStiffness[i] = Stiffness{Inertia: s.Inertia[i], Damping: s.Damping[i], Lags: s.NodeLags[i]}
	}
	s.LineStiffness = make([]Stiffness, s.Lines())
	for k := range s.LineStiffness {
		s.LineStiffness[k] = Stiffness{Weight: s.Weight[k], Damping: s.LineDamping[k], Lags: s.LineLags[k]}
	}
	s.Channels = make([]Channel, 0, s.Nodes()+len(s.Sources))
	nodes := make([]int, s.Nodes())
	for i, b := range s.Noise {
		if b != 0 {
			nodes[i] = i
			own := Source{Time: s.NoiseTime[i], Rate: s.NoiseRate[i], Nodes: nodes[i : i+1], Noise: s.Noise[i : i+1]}
			s.Channels = append(s.Channels, Channel{Source: own, Own: true})
		}
	}
	for _, source := range s.Sources {
		s.Channels = append(s.Channels, Channel{Source: source})
	}
}

// WithGrid returns the state of a grid that differs from s.Grid in nothing that
// moves the synchronous state: in inertia, damping, lags, noise or limits.
func (s *State) WithGrid(g *Grid) *State {
	changed := *s
	changed.Grid = g
	changed.compile()
	return &changed
}

// Noisy reports whether any noise acts on the grid.
func (g *Grid) Noisy() bool { return anySet(g.Noise) || len(g.Sources) > 0 }

// Rough reports whether noise may act on a line's angle without any inertia
// between, so that the angle has no rate of change.
func (d *Dynamics) Rough() bool {
	for _, channel := range d.Channels {
		for _, i := range channel.Nodes {
			k := d.NodeStiffness[i]
			if k.Inertia == 0 && (k.Damping == 0 || channel.Time == 0) {
				return true
			}
		}
	}
	return false
}

// WhiteNoise returns the strength of all the white noise at each node.
func (d *Dynamics) WhiteNoise() []float64 {
	white := make([]float64, len(d.NodeStiffness))
	for _, channel := range d.Channels {
		for j, i := range channel.Nodes {
			if channel.Time == 0 {
				white[i] = math.Hypot(white[i], channel.Noise[j])
			}
		}
	}
	return white
}
