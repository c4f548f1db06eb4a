package crep

import (
	"encoding/json"
	"math"
)

// MarshalJSON writes every field. JSON has no infinity, so an infinite logarithm or margin
// becomes the largest finite number of its sign, which reads back with the same meaning.
func (r Report) MarshalJSON() ([]byte, error) {
	type fields Report // without this method
	clampInfinities(&r.LogPhi, &r.LogPhiDelta, &r.LogPhiOmega, &r.GaussianLogPhiDelta, &r.GaussianLogPhiOmega)
	return json.Marshal(fields(r))
}

// MarshalJSON is as [Report.MarshalJSON].
func (l LineRisk) MarshalJSON() ([]byte, error) {
	type fields LineRisk
	clampInfinities(&l.LogEscape, &l.GaussianLogEscape, &l.Margin)
	return json.Marshal(fields(l))
}

// MarshalJSON is as [Report.MarshalJSON].
func (n NodeRisk) MarshalJSON() ([]byte, error) {
	type fields NodeRisk
	clampInfinities(&n.LogEscape, &n.GaussianLogEscape, &n.Margin)
	return json.Marshal(fields(n))
}

func clampInfinities(values ...*float64) {
	for _, x := range values {
		*x = max(-math.MaxFloat64, min(math.MaxFloat64, *x))
	}
}
