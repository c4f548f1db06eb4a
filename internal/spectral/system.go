package spectral

import (
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

//go:generate go run ./gen -out kernel_amd64.s -stubs kernel_amd64.go -pkg spectral

// kernels are one instruction set's routines, which take lanes frequencies at once.
type kernels struct {
	lanes          int
	value, adjoint pass
}

// pass is the steps that lead to the variances, or to the gradient.
type pass struct {
	planes, integrals                   int
	eliminate, source, recover, collect func(*abi.Job)
}

// system is a linearised network as the kernels take it.
type system struct {
	*sparse.Plan
	*kernels
	state    *model.State
	branches []abi.Branch // the lines, then the nodes by column
	blocks   []sourceBlock
}

type sourceBlock struct {
	time       [abi.Block]float64
	injections []injection
}

// injection is the strength of one source of a block at one node.
type injection struct {
	place int // column·Block + source
	noise float64
}

func newSystem(s *model.State, k *kernels) *system {
	p := s.Pattern.Plan(s.Fixed)
	y := &system{Plan: p, kernels: k, state: s, branches: make([]abi.Branch, s.Lines()+p.Columns())}
	for k, w := range s.Weight {
		y.branches[k] = abi.Branch{Entry: p.Entry[k], From: p.Column[s.From[k]], To: p.Column[s.To[k]], Weight: w}
	}
	for i, j := range p.Column {
		if s.Fixed[i] {
			continue
		}
		y.branches[y.branch(i)] = abi.Branch{
			Entry: p.Start[j+1] - 1, From: j, To: int32(p.Columns()),
			Inertia: s.Inertia[i], Damping: s.Damping[i], Noise2: s.Noise[i] * s.Noise[i], Time2: s.NoiseTime[i] * s.NoiseTime[i],
		}
	}
	for i, source := range s.Sources {
		if i%abi.Block == 0 {
			y.blocks = append(y.blocks, sourceBlock{})
		}
		b := &y.blocks[i/abi.Block]
		b.time[i%abi.Block], b.injections = source.Time, slices.Grow(b.injections, len(source.Nodes))
		for at, node := range source.Nodes {
			b.injections = append(b.injections, injection{int(p.Column[node])*abi.Block + i%abi.Block, source.Noise[at]})
		}
	}
	return y
}

// branch returns the branch of a node that is not an infinite bus.
func (y *system) branch(node int) int { return len(y.Entry) + int(y.Column[node]) }
