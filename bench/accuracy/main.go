// Command accuracy makes the long simulations of the paper's networks whose results are in
// docs/simulation.md and docs/lifetime.md. Command survey measures the errors of the methods.
//
//	accuracy euler|rare|coverage|slope|designs ...
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"

	"gonum.org/v1/gonum/stat"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func main() {
	sections := map[string]func(){
		"euler": euler, "rare": rare, "coverage": coverage, "slope": slope, "designs": designs,
	}
	for _, name := range os.Args[1:] {
		if sections[name] == nil {
			log.Fatalf("unknown section %q: use euler, rare, coverage, slope or designs", name)
		}
		fmt.Println("==", name)
		sections[name]()
	}
}

func hit(network crep.Network, options crep.HitOptions) *crep.HitResult {
	return crep.Must(crep.HittingTime(context.Background(), network, options))
}

func interval(r *crep.HitResult) string { return fmt.Sprintf("%.4g ± %.2g s", r.Mean, r.High-r.Mean) }

// euler runs the paper's scheme on its Braess cases.
func euler() {
	for _, network := range datasets.BraessCases() {
		fmt.Printf("%s: %s\n", network.Name, interval(hit(network, crep.HitOptions{Scheme: crep.Euler, Samples: 10_000})))
	}
}

// rare runs the rare-event method on those cases, beside direct simulation.
func rare() {
	for _, network := range datasets.BraessCases() {
		fmt.Printf("%s: %s, directly %s\n", network.Name,
			interval(hit(network, crep.HitOptions{Rare: true})), interval(hit(network, crep.HitOptions{Samples: 10_000})))
	}
}

// coverage counts the default rare-event runs whose interval holds the truth.
func coverage() {
	count := func(network crep.Network, runs int, truth float64) {
		var results []*crep.HitResult
		var rate float64
		for seed := range runs {
			results = append(results, hit(network, crep.HitOptions{Rare: true, Seed: uint64(seed + 1)}))
			rate += 1 / results[seed].Mean
		}
		if truth == 0 {
			truth = float64(runs) / rate
		}
		covered := 0
		for _, r := range results {
			if r.Low <= truth && truth <= r.High {
				covered++
			}
		}
		fmt.Printf("%s: %d of %d hold %.4g s\n", network.Name, covered, runs, truth)
	}
	base := datasets.Paper39Braess()
	count(base.Named("case 1, against direct simulation"), 100, hit(base, crep.HitOptions{Samples: 100_000}).Mean)
	count(base.Scale(crep.Noise, 0.5).Named("half its noise, against the runs pooled"), 40, 0)
}

// slope compares d ln(time) / d(1/η) with twice the SMIB's energy barrier.
func slope() {
	var inverseEta, logTime []float64
	for x := 10.0; x <= 30; x += 5 {
		result := hit(datasets.SMIB().Set(crep.Noise, "machine", 1/math.Sqrt(x)), crep.HitOptions{Rare: true, Precision: 0.05})
		inverseEta, logTime = append(inverseEta, x), append(logTime, math.Log(result.Mean))
	}
	const power, capacity = 1.0, 2.0
	rest := math.Asin(power / capacity)
	_, measured := stat.LinearRegression(inverseEta, logTime, nil, false)
	fmt.Printf("measured %.4f, from the barrier %.4f\n", measured, 2*(capacity*math.Cos(rest)-power*(math.Pi/2-rest)))
}
