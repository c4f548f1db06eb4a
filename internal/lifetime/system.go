package lifetime

import (
	"math"

	"github.com/crepkit/crepkit/internal/sparse"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// system is a network laid out for stepping, with the memory in which one exit is traced.
type system struct {
	*trapezoid.System
	*arena
}

// step is a trapezoid step, with the factor of its matrix at rest.
type step struct {
	trapezoid.Step
	atRest sparse.Shares
}

func (y system) newStep(h float64) *step {
	s := &step{atRest: y.take(y.Plan.Size())}
	s.Set(y.System, h)
	for k := range y.Lines {
		l := &y.Lines[k]
		s.atRest[l.Entry] += l.Capacity * l.Cos
	}
	s.Factorize(s.atRest, nil)
	return s
}

// algebraic reports whether a column's power balances at every instant.
func (y system) algebraic(c int32) bool {
	return int(c) < y.Columns && y.Inertia[c] == 0 && y.Damping[c] == 0
}

// sincos returns a line's sine and its slope. Past π/2 the sine goes on as a shallow rising
// parabola, so that a trial path balances however far it overshoots. No path that counts goes there.
func sincos(angle float64) (sin, cos float64) {
	const (
		curvature  = 0.1
		leastSlope = 1e-7 // keeps the factor regular at π/2 itself
	)
	if excess := math.Abs(angle) - math.Pi/2; excess > 0 {
		return math.Copysign(1+curvature*excess*excess/2, angle), curvature*excess + leastSlope
	}
	sin, cos = trapezoid.Sin(angle), trapezoid.Cos(angle)
	if cos < leastSlope {
		cos = leastSlope
	}
	return sin, cos
}
