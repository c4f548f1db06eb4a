package model

import (
	"cmp"
	"math"
	"slices"
)

const turn = 2 * math.Pi

// Unwound returns g with whole turns taken from its shifts and its infinite
// buses' phases, or added to them, so that they drive the least flow round each
// loop. The dynamics are the same. It returns g itself if nothing changes.
//
// A spanning tree, which prefers lines without a shift and counts the infinite
// buses as joined, gives every node the phase at which the tree carries nothing.
// Each other line then gets the shift that leaves it within half a turn.
func (g *Grid) Unwound() *Grid {
	if !anySet(g.Shift) && !anySet(g.FixedPhase) {
		return g
	}
	u := *g
	u.Shift, u.FixedPhase = withinHalfTurn(g.Shift), withinHalfTurn(g.FixedPhase)
	ground := g.Nodes()
	parent, lead := make([]int, ground+1), append(slices.Clone(u.FixedPhase), 0) // a node's phase less its parent's
	for i := range parent {
		parent[i] = i
		if i < ground && g.Fixed[i] {
			parent[i] = ground
		}
	}
	root := func(i int) (top int, phase float64) {
		for ; parent[i] != i; i = parent[i] {
			if p := parent[i]; parent[p] != p {
				parent[i], lead[i] = parent[p], lead[i]+lead[p]
			}
			phase += lead[i]
		}
		return i, phase
	}
	order := make([]int, g.Lines())
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(math.Abs(u.Shift[a]), math.Abs(u.Shift[b])) })
	for _, k := range order {
		a, from := root(g.From[k])
		b, to := root(g.To[k])
		angle := from - to - u.Shift[k]
		if a != b {
			parent[b], lead[b] = a, angle
		} else if math.Abs(angle) > math.Pi {
			u.Shift[k] += turn * math.Round(angle/turn)
		}
	}
	if slices.Equal(u.Shift, g.Shift) && slices.Equal(u.FixedPhase, g.FixedPhase) {
		return g
	}
	return &u
}

func withinHalfTurn(angles []float64) []float64 {
	within := make([]float64, len(angles))
	for i, angle := range angles {
		within[i] = math.Remainder(angle, turn)
	}
	return within
}

// Meshed reports whether a connected grid has a loop, which may pass through
// two infinite buses.
func (g *Grid) Meshed() bool {
	free := g.Nodes() - 1
	if g.Grounded() {
		free = len(slices.DeleteFunc(slices.Clone(g.Fixed), func(fixed bool) bool { return fixed }))
	}
	return g.Lines() > free
}
