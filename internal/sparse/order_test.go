package sparse

import (
	"math/rand/v2"
	"testing"
)

func TestTreesHaveNoFill(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, parent := range []func(int) int{rng.IntN, func(int) int { return 0 }, func(i int) int { return i - 1 }} {
		const n = 2000
		var from, to []int
		for i := 1; i < n; i++ {
			from, to = append(from, i), append(to, parent(i))
		}
		if p, err := Analyze(n, from, to); err != nil || p.Fill() != n-1 {
			t.Errorf("the factor of a tree has %d entries: %v", p.Fill(), err)
		}
	}
}

// On a square grid of side k, George's nested dissection (1973) takes 829k³/84 updates as k
// grows. Row by row it takes k⁴/2, which is five times as many here.
func TestASquareGridTakesNoMoreThanNestedDissection(t *testing.T) {
	const k = 100
	var from, to []int
	for i := range k * k {
		if i%k > 0 {
			from, to = append(from, i), append(to, i-1)
		}
		if i >= k {
			from, to = append(from, i), append(to, i-k)
		}
	}
	if p, err := Analyze(k*k, from, to); err != nil || p.Work() > 829.0/84*k*k*k {
		t.Errorf("it takes %g updates: %v", p.Work(), err)
	}
}
