package minimax

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// step returns the point of the region that minimises the quadratic model with
// the given gradient at x and Hessian b, by a primal active-set method. It is
// nil if b has lost its positive definiteness to rounding.
func (r Region) step(x, gradient []float64, b *mat.SymDense) []float64 {
	n := len(x)
	y, slope := slices.Clone(x), slices.Clone(gradient)
	free := make([]bool, n)
	for i := range free {
		free[i] = x[i] > r.Low[i] && x[i] < r.High[i]
	}
	// Every round lowers the model, so a few give a usable step even if not the best.
	for round := 0; round < 5 && (r.release(y, slope, free) || round == 0); round++ {
		if !r.descend(y, slope, free, b) {
			return nil
		}
		change := mat.NewVecDense(n, floats.SubTo(make([]float64, n), y, x))
		mat.NewVecDense(n, slope).MulVec(b, change)
		floats.Add(slope, gradient)
	}
	return y
}

// release frees the variables that the slope pulls away from their bounds,
// and reports whether there were any.
func (r Region) release(y, slope []float64, free []bool) (released bool) {
	for _, g := range r.Groups {
		var sum, count float64
		for i := g.From; i < g.To; i++ {
			if free[i] {
				sum, count = sum+slope[i], count+1
			}
		}
		level := sum / count // the multiplier of the group's sum
		for i := g.From; i < g.To; i++ {
			inward := y[i] == r.Low[i] && slope[i] < level || y[i] == r.High[i] && slope[i] > level
			if !free[i] && r.Low[i] < r.High[i] && (inward || count == 0) {
				free[i], released = true, true
			}
		}
	}
	return released
}

// descend moves y towards the model's minimum over the free variables, and
// fixes each that meets a bound. It keeps the inverse of the reduced Hessian,
// from which a constraint is swept out in O(n²).
func (r Region) descend(y, slope []float64, free []bool, b *mat.SymDense) bool {
	var set []int
	for i := range free {
		if free[i] {
			set = append(set, i)
		}
	}
	k := len(set)
	if k == 0 {
		return true
	}
	var reduced, w mat.SymDense
	var factor mat.Cholesky
	if reduced.SubsetSym(b, set); !factor.Factorize(&reduced) || factor.InverseTo(&w) != nil {
		return false
	}
	normal, column, direction := mat.NewVecDense(k, nil), mat.NewVecDense(k, nil), mat.NewVecDense(k, nil)
	for a, i := range set {
		normal.SetVec(a, -slope[i])
	}
	direction.MulVec(&w, normal)
	// sweep makes the direction, and all later ones, orthogonal to normal.
	sweep := func() {
		column.MulVec(&w, normal)
		if pivot := mat.Dot(normal, column); pivot > 0 {
			direction.AddScaledVec(direction, -mat.Dot(normal, direction)/pivot, column)
			w.SymRankOne(&w, -1/pivot, column)
		}
	}
	left := make([]int, len(r.Groups)) // free variables in each group
	group := make([]int, k)
	for j, g := range r.Groups {
		normal.Zero()
		for a, i := range set {
			if i >= g.From && i < g.To {
				normal.SetVec(a, 1)
				left[j], group[a] = left[j]+1, j
			}
		}
		sweep()
	}
	for {
		moves := func(a int) bool { return free[set[a]] && left[group[a]] > 1 } // the sum pins a group's last variable
		length, blocking, bound := 1.0, -1, 0.0
		for a, i := range set {
			d, limit := direction.AtVec(a), r.High[i]
			if d < 0 {
				limit = r.Low[i]
			}
			if moves(a) && math.Abs(limit-y[i]) < length*math.Abs(d) {
				length, blocking, bound = (limit-y[i])/d, a, limit
			}
		}
		for a, i := range set {
			if moves(a) {
				y[i] = min(r.High[i], max(r.Low[i], y[i]+length*direction.AtVec(a)))
			}
		}
		if blocking < 0 {
			return true
		}
		y[set[blocking]], free[set[blocking]] = bound, false
		left[group[blocking]]--
		direction.ScaleVec(1-length, direction)
		normal.Zero()
		normal.SetVec(blocking, 1)
		sweep()
	}
}
