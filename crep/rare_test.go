package crep_test

import (
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func TestRareAgreesWithDirectSimulation(t *testing.T) {
	needVectors(t)
	want := braessTimes[2] // bench/accuracy has all four cases
	agrees(t, "Braess", hit(t, datasets.BraessCases()[2], crep.HitOptions{Rare: true, Dt: 0.01}), want.splitting, want.splittingError)
	for _, c := range []struct {
		network crep.Network
		options crep.HitOptions
	}{
		{datasets.SMIB(), crep.HitOptions{}},
		{noisySMIB(), crep.HitOptions{}}, // not rare at all
		{datasets.SMIB(), crep.HitOptions{Boundary: crep.BothBoundaries, Epsilon: 1.35}},
		{datasets.SMIB(), crep.HitOptions{Scheme: crep.Euler, Dt: 0.02}},
		{datasets.Paper39Frequency(), crep.HitOptions{Boundary: crep.FrequencyBoundary}},
	} {
		c.options.Samples = 2000
		direct := hit(t, c.network, c.options)
		c.options.Rare = true
		rare := hit(t, c.network, c.options)
		agrees(t, c.network.Name, rare, direct.Mean, direct.High-direct.Mean)
		if rare.FirstHits[0].Name != direct.FirstHits[0].Name || math.Abs(rare.FirstHits[0].Share-direct.FirstHits[0].Share) > 0.08 {
			t.Errorf("first hits %v, directly %v", rare.FirstHits, direct.FirstHits)
		}
	}
}

func TestRareIntervalCovers(t *testing.T) {
	needVectors(t)
	network := datasets.SMIB().Set(crep.Noise, "machine", 0.55)
	truth, covered := hit(t, network, crep.HitOptions{Samples: 40_000}).Mean, 0
	for seed := range uint64(30) {
		if r := hit(t, network, crep.HitOptions{Rare: true, Seed: seed}); r.Low <= truth && truth <= r.High {
			covered++
		}
	}
	if covered < 25 { // 28.5 are expected, and fewer than 25 has a chance of 0.3%
		t.Errorf("%d of 30 intervals cover the truth", covered)
	}
}

// For uniform η, log t grows with 1/η at twice the energy needed to reach π/2.
// The prefactor of Rice's rate does not depend on η, so the line is straight.
func TestRareSlopeIsTheEnergyBarrier(t *testing.T) {
	needVectors(t)
	const p, k = 1.0, 2.0
	rest := math.Asin(p / k)
	barrier := k*math.Cos(rest) - p*(math.Pi/2-rest)
	var x, y []float64
	for _, inverse := range []float64{8, 26} {
		r := hit(t, uniform(datasets.SMIB(), 1/inverse), crep.HitOptions{Rare: true})
		x, y = append(x, inverse), append(y, math.Log(r.Mean))
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	near(t, "slope", slope, 2*barrier, 0.02)
}

func TestRareIgnoresWorkersAndResumes(t *testing.T) {
	options, dir := crep.HitOptions{Rare: true, Workers: 1}, t.TempDir()
	whole := hit(t, datasets.SMIB(), options)
	crep.Must(crep.HittingTime(crep.WithCache(t.Context(), dir), datasets.SMIB(), crep.HitOptions{Rare: true, Replicas: 5}))
	partial := crep.Must(crep.HittingTime(crep.WithCache(cancelAfter(t, 1), dir), datasets.SMIB(), options))
	options.Workers = 5
	if resumed := crep.Must(crep.HittingTime(crep.WithCache(t.Context(), dir), datasets.SMIB(), options)); !partial.Interrupted || partial.Replicas != 5 || !reflect.DeepEqual(resumed, whole) {
		t.Errorf("interrupted %v; resumed to %g, want %g", partial.Interrupted, resumed.Mean, whole.Mean)
	}
	near(t, "median", whole.Quantile(0.5), whole.Mean*math.Ln2, 1e-12)
}

func TestRiceTime(t *testing.T) {
	// For the SMIB, σ′/σ is the natural frequency, and the variance is known.
	stiffness := math.Sqrt(3)
	variance, rest := 0.25/(2*stiffness), math.Pi/6
	tail := func(gap float64) float64 { return math.Exp(-gap * gap / (2 * variance)) }
	want := 2 * math.Pi / math.Sqrt(stiffness) / (tail(math.Pi/2-rest) + tail(math.Pi/2+rest))
	near(t, "SMIB", crep.Must(crep.RiceTime(datasets.SMIB(), crep.HitOptions{})), want, 1e-10)
	near(t, "case 1 over simulation", crep.Must(crep.RiceTime(datasets.Paper39Braess(), crep.HitOptions{}))/braessTimes[0].splitting, 15, 0.05)
}
