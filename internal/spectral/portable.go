package spectral

import (
	"math/cmplx"
	"unsafe"

	"github.com/crepkit/crepkit/internal/spectral/abi"
)

// This file is the algorithm at one frequency, in plain Go. The assembly does the
// same in each lane. The symbols are those of theory.md (2.7) to (2.9b).
//
// The ground counts as one more node, so that the rows of K, Σ, Γ and X sum to
// zero and their diagonals need not be stored. Z, G, H and T then only ever meet
// vectors that sum to zero, and may be shifted by any term fᵢ + fⱼ (or fᵢ + f̄ⱼ).
// The recovery uses this to make their diagonals zero too. An entry of G is then
// −½ of the spectrum across its two nodes, never the small difference of large
// terms, however stiff the line and however far the common phase drifts.

var portable = kernels{
	lanes: 1,
	inverse: pass{planes: abi.InversePlanes, steps: steps{
		loadElements:    func(j *abi.Job) { loadElements(j, abi.InversePlanes) },
		eliminate:       eliminateInverse,
		source:          func(j *abi.Job) { respond(j, abi.InversePlanes) },
		recover:         recoverInverse,
		collectElements: collectElementsInverse,
	}},
	value: pass{planes: abi.ValuePlanes, integrals: abi.ValueIntegrals, steps: steps{
		loadElements:    func(j *abi.Job) { loadElements(j, abi.ValuePlanes) },
		eliminate:       func(j *abi.Job) { eliminate(j, abi.ValuePlanes) },
		source:          sourceValue,
		recover:         recoverValue,
		collect:         collectValue,
		collectElements: collectElementsValue,
	}},
	adjoint: pass{planes: abi.AdjointPlanes, integrals: abi.AdjointIntegrals, steps: steps{
		loadElements:    func(j *abi.Job) { loadElements(j, abi.AdjointPlanes) },
		eliminate:       func(j *abi.Job) { eliminate(j, abi.AdjointPlanes) },
		source:          sourceAdjoint,
		recover:         recoverAdjoint,
		collect:         collectAdjoint,
		collectElements: collectElementsAdjoint,
	}},
}

// records views memory as records of complex numbers.
func records[T any](memory []float64) []T {
	var record T
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(memory))), uintptr(len(memory))*8/unsafe.Sizeof(record))
}

type (
	valueEntry   = [abi.ValuePlanes]complex128
	adjointEntry = [abi.AdjointPlanes]complex128
	block        = [abi.Block]complex128
)

func scale(x float64, z complex128) complex128 { return complex(x*real(z), x*imag(z)) }

func square(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// load adds the branches to the entries, which are zero.
func load(j *abi.Job, planes int) {
	entries, omega := records[complex128](j.Entries), j.Omega[0]
	for k, b := range j.Branches {
		e := entries[int(b.Entry)*planes:]
		e[abi.Weight] += complex(b.Weight-omega*omega*b.Inertia, omega*b.Damping)
		e[abi.Noise] -= complex(b.Noise2/(1+omega*omega*b.Time2), 0)
		if planes == abi.AdjointPlanes {
			e[abi.Cost] -= complex(cost(j, k), 0)
		}
	}
}

// cost returns the weight of a branch's angle spectrum in the differentiated sum.
func cost(j *abi.Job, branch int) float64 {
	if branch < j.Lines {
		return j.Costs[branch]
	}
	return j.Costs[branch] * j.Omega[0] * j.Omega[0]
}

// eliminate removes each node in turn. With the weights w of its column and the
// pivot p = Σw, its phase is s·δ + y/p for the shares s = w/p and its injection y,
// which passes to its neighbours in the same shares. σ is the spectrum of y, and
// u its cross spectrum with their injections after that. The costs Γ move in the
// same way, giving γ and v, and X gathers the products of the two:
// theory.md (2.7) and (2.9a).
func eliminate(j *abi.Job, planes int) {
	load(j, planes)
	entries, pivots := records[complex128](j.Entries), records[complex128](j.Pivots)
	for c, first := range j.FirstPair {
		column := entries[int(j.Start[c])*planes : int(j.Start[c+1])*planes]
		pivot, pairs := pivots[c*planes:][:planes], j.Pairs[first:]
		var sum adjointEntry
		for a := 0; a < len(column); a += planes {
			for plane := range planes {
				sum[plane] += column[a+plane]
			}
		}
		inverse := reciprocal(sum[abi.Weight])
		sigma, gamma := -real(sum[abi.Noise]), -real(sum[abi.Cost])
		chi := -sum[abi.Cross]
		copy(pivot, []complex128{inverse, complex(sigma, 0), complex(gamma, 0), chi})
		for ; len(column) > 0; column = column[planes:] {
			s := column[abi.Weight] * inverse
			u := column[abi.Noise] + scale(sigma, s)
			column[abi.Weight], column[abi.Noise] = s, u
			targets, later := pairs[:len(column)/planes-1], column[planes:]
			pairs = pairs[len(targets):]
			sBar, uBar := cmplx.Conj(s), cmplx.Conj(u)*inverse
			for b, target := range targets {
				to, from := (*valueEntry)(entries[int(target)*planes:]), (*valueEntry)(later[b*planes:])
				to[abi.Weight] += from[abi.Weight] * s
				to[abi.Noise] += from[abi.Weight]*uBar + from[abi.Noise]*sBar
			}
			if planes == abi.ValuePlanes {
				continue
			}
			v, half := column[abi.Cost]+scale(gamma, s), scale(0.5, cmplx.Conj(inverse))
			x := column[abi.Cross] + chi*s + (scale(gamma, u)+scale(sigma, v))*half
			column[abi.Cost], column[abi.Cross] = v, x
			vBar, xPart := cmplx.Conj(v)*inverse, x*inverse
			uPart, vPart := u*half, v*half
			for b, target := range targets {
				to, from := (*adjointEntry)(entries[int(target)*planes:]), (*adjointEntry)(later[b*planes:])
				to[abi.Cost] += from[abi.Weight]*vBar + from[abi.Cost]*sBar
				to[abi.Cross] += from[abi.Weight]*xPart + from[abi.Noise]*vPart + from[abi.Cost]*uPart + from[abi.Cross]*s
			}
		}
	}
}

// recoverValue finds Z and G on the factor's pattern, from the last column back:
// theory.md (2.8).
func recoverValue(j *abi.Job) {
	entries, pivots := records[valueEntry](j.Entries), records[valueEntry](j.Pivots)
	for c := len(j.FirstPair) - 1; c >= 0; c-- {
		column, pairs := entries[j.Start[c]:j.Start[c+1]], j.Pairs[j.FirstPair[c]:]
		sums := records[struct{ zs, zu, gs complex128 }](j.Scratch)[:len(column)]
		clear(sums)
		inverse := pivots[c][abi.Weight]
		zjj, gjj := inverse, real(pivots[c][abi.Noise])*square(inverse)
		for a, e := range column {
			s, u := e[abi.Weight], e[abi.Noise]
			own := sums[a]
			for b := a + 1; b < len(column); b++ {
				pair, other := &entries[pairs[b-a-1]], &sums[b]
				z, g := pair[abi.Weight], pair[abi.Noise]
				own.zs += z * column[b][abi.Weight]
				own.zu += z * column[b][abi.Noise]
				own.gs += cmplx.Conj(g * column[b][abi.Weight])
				other.zs += z * s
				other.zu += z * u
				other.gs += g * cmplx.Conj(s)
			}
			pairs = pairs[len(column)-a-1:]
			q := own.zu * cmplx.Conj(inverse)
			column[a] = valueEntry{own.zs, own.gs + q}
			zjj += s * own.zs
			gjj += real(s * (own.gs + q + q))
		}
		for a := range column {
			column[a][abi.Weight] -= scale(0.5, zjj)
			column[a][abi.Noise] -= complex(gjj/2, 0)
		}
	}
}

// recoverAdjoint finds H = Z Γ Zᴴ as well, and the symmetric part T of G Γ Z, by
// differentiating the elimination in reverse: theory.md (2.9b).
func recoverAdjoint(j *abi.Job) {
	type products struct{ zs, zu, zv, gs, hs, ts, mixed complex128 } // mixed is 2Zx + Gv̄ + Hū
	add := func(to *products, z, g, h, t complex128, e *adjointEntry) {
		s := e[abi.Weight]
		u, v := e[abi.Noise], e[abi.Cost]
		to.zs += z * s
		to.zu += z * u
		to.zv += z * v
		to.gs += g * cmplx.Conj(s)
		to.hs += h * cmplx.Conj(s)
		to.ts += t * s
		to.mixed += (z+z)*e[abi.Cross] + g*cmplx.Conj(v) + h*cmplx.Conj(u)
	}
	entries, pivots := records[adjointEntry](j.Entries), records[adjointEntry](j.Pivots)
	for c := len(j.FirstPair) - 1; c >= 0; c-- {
		column, pairs := entries[j.Start[c]:j.Start[c+1]], j.Pairs[j.FirstPair[c]:]
		sums := records[products](j.Scratch)[:len(column)]
		clear(sums)
		inverse := pivots[c][abi.Weight]
		sigma, gamma := real(pivots[c][abi.Noise]), real(pivots[c][abi.Cost])
		zjj := inverse
		gjj, hjj := sigma*square(inverse), gamma*square(inverse)
		tjj, vzu := scale(gamma*gjj, inverse), complex128(0)
		for a, e := range column {
			own := &sums[a]
			for b := a + 1; b < len(column); b++ {
				m := &entries[pairs[b-a-1]]
				add(own, m[abi.Weight], cmplx.Conj(m[abi.Noise]), cmplx.Conj(m[abi.Cost]), m[abi.Cross], &column[b])
				add(&sums[b], m[abi.Weight], m[abi.Noise], m[abi.Cost], m[abi.Cross], &e)
			}
			pairs = pairs[len(column)-a-1:]
			s := e[abi.Weight]
			qg, qh := own.zu*cmplx.Conj(inverse), own.zv*cmplx.Conj(inverse)
			qt := scale(0.5, own.mixed*inverse)
			column[a] = adjointEntry{own.zs, own.gs + qg, own.hs + qh, own.ts + qt}
			zjj += s * own.zs
			gjj += real(s * (own.gs + qg + qg))
			hjj += real(s * (own.hs + qh + qh))
			tjj += s * (own.ts + qt + qt)
			vzu += e[abi.Cost] * own.zu
		}
		tjj += (pivots[c][abi.Cross] + cmplx.Conj(vzu)) * inverse * inverse
		for a := range column {
			for plane, diagonal := range (adjointEntry{zjj, complex(gjj, 0), complex(hjj, 0), tjj}) {
				column[a][plane] -= scale(0.5, diagonal)
			}
		}
	}
}

// sourced returns the sources' part of a branch's G or T.
func sourced(j *abi.Job, branch int) complex128 {
	if len(j.Sourced) == 0 {
		return 0
	}
	return records[complex128](j.Sourced)[branch]
}

// collectValue adds the frequency's part of each variance.
func collectValue(j *abi.Job) {
	entries, moments := records[valueEntry](j.Entries), &j.Moments[0]
	for k, b := range j.Branches {
		if k == j.Lines {
			moments = &j.Moments[1]
		}
		spectrum := real(sourced(j, k)) - 2*real(entries[b.Entry][abi.Noise])
		for i := range moments {
			j.Integrals[k*abi.ValueIntegrals+i] += moments[i][0] * spectrum
		}
	}
}

// collectAdjoint adds the frequency's part of each derivative, but for a factor.
func collectAdjoint(j *abi.Job) {
	entries, omega := records[adjointEntry](j.Entries), j.Omega[0]
	for k, b := range j.Branches {
		t := scale(j.Step[0], sourced(j, k)-scale(2, entries[b.Entry][abi.Cross]))
		sums := j.Integrals[k*abi.AdjointIntegrals:]
		sums[abi.ByWeight] += real(t)
		sums[abi.ByInertia] += real(t) * omega * omega
		sums[abi.ByDamping] += imag(t) * omega
		sums[abi.ByNoise] += j.Step[0] * real(entries[b.Entry][abi.Cost]) / (1 + omega*omega*b.Time2)
	}
}
