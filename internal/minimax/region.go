// Package minimax minimises the largest of several smooth functions over a box
// in which groups of variables keep their sums. gonum's optimisers take neither
// bounds nor equalities.
package minimax

import "math"

// Region is the feasible set. Every variable belongs to one group.
type Region struct {
	Low, High []float64
	Unit      []float64 // a typical size of each variable
	Groups    []Group
}

// Group is the variables From up to To, whose sum is Total.
type Group struct {
	From, To int
	Total    float64
}

// Project moves x to the nearest point of the region, measuring each variable's
// move against weight: x[i] + λ·weight[i], clamped, with one λ for each group.
func (r Region) Project(x, weight []float64) {
	for _, g := range r.Groups {
		at := func(i int, shift float64) float64 { return min(r.High[i], max(r.Low[i], x[i]+shift*weight[i])) }
		sum := func(shift float64) (total float64) {
			for i := g.From; i < g.To; i++ {
				total += at(i, shift)
			}
			return total
		}
		var size float64
		low, high := math.Inf(1), math.Inf(-1)
		for i := g.From; i < g.To; i++ {
			low, high, size = min(low, (r.Low[i]-x[i])/weight[i]), max(high, (r.High[i]-x[i])/weight[i]), size+r.Unit[i]
		}
		shift := 0.0
		for range 200 {
			excess := sum(shift) - g.Total
			if math.Abs(excess) <= 1e-14*size {
				break
			} else if excess > 0 {
				high = shift
			} else {
				low = shift
			}
			shift = (low + high) / 2
		}
		for i := g.From; i < g.To; i++ {
			x[i] = at(i, shift)
		}
	}
}
