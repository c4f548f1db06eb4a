package lyapunov

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/dense"
)

// cayleyPower is one of F, F², F⁴, ….
//
// It is stored as the symmetric H of F = H S where that is safe, and otherwise
// as the projected transpose of F, which costs a quarter more.
type cayleyPower struct {
	*series
	stored    *dense.Matrix
	symmetric *solver // whose S completes H; nil if the transpose is stored
}

// symmetryIsSafe estimates the two rounding errors peculiar to storing H.
// Forming H S cancels terms as large as G, and each squaring doubles that error.
// And H keeps the common phase, on which rounding acts as a weak spring that
// competes with the square of the network's overall damping.
func (v *solver) symmetryIsSafe() bool {
	growth := floats.Max(v.friction) * math.Exp2(v.expected)
	if !v.Grounded() {
		overall := floats.Sum(v.Damping) / (floats.Sum(v.Inertia) * v.shift)
		growth = max(growth, 1/(overall*overall))
	}
	const roundoff, harmless = 0x1p-52, 1e-9
	return growth*roundoff < harmless
}

// cayley returns F = 2(I − A)⁻¹ − I.
func (v *solver) cayley() *cayleyPower {
	p := &cayleyPower{series: &v.series, stored: dense.New(2 * v.n)}
	if v.symmetryIsSafe() {
		p.symmetric = v
	}
	n := v.n
	for i, g := range v.friction {
		if v.Fixed[i] {
			continue
		}
		top, bottom := p.stored.Row(i), p.stored.Row(n+i)
		floats.ScaleTo(bottom[:n], 2, v.e.Row(i))
		copy(bottom[n:], bottom[:n])
		if p.symmetric != nil { // H = [[2E, 2E − I], [2E − I, 2E − 2I + G]]
			copy(top, bottom)
			top[n+i]--
			bottom[i]--
			bottom[n+i] += g - 2
		} else { // Fᵀ = [[2(I + G)E − I, 2(I + G)E − 2I], [2E, 2E − I]]
			floats.ScaleTo(top, 1+g, bottom)
			top[i]--
			top[n+i] -= 2
			bottom[n+i]--
		}
	}
	return p
}

// transposeTo sets u to the power's transpose.
func (p *cayleyPower) transposeTo(u *dense.Matrix) {
	if p.symmetric == nil {
		u.Copy(p.stored)
		return
	}
	for i, g := range p.symmetric.friction {
		top, bottom := p.stored.Row(i), p.stored.Row(p.n+i)
		floats.AddScaledTo(u.Row(i), bottom, g, top)
		copy(u.Row(p.n+i), top)
	}
}

// square squares the power, using t and u as scratch.
func (p *cayleyPower) square(t, u *dense.Matrix) {
	if p.symmetric != nil {
		p.transposeTo(u)
		p.multiply.Product(t, p.stored, u, t.N, dense.Lower)
		t.Mirror()
	} else {
		p.projectPower(p.stored)
		u.Transpose(p.stored)
		p.multiply.Product(t, u, p.stored, t.N, 0)
		t.DropNegligible()
	}
	*p.stored, *t = *t, *p.stored
}
