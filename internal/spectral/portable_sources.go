package spectral

import (
	"math/cmplx"

	"github.com/crepkit/crepkit/internal/spectral/abi"
)

// respond replaces the injections in Field by the phases that they drive.
func respond(j *abi.Job, planes int) []block {
	field := records[block](j.Forward)
	substitute(j, planes, field)
	return field
}

// substitute replaces x by Z x, between the elimination and the recovery.
func substitute(j *abi.Job, planes int, x []block) {
	entries, heads, ground := records[complex128](j.Entries), records[complex128](j.Pivots), len(j.FirstPair)
	for c := range ground {
		for e := int(j.Start[c]); e < int(j.Start[c+1])-1; e++ {
			s, to := entries[e*planes+abi.Weight], &x[j.Row[e]]
			for i, y := range &x[c] {
				to[i] += s * y
			}
		}
	}
	x[ground] = block{}
	for c := ground - 1; c >= 0; c-- {
		to := &x[c]
		for i := range to {
			to[i] *= heads[c*planes+abi.Weight]
		}
		for e := int(j.Start[c]); e < int(j.Start[c+1])-1; e++ {
			for i, y := range &x[j.Row[e]] {
				to[i] += entries[e*planes+abi.Weight] * y
			}
		}
	}
}

// sourceValue adds the block's part of the spectrum across each branch.
func sourceValue(j *abi.Job) {
	field := respond(j, abi.ValuePlanes)
	for k, b := range j.Branches {
		for i := range abi.Block {
			j.Sourced[2*k] += j.Spectrum[i][0] * square(field[b.From][i]-field[b.To][i])
		}
	}
}

// sourceAdjoint adds the block's part of T: its field x times the echo Z Γ x̄.
func sourceAdjoint(j *abi.Job) {
	field, echo := respond(j, abi.AdjointPlanes), records[block](j.Adjoint)
	for k, b := range j.Branches {
		for i := range abi.Block {
			pull := scale(cost(j, k), cmplx.Conj(field[b.From][i]-field[b.To][i]))
			echo[b.From][i] += pull
			echo[b.To][i] -= pull
		}
	}
	substitute(j, abi.AdjointPlanes, echo)
	sums := records[complex128](j.Sourced)
	for k, b := range j.Branches {
		for i := range abi.Block {
			sums[k] += scale(j.Spectrum[i][0], (field[b.From][i]-field[b.To][i])*(echo[b.From][i]-echo[b.To][i]))
		}
	}
}
