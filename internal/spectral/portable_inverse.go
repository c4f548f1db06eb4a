package spectral

import "github.com/crepkit/crepkit/internal/spectral/abi"

// This file is the elimination and the recovery for Z alone, of a system in the general form.

// eliminateInverse is eliminate without the noise.
func eliminateInverse(j *abi.Job) {
	entries, pivots := records[complex128](j.Entries), records[complex128](j.Pivots)
	for _, b := range j.Branches[:j.Lines] {
		entries[b.Entry] += complex(b.Weight, 0)
	}
	for c, first := range j.FirstPair {
		column, pairs := entries[j.Start[c]:j.Start[c+1]], j.Pairs[first:]
		var pivot complex128
		for _, w := range column {
			pivot += w
		}
		pivots[c] = reciprocal(pivot)
		for a := range column {
			column[a] *= pivots[c]
			for b, w := range column[a+1:] {
				entries[pairs[b]] += w * column[a]
			}
			pairs = pairs[len(column)-a-1:]
		}
	}
}

// recoverInverse is recoverValue without G.
func recoverInverse(j *abi.Job) {
	entries, pivots := records[complex128](j.Entries), records[complex128](j.Pivots)
	for c := len(j.FirstPair) - 1; c >= 0; c-- {
		column, pairs := entries[j.Start[c]:j.Start[c+1]], j.Pairs[j.FirstPair[c]:]
		zs := records[complex128](j.Scratch)[:len(column)]
		clear(zs)
		zjj := pivots[c]
		for a, s := range column {
			for b := a + 1; b < len(column); b++ {
				z := entries[pairs[b-a-1]]
				zs[a] += z * column[b]
				zs[b] += z * s
			}
			pairs = pairs[len(column)-a-1:]
			zjj += s * zs[a]
		}
		for a := range column {
			column[a] = zs[a] - scale(0.5, zjj)
		}
	}
}
