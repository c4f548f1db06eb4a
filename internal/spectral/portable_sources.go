package spectral

import (
	"math/cmplx"

	"github.com/crepkit/crepkit/internal/spectral/abi"
)

// respond replaces the injections in Forward by the phases that they drive.
func respond(j *abi.Job, planes int) []block {
	forward := records[block](j.Forward)
	substitute(j, planes, forward)
	return forward
}

// substitute replaces x by Z x, between the elimination and the recovery.
func substitute(j *abi.Job, planes int, x []block) {
	entries, pivots := records[complex128](j.Entries), records[complex128](j.Pivots)
	ground := len(j.FirstPair)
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
			to[i] *= pivots[c*planes+abi.Weight]
		}
		for e := int(j.Start[c]); e < int(j.Start[c+1])-1; e++ {
			for i, y := range &x[j.Row[e]] {
				to[i] += entries[e*planes+abi.Weight] * y
			}
		}
	}
}

// sourceValue adds the block's part of the spectrum across each branch. It is substitute
// on the slots, and takes each column's branches as soon as that column is solved.
func sourceValue(j *abi.Job) {
	entries, pivots := records[valueEntry](j.Entries), records[valueEntry](j.Pivots)
	x := records[block](j.Forward)
	for _, c := range j.Reached {
		for e := j.Start[c]; e < j.Start[c+1]-1; e++ {
			for i, y := range &x[j.Slot[c]] {
				x[j.Slot[j.Row[e]]][i] += entries[e][abi.Weight] * y
			}
		}
	}
	addSpectrum := func(branch int) {
		from, to := &x[j.Slot[j.Branches[branch].From]], &x[j.Slot[j.Branches[branch].To]]
		for i := range abi.Block {
			j.Sourced[2*branch] += j.Spectrum[i][0] * square(from[i]-to[i])
		}
	}
	line := j.Lines - 1
	for c := len(j.FirstPair) - 1; c >= 0; c-- {
		var solved block
		if int(j.Slot[c]) < len(j.Reached) {
			for i, y := range &x[j.Slot[c]] {
				solved[i] = pivots[c][abi.Weight] * y
			}
		}
		for e := j.Start[c]; e < j.Start[c+1]-1; e++ {
			for i, y := range &x[j.Slot[j.Row[e]]] {
				solved[i] += entries[e][abi.Weight] * y
			}
		}
		x[j.Slot[c]] = solved
		addSpectrum(j.Lines + c)
		for ; line >= 0 && j.Branches[line].Entry >= j.Start[c]; line-- {
			addSpectrum(line)
		}
	}
}

// sourceAdjoint adds the block's part of T: its forward solution x times the adjoint one, Z Γ x̄.
func sourceAdjoint(j *abi.Job) {
	forward, adjoint := respond(j, abi.AdjointPlanes), records[block](j.Adjoint)
	for k, b := range j.Branches {
		for i := range abi.Block {
			force := scale(cost(j, k), cmplx.Conj(forward[b.From][i]-forward[b.To][i]))
			adjoint[b.From][i] += force
			adjoint[b.To][i] -= force
		}
	}
	substitute(j, abi.AdjointPlanes, adjoint)
	sums := records[complex128](j.Sourced)
	for k, b := range j.Branches {
		for i := range abi.Block {
			sums[k] += scale(j.Spectrum[i][0], (forward[b.From][i]-forward[b.To][i])*(adjoint[b.From][i]-adjoint[b.To][i]))
		}
	}
}
