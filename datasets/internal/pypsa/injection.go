package pypsa

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/table"
	"github.com/crepkit/crepkit/internal/format"
)

// idle is the share of its size below which a unit's output is a solver's residue.
const idle = 1e-6

// power returns a component's stored power, or without a dispatch its set point.
func (n *network) power(kind string, r table.Record) float64 {
	if n.solved {
		return n.at(kind, "p").Number(name(r), 0) // PyPSA leaves out a series of zeros
	}
	return n.value(kind, r, "p_set", 0)
}

// units gathers what is to be said of the generating units.
type units struct{ byName, unknown, stopped []string }

// add adds a unit. Its kind comes from its carrier or else its name; failing both it stays as it is.
func (n *network) add(u powerflow.Generator, r table.Record, said *units) {
	kind, fuel, known := powerflow.KindOf(r.Text("carrier"))
	if !known {
		kind, fuel, known = powerflow.KindOf(name(r))
		if known && u.Kind != powerflow.Demand {
			said.byName = append(said.byName, name(r))
		}
	}
	switch {
	case u.Kind == powerflow.Demand:
	case known:
		u.Kind, u.Fuel = kind, fuel
	case u.Kind == powerflow.Synchronous:
		said.unknown = append(said.unknown, name(r))
	}
	u.ID = name(r)
	if _, taken := n.c.Lookup(u.ID); !taken {
		u.Name = u.ID
	}
	u.On = n.active(r)
	still := n.solved && math.Abs(u.Power) <= idle*u.Base && u.Reactive == 0
	if u.On && still && u.Kind == powerflow.Synchronous && u.Fuel != powerflow.NoTurbine {
		said.stopped = append(said.stopped, u.ID)
		n.c.Buses[u.Bus].Injection += u.Power
		return
	}
	n.c.Generators = append(n.c.Generators, u)
}

// limits sets a unit's size and the range of its power. A size of zero is not known.
func limits(u *powerflow.Generator, size, least, most float64) {
	u.Minimum, u.Limit = math.Inf(-1), math.Inf(1)
	if size > 0 && !math.IsInf(size, 0) {
		u.Base = size
		u.Minimum = min(u.Power, size*least)
		u.Limit = max(u.Power, size*most)
	}
}

// addUnits adds the generators, storage units and stores.
func (n *network) addUnits() {
	var said units
	for _, kind := range []string{"generators", "storage_units", "stores"} {
		for _, r := range n.rows(kind) {
			u := powerflow.Generator{Bus: n.bus(r, "bus")}
			if u.Bus == outside {
				continue
			}
			sign := r.Number("sign", 1)
			u.Power = sign * n.power(kind, r)
			u.Reactive = sign * n.at(kind, "q").Number(name(r), 0)
			least := 0.0
			if kind != "generators" {
				u.Kind = powerflow.Battery
				least = -1
			}
			if sign < 0 || strings.HasPrefix(strings.ToLower(r.Text("carrier")), "load") { // load shedding
				u.Kind = powerflow.Demand
			}
			limits(&u, math.Abs(sign)*n.size(r, "p_nom"), n.value(kind, r, "p_min_pu", least), n.value(kind, r, "p_max_pu", 1))
			n.control(u.Bus, r)
			n.add(u, r, &said)
		}
	}
	if !slices.ContainsFunc(n.c.Buses, func(b powerflow.Bus) bool { return b.Reference }) && n.c.Generators != nil {
		n.c.Buses[n.c.Generators[0].Bus].Reference = true // as in PyPSA
	}
	n.noteUnits(said)
}

// control lets a unit hold its bus's voltage, or be the slack.
func (n *network) control(bus int, r table.Record) {
	control := strings.ToLower(r.Text("control"))
	if !n.active(r) || control != "pv" && control != "slack" {
		return
	}
	b := &n.c.Buses[bus]
	b.Regulated = true
	b.Reference = b.Reference || control == "slack"
	if !n.solved {
		b.SetPoint = n.value("buses", n.busRow(r, "bus"), "v_mag_pu_set", 1)
	}
}

func (n *network) noteUnits(said units) {
	if said.byName != nil {
		n.c.Note("The name tells what drives %s whose carrier does not: %s.",
			format.Count(len(said.byName), "unit"), format.SomeOf(said.byName))
	}
	if said.unknown != nil {
		n.c.Note("No known carrier, such as wind, solar or gas, is given for %s. Each is taken as synchronous: %s.",
			format.Count(len(said.unknown), "unit"), format.SomeOf(said.unknown))
	}
	if said.stopped != nil {
		n.c.Note("A synchronous unit that gives no power is taken as stopped, and any other as running whole. Stopped: %s, %s.",
			format.Count(len(said.stopped), "unit"), format.SomeOf(said.stopped))
	}
}

// addLoads adds the loads and the shunts' conductances.
func (n *network) addLoads() {
	var changed []string
	for _, r := range n.rows("loads") {
		bus := n.bus(r, "bus")
		if bus == outside || !n.active(r) {
			continue
		}
		setPoint := n.value("loads", r, "p_set", 0)
		power := setPoint
		if n.solved && slices.Contains(n.Files, "loads-p.csv") {
			power = n.power("loads", r)
		}
		if math.Abs(power-setPoint) > idle*math.Abs(power) {
			changed = append(changed, name(r))
		}
		n.c.Buses[bus].Load -= r.Number("sign", -1) * power
	}
	if changed != nil {
		n.c.Note("The set points of %s were changed after the stored solution, whose powers are used: %s. "+
			"Solve the network again before exporting.", format.Count(len(changed), "load"), format.SomeOf(changed))
	}
	for _, r := range n.rows("shunt_impedances") {
		bus := n.bus(r, "bus")
		switch {
		case bus == outside || !n.active(r):
		case n.solved: // an optimisation leaves shunts out, and stores no power for them
			n.c.Buses[bus].Load -= r.Number("sign", -1) * math.Abs(n.power("shunt_impedances", r))
		default:
			kv := nominalVoltage(n.busRow(r, "bus"))
			n.c.Buses[bus].Conductance -= r.Number("sign", -1) * r.Number("g", 0) * kv * kv
		}
	}
}

// addLinks adds what links and processes draw from the AC grid or give to it.
func (n *network) addLinks() {
	var said units
	count := 0
	for _, kind := range []string{"links", "processes"} {
		for _, r := range n.rows(kind) {
			if n.active(r) && n.addLink(kind, r, &said) {
				count++
			}
		}
	}
	if count > 0 {
		n.c.Note("Links and processes keep their power (%d in all). One from a fuel is a generating unit, "+
			"one to another carrier a load, and one between grids a pair of injections.", count)
	}
	n.noteUnits(said)
}

// addLink reports whether the link touches the AC grid.
func (n *network) addLink(kind string, r table.Record, said *units) bool {
	var ports []int
	electric := 0
	for port := range mostPorts {
		column := "bus" + strconv.Itoa(port)
		if port > 1 && !r.Given(column) {
			continue
		}
		inGrid := n.bus(r, column) != outside
		if inGrid {
			ports = append(ports, port)
		}
		if inGrid || slices.Contains([]string{"DC", "AC", ""}, n.busRow(r, column).Text("carrier")) {
			electric++
		}
	}
	for _, port := range ports {
		bus := n.bus(r, "bus"+strconv.Itoa(port))
		rate := n.rate(kind, r, port)
		given := rate * n.value(kind, r, "p_set", 0)
		if n.solved {
			given = -n.at(kind, "p"+strconv.Itoa(port)).Number(name(r), 0)
		}
		_, _, isPlant := powerflow.KindOf(cmp.Or(r.Text("carrier"), name(r)))
		switch {
		case electric == 1 && rate > 0 && isPlant:
			u := powerflow.Generator{Bus: bus, Power: given}
			limits(&u, rate*n.size(r, "p_nom"), n.value(kind, r, "p_min_pu", 0), n.value(kind, r, "p_max_pu", 1))
			n.add(u, r, said)
		case electric == 1 && given < 0:
			n.c.Buses[bus].Load -= given
		default:
			n.c.Buses[bus].Injection += given
		}
	}
	return ports != nil
}

// rate returns the power that a port gives to its bus, for each MW of the link's own.
func (n *network) rate(kind string, r table.Record, port int) float64 {
	fallback := 1.0
	if port == 0 {
		fallback = -1
	}
	switch {
	case kind == "processes":
		return n.value(kind, r, "rate"+strconv.Itoa(port), fallback)
	case port == 0:
		return fallback
	case port == 1:
		return n.value(kind, r, "efficiency", fallback)
	}
	return n.value(kind, r, "efficiency"+strconv.Itoa(port), fallback)
}
