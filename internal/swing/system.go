// Package swing steps the nonlinear stochastic swing equations, one path in
// each lane of the processor's vectors. The schemes are in theory.md, section 3.
//
// The kernels work in float32 on the deviation from the synchronous state. A
// line's change of flow is computed as its change of angle times a polynomial,
// so it keeps its relative precision however weak the noise or strong the line.
// They are hand-written because Go does not vectorise; docs/performance.md
// compares them with the portable loop.
//
// The paper's model has a fused kernel that does the whole step. Any other network
// takes the general step, which runs programs of operations on rows.
package swing

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/swing/abi"
)

//go:generate go run ./gen -out kernel_amd64.s -stubs kernel_amd64.go -pkg swing

// Each version changes whenever a seed would give other paths than before.
const (
	FusedVersion   = 1
	GeneralVersion = 2
)

// Supported holds the features that the general step knows.
const Supported = model.Classical | model.Lags | model.Jumps

// Settings choose the scheme and the boundary.
type Settings struct {
	model.Boundary
	Dt    float64
	Euler bool
	// NonAbsorbing says that paths go on after a hit, so angles may grow past π/2.
	NonAbsorbing bool
	// Compensated takes the general step, whose friction survives rounding at any Dt.
	Compensated bool

	// Diffusion is the weight of dW in each line's angle at rest, in the state that
	// Diffusive returns. It is nil if every angle is smooth.
	Diffusion []float64
	// Deviations, if not nil, holds each angle's standard deviation. It only speeds up the buses' balance.
	Deviations []float64
	Tolerance  float64 // rad, to which buses without inertia are balanced
	Event      *Event  // may be nil
	// Cutoffs, unless nil, holds a size for each channel with jumps. Larger jumps are
	// left out, for the caller to supply with Batch.Inject.
	Cutoffs []float64
}

// HitTime returns the time of a hit seen after the given number of steps.
func (s Settings) HitTime(steps int64) float64 {
	if s.Euler {
		return float64(steps) * s.Dt
	}
	return (float64(steps) - 0.5) * s.Dt // it happened within the last step
}

// System is a network prepared for one kernel. It does not change, so batches
// on several goroutines may share it.
type System struct {
	Settings
	State   *model.State
	Outputs []model.Output
	Level   simd.Level
	Lanes   int

	kernel       kernel
	general      *general  // nil for the fused step
	slots        int       // see layout
	rows         int       // before those of the noise
	rest         []float32 // a lane's state
	mode         int
	lineGroups   int
	quads        int // the noise has four times as many rows
	anchor       int // node whose phase is subtracted at each step, to stop the common drift
	nodes, lines []float32
	constants    [abi.Constants]float32
}

const (
	// spareNormals in each step make the exponential variate of the bridge test.
	spareNormals = 2
	// widestLimit, in rad/s, keeps the square of a frequency limit finite.
	widestLimit = 1e15
)

// NewSystem prepares the network for the kernel of the given level.
func NewSystem(s *model.State, settings Settings, level simd.Level) *System {
	y := &System{Settings: settings, State: s, Outputs: s.Outputs(settings.Boundary), Level: level}
	y.kernel, y.Lanes = kernelFor(level)
	y.constants = fixedConstants
	y.constants[abi.AngleLimit] = far
	if y.Angle {
		y.constants[abi.AngleLimit] = math.Pi / 2
	}
	y.packLines()
	if s.Only(model.Paper) && !s.Limited() && !y.Compensated && y.Event == nil {
		y.prepareFused()
	} else {
		y.prepareGeneral()
	}
	return y
}

// prepareFused fills in the fused kernel's mode and records. It knows one limit for
// all frequencies.
func (y *System) prepareFused() {
	s := y.State
	y.anchor = max(0, slices.Index(s.Fixed, true))
	y.constants[abi.Step] = float32(y.Dt / 2)
	if y.Euler {
		y.mode |= abi.Euler
		y.constants[abi.Step] = float32(y.Dt)
	}
	if !y.Angle || y.NonAbsorbing {
		y.mode |= abi.Wrap
	}
	normals := s.Nodes()
	if y.Frequency {
		y.mode |= abi.WatchFrequency
		normals += spareNormals
		limit := min(s.NodeOutput(0, y.Boundary).Limit, widestLimit)
		y.constants[abi.Epsilon] = float32(limit)
		y.constants[abi.Epsilon2] = float32(limit * limit)
	}
	y.quads = (normals + 3) / 4
	y.slots = s.Nodes()
	y.rows = abi.StateRows * y.slots
	y.rest = make([]float32, y.rows)
	for i, noise := range s.WhiteNoise() {
		m := y.machineStep(s.NodeStiffness[i], noise)
		y.nodes = append(y.nodes, float32(m.kick), float32(m.decay), float32(m.innovation), float32(min(m.bridge, far)))
	}
}

// General reports whether the system takes the general step.
func (y *System) General() bool { return y.general != nil }

// offset returns a row's byte offset as a word of a record.
func (y *System) offset(row int) float32 { return math.Float32frombits(uint32(4 * row * y.Lanes)) }

// machineStep is one machine's part of a step; package abi explains the fields.
type machineStep struct{ kick, decay, innovation, bridge float64 }

// machineStep returns that of a node under white noise of the given strength, by
// theory.md (3.1) and (3.7). A node without inertia stands still.
//
// The splitting scheme is BAOAB (Leimkuhler and Matthews, 2013) with its two half
// kicks merged. Friction keeps the share (1 − a)/(1 + a) of the frequency,
// a = d·dt/2m, where BAOAB has exp(−2a). The two agree to third order, but this one
// (Grønbech-Jensen and Farago, 2013) also gives an overdamped node its exact
// mobility at any step.
func (y *System) machineStep(k model.Stiffness, noise float64) machineStep {
	if k.Inertia == 0 {
		return machineStep{bridge: far}
	}
	kick := y.Dt / k.Inertia
	a := k.Damping * y.Dt / (2 * k.Inertia)
	deviation := noise * math.Sqrt(y.Dt) / k.Inertia
	if y.Euler {
		return machineStep{kick: kick, decay: 1 - 2*a, innovation: deviation}
	}
	// The second factor keeps the bridge no wider than the stationary law when a is large.
	bridge := 2 / (deviation * deviation) / tanhRatio(a)
	return machineStep{kick: kick, decay: (1 - a) / (1 + a), innovation: deviation / (1 + a), bridge: bridge}
}

// tanhRatio returns tanh(x)/x.
func tanhRatio(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Tanh(x) / x
}
