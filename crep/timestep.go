package crep

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/statespace"
)

// paperStep is the paper's Euler–Maruyama step, in seconds.
const paperStep = 1e-3

// largestEigenvalue bounds from above that of diag(mass)⁻¹·L, where L has the
// capacities as weights, the most that they can be. It iterates on |L|, for
// which any positive vector gives a bound (Collatz and Wielandt).
func largestEigenvalue(g *model.Grid, mass []float64) float64 {
	x, bound := slices.Repeat([]float64{1}, g.Nodes()), math.Inf(1)
	for range 30 {
		y, ratio := make([]float64, g.Nodes()), 0.0
		for k, l := range g.Capacity {
			for _, ends := range [...][2]int{{g.From[k], g.To[k]}, {g.To[k], g.From[k]}} {
				if i, j := ends[0], ends[1]; g.Fixed[j] {
					y[i] += l * x[i]
				} else {
					y[i] += l * (x[i] + x[j])
				}
			}
		}
		for i := range y {
			if g.Fixed[i] {
				y[i] = 0
			} else {
				y[i] /= mass[i]
				ratio = max(ratio, y[i]/x[i])
			}
		}
		bound = min(bound, ratio)
		floats.AddConst(1e-9, floats.ScaleTo(x, 1/floats.Max(y), y))
	}
	return bound
}

// stableStep returns a step below which the scheme is stable.
func stableStep(s *model.State, scheme Scheme) float64 {
	if scheme == Splitting {
		return 2 / math.Sqrt(largestEigenvalue(s.Grid, s.Inertia))
	}
	// Euler needs dt < 2|Re μ|/|μ|², which is d/k for a mode that swings and at
	// least 2m/d for one that does not.
	step := 1 / largestEigenvalue(s.Grid, s.Damping)
	for i, m := range s.Inertia {
		if !s.Fixed[i] {
			step = min(step, 2*m/s.Damping[i])
		}
	}
	return step
}

// checkStep refuses a step that is, or may be, unstable.
func checkStep(s *model.State, o HitOptions, safe func() float64) error {
	limit := stableStep(s, o.Scheme)
	if o.Dt >= limit && o.Scheme == Euler && s.Nodes() <= 300 { // the exact limit is affordable
		modes, err := statespace.Reduce(s).Modes(false)
		if err != nil {
			return err
		}
		limit = math.Inf(1)
		for _, mode := range modes {
			mu := mode.Eigenvalue
			limit = min(limit, -2*real(mu)/math.Pow(cmplx.Abs(mu), 2))
		}
	}
	if o.Dt >= limit {
		return fmt.Errorf("the time step %g s is unstable: the %s scheme needs less than %.3g s on this network; use dt = %g s, or leave it unset for that",
			o.Dt, o.Scheme, limit, safe())
	}
	return nil
}

// defaultStep returns a step that keeps the bias of the mean hitting time near
// 1%; docs/simulation.md has the measurements behind the factors.
func defaultStep(s *model.State, o HitOptions, all []crossing.Crossing) float64 {
	// Each output has a step that is fine enough for it alone. Its bias counts by
	// its share of the hits, and is taken to go with the square of the step. A
	// frequency's falls only linearly, which its smaller factor allows for.
	var bias float64
	total := crossing.TotalLogRate(all)
	for _, c := range crossing.Rivals(all) {
		z := c.Z()
		fine := 0.35 / (max(3, z) * c.Pace) // a peak must not slip between two steps
		if k := c.Culprit; k < s.Lines() {
			// Friction makes an angle rough, by the share that each end adds to its rate.
			var friction, mobility float64
			for _, i := range [...]int{s.From[k], s.To[k]} {
				if m := s.Inertia[i]; !s.Fixed[i] {
					friction, mobility = friction+s.Damping[i]/(m*m), mobility+1/m
				}
			}
			rough := math.Pow(0.04/(max(3, z)*c.Pace), 2.0/3) * math.Cbrt(mobility/friction)
			brief := math.Cbrt(z*z) / (20 * c.Pace) // strong noise ends a path within one swing
			fine = min(fine, rough, brief)
		} else {
			i := k - s.Lines()
			shake := s.Noise[i] / s.Inertia[i]
			fine = min(0.2*fine, 0.5*s.Inertia[i]/(s.Damping[i]*max(3, z)), o.Epsilon*o.Epsilon/(40*shake*shake))
		}
		bias += math.Exp(c.LogRate-total) / (fine * fine)
	}
	step := min(0.3*stableStep(s, Splitting), 1/math.Sqrt(bias))
	if o.Scheme == Euler {
		step = min(step, paperStep, stableStep(s, Euler)/10)
	}
	// Two digits make the step the same on every machine, and easy to quote.
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(step, 'e', 1, 64), 64)
	return rounded
}
