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

// Movable reports whether some group has two variables that their bounds leave free.
func (r Region) Movable() bool {
	for _, g := range r.Groups {
		free := 0
		for i := g.From; i < g.To; i++ {
			if r.Low[i] < r.High[i] {
				free++
			}
		}
		if free > 1 {
			return true
		}
	}
	return false
}

// Project moves x to the nearest point of the region, measuring each variable's
// move against weight: x[i] + λ·weight[i], clamped, with one λ for each group.
func (r Region) Project(x, weight []float64) {
	for _, g := range r.Groups {
		r.projectGroup(g, x, weight)
	}
}

// projectGroup finds λ by bisection, since the sum rises with it.
func (r Region) projectGroup(g Group, x, weight []float64) {
	const (
		rounding       = 1e-14 // of the sum, relative to the variables' sizes
		mostBisections = 200   // far more than a float64 has digits
	)
	at := func(i int, lambda float64) float64 { return min(r.High[i], max(r.Low[i], x[i]+lambda*weight[i])) }
	var size float64
	low, high := math.Inf(1), math.Inf(-1)
	for i := g.From; i < g.To; i++ {
		low = min(low, (r.Low[i]-x[i])/weight[i])
		high = max(high, (r.High[i]-x[i])/weight[i])
		size += r.Unit[i]
	}
	lambda := 0.0
	for range mostBisections {
		var sum float64
		for i := g.From; i < g.To; i++ {
			sum += at(i, lambda)
		}
		if math.Abs(sum-g.Total) <= rounding*size {
			break
		}
		if sum > g.Total {
			high = lambda
		} else {
			low = lambda
		}
		lambda = (low + high) / 2
	}
	for i := g.From; i < g.To; i++ {
		x[i] = at(i, lambda)
	}
}
