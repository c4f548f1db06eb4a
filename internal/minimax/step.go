package minimax

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// quadratic is the model of the objective, and the state of the active-set method
// that minimises it over the region. It keeps the inverse of the Hessian on the free
// directions up to date, so that a step, a change of the Hessian and a change of
// the active set each cost O(n²).
type quadratic struct {
	Region
	hessian, inverse square
	target           []float64 // the last minimum; its fixed variables are at their bounds
	free             []bool
	group            []int // of each variable
}

// square is a symmetric matrix, stored whole.
type square []float64

func (m square) times(x []float64) []float64 {
	n := len(x)
	product := make([]float64, n)
	for i, xi := range x {
		if xi != 0 {
			floats.AddScaled(product, xi, m[i*n:][:n])
		}
	}
	return product
}

// addOuter adds factor·v vᵀ.
func (m square) addOuter(factor float64, v []float64) {
	for i, vi := range v {
		if vi != 0 {
			floats.AddScaled(m[i*len(v):][:len(v)], factor*vi, v)
		}
	}
}

func newQuadratic(r Region, x, hessian []float64) *quadratic {
	n := len(x)
	q := &quadratic{
		Region: r, hessian: hessian, inverse: make(square, n*n),
		target: slices.Clone(x), free: make([]bool, n), group: make([]int, n),
	}
	for j, g := range r.Groups {
		for i := g.From; i < g.To; i++ {
			q.group[i] = j
			if x[i] > r.Low[i] && x[i] < r.High[i] {
				q.release(i)
			}
		}
	}
	return q
}

// partner returns another free variable of i's group, or −1.
func (q *quadratic) partner(i int) int {
	g := q.Groups[q.group[i]]
	for j := g.From; j < g.To; j++ {
		if j != i && q.free[j] {
			return j
		}
	}
	return -1
}

// release frees a variable, which adds the direction in which it trades with a partner.
func (q *quadratic) release(i int) {
	j := q.partner(i)
	q.free[i] = true
	if j < 0 {
		return
	}
	z := make([]float64, len(q.free))
	z[i], z[j] = 1, -1
	bz := q.hessian.times(z)
	floats.Sub(z, q.inverse.times(bz)) // makes it conjugate to the others
	if curvature := floats.Dot(z, bz); curvature > 0 {
		q.inverse.addOuter(1/curvature, z)
	}
}

// fix holds a variable, and takes its part out of the direction.
func (q *quadratic) fix(i int, direction []float64) {
	n := len(q.free)
	if column := slices.Clone(q.inverse[i*n:][:n]); column[i] > 0 {
		floats.AddScaled(direction, -direction[i]/column[i], column)
		q.inverse.addOuter(-1/column[i], column)
	}
	q.free[i] = false
	pinned := []int{i}
	if j := q.partner(i); j >= 0 && q.partner(j) < 0 { // the sum pins a group's last variable
		pinned = append(pinned, j)
	}
	for _, i := range pinned {
		direction[i] = 0
		for j := range n {
			q.inverse[i*n+j], q.inverse[j*n+i] = 0, 0
		}
	}
}

// step returns the point of the region that minimises the model with the given
// gradient at x.
func (q *quadratic) step(x, gradient []float64) []float64 {
	// Every round lowers the model, so a few give a usable step even if not the best.
	const mostRounds = 6
	for round := range mostRounds {
		slope := q.hessian.times(difference(q.target, x))
		floats.Add(slope, gradient)
		q.subtractMultipliers(slope)
		if round > 0 && !q.releaseInward(slope) {
			break
		}
		q.descend(slope)
	}
	return slices.Clone(q.target)
}

// subtractMultipliers takes each group's Lagrange multiplier, the mean over its free
// variables, off the slope.
func (q *quadratic) subtractMultipliers(slope []float64) {
	for _, g := range q.Groups {
		var sum, count float64
		for i := g.From; i < g.To; i++ {
			if q.free[i] {
				sum += slope[i]
				count++
			}
		}
		floats.AddConst(-sum/max(1, count), slope[g.From:g.To])
	}
}

// releaseInward frees the variables that the slope pulls away from their bounds, or all
// of a group that has no free one. It reports whether there were any.
func (q *quadratic) releaseInward(slope []float64) (released bool) {
	for _, g := range q.Groups {
		stuck := !slices.Contains(q.free[g.From:g.To], true)
		for i := g.From; i < g.To; i++ {
			inward := q.target[i] == q.Low[i] && slope[i] < 0 || q.target[i] == q.High[i] && slope[i] > 0
			if !q.free[i] && q.Low[i] < q.High[i] && (inward || stuck) {
				q.release(i)
				released = true
			}
		}
	}
	return released
}

// descend moves the target towards the model's minimum over the free variables, and
// fixes each that meets a bound.
func (q *quadratic) descend(slope []float64) {
	y, direction := q.target, q.inverse.times(slope)
	floats.Scale(-1, direction)
	for {
		length := 1.0
		blocking, bound := -1, 0.0
		for i, d := range direction {
			limit := q.High[i]
			if d < 0 {
				limit = q.Low[i]
			}
			if math.Abs(limit-y[i]) < length*math.Abs(d) {
				length = (limit - y[i]) / d
				blocking, bound = i, limit
			}
		}
		for i, d := range direction {
			y[i] = min(q.High[i], max(q.Low[i], y[i]+length*d))
		}
		if blocking < 0 {
			return
		}
		y[blocking] = bound
		floats.Scale(1-length, direction)
		q.fix(blocking, direction)
	}
}

// update applies the BFGS formula for a step s and the gradient's change y. Powell's
// damping (1978) keeps the Hessian B positive definite: y moves towards Bs until sᵀy is
// his share of sᵀBs.
func (q *quadratic) update(s, y []float64) {
	const powell = 0.2
	bs := q.hessian.times(s)
	sbs, sy := floats.Dot(s, bs), floats.Dot(s, y)
	if !(sbs > 0) {
		return
	}
	if sy < powell*sbs {
		theta := (1 - powell) * sbs / (sbs - sy)
		floats.Scale(theta, y)
		floats.AddScaled(y, 1-theta, bs)
		sy = powell * sbs
	}
	q.addRankOne(y, sy)
	q.addRankOne(bs, -sbs)
}

// addRankOne adds v vᵀ/divisor to the Hessian, and updates the inverse by the formula of
// Sherman and Morrison (1950).
func (q *quadratic) addRankOne(v []float64, divisor float64) {
	solved := q.inverse.times(v)
	q.hessian.addOuter(1/divisor, v)
	q.inverse.addOuter(-1/(divisor+floats.Dot(v, solved)), solved)
}
