package pandapower

import (
	"math"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/table"
	"github.com/crepkit/crepkit/internal/format"
)

const (
	// noLimit is where a limit in MW is a placeholder; pandapower writes 1e9.
	noLimit = 1e8
	// setPointTolerance is the share by which a stored power may differ from its set point.
	// It allows for the digits that files keep.
	setPointTolerance = 1e-6
)

// energised tells whether an element took part in the power flow, if there is one.
func (n *net) energised(r table.Record, column string) bool {
	stored := n.find("res_bus", table.Key(r.Text(column)))
	return !n.Buses[n.bus(r, column)].Isolated && (!n.solved || stored.Given("va_degree") || !stored.Has("va_degree"))
}

// power returns an element's stored power, or else its set point. Unless the power flow
// was free to move it, the two must agree.
func (n *net) power(element string, r table.Record, setPoint float64, free bool) float64 {
	if !n.solved || !n.energised(r, "bus") {
		return setPoint
	}
	result := n.result(element, r)
	stored := result.Number("p_mw", 0)
	if !inService(r) {
		setPoint, free = 0, false
	}
	free = free || inService(r) && isTrue(n.entries["OPF_converged"])
	if free && !result.Has("p_mw") || !free && math.Abs(stored-setPoint) > setPointTolerance*max(1e-3, math.Abs(setPoint)) {
		n.misfit(element, r)
	}
	return stored
}

func scaled(r table.Record, column string) float64 {
	return r.Required(column) * r.Number("scaling", 1)
}

func threePhases(r table.Record) float64 {
	return scaled(r, "p_a_mw") + scaled(r, "p_b_mw") + scaled(r, "p_c_mw")
}

// unit returns what all kinds of generation have in common.
func (n *net) unit(element string, r table.Record, power float64) powerflow.Generator {
	u := powerflow.Generator{
		Bus: n.bus(r, "bus"), ID: element + r.Text("index"), On: inService(r),
		Power: power, Reactive: n.result(element, r).Number("q_mvar", r.Number("q_mvar", 0)),
		Minimum: r.Bound("min_p_mw", min(0, power)), Limit: r.Bound("max_p_mw", noLimit), Base: max(0, r.Number("sn_mva", 0)),
	}
	if _, taken := n.Lookup(name(r)); !taken {
		u.Name = name(r)
	}
	if u.Limit >= noLimit {
		u.Limit = math.Inf(1)
		if u.Base > 0 {
			u.Limit = max(u.Base, power)
		}
	}
	if u.Minimum <= -noLimit {
		u.Minimum = math.Inf(-1)
	}
	return u
}

// regulate lets a unit hold its bus's voltage.
func (n *net) regulate(u powerflow.Generator, r table.Record, slack bool) {
	if !u.On {
		return
	}
	bus := &n.Buses[u.Bus]
	bus.Regulated = true
	bus.Reference = bus.Reference || slack
	if !n.solved {
		bus.SetPoint = r.Number("vm_pu", 1)
	}
}

// addUnits adds the external grids, generators, static generators and stores.
func (n *net) addUnits() {
	var grids, untyped, byName []string
	// classify sets what drives a unit, from its type or else its name.
	classify := func(u *powerflow.Generator, element string, r table.Record) bool {
		label := element + " " + r.Text("index")
		for _, column := range []string{"type", "name"} {
			if kind, fuel, known := powerflow.KindOf(r.Text(column)); known {
				u.Kind, u.Fuel = kind, fuel
				if column == "name" && u.On {
					byName = append(byName, r.Text(column))
				}
				return true
			}
		}
		if element != "gen" && u.On {
			untyped = append(untyped, label)
		}
		return false
	}
	for _, r := range n.rows("ext_grid") {
		u := n.unit("ext_grid", r, n.power("ext_grid", r, 0, true))
		if !r.Given("min_p_mw") {
			u.Minimum = math.Inf(-1)
		}
		n.regulate(u, r, true)
		n.Generators = append(n.Generators, u)
		if u.On {
			grids = append(grids, n.Buses[u.Bus].ID)
		}
	}
	for _, r := range n.rows("gen") {
		slack := r.Flag("slack", false)
		u := n.unit("gen", r, n.power("gen", r, scaled(r, "p_mw"), slack || r.Number("slack_weight", 0) != 0))
		classify(&u, "gen", r)
		n.regulate(u, r, slack)
		n.Generators = append(n.Generators, u)
	}
	for _, element := range []string{"sgen", "asymmetric_sgen"} {
		for _, r := range n.rows(element) {
			var u powerflow.Generator
			if element == "sgen" {
				u = n.unit(element, r, n.power(element, r, scaled(r, "p_mw"), false))
			} else {
				u = n.unit(element, r, threePhases(r))
			}
			if !classify(&u, element, r) {
				u.Kind = powerflow.Static
			}
			n.Generators = append(n.Generators, u)
		}
	}
	for _, r := range n.rows("storage") {
		u := n.unit("storage", r, -n.power("storage", r, scaled(r, "p_mw"), false)) // its powers count as loads do
		size := max(u.Base, math.Abs(u.Power))
		u.Kind = powerflow.Battery
		u.Minimum = -r.Bound("max_p_mw", size)
		u.Limit = -r.Bound("min_p_mw", -size)
		u.Reactive = -u.Reactive
		n.Generators = append(n.Generators, u)
	}
	n.noteUnits(grids, untyped, byName)
}

func (n *net) noteUnits(grids, untyped, byName []string) {
	if grids != nil {
		n.Note("An external grid is taken as one synchronous unit, of the size of its limit or output, at these buses: %s. "+
			"If it stands for a larger system, give its inertia in a dynamics table (--dynamics).", format.SomeOf(grids))
	}
	if len(grids) > 1 && !n.solved {
		n.Note("Without results, external grids in one island share its imbalance by their limits, and not by their angles as in pandapower.")
	}
	if byName != nil {
		n.Note("The name tells what drives %s whose type does not: %s.", format.Count(len(byName), "unit"), format.SomeOf(byName))
	}
	if untyped != nil {
		n.Note("No type, such as WP or PV, is given for %s. Each gets no rotor and no weather noise: %s.",
			format.Count(len(untyped), "static generator"), format.SomeOf(untyped))
	}
}

// demand is what an element draws at 1 pu: constant power, current and impedance.
type demand struct {
	power, current, impedance float64
	free                      bool // the power flow may have given it another power
}

// demands has the tables of elements that draw power.
var demands = []struct {
	element string
	of      func(r table.Record, kv float64) demand
}{
	{"load", func(r table.Record, _ float64) demand {
		current := r.Number("const_i_p_percent", r.Number("const_i_percent", 0)) / 100
		impedance := r.Number("const_z_p_percent", r.Number("const_z_percent", 0)) / 100
		p := scaled(r, "p_mw")
		return demand{power: p * (1 - current - impedance), current: p * current, impedance: p * impedance}
	}},
	{"motor", func(r table.Record, _ float64) demand {
		return demand{power: scaled(r, "pn_mech_mw") * r.Number("loading_percent", 100) / r.Positive("efficiency_percent")}
	}},
	{"shunt", func(r table.Record, kv float64) demand {
		ratio := 1.0
		if r.Given("vn_kv") {
			ratio = kv / r.Positive("vn_kv")
		}
		return demand{impedance: r.Number("p_mw", 0) * r.Number("step", 1) * ratio * ratio, free: r.Flag("step_dependency_table", false)}
	}},
	{"ward", func(r table.Record, _ float64) demand {
		return demand{power: r.Required("ps_mw"), impedance: r.Required("pz_mw")}
	}},
	{"xward", func(r table.Record, _ float64) demand {
		return demand{power: r.Required("ps_mw"), impedance: r.Required("pz_mw"), free: true}
	}},
}

// addLoads adds all that draws power, and the ends of DC lines.
func (n *net) addLoads() {
	for _, kind := range demands {
		for _, r := range n.rows(kind.element) {
			i := n.bus(r, "bus")
			d := kind.of(r, n.kv[i])
			nominal := d.power + d.current + d.impedance
			drawn := n.power(kind.element, r, nominal, d.free || d.current != 0 || d.impedance != 0)
			switch bus := &n.Buses[i]; {
			case !inService(r):
			case n.solved:
				bus.Load += drawn
			default:
				bus.Load += d.power
				bus.Current += d.current
				bus.Conductance += d.impedance
			}
		}
	}
	for _, r := range n.rows("asymmetric_load") {
		if inService(r) {
			n.Buses[n.bus(r, "bus")].Load += threePhases(r)
		}
	}
	if count := len(n.rows("ward")) + len(n.rows("xward")); count > 0 {
		n.Note("A ward equivalent is taken as a load, without the machines that it stands for (%d in all).", count)
	}
	n.addDirectCurrent()
}

func (n *net) addDirectCurrent() {
	count := 0
	for _, r := range n.rows("dcline") {
		if !inService(r) {
			continue
		}
		setPoint := r.Required("p_mw")
		sent := math.Abs(setPoint)
		from := sent
		to := r.Number("loss_mw", 0) - sent*(1-r.Number("loss_percent", 0)/100)
		if setPoint <= 0 {
			from, to = to, from
		}
		result := n.result("dcline", r)
		n.Buses[n.bus(r, "from_bus")].Injection -= result.Number("p_from_mw", from)
		n.Buses[n.bus(r, "to_bus")].Injection -= result.Number("p_to_mw", to)
		count++
	}
	if n.solved { // otherwise the converters' powers are not known, and they are listed
		for _, r := range n.rows("vsc") {
			n.Buses[n.bus(r, "bus")].Injection -= n.result("vsc", r).Number("p_mw", 0)
			count++
		}
	} else {
		delete(n.frames, "vsc")
	}
	if count > 0 {
		n.Note("DC lines and converters are fixed injections (%d in all).", count)
	}
}
