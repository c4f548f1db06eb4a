package crep_test

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// The machine's only line opens for a moment. The longer it stays open, the further the machine swings.
func ExampleSimulate() {
	for _, open := range []float64{0.5, 2} {
		trip := crep.Trip{Line: "machine-grid", At: 1, Reclose: 1 + open}
		path := crep.Must(crep.Simulate(context.Background(), datasets.SMIB(), crep.SimulateOptions{
			Duration: 10, NoNoise: true, Disturbance: &crep.Disturbance{Trips: []crep.Trip{trip}},
		}))
		fmt.Printf("open for %g s: up to %.2f rad, hit: %t\n", open, slices.Max(path.Angles[0]), path.Hit.Count > 0)
	}
	// Output:
	// open for 0.5 s: up to 0.77 rad, hit: false
	// open for 2 s: up to 1.91 rad, hit: true
}

// Under half the noise a hit takes far too long to wait for.
func ExampleHittingTime_rare() {
	quiet := datasets.SMIB().Scale(crep.Noise, 0.5)
	result := crep.Must(crep.HittingTime(context.Background(), quiet, crep.HitOptions{Rare: true, Precision: 0.5}))
	fmt.Printf("some 1e%.0f s, first on line %s\n", math.Floor(math.Log10(result.Mean)), result.FirstHits[0].Name)
	// Output: some 1e10 s, first on line machine-grid
}
