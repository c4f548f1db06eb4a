package pandapower

import (
	"math"
	"math/cmplx"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/table"
)

const (
	// noCurrentLimit, in kA, is what pandapower's converters give a line without a rating.
	noCurrentLimit = 99999
	// switchReactance is the share of a switch's impedance that is reactive, at runpp's R/X of 2.
	switchReactance = 1 / 2.23606797749979 // 1/√5
	// flowTolerance is the share of a line's flow and rating by which its stored flow may differ
	// from that of the stored voltages. It allows for resistances that were corrected for temperature.
	flowTolerance = 0.02
)

// terminal is where an element meets a bus.
type terminal struct {
	element, index string
	bus            int
}

// switched names the tables of the elements that a switch may cut off, by its column "et".
var switched = map[string]string{"l": "line", "t": "trafo", "t3": "trafo3w"}

// addSwitches adds those between buses, and notes where the others are open.
func (n *net) addSwitches() {
	n.opened = map[terminal]bool{}
	for _, r := range n.rows("switch") {
		bus := n.bus(r, "bus")
		closed := r.Flag("closed", true)
		element, known := switched[r.Text("et")]
		switch {
		case known && !closed:
			n.opened[terminal{element, table.Key(r.Text("element")), bus}] = true
		case known:
		case r.Text("et") != "b":
			r.Fail("its et is %.40q: use b, l, t or t3", r.Text("et"))
		case closed:
			branch := powerflow.Branch{From: bus, To: n.bus(r, "element"), Name: name(r), On: true}
			if ohm := r.Number("z_ohm", 0); ohm > 0 {
				branch.Reactance = switchReactance * ohm / n.baseOhm(bus)
				branch.Rating = math.Sqrt(3) * n.kv[bus] * r.Number("in_ka", 0)
				branch.Current = true
				branch.Stored = stored(n.result("switch", r), "from", "to")
			}
			n.Branches = append(n.Branches, branch)
		}
	}
}

func (n *net) baseOhm(bus int) float64 { return n.kv[bus] * n.kv[bus] / base }

// stored returns the power that enters at two ends, by their names in the results' columns.
func stored(result table.Record, from, to string) [2]complex128 {
	return [2]complex128{entering(result, from), entering(result, to)}
}

func entering(result table.Record, end string) complex128 {
	return complex(result.Number("p_"+end+"_mw", 0), result.Number("q_"+end+"_mvar", 0))
}

// connect adds a branch, which is off unless it is in service and closed at both ends.
// One that is open at one end still draws its no-load losses at the other.
func (n *net) connect(element string, r table.Record, b powerflow.Branch) powerflow.Branch {
	ends := [2]int{b.From, b.To}
	b.On = inService(r)
	for _, bus := range ends {
		b.On = b.On && !n.opened[terminal{element, r.Text("index"), bus}] && !n.Buses[bus].Isolated
	}
	if b.On && !n.result(element, r).Has("index") {
		n.misfit(element, r)
	}
	if !b.On {
		for end, bus := range ends {
			n.Buses[bus].Load += real(b.Stored[end])
		}
		from, to := cmplx.Abs(b.Stored[0]), cmplx.Abs(b.Stored[1])
		if min(from, to) > flowTolerance*max(from, to) && min(from, to) > setPointTolerance {
			n.misfit(element, r) // power passed through it
		}
		b.Stored = [2]complex128{}
	}
	n.Branches = append(n.Branches, b)
	return b
}

func (n *net) addLines() {
	limited := false
	for _, r := range n.rows("line") {
		from := n.bus(r, "from_bus")
		parallel := r.Number("parallel", 1)
		if parallel < 1 {
			r.Fail("parallel is %g: give 1 or more", parallel)
			continue
		}
		km := r.Required("length_km")
		ohm := complex(r.Number("r_ohm_per_km", 0)*km/parallel, r.Required("x_ohm_per_km")*km/parallel)
		siemens := complex(r.Number("g_us_per_km", 0)*1e-6, 2*math.Pi*n.Frequency*r.Number("c_nf_per_km", 0)*1e-9)
		circuit := powerflow.Circuit{
			Impedance: ohm / complex(n.baseOhm(from), 0),
			Shunt:     siemens * complex(km*parallel*n.baseOhm(from), 0),
		}
		b := powerflow.Branch{
			From: from, To: n.bus(r, "to_bus"), Name: name(r), Reactance: imag(circuit.Impedance), Current: true,
			Stored: stored(n.result("line", r), "from", "to"),
		}
		if ka := r.Bound("max_i_ka", 0); ka < noCurrentLimit {
			b.Rating = math.Sqrt(3) * n.kv[from] * ka * r.Number("df", 1) * parallel
		}
		limited = limited || r.Number("max_loading_percent", 100) != 100
		b = n.connect("line", r, b)
		if b.On && n.solved && !n.explains(circuit, b, r) {
			n.misfit("line", r)
		}
	}
	if limited {
		n.Note("Ratings are those of pandapower's loading_percent; max_loading_percent, a limit of its optimal power flow, is not applied.")
	}
}

// explains tells whether the stored voltages give a line its stored flow, by AC or by DC power flow.
func (n *net) explains(circuit powerflow.Circuit, b powerflow.Branch, r table.Record) bool {
	from := n.find("res_bus", table.Key(r.Text("from_bus"))).Number("va_degree", 0) * math.Pi / 180
	to := n.find("res_bus", table.Key(r.Text("to_bus"))).Number("va_degree", 0) * math.Pi / 180
	byAC := real(circuit.Flows(cmplx.Rect(n.Buses[b.From].Voltage, from), cmplx.Rect(n.Buses[b.To].Voltage, to), base)[0])
	byDC := base * (from - to) / b.Reactance
	miss := math.Abs(byAC - real(b.Stored[0]))
	// The files keep ten digits or more of an angle, which the shortest lines magnify.
	tolerance := flowTolerance*cmplx.Abs(b.Stored[0]) + base*1e-8/cmplx.Abs(circuit.Impedance)
	return miss <= tolerance || math.Abs(byDC-real(b.Stored[0])) <= tolerance
}

// addImpedances adds the bare impedances and the thyristor-controlled series capacitors.
func (n *net) addImpedances() {
	series := func(element string, r table.Record, reactance float64) {
		n.connect(element, r, powerflow.Branch{
			From: n.bus(r, "from_bus"), To: n.bus(r, "to_bus"), Name: name(r), Reactance: reactance,
			Stored: stored(n.result(element, r), "from", "to"),
		})
	}
	asymmetric := 0
	for _, r := range n.rows("impedance") {
		forward := r.Required("xft_pu")
		if r.Number("xtf_pu", forward) != forward {
			asymmetric++
		}
		series("impedance", r, forward*base/r.Positive("sn_mva"))
	}
	if asymmetric > 0 {
		n.Note("Impedances that differ by direction have xft_pu both ways (%d in all).", asymmetric)
	}
	for _, r := range n.rows("tcsc") {
		firing := r.Required("thyristor_firing_angle_degree") * math.Pi / 180
		susceptance := (2*(math.Pi-firing)+math.Sin(2*firing))/(math.Pi*r.Positive("x_l_ohm")) + 1/r.Required("x_cvar_ohm")
		series("tcsc", r, n.result("tcsc", r).Number("x_ohm", 1/susceptance)/n.baseOhm(n.bus(r, "from_bus")))
	}
	if count := len(n.rows("tcsc")); count > 0 {
		n.Note("Controlled series capacitors keep their reactance (%d in all).", count)
	}
}
