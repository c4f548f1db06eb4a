// Package testgrid makes seeded networks for the engines' tests.
package testgrid

import (
	"math"
	"math/rand/v2"

	"github.com/crepkit/crepkit/internal/model"
)

// Plain returns a meshed network of the paper's kind with a parallel line, a
// phase shift and, for odd seeds, two infinite buses.
func Plain(nodes int, seed uint64) *model.Grid {
	rng := rand.New(rand.NewPCG(seed, 1))
	g := model.New(nodes, 0)
	for i := range nodes {
		g.Inertia[i], g.Damping[i], g.Noise[i] = 0.5+rng.Float64(), 0.5+rng.Float64(), 0.2+0.4*rng.Float64()
		if i > 0 {
			g = g.WithLine(rng.IntN(i), i, 3+3*rng.Float64())
			flow := rng.Float64() - 0.5
			g.Power[i], g.Power[i-1] = flow, g.Power[i-1]-flow
		}
		if i > 2 && rng.IntN(3) == 0 {
			g = g.WithLine(i, rng.IntN(i), 2+rng.Float64())
		}
	}
	g = g.WithLine(1, 0, 1)
	g.Shift[0] = 0.1
	for i := nodes - 2*int(seed%2); i < nodes; i++ {
		g.Fixed[i], g.FixedPhase[i] = true, 0.2*rng.Float64()
		g.Power[i], g.Inertia[i], g.Damping[i], g.Noise[i] = 0, 0, 0, 0
	}
	return g
}

// Mixed is Plain with every kind of node and noise, and five sources.
func Mixed(nodes int, seed uint64) *model.Grid {
	g, rng := Plain(nodes, seed), rand.New(rand.NewPCG(seed, 2))
	free := nodes - 2*int(seed%2)
	for i := 1; i < free; i++ {
		kind := rng.IntN(3)
		if kind > 0 {
			g.Inertia[i] = 0
		}
		if kind == 2 {
			g.Damping[i] = 0
		}
		if kind == 2 || rng.IntN(2) == 0 {
			g.NoiseTime[i] = math.Exp(rng.NormFloat64())
		}
	}
	g.Sources = []model.Source{{Nodes: []int{0}, Noise: []float64{0.1}}}
	for j := range 4 {
		g.Sources = append(g.Sources, model.Source{Time: float64(1 + j), Nodes: []int{rng.IntN(2), 2 + rng.IntN(free-2)}, Noise: []float64{0.3, rng.Float64() - 0.5}})
	}
	return g
}

// Machine returns one machine on an infinite bus.
func Machine(power, inertia, damping, noise, capacity float64) *model.Grid {
	g := model.New(2, 0).WithLine(0, 1, capacity)
	g.Power[0], g.Inertia[0], g.Damping[0], g.Noise[0], g.Fixed[1] = power, inertia, damping, noise, true
	return g
}

// State returns the synchronous state, and panics if there is none.
func State(g *model.Grid) *model.State {
	pattern, err := g.Pattern()
	if err != nil {
		panic(err)
	}
	s, err := g.Synchronize(pattern)
	if err != nil {
		panic(err)
	}
	return s
}
