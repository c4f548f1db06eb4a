package spectral

import (
	"math/cmplx"

	"github.com/crepkit/crepkit/internal/spectral/abi"
)

func reciprocal(z complex128) complex128 { return scale(1/square(z), cmplx.Conj(z)) }

// loadElements adds each element's k(s) to its entry, and keeps dk/ds: see
// model.Stiffness.
func loadElements(j *abi.Job, planes int) {
	entries, slopes := records[complex128](j.Entries), records[complex128](j.Slopes)
	s := complex(j.Sigma[0], j.Omega[0])
	var next int32
	for k, e := range j.Elements {
		inertial := scale(e.Inertia, s)
		friction := inertial + complex(e.Damping, 0)
		slope := friction + inertial
		for ; next < e.EndOfLags; next++ {
			lag := j.Lags[next]
			filter := reciprocal(1 + scale(lag.Time, s))
			friction += scale(lag.Gain, filter)
			slope += scale(lag.Gain, filter) * filter
		}
		entries[int(e.Entry)*planes+abi.Weight] += s * friction
		slopes[k] = slope
	}
}

// collectElementsInverse sums the trace of theory.md (2.13).
func collectElementsInverse(j *abi.Job) {
	entries, slopes := records[complex128](j.Entries), records[complex128](j.Slopes)
	var trace complex128
	for k, e := range j.Elements {
		trace += entries[e.Entry] * slopes[k]
	}
	records[complex128](j.Trace)[0] = trace
}

// collectElementsValue adds the frequency's part of each element's integral over the window.
func collectElementsValue(j *abi.Job) {
	entries := records[valueEntry](j.Entries)
	for k, e := range j.Elements {
		spectrum := real(sourced(j, int(e.Branch))) - 2*real(entries[e.Entry][abi.Noise])
		j.ElementIntegrals[k] += j.Window[0] * spectrum
	}
}

// collectElementsAdjoint adds the frequency's part of the derivative by each lag's
// gain, but for a factor.
func collectElementsAdjoint(j *abi.Job) {
	entries := records[adjointEntry](j.Entries)
	s := complex(j.Sigma[0], j.Omega[0])
	var next int32
	for _, e := range j.Elements {
		t := scale(j.Step[0], sourced(j, int(e.Branch))-scale(2, entries[e.Entry][abi.Cross])) * s
		for ; next < e.EndOfLags; next++ {
			j.ElementIntegrals[next] += real(t * reciprocal(1+scale(j.Lags[next].Time, s)))
		}
	}
}
