package lifetime

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
)

// fluctuations are the paths near an instanton. Their coordinates are independent
// standard normals, one for each entry of the forcing.
type fluctuations struct {
	*instanton
	deviations []float64 // of each entry of the forcing
	normal     []float64 // X's derivative by them
}

func (p *instanton) fluctuations() fluctuations {
	f := fluctuations{instanton: p, deviations: p.deviations()}
	f.normal = f.derivative(p.end())
	return f
}

// derivative returns that of a sum of an output's values.
func (f fluctuations) derivative(of weighted) []float64 {
	g := f.newForcing()
	f.adjoint(g, of.last(), f.onPath, of.seed, nil)
	floats.Mul(g, f.deviations)
	return g
}

// logSkew returns the logarithm of z/(λσ), with σ the deviation of X about the path.
// It turns the Gaussian tail into the saddle-point one, and is zero without jumps.
func (f fluctuations) logSkew() float64 {
	return math.Log(floats.Dot(f.gradient, f.gradient)/floats.Dot(f.normal, f.normal)) / 2
}

// secondVariation returns, for each instant and line, what the square of the line's
// further movement adds to 2λX. The sine is all that is not linear, so this is all
// of the Hessian λ∇²X: theory.md (5.7).
func (f fluctuations) secondVariation() table {
	weights := newTable(f.last()+1, len(f.lines))
	f.adjoint(f.newForcing(), f.last(), f.onPath, f.end().seed, func(n int, a *costate) {
		phase, row := f.motion.phase.row(n), weights.row(n)
		for k := range f.lines {
			l := &f.lines[k]
			row[k] = f.multiplier * l.across(a.byLoad) * l.softening(l.across(phase))
		}
	})
	if f.secant.line >= 0 {
		weights.row(f.last())[f.secant.line] = 0
	}
	return weights
}

// hessian is λ∇²X as an operator.
type hessian struct {
	fluctuations
	weights  table
	response motion
}

func (f fluctuations) hessian() hessian {
	return hessian{fluctuations: f, weights: f.secondVariation(), response: f.newMotion()}
}

func (h hessian) times(x []float64) []float64 {
	product := floats.MulTo(h.newForcing(), x, h.deviations)
	h.tangent(h.response, product, h.onPath)
	h.adjoint(product, h.last(), h.onPath, func(n int, a *costate) {
		phase := h.response.phase.row(n)
		for k, weight := range h.weights.row(n) {
			l := &h.lines[k]
			l.inject(a.phase, weight*l.across(phase))
		}
	}, nil)
	floats.Mul(product, h.deviations)
	return product
}

// form returns vᵀ·λ∇²X·v for a forcing, with the lines' response to it taken along the path or at rest.
func (h hessian) form(v []float64, f factors) (form float64) {
	h.tangent(h.response, v, f)
	for n := 1; n <= h.last(); n++ {
		phase := h.response.phase.row(n)
		for k, weight := range h.weights.row(n) {
			moved := h.lines[k].across(phase)
			form += weight * moved * moved
		}
	}
	return form
}

// lanczos returns up to most Ritz values of the Hessian across the normal, and an
// orthonormal basis of the normal and their space. It ends early where what is left
// couples only weakly.
func (h hessian) lanczos(most int) (values []float64, basis [][]float64) {
	const (
		weakCoupling = 0.005 // a larger one makes steps in the rate where it is passed
		earlierBy    = 3     // steps
	)
	basis = [][]float64{floats.ScaleTo(h.newForcing(), 1/floats.Norm(h.normal, 2), h.normal)}
	orthogonalise := func(x []float64) (length float64) {
		for _, b := range basis {
			floats.AddScaled(x, -floats.Dot(x, b), b)
		}
		return math.Sqrt(floats.Dot(x, x))
	}
	// The path's own forcing, a little earlier, leans towards the leading eigenvectors.
	next := h.newForcing()
	copy(next, h.normal[min(earlierBy, h.last()-1)*len(h.channels):])
	orthogonalise(next)
	next = h.times(next)
	var subdiagonal []float64
	for len(values) < most {
		length := orthogonalise(next)
		if !(length > 0) || len(values) > 0 && length < weakCoupling {
			break
		}
		floats.Scale(1/length, next)
		basis = append(basis, next)
		subdiagonal = append(subdiagonal, length)
		product := h.times(next)
		values = append(values, floats.Dot(product, next))
		next = product
	}
	if len(values) == 0 || floats.HasNaN(values) {
		return nil, basis[:1]
	}
	if solved := (gonum.Implementation{}).Dsterf(len(values), values, subdiagonal[1:]); !solved {
		return nil, basis[:1]
	}
	return values, basis
}

// logDeterminant returns log det(I − λ∇²X) across the normal, and whether that matrix
// is positive definite, as it is at a minimum: theory.md (5.8).
//
// Lanczos' method finds the eigenvalues that are not small. The many others count by
// their sum. That is taken at rest, where the lines' variances give the trace exactly.
func (h hessian) logDeterminant(lineVariances []float64, mostEigenvalues int) (log float64, definite bool) {
	values, basis := h.lanczos(mostEigenvalues)
	var others float64
	for n := 1; n <= h.last(); n++ {
		others += floats.Dot(h.weights.row(n), lineVariances)
	}
	for _, b := range basis {
		others -= h.form(b, h.atRest)
	}
	log, definite = -others, true
	for _, value := range values {
		log += math.Log(math.Abs(1 - value))
		definite = definite && value < 1
	}
	return log, definite
}

// stiffnessOfShift returns the form of I − λ∇²X along the unit chord from the path to its
// own copy that hits the given time earlier, taken across the normal.
func (h hessian) stiffnessOfShift(earlier float64) float64 {
	ages := h.ages()
	chord := h.newForcing()
	rows, normal := h.byStep(chord), h.byStep(h.normal)
	// Each step of the copy gets the mean of the path's forcing over the times that it covers.
	source := h.last() - 1
	for n := h.last() - 1; n >= 0; n-- {
		from, to := ages[n+1]-earlier, ages[n]-earlier
		for ; to > 0 && source >= 0; source-- {
			if overlap := min(to, ages[source]) - max(from, ages[source+1]); overlap > 0 {
				floats.AddScaled(rows.row(n), overlap/math.Sqrt(h.steps[n].h*h.steps[source].h), normal.row(source))
			}
			if ages[source] >= to {
				break
			}
		}
	}
	floats.AddScaled(chord, -floats.Dot(chord, h.normal)/floats.Dot(h.normal, h.normal), h.normal)
	length := floats.Dot(chord, chord)
	floats.Mul(chord, h.deviations)
	return 1 - h.form(chord, h.onPath)/length
}

// logShiftCorrection returns what to add to the logarithm of det^(−½), so that the
// Hessian along a shift in time counts at the given age, at which the attempts are counted.
//
// The determinant has it for a vanishing shift. The two differ under slow noise, where a
// line near π/2 rounds off a kink in the forcing on a time scale that no attempt sees.
// This is a heuristic.
func (h hessian) logShiftCorrection(age float64) float64 {
	const vanishing, leastStiffness = 0.01, 0.02 // of the last step; and where the path is no minimum
	counted := max(leastStiffness, h.stiffnessOfShift(age))
	local := max(leastStiffness, h.stiffnessOfShift(min(age, vanishing*h.steps[h.last()-1].h)))
	return math.Log(local/counted) / 2
}
