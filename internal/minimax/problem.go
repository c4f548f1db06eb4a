// Package minimax minimises the largest of several smooth functions over a box
// in which groups of variables keep their sums. gonum's optimisers take neither
// bounds nor equalities. docs/theory.md, section 6.2, states the method.
package minimax

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Point is an evaluation of the problem.
type Point struct {
	Terms  []float64 // their largest is to be minimised; best on a logarithmic scale
	Slacks []float64 // of the inequality constraints, which keep them positive; may be empty
	// Gradient returns the gradient of a weighted sum of the terms and slacks.
	Gradient func(byTerm, bySlack []float64) ([]float64, error)
	Release  func()
}

// Problem is a region and a function on it.
type Problem struct {
	Region
	// Evaluate returns nil where the function is not defined.
	Evaluate func(x []float64) *Point
}

// changed returns the problem with each point changed in place.
func (p Problem) changed(change func(*Point)) Problem {
	return Problem{Region: p.Region, Evaluate: func(x []float64) *Point {
		point := p.Evaluate(x)
		if point != nil {
			change(point)
		}
		return point
	}}
}

// Mapped returns the problem with a rising function applied to each term.
func (p Problem) Mapped(f func(term float64) (value, slope float64)) Problem {
	return p.changed(func(point *Point) {
		slopes := make([]float64, len(point.Terms))
		for j, term := range point.Terms {
			point.Terms[j], slopes[j] = f(term)
		}
		gradient := point.Gradient
		point.Gradient = func(byTerm, bySlack []float64) ([]float64, error) {
			const negligible = 1e-8 // of a total weight of 1; such terms are not worth differentiating
			for j, weight := range byTerm {
				byTerm[j] = weight * slopes[j]
				if weight < negligible {
					byTerm[j] = 0
				}
			}
			return gradient(byTerm, bySlack)
		}
	})
}

// Summed returns the problem of minimising the terms' sum.
func (p Problem) Summed() Problem {
	return p.changed(func(point *Point) {
		count, gradient := len(point.Terms), point.Gradient
		point.Terms = []float64{floats.Sum(point.Terms)}
		point.Gradient = func(bySum, bySlack []float64) ([]float64, error) {
			return gradient(slices.Repeat(bySum, count), bySlack)
		}
	})
}
