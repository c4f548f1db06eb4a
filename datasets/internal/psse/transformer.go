package psse

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
)

// winding is one side of a transformer.
type winding struct {
	powerflow.Branch // from its bus, with its shift and ratings
	ratio            float64
}

// transformer reads the four lines of a two-winding unit or the five of a
// three-winding one, which becomes a star around a new bus.
func (r *reader) transformer(rec *record) {
	impedances, count := r.next(), 2
	if rec.number(3, 0) != 0 {
		count = 3
	}
	var windings []winding
	for i := range count {
		windings = append(windings, r.winding(rec, i, i == 0 || count == 3))
	}
	r.magnetize(rec)
	if rec.err != nil {
		return
	}
	if count == 3 {
		r.star(rec, impedances, windings)
		return
	}
	first, second := windings[0], windings[1]
	circuit := powerflow.Circuit{
		Impedance: r.impedance(rec, impedances, 1),
		Ratio:     [2]float64{first.ratio, second.ratio},
		Shift:     first.Shift,
	}
	b := first.Branch
	b.To = second.From
	b.On = rec.status(12)
	b.Reactance = imag(circuit.Impedance) * first.ratio * second.ratio
	b.Stored = circuit.Flows(r.Buses[b.From].Phasor(), r.Buses[b.To].Phasor(), r.Base)
	r.Branches = append(r.Branches, b)
}

// star joins three windings at a new bus.
func (r *reader) star(rec, impedances *record, windings []winding) {
	status := rec.number(12, 1)
	if status != math.Trunc(status) || status < 0 || status > 4 {
		rec.fail("the status is %g: use 0 to 4", status)
	}
	z12 := r.impedance(rec, impedances, 1)
	z23 := r.impedance(rec, impedances, 4)
	z31 := r.impedance(rec, impedances, 7)
	legs := []complex128{(z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2}
	for i, outCode := range []float64{4, 2, 3} {
		windings[i].On = status != 0 && status != outCode
	}
	voltage := r.starVoltage(windings, legs)
	star := powerflow.Bus{
		ID:       fmt.Sprintf("star %s/%s/%s:%s", rec.text(1), rec.text(2), rec.text(3), rec.id(4)),
		Voltage:  cmp.Or(impedances.number(10, 1), 1),
		Angle:    r.Buses[windings[0].From].Angle,
		Internal: true,
		Line:     rec.line,
	}
	rec.err = cmp.Or(rec.err, r.AddBus(star, 1))
	if rec.err != nil {
		return
	}
	r.kilovolts = append(r.kilovolts, 0)
	for i, w := range windings {
		circuit := powerflow.Circuit{Impedance: legs[i], Ratio: [2]float64{w.ratio, 1}, Shift: w.Shift}
		w.To = len(r.Buses) - 1
		w.Reactance = imag(legs[i]) * w.ratio
		w.Stored = circuit.Flows(r.Buses[w.From].Phasor(), voltage, r.Base)
		r.Branches = append(r.Branches, w.Branch)
	}
}

// starVoltage returns the voltage at which the windings' currents cancel. The one
// that the file stores is often only a start.
func (r *reader) starVoltage(windings []winding, legs []complex128) complex128 {
	const leastImpedance = 1e-9 // pu, in place of a leg of zero
	var current, admittance complex128
	for i, w := range windings {
		if bus := r.Buses[w.From]; w.On && !bus.Isolated {
			leg := legs[i] + leastImpedance
			current += bus.Phasor() / cmplx.Rect(w.ratio, w.Shift) / leg
			admittance += 1 / leg
		}
	}
	return current / cmp.Or(admittance, 1)
}

// winding reads the line of winding i; only a full line has a shift and ratings.
func (r *reader) winding(first *record, i int, full bool) winding {
	rec := r.next()
	bus, _ := r.find(first, i+1)
	if first.err != nil {
		return winding{}
	}
	w := winding{Branch: powerflow.Branch{From: bus, Transformer: true}}
	base := r.kilovolts[bus]
	nominal := cmp.Or(rec.number(2, 0), base)
	switch code := first.number(5, 1); {
	case code == 1, code == 3 && nominal == base:
		w.ratio = rec.number(1, 1)
	case code == 2:
		w.ratio = rec.number(1, base) / base
	case code == 3:
		w.ratio = rec.number(1, 1) * nominal / base
	default:
		first.fail("CW is %g: use 1, 2 or 3", code)
	}
	if !(w.ratio > 0) || math.IsInf(w.ratio, 0) {
		rec.fail("the turns ratio comes to %g: check WINDV, and the base voltage of bus %s", w.ratio, r.Buses[bus].ID)
	}
	if i == 0 && first.number(6, 1) != 1 && nominal != base {
		r.rebased++
	}
	if full {
		w.Shift = powerflow.Radians(rec.number(3, 0))
		r.ratings(&w.Branch, rec, 4)
		table := cmp.Or(map[int]int{34: 23, 35: 24}[r.version], 14) // the field of its impedance correction
		if rec.number(table, 0) != 0 {
			r.corrected++
		}
	}
	return w
}

// impedance returns, on the system base, that of the pair of windings whose R,
// X and base start at the given field.
func (r *reader) impedance(first, rec *record, field int) complex128 {
	const onSystemBase, onWindingBase, asLosses = 1, 2, 3 // the codes CZ
	resistance, x := rec.number(field, 0), rec.required(field+1, "reactance")
	base := cmp.Or(rec.number(field+2, 0), r.Base)
	switch code := first.number(6, onSystemBase); {
	case code == onSystemBase:
		return complex(resistance, x)
	case code != onWindingBase && code != asLosses:
		first.fail("CZ is %g: use 1, 2 or 3", code)
	case base < 0:
		rec.fail("the winding base is %g MVA: give a positive one", base)
	case code == asLosses: // R is the load loss in watts, and X the impedance's magnitude
		resistance /= 1e6 * base
		if math.Abs(resistance) > math.Abs(x) {
			rec.fail("the load loss is more than the impedance allows: with CZ = 3, give it in watts")
		}
		x = math.Copysign(math.Sqrt(x*x-resistance*resistance), x)
	}
	return complex(resistance*r.Base/base, x*r.Base/base)
}

// magnetize puts the core's losses on the first winding's bus.
func (r *reader) magnetize(rec *record) {
	const firstWindingOut = 4
	_, bus := r.find(rec, 1)
	switch status := rec.number(12, 1); {
	case status == 0 || status == firstWindingOut:
	case rec.number(7, 1) == 2: // in watts
		bus.Conductance += rec.number(8, 0) / 1e6
	default:
		bus.Conductance += rec.number(8, 0) * r.Base
	}
}
