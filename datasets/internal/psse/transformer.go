package psse

import (
	"cmp"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
)

// winding is one side of a transformer.
type winding struct {
	bus                  int
	ratio, shift, rating float64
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
	if count == 2 {
		a, b := windings[0], windings[1]
		r.Branches = append(r.Branches, powerflow.Branch{
			From: a.bus, To: b.bus, Reactance: r.reactance(rec, impedances, 1) * a.ratio * b.ratio, Shift: a.shift, Rating: a.rating, On: rec.status(12),
		})
		return
	}
	status := rec.number(12, 1)
	if status != math.Trunc(status) || status < 0 || status > 4 {
		rec.fail("the status is %g: use 0 to 4", status)
	}
	x12, x23, x31 := r.reactance(rec, impedances, 1), r.reactance(rec, impedances, 4), r.reactance(rec, impedances, 7)
	star := powerflow.Bus{
		ID:      fmt.Sprintf("star %s/%s/%s:%s", rec.text(1), rec.text(2), rec.text(3), rec.id(4)),
		Voltage: cmp.Or(impedances.number(10, 1), 1), Internal: true, Line: rec.line,
	}
	if rec.err = cmp.Or(rec.err, r.AddBus(star, 1)); rec.err != nil {
		return
	}
	r.kilovolts = append(r.kilovolts, 0)
	for i, leg := range []float64{x12 + x31 - x23, x12 + x23 - x31, x23 + x31 - x12} {
		w, outCode := windings[i], []float64{4, 2, 3}[i]
		r.Branches = append(r.Branches, powerflow.Branch{
			From: w.bus, To: len(r.Buses) - 1, Reactance: leg / 2 * w.ratio, Shift: w.shift, Rating: w.rating, On: status != 0 && status != outCode,
		})
	}
}

// winding reads the line of winding i; only a full line has a shift.
func (r *reader) winding(first *record, i int, full bool) winding {
	rec := r.next()
	bus, _ := r.find(first, i+1)
	if first.err != nil {
		return winding{}
	}
	w, base := winding{bus: bus}, r.kilovolts[bus]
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
		w.shift, w.rating = powerflow.Radians(rec.number(3, 0)), rec.number(4, 0)
		if rec.number(cmp.Or(map[int]int{34: 23, 35: 24}[r.version], 14), 0) != 0 {
			r.corrected++
		}
	}
	return w
}

// reactance returns, on the system base, that of the pair of windings whose R,
// X and base start at the given field.
func (r *reader) reactance(first, rec *record, field int) float64 {
	x, base := rec.required(field+1, "reactance"), cmp.Or(rec.number(field+2, 0), r.Base)
	code := first.number(6, 1)
	switch resistance := rec.number(field, 0) / (1e6 * base); {
	case code == 1:
		return x
	case code != 2 && code != 3:
		first.fail("CZ is %g: use 1, 2 or 3", code)
	case base < 0:
		rec.fail("the winding base is %g MVA: give a positive one", base)
	case code == 3 && math.Abs(resistance) > math.Abs(x):
		rec.fail("the load loss is more than the impedance allows: with CZ = 3, give it in watts")
	case code == 3: // R is the load loss in watts, and X the impedance's magnitude
		x = math.Copysign(math.Sqrt(x*x-resistance*resistance), x)
	}
	return x * r.Base / base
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
