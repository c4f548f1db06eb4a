package main

import (
	"context"
	"fmt"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// beside prints the lifetime over the simulated time.
func beside(network crep.Network) {
	computed := crep.Must(crep.Lifetime(context.Background(), network, crep.LifetimeOptions{}))
	options := crep.HitOptions{Rare: true, Precision: 0.1}
	if computed.Mean < 1000 {
		options = crep.HitOptions{Samples: 8000}
	}
	simulated := hit(network, options)
	fmt.Printf("%s: simulated %s, Lifetime %.4g s, ratio %.2f, in range %v\n",
		network.Name, interval(simulated), computed.Mean, computed.Mean/simulated.Mean, computed.InRange)
}

// designs simulates the optima of three objectives on the paper's network.
func designs() {
	for _, p := range []crep.Parameter{crep.Power, crep.Inertia, crep.Damping, crep.Capacity} {
		equal := datasets.Paper39().Equalize(p)
		beside(equal.Named(string(p) + ", equal values"))
		for _, objective := range []crep.Metric{crep.H2Delta, crep.PhiDelta, crep.MeanLifetime} {
			start := time.Now()
			options := crep.OptimizeOptions{Vary: crep.Vary(p), Objective: objective}
			optimum := crep.Must(crep.Optimize(context.Background(), equal, options))
			name := fmt.Sprintf("%s, best %s, found in %.1f s", p, objective, time.Since(start).Seconds())
			beside(optimum.Network.Named(name))
		}
	}
}
