package swing

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/swing/abi"
)

// packLines writes the records of the closed lines.
func (y *System) packLines() {
	s := y.State
	for _, k := range slices.DeleteFunc(lineOrder(s.Grid), y.Event.opens) {
		rest, capacity := s.Angle[k], s.Capacity[k]
		y.lines = append(y.lines, y.offset(phaseRow(s.From[k])), y.offset(phaseRow(s.To[k])))
		y.lines = append(y.lines, float32(rest), float32(-2*capacity*math.Sin(rest)))
		shifted := sine // becomes the sine of rest + x, by repeated synthetic division
		for last := abi.Terms; last > 0; last-- {
			for i := 1; i <= last; i++ {
				shifted[i] += shifted[i-1] * rest
			}
		}
		for _, c := range shifted[:abi.Terms] {
			y.lines = append(y.lines, float32(capacity*c))
		}
	}
	const groupWords = abi.LineGroup * abi.LineWords
	y.lineGroups = max(1, (len(y.lines)+groupWords-1)/groupWords)
	y.lines = append(y.lines, make([]float32, y.lineGroups*groupWords-len(y.lines))...)
}

// lineOrder keeps lines that share a node apart, since the second must wait for
// the force that the first has stored. It picks from a short window of the
// given order, so that large networks keep their locality in the cache.
func lineOrder(g *model.Grid) []int {
	const (
		window = 32
		apart  = 8 // lines, after which a store has reached the cache
	)
	order := make([]int, g.Lines())
	for k := range order {
		order[k] = k
	}
	lastUse := slices.Repeat([]int{-apart}, g.Nodes())
	for at := range order {
		gap := func(k int) int { return min(apart, at-max(lastUse[g.From[k]], lastUse[g.To[k]])) }
		best := at
		for next := at; next < min(at+window, len(order)); next++ {
			if gap(order[next]) > gap(order[best]) {
				best = next
			}
		}
		k := order[best]
		copy(order[at+1:best+1], order[at:best])
		order[at] = k
		lastUse[g.From[k]], lastUse[g.To[k]] = at, at
	}
	return order
}
