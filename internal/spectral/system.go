package spectral

import (
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/sparse"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

//go:generate go run ./gen -out kernel_amd64.s -stubs kernel_amd64.go -pkg spectral

// Supported holds the features that the package knows. Jumps change no spectrum.
const Supported = model.Classical | model.Lags | model.Jumps

// kernels are one instruction set's routines, which take lanes frequencies at once.
type kernels struct {
	lanes                   int
	inverse, value, adjoint pass
}

// pass leads to solves and the trace, to the variances, or to the gradient.
type pass struct {
	planes, integrals int
	steps
}

// steps are the routines of a pass, in their order. The inverse pass has no collect.
type steps struct {
	loadElements, eliminate, source, recover, collect, collectElements func(*abi.Job)
}

// system is a linearised network as the routines take it.
type system struct {
	*sparse.Plan
	*kernels
	state         *model.State
	branches      []abi.Branch // as in abi.Job, so that a pass reads the entries in their order
	blocks        []sourceBlock
	reached, slot []int32 // see abi.Job
	slots         int
	solves        bool // workers need room for Forward even without sources

	// These are empty on the fast path.
	elements []abi.Element
	lags     []model.Lag
}

// sourceBlock holds channels that are solved for together.
type sourceBlock struct {
	time       [abi.Block]float64
	injections []injection
}

// injection is the strength of one source of a block at one node.
type injection struct {
	column int32
	source int
	noise  float64
}

// form says how the routines get each k(s).
type form int

const (
	// quadratic is the fast path for networks without lags. It is confined to s = iω,
	// and gives no trace.
	quadratic form = iota
	general
)

// formFor returns the quicker form that suits the network.
func formFor(s *model.State) form {
	if s.Only(model.Classical | model.Jumps) {
		return quadratic
	}
	return general
}

func newSystem(s *model.State, f form) (*system, error) {
	if err := s.Require("the integral over frequency", Supported); err != nil {
		return nil, err
	}
	level, err := simd.Chosen()
	if err != nil {
		return nil, err
	}
	p := s.Pattern.Plan(s.Fixed)
	y := &system{Plan: p, kernels: kernelsFor(level), state: s}
	y.branches = make([]abi.Branch, s.Lines()+p.Columns())
	for k, line := range s.LineStiffness {
		from, to := p.Column[s.From[k]], p.Column[s.To[k]]
		y.branches[y.line(k)] = abi.Branch{Entry: p.Entry[k], From: from, To: to, Weight: line.Weight}
	}
	for i, node := range s.NodeStiffness {
		if s.Fixed[i] {
			continue
		}
		column := p.Column[i]
		b := &y.branches[y.branch(i)]
		*b = abi.Branch{Entry: p.Start[column+1] - 1, From: column, To: int32(p.Columns())}
		if f == quadratic {
			b.Inertia, b.Damping = node.Inertia, node.Damping
		}
	}
	y.addChannels()
	if f == general {
		y.addElements()
	}
	return y, nil
}

// addChannels puts a node's own noise on its branch, and the sources into blocks.
func (y *system) addChannels() {
	sources := 0
	for _, channel := range y.state.Channels {
		if channel.Own {
			b := &y.branches[y.branch(channel.Nodes[0])]
			b.Noise2 = channel.Noise[0] * channel.Noise[0]
			b.Time2 = channel.Time * channel.Time
			continue
		}
		source := sources % abi.Block
		if source == 0 {
			y.blocks = append(y.blocks, sourceBlock{})
		}
		block := &y.blocks[len(y.blocks)-1]
		block.time[source] = channel.Time
		for j, node := range channel.Nodes {
			if !y.state.Fixed[node] {
				block.injections = append(block.injections, injection{y.Column[node], source, channel.Noise[j]})
			}
		}
		sources++
	}
	if sources > 0 {
		y.assignSlots()
	}
}

// assignSlots gives each column that a source reaches a slot of its own. The others share
// them by their depth in the elimination tree: a column's rows are its ancestors, and its
// subtree is contiguous. So a large grid's solutions stay in cache.
func (y *system) assignSlots() {
	ground := int32(y.Columns())
	reached := make([]bool, ground+1)
	for _, block := range y.blocks {
		for _, in := range block.injections {
			reached[in.column] = true
		}
	}
	y.slot = make([]int32, ground+1)
	for c := range ground {
		if reached[c] {
			reached[y.Parent(c)] = true
			y.slot[c] = int32(len(y.reached))
			y.reached = append(y.reached, c)
		}
	}
	y.slot[ground] = int32(len(y.reached))
	for c := ground - 1; c >= 0; c-- {
		if !reached[c] {
			y.slot[c] = max(y.slot[y.Parent(c)], y.slot[ground]) + 1
		}
	}
	y.slots = int(slices.Max(y.slot)) + 1
}

func (y *system) addElements() {
	y.eachElement(func(branch int, k model.Stiffness, _ model.Output) {
		y.lags = append(y.lags, k.Lags...)
		y.elements = append(y.elements, abi.Element{
			Entry: y.branches[branch].Entry, Branch: int32(branch), EndOfLags: int32(len(y.lags)),
			Inertia: k.Inertia, Damping: k.Damping,
		})
	})
}

// eachElement visits the branches whose stiffness depends on s, with the output that
// names their line or node.
func (y *system) eachElement(visit func(branch int, k model.Stiffness, o model.Output)) {
	s := y.state
	dynamic := func(k model.Stiffness) bool { return k.Inertia != 0 || k.Damping != 0 || len(k.Lags) > 0 }
	for k, line := range s.LineStiffness {
		if dynamic(line) && y.Column[s.From[k]] != y.Column[s.To[k]] {
			visit(y.line(k), line, s.LineOutput(k, model.Boundary{}))
		}
	}
	for i, node := range s.NodeStiffness {
		if dynamic(node) && !s.Fixed[i] {
			visit(y.branch(i), node, s.NodeOutput(i, model.Boundary{}))
		}
	}
}

// line returns the branch of a line.
func (y *system) line(k int) int { return int(y.Rank[k]) }

// branch returns the branch of a node that is not an infinite bus.
func (y *system) branch(node int) int { return len(y.Entry) + int(y.Column[node]) }

// branchOf returns the branch of an output.
func (y *system) branchOf(o model.Output) int {
	if o.Kind == model.NodeFrequency {
		return y.branch(o.Index)
	}
	return y.line(o.Index)
}

// machine returns a node's branch, or −1 if it has no inertia.
func (y *system) machine(node int) int {
	if y.state.NodeStiffness[node].Inertia == 0 {
		return -1
	}
	return y.branch(node)
}

// sums are a pass's integrals: those of each branch, then those of the elements.
type sums []float64

// elementSums returns the part of a pass's sums that belongs to the elements.
func (y *system) elementSums(p pass, all sums) []float64 { return all[len(y.branches)*p.integrals:] }
