package pypsa

import (
	"embed"
	"math"
	"slices"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/table"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// PyPSA leaves its standard types out of an export.
//
//go:embed line_types.csv transformer_types.csv
var standardTypes embed.FS

// standardFrequency, in Hz, is that of every standard type.
const standardFrequency = 50

// types returns the standard types of a kind and the folder's own, by name.
func (n *network) types(kind string) map[string]table.Record {
	standard, _ := standardTypes.ReadFile(kind + ".csv") // it is embedded
	types := map[string]table.Record{}
	for _, r := range slices.Concat(n.parse(text.File{Name: kind, Text: string(standard)}, "."), n.rows(kind)) {
		types[name(r)] = r
	}
	return types
}

// typeOf returns a branch's type, and whether it has one.
func (n *network) typeOf(r table.Record, types map[string]table.Record) (table.Record, bool) {
	if !r.Given("type") {
		return table.Record{}, false
	}
	t, known := types[r.Text("type")]
	if !known && r.Number("x", 0) == 0 { // otherwise PyPSA has filled in its figures
		r.Fail("its type %q is not known: call calculate_dependent_values before exporting", r.Text("type"))
	}
	if known && n.rows("line_types") == nil && n.rows("transformer_types") == nil {
		n.c.Frequency = standardFrequency
	}
	return t, known
}

func parallel(r table.Record) float64 {
	if !r.Given("num_parallel") {
		return 1
	}
	return r.Positive("num_parallel")
}

// addBranches adds the lines and transformers of the AC grid.
func (n *network) addBranches() {
	var derated, unbuilt []string
	add := func(kind string, r table.Record, b powerflow.Branch, nominal float64) {
		b.Name = name(r)
		b.From, b.To = n.bus(r, "bus0"), n.bus(r, "bus1")
		if b.From == outside || b.To == outside {
			return
		}
		share := n.value(kind, r, "s_max_pu", 1)
		if !math.IsInf(nominal, 0) {
			b.Rating = nominal * share
			b.Emergency = nominal * max(1, share)
		}
		b.On = n.active(r)
		if b.On && share != 1 {
			derated = append(derated, b.Name)
		}
		if b.On && b.Rating == 0 && (share == 0 || r.Flag("s_nom_extendable", false)) {
			unbuilt = append(unbuilt, b.Name)
		}
		for end, port := range []string{"0", "1"} {
			if n.solved {
				b.Stored[end] = complex(n.at(kind, "p"+port).Number(b.Name, 0), n.at(kind, "q"+port).Number(b.Name, 0))
			}
		}
		n.c.Branches = append(n.c.Branches, b)
	}
	lineTypes := n.types("line_types")
	for _, r := range n.rows("lines") {
		ohm := r.Number("x", 0)
		if t, typed := n.typeOf(r, lineTypes); typed && r.Number("num_parallel", 1) != 0 {
			ohm = t.Required("x_per_length") * r.Number("length", 0) / parallel(r)
		} else if typed { // PyPSA-Eur's mark of a line that is not built
			continue
		}
		kv := nominalVoltage(n.busRow(r, "bus0"))
		add("lines", r, powerflow.Branch{Reactance: ohm * base / (kv * kv)}, n.size(r, "s_nom"))
	}
	transformerTypes := n.types("transformer_types")
	for _, r := range n.rows("transformers") {
		b, mva := n.transformer(r, transformerTypes)
		if r.Flag("s_nom_extendable", false) {
			mva = n.size(r, "s_nom")
		}
		add("transformers", r, b, mva)
	}
	if derated != nil {
		n.c.Note("A rating is s_nom times s_max_pu, which is not 1 for %s: %s. After an outage all of s_nom counts.",
			format.Count(len(derated), "branch"), format.SomeOf(derated))
	}
	if unbuilt != nil {
		n.c.Note("These branches have no capacity yet, but their reactance joins their buses, as in PyPSA. They get no limit: %s.",
			format.SomeOf(unbuilt))
	}
}

func nominalVoltage(bus table.Record) float64 {
	if !bus.Given("v_nom") {
		return 1
	}
	return bus.Positive("v_nom")
}

// transformer returns the branch, and the MVA on which its reactance is given.
func (n *network) transformer(r table.Record, types map[string]table.Record) (b powerflow.Branch, mva float64) {
	reactance, ratio := r.Number("x", 0), r.Number("tap_ratio", 1)
	own := r
	if t, typed := n.typeOf(r, types); typed {
		whole, resistive := t.Positive("vsc")/100, t.Number("vscr", 0)/100
		reactance = math.Sqrt(max(0, whole*whole-resistive*resistive)) / parallel(r)
		ratio = 1 + (r.Number("tap_position", 0)-t.Number("tap_neutral", 0))*t.Number("tap_step", 0)/100
		own = t
	}
	if ratio <= 0 {
		r.Fail("its tap ratio is %g: it must be positive", ratio)
	}
	mva = own.Positive("s_nom")
	return powerflow.Branch{
		Transformer: true, Reactance: reactance * ratio * base / mva,
		Shift: powerflow.Radians(n.value("transformers", r, "phase_shift", own.Number("phase_shift", 0))),
	}, mva
}
