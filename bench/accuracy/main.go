// Command accuracy measures the errors of the simulations, with more samples
// than the tests can afford. docs/simulation.md and docs/lifetime.md hold its results.
//
//	accuracy step|euler|rare|coverage|slope|lifetime|designs ...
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
	sections := map[string]func(){"step": step, "euler": euler, "rare": rare, "coverage": coverage, "slope": slope, "lifetime": lifetime, "designs": designs}
	for _, name := range os.Args[1:] {
		if sections[name] == nil {
			log.Fatalf("unknown section %q: use step, euler, rare, coverage, slope, lifetime or designs", name)
		}
		fmt.Println("==", name)
		sections[name]()
	}
}

func hit(network crep.Network, options crep.HitOptions) *crep.HitResult {
	return crep.Must(crep.HittingTime(context.Background(), network, options))
}

func interval(r *crep.HitResult) string { return fmt.Sprintf("%.4g ± %.2g s", r.Mean, r.High-r.Mean) }

// problem is a network and a boundary on which direct simulation is quick.
type problem struct {
	network crep.Network
	options crep.HitOptions
}

func problems() []problem {
	smib := datasets.SMIB()
	return []problem{
		{smib.Scale(crep.Noise, 1.2).Named("SMIB, b = 0.6"), crep.HitOptions{Samples: 400_000}},
		{smib.Scale(crep.Damping, 0.1).Scale(crep.Noise, 0.4).Named("SMIB, D = 0.1, b = 0.2"), crep.HitOptions{Samples: 200_000}},
		{smib.Named("SMIB, ε = 1"), crep.HitOptions{Boundary: crep.FrequencyBoundary, Epsilon: 1, Samples: 400_000}},
		{datasets.Paper39Braess().Named("Braess case 1"), crep.HitOptions{Samples: 60_000}},
		{datasets.Paper39Frequency().Named("39 nodes, frequency"), crep.HitOptions{Boundary: crep.FrequencyBoundary, Samples: 60_000}},
	}
}

// step gives the bias of the default step.
func step() {
	for _, p := range problems() {
		c := crep.Must(crep.CheckStep(context.Background(), p.network, p.options))
		fmt.Printf("%s: dt %g, %s, bias %+.1f ± %.1f%%\n", p.network.Name, c.Runs[0].Options.Dt, interval(c.Runs[0]), 100*c.Bias, 100*c.BiasError)
	}
}

// euler runs the paper's scheme on its Braess cases.
func euler() {
	for _, network := range datasets.BraessCases() {
		fmt.Printf("%s: %s\n", network.Name, interval(hit(network, crep.HitOptions{Scheme: crep.Euler, Samples: 10_000})))
	}
}

// rare sets forward flux sampling beside direct simulation.
func rare() {
	all := problems()
	for _, network := range datasets.BraessCases()[1:] {
		all = append(all, problem{network, crep.HitOptions{Samples: 60_000}})
	}
	for _, p := range all {
		direct := hit(p.network, p.options)
		p.options.Rare, p.options.Samples, p.options.Replicas = true, 0, 120
		fmt.Printf("%s: direct %s, rare %s, Rice %.4g s\n", p.network.Name, interval(direct), interval(hit(p.network, p.options)), crep.Must(crep.RiceTime(p.network, p.options)))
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
