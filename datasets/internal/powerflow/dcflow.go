package powerflow

import (
	"errors"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/sparse"
)

// dcFlow is the linear power flow of the grid as it stood, negative reactances included.
type dcFlow struct {
	factor *sparse.Factor
	buses  int
	ends   [][2]int  // by branch
	flow   []float64 // by branch, in per unit
}

func (g *grid) solveDC() (*dcFlow, error) {
	// The factorisation does not pivot. Detuning lets it pass a bus whose susceptances cancel.
	const detuning = 1 + 1e-7
	dc := &dcFlow{buses: len(g.Buses), ends: make([][2]int, len(g.Branches)), flow: make([]float64, len(g.Branches))}
	phase, shift := make([]float64, len(g.Buses)), g.loopShifts()
	for i, b := range g.Buses {
		phase[i] = (b.Injection - b.Load) / g.Base
	}
	for _, u := range g.Generators {
		phase[u.Bus] += u.Power / g.Base
	}
	var from, to, branches []int
	var weight []float64
	for k, b := range g.Branches {
		if b.On {
			w := min(g.capacity(b), g.capacity(b)*detuning)
			from, to, weight, branches = append(from, b.From), append(to, b.To), append(weight, w), append(branches, k)
			phase[b.From] += w * shift[k]
			phase[b.To] -= w * shift[k]
		}
	}
	pattern, err := sparse.Analyze(len(g.Buses), from, to)
	if err != nil {
		return nil, err
	}
	held := slices.Clone(g.gone)
	held[from[0]] = true
	dc.factor = pattern.Factor(weight, nil, held)
	dc.factor.Solve(phase)
	for e, k := range branches {
		angle := phase[from[e]] - phase[to[e]] - shift[k]
		if !(math.Abs(angle) < 1000) {
			return nil, errors.New("its negative reactances cancel the others, so that it has no power flow: correct them")
		}
		dc.ends[k], dc.flow[k] = [2]int{from[e], to[e]}, weight[e]*angle
	}
	return dc, nil
}

// loopShifts returns shifts that drive the same flows as the branches' own: none
// along a spanning tree, and on any other branch the sum around its loop, less whole turns.
func (g *grid) loopShifts() []float64 {
	offset, seen := make([]float64, len(g.Buses)), make([]bool, len(g.Buses))
	start := slices.Index(g.gone, false)
	seen[start] = true
	for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
		for _, k := range g.branchesAt(queue[0]) {
			if other, shift := g.Branches[k].far(queue[0]); !seen[other] {
				offset[other], seen[other], queue = offset[queue[0]]+shift, true, append(queue, other)
			}
		}
	}
	shifts := make([]float64, len(g.Branches))
	for k, b := range g.Branches {
		shifts[k] = wrap(b.Shift - offset[b.From] + offset[b.To])
	}
	return shifts
}

// reactanceAcross returns the reactance of the whole grid between a branch's ends.
func (dc *dcFlow) reactanceAcross(k int) float64 {
	phase, from, to := make([]float64, dc.buses), dc.ends[k][0], dc.ends[k][1]
	phase[from], phase[to] = 1, -1
	dc.factor.Solve(phase)
	return phase[from] - phase[to]
}

// out returns what leaves a bus through one of its branches.
func (dc *dcFlow) out(b Branch, k, bus int) float64 {
	if b.From == bus {
		return dc.flow[k]
	}
	return -dc.flow[k]
}
