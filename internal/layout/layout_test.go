package layout

import (
	"math"
	"testing"
)

func TestLatticeComesOutFlat(t *testing.T) {
	const side = 20
	var from, to []int
	for i := range side * side {
		if i%side > 0 {
			from, to = append(from, i), append(to, i-1)
		}
		if i >= side {
			from, to = append(from, i), append(to, i-side)
		}
	}
	x, y := Place(side*side, from, to)
	for k, a := range from {
		if length := math.Hypot(x[a]-x[to[k]], y[a]-y[to[k]]); !(length > 0.5 && length < 2) {
			t.Fatalf("edge %d has length %g", k, length)
		}
	}
	if diagonal := math.Hypot(x[0]-x[side*side-1], y[0]-y[side*side-1]); diagonal < side {
		t.Errorf("opposite corners are only %g apart", diagonal)
	}
}
