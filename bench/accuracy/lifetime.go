package main

import (
	"context"
	"fmt"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// beside prints the lifetime over the simulated time.
func beside(network crep.Network, boundary crep.Boundary) {
	computed := crep.Must(crep.Lifetime(context.Background(), network, crep.LifetimeOptions{Boundary: boundary}))
	options := crep.HitOptions{Boundary: boundary, Rare: true, Precision: 0.1}
	if computed.Mean < 1000 {
		options = crep.HitOptions{Boundary: boundary, Samples: 8000}
	}
	simulated := hit(network, options)
	fmt.Printf("%s: simulated %s, Lifetime %.4g s, ratio %.2f, in range %v\n", network.Name, interval(simulated), computed.Mean, computed.Mean/simulated.Mean, computed.InRange)
}

// lifetime sets Lifetime beside simulation.
func lifetime() {
	braess, smib := datasets.Paper39Braess(), datasets.SMIB()
	networks := datasets.BraessCases()
	for _, network := range datasets.BraessCases() {
		networks = append(networks, network.Scale(crep.Noise, 0.5).Named(network.Name+", half the noise"))
	}
	for seed := range uint64(4) {
		networks = append(networks, datasets.Random(20, seed+1).Named(fmt.Sprint("random:20:", seed+1)))
	}
	for _, network := range append(networks,
		braess.Scale(crep.Damping, 0.1).Scale(crep.Noise, 0.25).Named("braess1, a tenth of the damping, a quarter of the noise"),
		smib.Scale(crep.Damping, 0.1).Scale(crep.Noise, 0.4).Named("SMIB, D = 0.1, b = 0.2"),
		braess.Set(crep.Capacity, "29-38", 10).AddLine("29", "38", 10).Named("braess1, 29-38 as two circuits"),
		crep.Must(datasets.Load("ieee39", datasets.LoadOptions{Model: datasets.Classical, Defaults: datasets.Defaults{LoadNoise: 20}})).Named("classical IEEE 39, load noise 20"),
	) {
		beside(network, crep.AngleBoundary)
	}
	beside(datasets.Paper39Frequency(), crep.FrequencyBoundary)
}

// designs simulates the optima of three objectives on the paper's network.
func designs() {
	for _, p := range []crep.Parameter{crep.Power, crep.Inertia, crep.Damping, crep.Capacity} {
		equal := datasets.Paper39().Equalize(p)
		beside(equal.Named(string(p)+", equal values"), crep.AngleBoundary)
		for _, objective := range []crep.Metric{crep.H2Delta, crep.PhiDelta, crep.MeanLifetime} {
			start := time.Now()
			optimum := crep.Must(crep.Optimize(context.Background(), equal, crep.OptimizeOptions{Vary: crep.Vary(p), Objective: objective}))
			beside(optimum.Network.Named(fmt.Sprintf("%s, best %s, found in %.1f s", p, objective, time.Since(start).Seconds())), crep.AngleBoundary)
		}
	}
}
