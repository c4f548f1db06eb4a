package tail

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/crepkit/crepkit/internal/model"
)

var errInversion = fmt.Errorf("%w: the tail under jumps does not settle; check the units of noise and noise rates",
	model.ErrInaccurate)

// law is the distribution of an output about its rest: a Gaussian, and a Poisson number of
// Gaussian jumps of each of some sizes. With u = θ²/2 its cumulant function is
//
//	K(θ) = u·variance + Σ count·(exp(u·size) − 1 − u·size),     theory.md (2.20).
type law struct {
	variance float64 // of the whole
	atoms    []atom  // ascending in size
}

// atom is the jumps whose effect on the output has the variance size.
type atom struct{ size, count float64 }

// excess returns exp(z) − 1 − z.
func excess(z complex128) complex128 {
	const small = 0.03 // within it the series errs by 1e-11, and outside it rounding does by 1e-13
	if math.Abs(real(z))+math.Abs(imag(z)) < small {
		return z * z * (1.0/2 + z*(1.0/6+z*(1.0/24+z*(1.0/120+z*(1.0/720)))))
	}
	sin, cos := math.Sincos(imag(z))
	size := math.Exp(real(z))
	return complex(size*cos-1, size*sin) - z
}

func (l law) cumulant(theta complex128) complex128 {
	u := theta * theta * 0.5
	sum := times(l.variance, u)
	for _, a := range l.atoms {
		sum += times(a.count, excess(times(a.size, u)))
	}
	return sum
}

func times(x float64, z complex128) complex128 { return complex(x*real(z), x*imag(z)) }

// saddle returns about where K(θ) − θx − log θ is least, and the width of that minimum.
func (l law) saddle(x float64) (theta, width float64) {
	const (
		mostExponent = 600 // of exp(u·size), short of overflow
		near         = 0.2 // widths
		mostSteps    = 200
	)
	low, high := 0.0, (x+math.Sqrt(x*x+4*l.variance))/(2*l.variance) // a Gaussian's; jumps only lower it
	if n := len(l.atoms); n > 0 {
		high = min(high, math.Sqrt(2*mostExponent/l.atoms[n-1].size))
	}
	for range mostSteps {
		theta = (low + high) / 2
		first, second := l.variance, 0.0 // K's derivatives by u
		for _, a := range l.atoms {
			grown := math.Expm1(theta * theta / 2 * a.size)
			first += a.count * a.size * grown
			second += a.count * a.size * a.size * (grown + 1)
		}
		width = 1 / math.Sqrt(first+theta*theta*second+1/(theta*theta))
		if high-low < near*width {
			break
		}
		if theta*first-1/theta < x {
			low = theta
		} else {
			high = theta
		}
	}
	return theta, width
}

// logBound returns Chernoff's bound on log P(X > x).
func (l law) logBound(x float64) float64 {
	theta, _ := l.saddle(max(0, x))
	return min(0, real(l.cumulant(complex(theta, 0)))-theta*x)
}

// node is a point of the inversion's contour. A probability is the sum of its nodes' Im weight.
type node struct{ theta, weight complex128 }

// above returns log P(X > x) for x > 0, and the nodes with their weights as shares of it.
//
// It inverts K along a hyperbola through the saddle, theory.md (2.21), on which Re θ rises
// while Re θ² falls. The integrand then dies doubly exponentially, even if no jump at all is
// the likeliest case, and the trapezoid rule converges geometrically.
func (l law) above(x float64) (logP float64, nodes []node, err error) {
	const (
		steepness  = 2     // Im θ over Re θ, far out; any above one would do
		widestStep = 0.25  // the pole at θ = 0 is about twice this from the contour
		negligible = 1e-15 // of the integrand at the saddle
		settled    = 1e-4  // the change of a halving; the error left is about its square
		mostNodes  = 1 << 15
		// Past this −log P, rounding spoils the integrand, and the saddle alone gives log P to eight digits.
		deepest = 1e9
	)
	vertex, width := l.saddle(x)
	exponent := func(theta complex128) complex128 { return l.cumulant(theta) - times(x, theta) }
	peak := exponent(complex(vertex, 0))
	if -real(peak) > deepest {
		return real(peak), []node{{theta: complex(vertex, 0), weight: 1i}}, nil
	}
	var sum float64
	add := func(t, share float64) (size float64) {
		sinh, cosh := math.Sinh(t), math.Cosh(t)
		theta, slope := complex(cosh, steepness*sinh), complex(sinh, steepness*cosh)
		weight := times(share, cmplx.Exp(exponent(times(vertex, theta))-peak)*slope/theta)
		nodes = append(nodes, node{times(vertex, theta), weight})
		sum += imag(weight)
		return cmplx.Abs(weight)
	}
	step := min(widestStep, width/(vertex*steepness))
	add(0, 0.5)
	steps := 1
	for add(float64(steps)*step, 1) > negligible && steps < mostNodes {
		steps++
	}
	for ; steps < mostNodes; steps, step = 2*steps, step/2 {
		coarse := sum
		for i := range steps {
			add((float64(i)+0.5)*step, 1)
		}
		if math.Abs(sum-2*coarse) < settled*sum {
			for i := range nodes {
				nodes[i].weight = times(1/sum, nodes[i].weight)
			}
			return real(peak) + math.Log(sum*step/2/math.Pi), nodes, nil
		}
	}
	return 0, nil, errInversion
}

// escape is the probability that an output is past a limit, with what its derivatives need.
type escape struct {
	log    float64
	byRest float64 // the derivative of log
	nodes  []node  // of both sides; a change dK changes log by Σ Im(weight·dK(θ))
}

// outside returns the probability that the output is past either of its limits.
func (l law) outside(o model.Output) (e escape, err error) {
	const (
		negligible = 25   // the far side is left out if it adds less than exp(−25)
		leastGap   = 1e-9 // deviations; the contour needs a gap for its integrand to fall
	)
	side := math.Copysign(1, o.Rest)
	near, far := o.Gap(side), o.Gap(-side)
	logNear, nodes, err := l.above(max(math.Abs(near), leastGap*math.Sqrt(l.variance)))
	if err != nil {
		return e, err
	}
	// add takes the nodes of a probability that enters with the given share, and whose
	// gap shrinks at the given rate as the rest rises.
	add := func(nodes []node, share, rate float64) {
		for _, n := range nodes {
			n.weight = times(share, n.weight)
			e.nodes = append(e.nodes, n)
			e.byRest += rate * imag(n.weight*n.theta)
		}
	}
	if o.Rest == 0 {
		e.log = logNear + math.Ln2
		add(nodes, 1, 0)
		return e, nil
	}
	sign, logSide := 1.0, logNear
	if near < 0 { // it is past the limit unless it falls back by more than the gap
		sign, logSide = -1, math.Log1p(-math.Exp(logNear))
	}
	e.log = logSide
	if l.logBound(far) > logSide-negligible {
		logFar, nodes, err := l.above(far)
		if err != nil {
			return e, err
		}
		e.log += math.Log1p(math.Exp(logFar - logSide))
		add(nodes, math.Exp(logFar-e.log), -side)
	}
	add(nodes, sign*math.Exp(logNear-e.log), sign*side)
	return e, nil
}

// byVariance returns the derivative of the logarithm by the law's variance.
func (e escape) byVariance() (slope float64) {
	for _, n := range e.nodes {
		slope += imag(n.weight * n.theta * n.theta * 0.5)
	}
	return slope
}

// bySize returns the derivative by an atom's size, for each of its count.
func (e escape) bySize(size float64) (slope float64) {
	for _, n := range e.nodes {
		u := n.theta * n.theta * 0.5
		z := times(size, u)
		slope += imag(n.weight * u * (excess(z) + z))
	}
	return slope
}
