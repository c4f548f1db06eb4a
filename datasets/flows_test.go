package datasets_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

var classicalModel = datasets.LoadOptions{Model: datasets.Classical}

// megawatts returns each line's flow at rest, by its name.
func megawatts(network crep.Network) map[string]float64 {
	flows := map[string]float64{}
	for k, line := range crep.Must(crep.Analyze(network)).Lines {
		flows[line.Name] = network.BaseMVA * network.Lines[k].Capacity * math.Sin(line.Angle)
	}
	return flows
}

// The stored voltages send 77.35 MW and 39.7 Mvar into line 4-3, which loses 0.16 MW.
func TestSolvedCaseKeepsItsFlows(t *testing.T) {
	network := load(t, "testdata/faults/losses.raw", classicalModel)
	about(t, "flow", megawatts(network)["4-3"], 77.35-0.08, 1e-3)
	about(t, "reference", nodeNamed(t, network, "G1").Power, 3.95336, 1e-4)
	line := lineNamed(t, network, "4-3")
	about(t, "limit", 100*line.Capacity*math.Sin(line.Limit), math.Sqrt(90*90-39.7*39.7)-0.08, 2e-3)

	stale := load(t, write(t, "a.raw", fixture(t, "faults/losses.raw", "395.336", "0")), classicalModel)
	same(t, "with the reference's output from before the power flow", stale, network)

	edited := load(t, write(t, "a.raw", fixture(t, "faults/losses.raw", "1,1,1,420", "1,1,1,430")), classicalModel)
	about(t, "with 10 MW more load", megawatts(edited)["4-3"], 77.27-10, 1e-3)
	assumes(t, edited, "differ from its stored solution", "up to 10 MW")
}

// Any voltages solve the case whose loads they imply. This one is a ring with two chords, with
// taps, shifts and a series capacitor, whose repair must leave the other lines' flows alone.
func TestRandomSolutionsAreKept(t *testing.T) {
	const n = 8
	for seed := range uint64(25) {
		rng := rand.New(rand.NewPCG(seed, 1))
		voltage, drawn := make([]complex128, n), make([]float64, n)
		for i := range voltage {
			voltage[i] = cmplx.Rect(0.97+0.06*rng.Float64(), 0.1*rng.Float64())
		}
		var buses, branches strings.Builder
		want := map[string]float64{}
		for k := range n + 2 {
			from, to := k%n, (k+1+2*(k/n))%n
			z, tap, shift := complex(0.08*rng.Float64(), 0.1+0.1*rng.Float64()), 0.98+0.04*rng.Float64(), 2*rng.Float64()
			if k == 5 {
				z, tap, shift = complex(0, -0.04), 1, 0
			}
			inner := voltage[from] / cmplx.Rect(tap, shift*math.Pi/180)
			current := cmplx.Conj((inner - voltage[to]) / z)
			sent, received := 100*real(inner*current), 100*real(voltage[to]*current)
			drawn[from] -= sent
			drawn[to] += received
			want[fmt.Sprintf("%d-%d", from+1, to+1)] = (sent + received) / 2
			fmt.Fprintf(&branches, "%d %d %g %g 0.1 0 0 0 %g %g 1;\n", from+1, to+1, real(z), imag(z), tap, shift)
		}
		for i, v := range voltage {
			kind := 1
			if i == 0 {
				kind, drawn[i] = 3, drawn[i]+50
			}
			fmt.Fprintf(&buses, "%d %d %g 0 0 0 1 %g %g;\n", i+1, kind, drawn[i], cmplx.Abs(v), cmplx.Phase(v)*180/math.Pi)
		}
		text := fmt.Sprintf("mpc.baseMVA = 100;\nmpc.bus = [%s];\nmpc.gen = [1 50 0 0 0 1 100 1 900 0];\nmpc.branch = [%s];", &buses, &branches)
		compared := 0
		for name, flow := range megawatts(load(t, write(t, "a.m", text), classicalModel)) {
			if stored, kept := want[name]; kept {
				compared++
				about(t, fmt.Sprintf("seed %d, line %s", seed, name), flow, stored, 1e-6)
			}
		}
		if compared < n {
			t.Errorf("seed %d: only %d lines are left", seed, compared)
		}
	}
}

// The windings' impedances are 0.01 + 0.1j each, and the star point is at 1∠0.
func TestThreeWindingsKeepTheirFlows(t *testing.T) {
	currents := []complex128{0.9, -0.6, -0.3} // towards the star
	var buses, loads string
	for i, current := range currents {
		v := 1 + (0.01+0.1i)*current
		buses += fmt.Sprintf("%d,'',220,%d,1,1,1,%g,%g\n", i+1, []int{3, 1, 1}[i], cmplx.Abs(v), cmplx.Phase(v)*180/math.Pi)
		if i > 0 {
			loads += fmt.Sprintf("%d,'1',1,1,1,%g\n", i+1, -100*real(v*current))
		}
	}
	raw := "0,100,33,0,0,50\n\n\n" + buses + "0\n" + loads + "0\n0\n1,'1',0\n0\n0\n" +
		"1,2,3,'1',1,1,1,0,0,2,'',1\n.02,.2,100,.02,.2,100,.02,.2,100,1,45\n1,0\n1,0\n1,0\n0\nQ"
	flows := megawatts(load(t, write(t, "a.raw", raw), classicalModel))
	near(t, "first winding", flows["1-star 1/2/3:1"], 90+0.81/2)
	near(t, "third winding", flows["3-star 1/2/3:1"], -30+0.09/2)
}

func TestRatingsAsCurrentsAndInEmergencies(t *testing.T) {
	// 96 MW at 0.95 pu is 101.1% of a current that carries 100 MVA at 1 pu.
	assumes(t, load(t, "testdata/faults/current-rating.raw", classicalModel), "1-2 (101%)")
	for _, c := range []struct {
		header, ratings   string
		normal, emergency float64
	}{
		{"33, 0, 1", "120,150,170", 0.95 * 120, 0.95 * 150},
		{"33, 1, 0", "120,120,170", 120, 170},
		{"33, 0, 0", "120,9999,0", 120, 0},
	} {
		raw := fixture(t, "faults/current-rating.raw", "33, 0, 1", c.header, "0,100,0,0,", "0,"+c.ratings+",")
		line := load(t, write(t, "a.raw", raw), classicalModel).Lines[0]
		about(t, "normal rating", 100*line.Capacity*math.Sin(line.Limit), c.normal, 1e-3)
		about(t, "emergency rating", 100*line.Capacity*math.Sin(line.EmergencyLimit), c.emergency, 1e-3)
	}
	assumes(t, load(t, write(t, "a.raw", fixture(t, "faults/losses.raw", ",90,", ",30,")), classicalModel), "reactive flow alone", `"4-3"`)
}

func TestSurplusOfAnUnsolvedCaseGoesToTheReference(t *testing.T) {
	for name, edits := range map[string][]string{
		"as it is": nil, "with resistances": {" 0 0.05", " 0.001 0.05"}, "with angles": {"1.03 0 220", "1.03 5 220"},
	} {
		for _, model := range []datasets.Model{datasets.Buses, datasets.Classical} {
			network := load(t, write(t, "a.m", fixture(t, "faults/flat-surplus.m", edits...)), datasets.LoadOptions{Model: model})
			network.BaseMVA = 100
			about(t, name, megawatts(network)["1-3"], -40, 1e-6)
		}
	}
}

func TestSmallLoadsKeepASmallShare(t *testing.T) {
	for mw, share := range map[float64]float64{0.13: 0.05, 4: 0.05, 25: 0.02} {
		path := write(t, "a.m", fixture(t, "faults/flat-surplus.m", "2 2 0 0", fmt.Sprintf("2 2 %g 0", mw)))
		node := nodeNamed(t, load(t, path, classicalModel), "2")
		mean := 100 * node.Noise * math.Sqrt(1-node.NoiseTime*(1-math.Exp(-1/node.NoiseTime)))
		near(t, "share of the one-second mean", mean/mw, share)
	}
}
