package powerflow

import (
	"errors"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/sparse"
)

// dcGrid is the linear model of the grid as it stood, negative reactances included.
type dcGrid struct {
	factor *sparse.Factor
	buses  int
	ends   [][2]int  // by branch
	weight []float64 // by branch, and zero if it is out of service
}

// dcFlow is a power flow on it.
type dcFlow struct {
	*dcGrid
	flow []float64 // by branch, in per unit
}

// injections returns each bus's net power, in per unit.
func (g *grid) injections() []float64 {
	power := make([]float64, len(g.Buses))
	for i, b := range g.Buses {
		power[i] = (b.Injection - b.Load - b.losses) / g.Base
	}
	for _, u := range g.Generators {
		power[u.Bus] += u.Power / g.Base
	}
	return power
}

// solveDC returns the linear power flow of the grid's injections.
func (g *grid) solveDC() (*dcFlow, error) {
	dc, err := g.dcModel()
	if err != nil {
		return nil, err
	}
	return dc.solve(g.injections(), g.loopShifts(func(b Branch) float64 { return b.Shift }))
}

func (g *grid) dcModel() (*dcGrid, error) {
	// The factorisation does not pivot. Detuning lets it pass a bus whose susceptances cancel.
	const detuning = 1 + 1e-7
	count := len(g.Branches)
	dc := &dcGrid{buses: len(g.Buses), ends: make([][2]int, count), weight: make([]float64, count)}
	from, to := make([]int, 0, count), make([]int, 0, count)
	weight := make([]float64, 0, count)
	for k, b := range g.Branches {
		if b.On {
			dc.ends[k], dc.weight[k] = [2]int{b.From, b.To}, min(g.capacity(b), g.capacity(b)*detuning)
			from, to = append(from, b.From), append(to, b.To)
			weight = append(weight, dc.weight[k])
		}
	}
	pattern, err := sparse.Analyze(len(g.Buses), from, to)
	if err != nil {
		return nil, err
	}
	held := slices.Clone(g.gone)
	held[from[0]] = true
	dc.factor = pattern.Factor(weight, nil, held)
	return dc, nil
}

// solve returns the flows that the given powers by bus, and shifts by branch, drive.
func (dc *dcGrid) solve(power, shift []float64) (*dcFlow, error) {
	const mostAngle = 1000 // rad; it is passed only if the matrix is singular but for the detuning
	phase := slices.Clone(power)
	for k, w := range dc.weight {
		if w != 0 {
			phase[dc.ends[k][0]] += w * shift[k]
			phase[dc.ends[k][1]] -= w * shift[k]
		}
	}
	dc.factor.Solve(phase)
	flow := make([]float64, len(dc.weight))
	for k, w := range dc.weight {
		if w == 0 {
			continue
		}
		angle := phase[dc.ends[k][0]] - phase[dc.ends[k][1]] - shift[k]
		if !(math.Abs(angle) < mostAngle) {
			return nil, errors.New("its negative reactances cancel the others, so that it has no power flow: correct them")
		}
		flow[k] = w * angle
	}
	return &dcFlow{dc, flow}, nil
}

// loopShifts returns shifts that drive the same flows as the given ones: none along a
// spanning tree, and on any other branch the sum around its loop, less whole turns.
func (g *grid) loopShifts(shiftOf func(Branch) float64) []float64 {
	offset := make([]float64, len(g.Buses))
	seen := make([]bool, len(g.Buses))
	start := slices.Index(g.gone, false)
	seen[start] = true
	for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
		for _, k := range g.branchesAt(queue[0]) {
			b := g.Branches[k]
			b.Shift = shiftOf(b)
			if other, shift := b.far(queue[0]); !seen[other] {
				offset[other] = offset[queue[0]] + shift
				seen[other] = true
				queue = append(queue, other)
			}
		}
	}
	shifts := make([]float64, len(g.Branches))
	for k, b := range g.Branches {
		shifts[k] = wrap(shiftOf(b) - offset[b.From] + offset[b.To])
	}
	return shifts
}

// reactanceAcross returns the reactance of the whole grid between a branch's ends.
func (dc *dcGrid) reactanceAcross(k int) float64 {
	phase := make([]float64, dc.buses)
	from, to := dc.ends[k][0], dc.ends[k][1]
	phase[from], phase[to] = 1, -1
	dc.factor.Solve(phase)
	return phase[from] - phase[to]
}

// out returns what leaves a bus through one of its branches.
func (dc *dcFlow) out(b Branch, k, bus int) float64 { return b.sign(bus) * dc.flow[k] }
