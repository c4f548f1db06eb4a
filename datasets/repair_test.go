package datasets_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// A ring with a chord and two series capacitors, turned and loaded at random, must
// keep the phases of its DC power flow whichever repairs it takes.
func TestRepairsKeepTheFlows(t *testing.T) {
	const n = 8
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 0))
		var buses, units, branches strings.Builder
		power, laplacian := mat.NewVecDense(n, nil), mat.NewDense(n, n, nil)
		for i := 1; i < n; i++ {
			load := float64(rng.IntN(2) * (1 + rng.IntN(5)))
			fmt.Fprintf(&buses, "%d 2 %g 0 0 0 1 1 0 230 1 1.1 0.9;\n", i+1, load)
			if power.SetVec(i, -load/100); rng.IntN(3) == 0 {
				fmt.Fprintf(&units, "%d 1 0 9 -9 1 100 1 50 0;\n", i+1)
				power.SetVec(i, (1-load)/100)
			}
		}
		for k := range n + 1 {
			from, to, x, shift := k%n, (k+1)%n, 0.1+0.1*rng.Float64(), 2*rng.Float64()-1
			switch k {
			case n:
				to = 4
			case 2, 5:
				x = -0.04
			}
			if rng.IntN(2) == 0 {
				from, to = to, from
			}
			fmt.Fprintf(&branches, "%d %d 0 %g 0 0 0 0 1 %g 1;\n", from+1, to+1, x, shift)
			ends := mat.NewVecDense(n, nil)
			ends.SetVec(from, 1)
			ends.SetVec(to, -1)
			laplacian.RankOne(laplacian, 1/x, ends, ends)
			power.AddScaledVec(power, shift*math.Pi/180/x, ends)
		}
		var phases mat.VecDense
		if err := phases.SolveVec(laplacian.Slice(1, n, 1, n), power.SliceVec(1, n)); err != nil {
			t.Fatal(err)
		}
		network := load(t, write(t, "a.m", "mpc.baseMVA = 100;\nmpc.bus = [\n1 3 10 0 0 0 1 1 0 230 1 1.1 0.9;\n"+buses.String()+
			"];\nmpc.gen = [\n1 0 0 9 -9 1 100 1 500 0;\n"+units.String()+"];\nmpc.branch = [\n"+branches.String()+"];\n"))
		for _, node := range network.Nodes[1:] {
			if got, want := across(network, node.ID, "1"), phases.AtVec(int(node.Number())-2); math.Abs(got-want) > 1e-4 {
				t.Errorf("seed %d: bus %s is at %.5f rad, and at %.5f before the repairs", seed, node.ID, got, want)
			}
		}
	}
}
