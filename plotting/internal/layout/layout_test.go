package layout

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestSmallGridsLeaveRoomForTheirLabels(t *testing.T) {
	const n = 40
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		var from, to []int
		for i := 1; i < n; i++ {
			for range 1 + random.IntN(4)/3 {
				from, to = append(from, i), append(to, max(0, i-1-random.IntN(5)))
			}
		}
		x, y := Place(n, from, to)
		for i := range n {
			for j := range i {
				if gap := math.Hypot(x[i]-x[j], y[i]-y[j]); !(gap > 0.5) {
					t.Errorf("seed %d: nodes %d and %d are %g apart", seed, i, j, gap)
				}
			}
		}
	}
}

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
