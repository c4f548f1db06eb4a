package datasets_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

var detailedModel = datasets.LoadOptions{Model: datasets.Detailed}

// settled returns a node's power for a lasting rise of speed, in per unit on its rating.
func settled(network crep.Network, node crep.Node) float64 {
	gain := node.Damping
	for _, lag := range node.Lags.All() {
		gain += lag.Gain
	}
	return gain * 2 * math.Pi * network.NominalFrequency / node.Rating
}

// stiffness returns a line's power for an angle that grows as e^(st).
func stiffness(line crep.Line, flow, s float64) float64 {
	w := math.Sqrt(line.Capacity*line.Capacity - flow*flow)
	for _, lag := range line.Lags.All() {
		w += lag.Gain * s / (1 + s*lag.Time)
	}
	return w
}

// A round rotor's power is EV sin δ/Xd + V²(1/Xq − 1/Xd) sin 2δ/2, with the voltage E behind
// Xd held. Within a swing the same holds with the subtransient reactance on both axes.
func TestWindingsGiveTheMachinesStiffness(t *testing.T) {
	raw := write(t, "a.raw", fixture(t, "faults/grid.raw", "2,'1',200,0,", "2,'1',200,60,"))
	network := load(t, raw, datasets.LoadOptions{DYR: "testdata/faults/plain.dyr", Model: datasets.Detailed})
	line := lineNamed(t, network, "G2-2")
	const p, q, xd, xq, subtransient = 2.0 / 3, 0.2, 1.8, 1.7, 0.2 // on 300 MVA, at V = 1
	angle := math.Atan2(xq*p, 1+xq*q)
	sin, cos := math.Sincos(angle)
	e := cos + xd*(p*sin+q*cos)
	near(t, "at once", stiffness(line, 2, 1e12), 3*(1/subtransient+q))

	lags := line.Lags.All()
	slow := lags[len(lags)-1]
	atRest := math.Sqrt(line.Capacity*line.Capacity-4) + slow.Gain/slow.Time
	near(t, "at rest", atRest, 3*(e*cos/xd+(1/xq-1/xd)*math.Cos(2*angle)))
	near(t, "T′d", lags[0].Time, 7*0.4/1.8)
}

func TestGovernorsComeFromTheFileOrTheFuel(t *testing.T) {
	const tgov1 = "\n2 'TGOV1' 1 0.04 0.5 1 0 2 7 0 /"
	network := withSecond(t, secondPlain+tgov1, datasets.Detailed)
	near(t, "from the record", settled(network, nodeNamed(t, network, "G2")), 25)
	near(t, "without one, beside it", settled(network, nodeNamed(t, network, "G1")), 0)
	assumes(t, network, `fixed: "G1"`)

	for record, gain := range map[string]float64{
		"2 'TGOV5' 1 1 2 3 /": 20, "2 'TGOV1' 1 0.04 /": 20, "2 'USRMDL' 1 'MINE' 5 0 0 1 0 0 3 /": 20,
		"2 'WSHYDD' 1 1 2 3 /": 1.1/0.06 + 0.5*(2.0/3/1.1+0.1),
	} {
		network := withSecond(t, secondPlain+"\n"+record, datasets.Detailed)
		near(t, record, settled(network, nodeNamed(t, network, "G2")), gain)
		assumes(t, network, "a typical one takes its place", `"G2" (`)
	}

	fuels := write(t, "a.m", fixture(t, "faults/base-100.m")+"mpc.genfuel = {'ng'; 'hydro'};")
	assumes(t, load(t, fuels, detailedModel), `gas turbine, with a droop of 5% (--machine-damping), goes to 1 unit: "G1"`, "hydro turbine")
	softer := load(t, "kundur", datasets.LoadOptions{Model: datasets.Detailed, Defaults: datasets.Defaults{MachineDamping: 10}})
	near(t, "with a droop of 10%", settled(softer, nodeNamed(t, softer, "G1")), 10)
}

// One mass under a load of variance σ² and time τ has the frequency's variance
// ∫ |iωM + G(iω)|⁻² σ²τ/(1 + ω²τ²) dω/π over all ω. G is the typical reheat turbine.
func TestDetailedFrequencyIsThatOfOneMass(t *testing.T) {
	network := withDYR(t, "grid.raw", "plain.dyr", datasets.Detailed)
	load := nodeNamed(t, network, "3")
	const step, inertia, size = 1e-3, 2 * (4*5 + 3*3), 8
	variance := 0.0
	for omega := step / 2; omega < 20; omega += step {
		s := complex(0, omega)
		response := s*inertia + size*20*(1+2.4*s)/((1+0.3*s)*(1+8*s))
		density := load.Noise * load.Noise / (1 + omega*omega*load.NoiseTime*load.NoiseTime)
		variance += density / (real(response)*real(response) + imag(response)*imag(response)) * step / math.Pi
	}
	about(t, "deviation", millihertz(network, "G1"), 50_000*math.Sqrt(variance), 0.01)
}

// Water turbines with little transient droop feed the swing between Kundur's areas.
func TestStabilisersStandInOnlyWhereNeeded(t *testing.T) {
	withGovernor := func(constants string) crep.Network {
		var dyr strings.Builder
		for bus := 1; bus <= 4; bus++ {
			fmt.Fprintf(&dyr, "%d 'GENSAL' 1 8 .01 .01 6.5 0 1.1 .7 .25 .2 .1 0 0 /\n%[1]d 'HYGOV' 1 %s /\n", bus, constants)
		}
		return load(t, "kundur", datasets.LoadOptions{DYR: write(t, "a.dyr", dyr.String()), Model: datasets.Detailed})
	}
	mentioned := func(note string) bool { return strings.Contains(note, "As a stand-in") }
	if slices.ContainsFunc(load(t, "kundur", detailedModel).Assumptions, mentioned) {
		t.Error("the steam units get a stand-in for stabilisers")
	}
	network := withGovernor(".05 .3 6 .05 .05 0 1 0 1.5 1.1 0 .1")
	if err := crep.CheckStable(t.Context(), network); err != nil || !slices.ContainsFunc(network.Assumptions, mentioned) {
		t.Errorf("error %v, with the assumptions %q", err, network.Assumptions)
	}
	near(t, "droop", settled(network, nodeNamed(t, network, "G1")), 1.1/0.05)
}

func TestAbsurdScalesAreRefused(t *testing.T) {
	refused(t, write(t, "a.raw", fixture(t, "faults/losses.raw", "0.979202", "1e-300")), detailedModel, `"2" to "4"`, "voltages")
	refused(t, write(t, "a.raw", fixture(t, "faults/condenser.raw", "1,1,100,0,0", "1,1,100,1e-300,0")), detailedModel, `"G2:SC"`, "rating")
}

// Whatever a solved case and its DYR file hold, the detailed model is refused or well formed.
func FuzzDetailed(f *testing.F) {
	governors := fixture(f, "faults/plain.dyr") + "1 'HYGOV' 1 .06 .4 5 .05 .2 0 1 0 1 1.1 .5 .1 /\n" +
		"2 'GGOV1' 1 1 1 .04 1 .05 -.05 10 2 0 1 1 .15 .5 1.5 .2 .1 0 0 3 2 .67 1 0 1 -1 0 .01 10 .1 0 0 4 5 99 -99 /"
	for _, dyr := range []string{governors, fixture(f, "faults/cgen1.dyr"), fixture(f, "faults/user-inverter.dyr")} {
		f.Add(fixture(f, "faults/losses.raw"), dyr)
		f.Add(fixture(f, "faults/negative-leg.raw"), dyr)
	}
	f.Fuzz(func(t *testing.T, raw, dyr string) {
		network, err := datasets.Load(write(t, "a.raw", raw), datasets.LoadOptions{DYR: write(t, "a.dyr", dyr), Model: datasets.Detailed})
		if all := strings.Join(network.Assumptions, " "); err == nil && strings.Contains(all, "%!") && !strings.Contains(raw+dyr, "%!") {
			t.Errorf("a note is garbled: %s", all)
		}
	})
}
