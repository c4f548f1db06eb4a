package matpower

import (
	"cmp"
	"math"
	"strconv"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
)

// builder adds the rows of a case's tables. Their columns are those of MATPOWER's caseformat.m.
type builder struct {
	*powerflow.Case
	units     map[int]int // how many each bus has so far
	kilovolts []float64   // base voltage by bus
	dcLines   int
}

func (b *builder) bus(r *row) error {
	const number, kind, load, conductance, voltage, angle, kilovolts = 1, 2, 3, 5, 8, 9, 10
	if r.get(number) != math.Trunc(r.get(number)) {
		return b.File.Errorf(r.line, "the bus number %g is not whole: correct it", r.get(number))
	}
	b.kilovolts = append(b.kilovolts, r.loose(kilovolts, 0))
	return b.AddBus(powerflow.Bus{
		ID:          powerflow.BusID(r.get(number)),
		Voltage:     r.get(voltage),
		Angle:       powerflow.Radians(r.loose(angle, 0)),
		Load:        r.get(load),
		Conductance: r.get(conductance),
		Line:        r.line,
	}, r.get(kind))
}

func (b *builder) generator(r *row) error {
	const number, power, reactive, setPoint, base, status, most, least = 1, 2, 3, 6, 7, 8, 9, 10
	bus, err := b.Find(r.get(number), r.line)
	if err != nil {
		return err
	}
	b.units[bus]++
	unit := powerflow.Generator{
		Bus:      bus,
		ID:       strconv.Itoa(b.units[bus]),
		Power:    r.get(power),
		Reactive: r.loose(reactive, 0),
		Base:     cmp.Or(r.loose(base, 0), b.Base),
		On:       r.get(status) > 0,
		Limit:    r.loose(most, math.Inf(1)),
		Minimum:  r.loose(least, math.Inf(-1)),
	}
	b.Generators = append(b.Generators, unit)
	if unit.On && b.Buses[bus].Regulated {
		b.Buses[bus].SetPoint = r.loose(setPoint, 0)
	}
	return nil
}

func (b *builder) branch(r *row) error {
	const resistance, reactance, charging, rateA, rateB, rateC, tap, shift, status = 3, 4, 5, 6, 7, 8, 9, 10, 11
	from, to, err := r.ends(b.Case)
	if err != nil {
		return err
	}
	if r.get(tap) < 0 {
		return b.File.Errorf(r.line, "the tap ratio is %g: give a positive one, or 0 for none", r.get(tap))
	}
	circuit := powerflow.Circuit{
		Impedance: complex(r.loose(resistance, 0), r.get(reactance)),
		Shunt:     complex(0, r.loose(charging, 0)),
		Ratio:     [2]float64{cmp.Or(r.get(tap), 1), 1},
		Shift:     powerflow.Radians(r.get(shift)),
	}
	b.Branches = append(b.Branches, powerflow.Branch{
		From:        from,
		To:          to,
		Reactance:   r.get(reactance) * circuit.Ratio[0],
		Shift:       circuit.Shift,
		On:          r.get(status) > 0,
		Transformer: r.get(tap) != 0 || circuit.Shift != 0 || b.kilovolts[from] != b.kilovolts[to],
		Rating:      r.loose(rateA, 0),
		Emergency:   powerflow.EmergencyRating(r.loose(rateA, 0), r.loose(rateB, 0), r.loose(rateC, 0)),
		Stored:      circuit.Flows(b.Buses[from].Phasor(), b.Buses[to].Phasor(), b.Base),
	})
	return nil
}

func (b *builder) dcLine(r *row) error {
	const status, power, fixedLoss, lossShare = 3, 4, 16, 17
	from, to, err := r.ends(b.Case)
	if err == nil && r.get(status) > 0 && !b.Buses[from].Isolated && !b.Buses[to].Isolated {
		b.Buses[from].Injection -= r.get(power)
		b.Buses[to].Injection += r.get(power) - r.get(fixedLoss) - r.get(lossShare)*r.get(power)
		b.dcLines++
	}
	return err
}
