package pandapower

import (
	"math"
	"math/cmplx"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/table"
)

// windings is a two-winding transformer, or one leg of the star of a three-winding one.
// Its first side is the high-voltage one.
type windings struct {
	bus       [2]int
	rated     [2]float64    // kV
	tap       [2]complex128 // factor on each rated voltage, with its phase
	impedance complex128    // pu on mva and the tapped low voltage
	mva       float64
	degrees   float64 // of the vector group
}

// branch converts the windings, all but their rating.
func (n *net) branch(w windings) (b powerflow.Branch, impedance complex128) {
	var turns [2]float64 // tapped voltage over the bus's nominal one
	for side := range turns {
		turns[side] = w.rated[side] * cmplx.Abs(w.tap[side]) / n.kv[w.bus[side]]
	}
	impedance = w.impedance * complex(turns[1]*turns[1]*base/w.mva, 0)
	return powerflow.Branch{
		From: w.bus[0], To: w.bus[1], Transformer: true, Current: true,
		Reactance: imag(impedance) * turns[0] / turns[1],
		Shift:     powerflow.Radians(w.degrees + cmplx.Phase(w.tap[0]/w.tap[1])*180/math.Pi),
	}, impedance
}

// shortCircuit returns the impedance in per unit, from the short-circuit voltage and its real part in percent.
func shortCircuit(r, tapped table.Record, whole, resistive string) complex128 {
	z := tapped.Number(whole, r.Required(whole)) / 100
	resistance := tapped.Number(resistive, r.Number(resistive, 0)) / 100
	if math.Abs(resistance) > math.Abs(z) {
		r.Fail("its %s is larger than its %s: correct one", resistive, whole)
		return 0
	}
	return complex(resistance, math.Copysign(math.Sqrt(z*z-resistance*resistance), z))
}

// characteristics indexes the table of figures that depend on a tap's position.
func (n *net) characteristics() map[[2]string]table.Record {
	steps := map[[2]string]table.Record{}
	for _, r := range n.rows("trafo_characteristic_table") {
		steps[stepKey(r, "id_characteristic", "step")] = r
	}
	return steps
}

func stepKey(r table.Record, id, step string) [2]string {
	return [2]string{table.Key(r.Text(id)), powerflow.BusID(r.Number(step, 0))}
}

// tapped returns a transformer's row of that table, or the zero Record if it has none.
func (n *net) tapped(element string, r table.Record, steps map[[2]string]table.Record) table.Record {
	if r.Flag("tap_dependent_impedance", false) {
		n.Note("The impedance of %s %s depends on its tap by a spline, which is not applied.", element, r.Text("index"))
	}
	if !r.Flag("tap_dependency_table", false) {
		return table.Record{}
	}
	step, found := steps[stepKey(r, "id_characteristic_table", "tap_pos")]
	if !found {
		r.Fail("trafo_characteristic_table has no row for its tap position: add one, or clear tap_dependency_table")
	}
	return step
}

// tapFactor returns the factor by which a tap changer, "tap" or "tap2", multiplies its winding's voltage.
func tapFactor(r, tapped table.Record, changer string) complex128 {
	if tapped.Has("voltage_ratio") {
		return cmplx.Rect(tapped.Positive("voltage_ratio"), tapped.Number("angle_deg", 0)*math.Pi/180)
	}
	if !r.Given(changer+"_pos") || !r.Given(changer+"_neutral") {
		return 1
	}
	steps := r.Required(changer+"_pos") - r.Required(changer+"_neutral")
	rise := steps * r.Number(changer+"_step_percent", 0) / 100
	angle := r.Number(changer+"_step_degree", 0) * math.Pi / 180
	kind := r.Text(changer + "_changer_type")
	if !r.Has(changer + "_changer_type") { // version 2
		kind = "Ratio"
		if r.Flag(changer+"_phase_shifter", false) {
			kind = "Ideal"
		}
	}
	factor := complex128(1)
	switch {
	case kind == "Ideal" && angle != 0:
		factor = cmplx.Rect(1, steps*angle)
	case kind == "Ideal":
		factor = cmplx.Rect(1, 2*math.Asin(rise/2))
	case kind == "Ratio", kind == "Symmetrical":
		factor = 1 + cmplx.Rect(rise, angle)
	}
	if !(cmplx.Abs(factor) > 0) {
		r.Fail("its tap at %g steps from neutral leaves no voltage: correct its position or its step", steps)
		return 1
	}
	return factor
}

func (n *net) addTransformers() {
	steps := n.characteristics()
	for _, r := range n.rows("trafo") {
		tapped := n.tapped("trafo", r, steps)
		w := windings{
			bus:       [2]int{n.bus(r, "hv_bus"), n.bus(r, "lv_bus")},
			rated:     [2]float64{r.Positive("vn_hv_kv"), r.Positive("vn_lv_kv")},
			tap:       [2]complex128{1, 1},
			impedance: shortCircuit(r, tapped, "vk_percent", "vkr_percent"),
			mva:       r.Positive("sn_mva") * max(1, r.Number("parallel", 1)),
			degrees:   r.Number("shift_degree", 0),
		}
		for side, label := range []string{"hv", "lv"} {
			if r.Text("tap_side") == label {
				w.tap[side] *= tapFactor(r, tapped, "tap")
			}
			if r.Text("tap2_side") == label {
				w.tap[side] *= tapFactor(r, table.Record{}, "tap2")
			}
		}
		b, _ := n.branch(w)
		b.Name = name(r)
		b.Stored = stored(n.result("trafo", r), "hv", "lv")
		// Each winding has its rated current, at its own rated voltage. The one that is reached first counts.
		high, low := n.Buses[b.From].Voltage, n.Buses[b.To].Voltage
		least := min(high*n.kv[b.From]/w.rated[0], low*n.kv[b.To]/w.rated[1])
		b.Rating = w.mva * r.Number("df", 1) * least / min(high, low)
		n.connect("trafo", r, b)
	}
}

var sides = [3]string{"hv", "mv", "lv"}

// addThreeWindings adds each as a star of three legs, about a bus at the high voltage.
func (n *net) addThreeWindings() {
	steps := n.characteristics()
	for _, r := range n.rows("trafo3w") {
		result := n.result("trafo3w", r)
		title := name(r)
		if _, taken := n.Lookup(title + " star"); title == "" || taken {
			title = "trafo3w " + r.Text("index")
		}
		star := len(n.Buses)
		centre := powerflow.Bus{ID: title + " star", Voltage: result.Number("vm_internal_pu", 1), Internal: true}
		if n.addBus(r, centre, loadBus) != nil {
			return
		}
		n.kv = append(n.kv, n.kv[n.bus(r, "hv_bus")])
		var inward complex128 // what the star takes from the two lower legs
		var legs [3]powerflow.Branch
		for k, w := range n.legs(r, n.tapped("trafo3w", r, steps), star) {
			b, impedance := n.branch(w)
			b.Name = title + " " + sides[k]
			outer := w.bus[min(k, 1)]
			b.Rating = w.mva * n.kv[outer] / w.rated[min(k, 1)]
			b.Stored[min(k, 1)] = entering(result, sides[k])
			if k > 0 {
				b.Stored[0] = -b.Stored[1]
				if imag(b.Stored[1]) != 0 || result.Number("pl_mw", 0) != 0 { // not a DC power flow
					current := cmplx.Abs(b.Stored[1]) / base / n.Buses[outer].Voltage
					b.Stored[0] += impedance * complex(current*current*base, 0)
				}
				inward -= b.Stored[0]
			}
			legs[k] = b
		}
		legs[0].Stored[1] = inward // so the iron losses fall to the high-voltage leg
		for _, b := range legs {
			n.connect("trafo3w", r, b)
		}
	}
}

// legs returns the star that has a three-winding transformer's impedances between each two windings.
func (n *net) legs(r, tapped table.Record, star int) (legs [3]windings) {
	var mva [3]float64
	for k, side := range sides {
		mva[k] = r.Positive("sn_" + side + "_mva")
	}
	var pair [3]complex128 // from winding k to the next, on 1 MVA; the file has it on the smaller of the two
	for k, side := range sides {
		own := shortCircuit(r, tapped, "vk_"+side+"_percent", "vkr_"+side+"_percent")
		pair[k] = own / complex(min(mva[k], mva[(k+1)%3]), 0)
	}
	for k, side := range sides {
		w := windings{
			bus:       [2]int{star, n.bus(r, side+"_bus")},
			rated:     [2]float64{r.Positive("vn_hv_kv"), r.Positive("vn_" + side + "_kv")},
			tap:       [2]complex128{1, 1},
			impedance: (pair[k] + pair[(k+2)%3] - pair[(k+1)%3]) * complex(mva[k]/2, 0),
			mva:       mva[k],
			degrees:   r.Number("shift_"+side+"_degree", 0),
		}
		outer := min(k, 1)
		if k == 0 {
			w.bus[0], w.bus[1] = w.bus[1], w.bus[0]
		}
		switch {
		case r.Text("tap_side") != side:
		case r.Flag("tap_at_star_point", false):
			w.tap[1-outer] = 1 / tapFactor(r, tapped, "tap")
		default:
			w.tap[outer] = tapFactor(r, tapped, "tap")
		}
		legs[k] = w
	}
	return legs
}
