// Package swing steps the nonlinear stochastic swing equations, one path in
// each lane of the processor's vectors.
//
// The kernels work in float32 on the deviation from the synchronous state. A
// line's change of flow is computed as its change of angle times a polynomial,
// so it keeps its relative precision however weak the noise or strong the line.
// They are hand-written because Go does not vectorise; docs/performance.md
// compares them with the portable loop.
//
// The paper's model has a kernel that does the whole step. Any other network takes
// the general step, which is put together from a few vector routines.
package swing

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/swing/abi"
)

//go:generate go run ./gen -out kernel_amd64.s -stubs kernel_amd64.go -pkg swing

// Version changes whenever a seed would give other paths than before.
const Version = 1

// Settings choose the scheme and the boundary.
type Settings struct {
	Dt      float64
	Euler   bool
	Angle   bool    // a line angle at ±π/2 is a hit
	Epsilon float64 // a frequency at ±Epsilon is a hit, unless Epsilon is zero
	// Onward says that paths go on after a hit, so angles may grow past π/2.
	Onward bool

	NodeLimits bool // without an Epsilon, a frequency at its node's own limit is a hit
	// Fine takes the general step, whose friction survives rounding at any Dt.
	Fine      bool
	Shakes    []float64 // by line, for the bridge test; see spectral.Shakes
	Tolerance float64   // rad, to which buses without inertia are balanced
	Event     *Event    // may be nil
}

// System is a network prepared for one kernel. It does not change, so batches
// on several goroutines may share it.
type System struct {
	Settings
	State *model.State
	Lanes int
	// Slots counts the nodes, and then the coloured channels, whose η a Form takes for a phase.
	Slots int

	kernel       kernel
	general      *general  // nil for the paper's model
	rows         int       // before those of the noise
	rest         []float32 // a lane's state
	mode         int
	lineGroups   int
	quads        int // the noise has four times as many rows
	anchor       int // node whose phase is subtracted at each step, to stop the common drift
	nodes, lines []float32
	constants    [abi.Constants]float32
}

// sine holds the coefficients of x⁷ down to 1 in a minimax fit with a relative
// error below 8e-7 within π/2.
var sine = [abi.Terms + 1]float64{-0.000185080227, 0, 0.00831275228, 0, -0.166656451, 0, 0.999999207, 0}

// fixedConstants holds, among others, minimax fits of −2 ln(1 + f)/f (error
// 2e-5) and of the sine and cosine of tπ/2 (error 7e-6).
var fixedConstants = [abi.Constants]float32{
	abi.One: math.Float32frombits(1), abi.Unit: 1,
	abi.SignMask: math.Float32frombits(1 << 31), abi.SizeMask: math.Float32frombits(1<<31 - 1),
	abi.LogBias: math.Float32frombits(rootHalf + 31<<23), abi.LogMask: math.Float32frombits(1<<23 - 1),
	abi.RootHalf: math.Float32frombits(rootHalf), abi.LogTwo: -2 * math.Ln2,
	abi.Turn: 0x1p-31, abi.InversePi: 1 / math.Pi, abi.Pi: math.Pi, abi.Rounder: 0x1.8p23, abi.Half: 0.5, abi.Far: far, abi.WrapFrom: 1.57,
	abi.Log: -0.35026449, 0.547002897, -0.674690982, 0.998466824, -1.99983773,
	abi.Sin: -0.00433308242, 0.0794343255, -0.645892842, 1.57079101,
	abi.Cos: -0.0190956575, 0.252580143, -1.23348448, 0.999993294,
}

const (
	rootHalf = 0x3f3504f3 // the bits of √½
	far      = 1e30
)

// NewSystem prepares the network for the kernel of the given level.
func NewSystem(s *model.State, settings Settings, level simd.Level) *System {
	y := &System{Settings: settings, State: s, constants: fixedConstants, anchor: max(0, slices.Index(s.Fixed, true))}
	y.kernel, y.Lanes = kernelFor(level)
	step, angleLimit, normals := settings.Dt/2, math.Pi/2, s.Nodes()
	if settings.Euler {
		y.mode, step = abi.Euler, settings.Dt
	}
	if settings.Epsilon > 0 {
		y.mode, normals = y.mode|abi.WatchFrequency, normals+2
	}
	if !settings.Angle {
		angleLimit = far
	}
	if !settings.Angle || settings.Onward {
		y.mode |= abi.Wrap
	}
	y.quads = (normals + 3) / 4
	epsilon := min(settings.Epsilon, 1e15) // keeps its square finite
	copy(y.constants[abi.Step:], []float32{float32(step), float32(angleLimit), float32(epsilon), float32(epsilon * epsilon)})

	y.packLines()
	if !s.Only(model.Paper) || s.Limited() || settings.Fine || settings.NodeLimits || settings.Event != nil {
		y.mode |= abi.Wrap
		y.compile()
		return y
	}
	y.Slots, y.rows, y.rest = s.Nodes(), abi.StateRows*s.Nodes(), make([]float32, abi.StateRows*s.Nodes())
	for i, b := range s.Noise {
		c := y.coefficients(i, b)
		y.nodes = append(y.nodes, float32(c.push), float32(c.keep), float32(c.shake), float32(min(c.bridge, far)))
	}
	return y
}

// General reports whether the system takes the general step.
func (y *System) General() bool { return y.general != nil }

// offset returns a row's byte offset as a word of a record.
func (y *System) offset(row int) float32 { return math.Float32frombits(uint32(4 * row * y.Lanes)) }

func (y *System) packLines() {
	s := y.State
	for _, k := range slices.DeleteFunc(lineOrder(s.Grid), y.Event.opens) {
		rest := s.Angle[k]
		y.lines = append(y.lines, y.offset(s.From[k]*abi.StateRows), y.offset(s.To[k]*abi.StateRows), float32(rest), float32(-2*s.Capacity[k]*math.Sin(rest)))
		shifted := sine // becomes the sine of rest + x, by repeated synthetic division
		for last := abi.Terms; last > 0; last-- {
			for i := 1; i <= last; i++ {
				shifted[i] += shifted[i-1] * rest
			}
		}
		for _, c := range shifted[:abi.Terms] {
			y.lines = append(y.lines, float32(s.Capacity[k]*c))
		}
	}
	y.lineGroups = max(1, (len(y.lines)/abi.LineWords+abi.LineGroup-1)/abi.LineGroup)
	y.lines = append(y.lines, make([]float32, y.lineGroups*abi.LineGroup*abi.LineWords-len(y.lines))...)
}

// lineOrder keeps lines that share a node apart, since the second must wait for
// the force that the first has stored. It picks from a short window of the
// given order, so that large networks keep their locality in the cache.
func lineOrder(g *model.Grid) []int {
	const window, apart = 32, 8
	order, used := make([]int, g.Lines()), slices.Repeat([]int{-apart}, g.Nodes())
	for k := range order {
		order[k] = k
	}
	for at := range order {
		gap := func(k int) int { return min(apart, at-max(used[g.From[k]], used[g.To[k]])) }
		best := at
		for next := at; next < min(at+window, len(order)); next++ {
			if gap(order[next]) > gap(order[best]) {
				best = next
			}
		}
		k := order[best]
		copy(order[at+1:best+1], order[at:best])
		order[at], used[g.From[k]], used[g.To[k]] = k, at, at
	}
	return order
}

// coefficients are one node's part of a step; package abi explains them.
type coefficients struct{ push, keep, shake, bridge float64 }

// coefficients returns those of machine i under the white noise b.
//
// The splitting scheme is BAOAB with its two half kicks merged. Friction keeps
// the share (1 − a)/(1 + a) of the frequency, a = d·dt/2m, where BAOAB has
// exp(−2a). The two agree to third order, but this one (Grønbech-Jensen and
// Farago) also gives an overdamped node its exact mobility at any step.
func (y *System) coefficients(i int, b float64) coefficients {
	if y.State.Fixed[i] {
		return coefficients{bridge: far}
	}
	m, d := y.State.Inertia[i], y.State.Damping[i]
	a, shake := d*y.Dt/(2*m), b*math.Sqrt(y.Dt)/m
	if y.Euler {
		return coefficients{push: y.Dt / m, keep: 1 - 2*a, shake: shake}
	}
	// For small a, bridge is a Brownian bridge's 2/shake². The factor keeps the
	// bridge no wider than the stationary law when a is large.
	return coefficients{push: y.Dt / m, keep: (1 - a) / (1 + a), shake: shake / (1 + a), bridge: 2 / (shake * shake) * a / math.Tanh(a)}
}

// HitTime returns the time of a hit seen after the given number of steps.
func (s Settings) HitTime(steps int64) float64 {
	if s.Euler {
		return float64(steps) * s.Dt
	}
	return (float64(steps) - 0.5) * s.Dt // it happened within the last step
}
