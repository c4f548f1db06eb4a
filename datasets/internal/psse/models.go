package psse

import (
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
)

// machineLayout is one form of a machine model's record. It names the record's first
// numbers in order, with "-" for one that is not used.
type machineLayout struct {
	least, most int // how many numbers the record has
	names       string
}

const (
	roundRotor   = "T′d T″d T′q T″q H D Xd Xq X′d X′q X″d"
	salientPoles = "T′d T″d T″q H D Xd Xq X′d X″d"
	twoAxes      = roundRotor + " X″q"
	// CGEN1 gives each axis as a circuit: the leakage and mutual inductances, then the
	// resistance and inductance of each of three windings. Of the middle ones none is used.
	circuits = "H - - Lld Lad Rf Lf - - Rkd Lkd - - - - Llq Laq R1q L1q - - R2q L2q"
)

// GENQEC and GENQEJ have one integer and 16 constants in PSS/E, and 20 constants in
// the order of PSLF in the files that other programs write.
var qecLayouts = []machineLayout{{17, 17, "- " + twoAxes}, {20, 20, twoAxes}}

// machineModels gives each model's layouts. docs/conversion.md names their sources.
var machineModels = map[string][]machineLayout{
	"GENCLS":   {{2, 2, "H D"}},
	"GENTRA":   {{8, 9, "T′d H D Xd Xq X′d"}},
	"GENSAL":   {{12, 12, salientPoles}},
	"GENSAE":   {{12, 12, salientPoles}},
	"GENROU":   {{14, 14, roundRotor}},
	"GENROE":   {{14, 14, roundRotor}},
	"GENDCO":   {{14, 17, roundRotor}},
	"GENTPF":   {{15, 16, twoAxes}},
	"GENTPJ":   {{16, 16, twoAxes}},
	"GENTPJ1":  {{16, 16, twoAxes}},
	"GENTPJU1": {{16, 16, twoAxes}},
	"GENQEC":   qecLayouts,
	"GENQEJ":   qecLayouts,
	"GENQECU":  {{15, 20, twoAxes}}, // as a user's model, whose integer comes before its constants
	"GENQEJU":  {{15, 20, twoAxes}},
	"CGEN1":    {{27, 27, circuits}},
}

// machineOf makes a machine of its record's numbers, by their names.
func machineOf(model string, x map[string]float64, frequency float64) powerflow.Machine {
	m := powerflow.Machine{H: x["H"], D: x["D"], Classical: model == "GENCLS"}
	m.Infinite = m.Classical && m.H == 0
	if model == "CGEN1" {
		direct := [2]complex128{complex(x["Rf"], x["Lf"]), complex(x["Rkd"], x["Lkd"])}
		quadrature := [2]complex128{complex(x["R1q"], x["L1q"]), complex(x["R2q"], x["L2q"])}
		m.Direct = axisOfCircuit(x["Lld"], x["Lad"], direct, frequency)
		m.Quadrature = axisOfCircuit(x["Llq"], x["Laq"], quadrature, frequency)
		return m
	}
	m.Direct = powerflow.Axis{Reactances: [3]float64{x["Xd"], x["X′d"], x["X″d"]}, Times: [2]float64{x["T′d"], x["T″d"]}}
	m.Quadrature = powerflow.Axis{Reactances: [3]float64{x["Xq"], x["X′q"], x["X″q"]}, Times: [2]float64{x["T′q"], x["T″q"]}}
	if x["X″q"] == 0 {
		m.Quadrature.Reactances[2] = x["X″d"]
	}
	if x["T′q"] == 0 { // salient poles have no transient winding on this axis
		m.Quadrature.Reactances[1] = x["Xq"]
	}
	return m
}

// axisOfCircuit returns the standard parameters of an axis whose two windings have the
// impedances R + jL, by their classical definitions (Kundur, 1994, section 4.2).
func axisOfCircuit(leakage, mutual float64, windings [2]complex128, frequency float64) powerflow.Axis {
	axis := powerflow.Axis{Reactances: [3]float64{leakage + mutual}}
	for i, winding := range windings {
		resistance, inductance := real(winding), imag(winding)
		if resistance > 0 && inductance > 0 && mutual > 0 {
			axis.Times[i] = (mutual + inductance) / (2 * math.Pi * frequency * resistance)
			mutual = 1 / (1/mutual + 1/inductance)
		}
		axis.Reactances[i+1] = leakage + mutual
	}
	return axis
}

// modelName returns a field as the name of a model.
func modelName(field string) string { return strings.ToUpper(strings.TrimSpace(field)) }

func isMachineModel(field string) bool {
	_, known := machineModels[modelName(field)]
	return known
}

// seemsMachineModel tells by its name whether a model that is not read is a machine's.
func seemsMachineModel(name string) bool {
	return hasPrefix(name, "GEN CGEN CIMTR FRECHG PLBVF")
}

func hasPrefix(name, prefixes string) bool {
	starts := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	return slices.ContainsFunc(strings.Fields(prefixes), starts)
}

// inverterModels lists, by how their names start, the models of plants without
// a synchronous rotor. A plant's controls often say more of it than its converter.
var inverterModels = []struct {
	kind     powerflow.Kind
	prefixes string
}{
	{powerflow.Wind, "WT1 WT2 WT3 WT4 WTDT WTAR WTPT WTTQ WTG GEWT"},
	{powerflow.Solar, "PVGU PVEU PVD REECB"},
	{powerflow.Battery, "REECC CBEST"},
	{powerflow.Static, "REGFM CSVGN CSTAT CSTCN CSMES"},
	{powerflow.Renewable, "REGC REEC DERA"},
}

func inverterKind(model string) (kind powerflow.Kind, found bool) {
	for _, family := range inverterModels {
		if hasPrefix(model, family.prefixes) {
			return family.kind, true
		}
	}
	return powerflow.Synchronous, false
}
