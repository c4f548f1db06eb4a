package spectral

import (
	"math"
	"math/cmplx"
)

// legendre holds (2n + 1)·Pₙ at each of the Gauss nodes.
var legendre = func() (table [panelNodes][panelNodes]float64) {
	for j, node := range gaussNodes {
		x := 2*node - 1
		previous, current := 0.0, 1.0
		for n := range panelNodes {
			k := float64(n)
			table[j][n] = (2*k + 1) * current
			previous, current = current, ((2*k+1)*x*current-k*previous)/(k+1)
		}
	}
	return table
}()

// cosines returns what stands in for cos ωt at the nodes of a panel of the axis. A panel
// may hold many turns of the cosine, so the rule is Filon's: it integrates the cosine
// exactly against the polynomial through the nodes, theory.md (2.16). On the inverted
// panels, far out, the cosine averages to nothing.
func (p panel) cosines(t float64) (cosines [panelNodes]float64) {
	if p.inverted {
		return cosines
	}
	coefficients := sphericalBessel(t / 2 * imag(p.to-p.from))
	phase := cmplx.Rect(1, t/2*imag(p.from+p.to))
	for n := range coefficients {
		coefficients[n] *= real(phase)
		phase *= 1i
	}
	for j := range cosines {
		for n, c := range &coefficients {
			cosines[j] += c * legendre[j][n]
		}
	}
	return cosines
}

// weighWindow sets the weights of a panel's nodes for the variance of the mean rate
// of change over a window W, whose integrand is the spectrum times 2(1 − cos ωW)/W².
func (p panel) weighWindow(nodes []point, window float64) {
	for j, cosine := range p.cosines(window) {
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
