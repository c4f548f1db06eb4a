package spectral

import (
	"math"
	"math/cmplx"
)

// weighWindow sets the weights of a panel's nodes for the variance of the mean rate
// of change over a window W, whose integrand is the spectrum times 2(1 − cos ωW)/W².
//
// A panel may hold many turns of the cosine, so the rule is Filon's: it integrates
// the cosine exactly against the polynomial through the nodes, theory.md (2.16). On
// the inverted panels, far out, the cosine averages to nothing.
func (p panel) weighWindow(nodes []point, window float64) {
	var coefficients [panelNodes]float64 // of cos ωW, in Legendre polynomials
	if !p.inverted {
		phase := cmplx.Exp(scale(window/2, p.from+p.to))
		for n, j := range sphericalBessel(window / 2 * imag(p.to-p.from)) {
			coefficients[n] = float64(2*n+1) * j * real(phase)
			phase *= 1i
		}
	}
	for j := range nodes {
		x := 2*gaussNodes[j] - 1
		var cosine, previous float64
		legendre := 1.0
		for n, c := range coefficients {
			cosine += c * legendre
			k := float64(n)
			previous, legendre = legendre, ((2*k+1)*x*legendre-k*previous)/(k+1)
		}
		nodes[j].window = nodes[j].weight * 2 * (1 - cosine) / (window * window)
	}
}

// sphericalBessel returns jₙ(x) for the first orders: by the upward recurrence where
// that is stable, and otherwise by the power series.
func sphericalBessel(x float64) (j [panelNodes]float64) {
	if x > panelNodes {
		sin, cos := math.Sincos(x)
		j[0] = sin / x
		j[1] = (j[0] - cos) / x
		for n := 1; n+1 < len(j); n++ {
			j[n+1] = float64(2*n+1)/x*j[n] - j[n-1]
		}
		return j
	}
	const negligible = 1e-17
	leading := 1.0 // xⁿ/(2n + 1)!!
	for n := range j {
		term := leading
		for k := 1; math.Abs(term) > negligible; k++ {
			j[n] += term
			term *= -x * x / float64(2*k*(2*n+2*k+1))
		}
		leading *= x / float64(2*n+3)
	}
	return j
}
