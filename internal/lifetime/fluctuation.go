package lifetime

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/crepkit/crepkit/internal/trapezoid"
)

// fluctuations are the paths near an instanton. Their coordinates are independent
// standard normals, one for each entry of the forcing.
type fluctuations struct {
	*instanton
	deviations []float64 // of each entry of the forcing; nil if all are 1
	normal     []float64 // X's derivative by them
}

func (p *instanton) fluctuations() fluctuations {
	f := fluctuations{instanton: p, deviations: p.deviations(), normal: p.byForcing}
	f.weigh(f.normal)
	return f
}

// weigh multiplies a forcing by the deviations.
func (f fluctuations) weigh(forcing []float64) {
	if f.deviations != nil {
		floats.Mul(forcing, f.deviations)
	}
}

// derivative returns that of a sum of an output's values.
func (f fluctuations) derivative(of weighted) []float64 {
	g := f.newForcing()
	f.adjoint(g, of.last(), f.onPath, of.seed, nil)
	f.weigh(g)
	return g
}

// logSkew returns the logarithm of z/(λσ), with σ the deviation of X about the path.
// It turns the Gaussian tail into the saddle-point one, and is zero without jumps.
func (f fluctuations) logSkew() float64 {
	return math.Log(floats.Dot(f.gradient, f.gradient)/floats.Dot(f.normal, f.normal)) / 2
}

// hessian is λ∇²X as an operator.
type hessian struct {
	fluctuations
	response motion
}

func (f fluctuations) hessian() hessian {
	return hessian{fluctuations: f, response: f.newMotion()}
}

func (h hessian) times(x []float64) []float64 {
	product := h.newForcing()
	copy(product, x)
	h.weigh(product)
	h.tangent(h.response, product, h.onPath)
	h.adjoint(product, h.last(), h.onPath, func(n int, a *trapezoid.Costate) {
		phase := h.response.phase.row(n)
		for k, weight := range h.curvatures.row(n) {
			l := &h.Lines[k]
			l.Inject(a.Phase, weight*l.Across(phase))
		}
	}, nil)
	h.weigh(product)
	return product
}

// form returns vᵀ·λ∇²X·v for a forcing, with the lines' response to it taken along the path or at rest.
func (h hessian) form(v []float64, f factors) (form float64) {
	h.tangent(h.response, v, f)
	for n := 1; n <= h.last(); n++ {
		phase := h.response.phase.row(n)
		for k, weight := range h.curvatures.row(n) {
			moved := h.Lines[k].Across(phase)
			form += weight * moved * moved
		}
	}
	return form
}

// lanczos returns the leading Ritz values of the Hessian across the normal, and an
// orthonormal basis of the normal and their space. It ends where what is left couples
// by less than the given amount.
func (h hessian) lanczos(weakCoupling float64) (values []float64, basis [][]float64) {
	const (
		most      = 8 // with four, five more of the survey's networks are surely outside its aim
		earlierBy = 3 // steps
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
	copy(next, h.normal[min(earlierBy, h.last()-1)*len(h.Channels):])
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

// traceAtRest returns the Hessian's trace with the lines' variances at rest, and a bound
// on the sum of its eigenvalues' sizes.
func (p *instanton) traceAtRest(lineVariances []float64) (trace, bound float64) {
	for n := 1; n <= p.last(); n++ {
		for k, curvature := range p.curvatures.row(n) {
			trace += curvature * lineVariances[k]
			bound += math.Abs(curvature) * lineVariances[k]
		}
	}
	return trace, bound
}

// logDeterminant returns log det(I − λ∇²X) across the normal, and whether that matrix
// is positive definite, as it is at a minimum: theory.md (5.8).
//
// Lanczos' method finds the eigenvalues that are not small. The many others count by
// their sum, which is what those leave of the trace at rest.
func (h hessian) logDeterminant(trace, weakCoupling float64) (log float64, definite bool) {
	values, basis := h.lanczos(weakCoupling)
	others := trace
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
				floats.AddScaled(rows.row(n), overlap/math.Sqrt(h.steps[n].H*h.steps[source].H), normal.row(source))
			}
			if ages[source] >= to {
				break
			}
		}
	}
	floats.AddScaled(chord, -floats.Dot(chord, h.normal)/floats.Dot(h.normal, h.normal), h.normal)
	length := floats.Dot(chord, chord)
	h.weigh(chord)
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
	local := max(leastStiffness, h.stiffnessOfShift(min(age, vanishing*h.steps[h.last()-1].H)))
	return math.Log(local/counted) / 2
}
