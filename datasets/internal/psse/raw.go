package psse

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// reader reads a RAW file line by line.
type reader struct {
	*powerflow.Case
	version   int
	rest      string
	line      int
	ended     bool      // a Q has been read
	open      []*record // the lines of the record being read
	kilovolts []float64 // base voltage by bus

	currentLines, currentTransformers bool // their ratings are currents

	dcLines, corrected, rebased int
	onLoadBuses                 []string // the buses of the generators that PSS/E ignores
}

// ReadRAW reads a RAW file.
func ReadRAW(file text.File) (*powerflow.Case, error) {
	r := &reader{Case: &powerflow.Case{File: file, Format: "PSS/E RAW"}, rest: file.Text}
	if err := r.header(); err != nil {
		return nil, err
	}
	// Sections are counted, since the comments that name them vary.
	for _, s := range []struct {
		name     string
		since    int
		optional bool // the file may end before it without a Q
		read     func(*record)
	}{
		{"system-wide", 34, false, func(*record) {}}, {"bus", 0, false, r.bus}, {"load", 0, false, r.load},
		{"fixed shunt", 31, false, r.shunt}, {"generator", 0, false, r.generator}, {"branch", 0, false, r.branch},
		{"switching device", 34, false, r.switchingDevice}, {"transformer", 0, false, r.transformer},
		{"area", 0, true, func(*record) {}}, {"two-terminal DC", 0, true, r.twoTerminalDC}, {"VSC DC", 0, true, r.vscDC},
	} {
		if r.version < s.since || s.name == "system-wide" && r.atBusRecord() {
			continue
		}
		if s.optional && strings.TrimSpace(r.rest) == "" {
			break
		}
		if err := r.section(s.name, s.read); err != nil {
			return nil, err
		}
	}
	r.noteRemainder()
	return r.Case, nil
}

// nextLine returns the next line that is not a "@!" comment.
func (r *reader) nextLine() (line string, found bool) {
	for r.rest != "" {
		line, r.rest, _ = strings.Cut(r.rest, "\n")
		r.line++
		if !strings.HasPrefix(strings.TrimSpace(line), "@!") {
			return line, true
		}
	}
	return "", false
}

// next returns the next line that has fields. At the end of the file it has an error.
func (r *reader) next() *record {
	rec := &record{file: r.File}
	r.open = append(r.open, rec)
	for len(rec.fields) == 0 && rec.err == nil {
		line, found := r.nextLine()
		var closed bool
		rec.line = r.line
		rec.fields, _, closed = split(line)
		if !found {
			rec.fail("the file ends too early: get the whole file, which ends with Q")
		} else if !closed {
			rec.fail("a quote is not closed: close it")
		}
	}
	return rec
}

// atBusRecord tells whether the system-wide block is absent, terminator and all.
func (r *reader) atBusRecord() bool {
	ahead := *r
	number, ok := text.Number(ahead.next().text(1))
	return ok && number != 0
}

func (r *reader) section(name string, read func(*record)) error {
	for !r.ended {
		r.open = r.open[:0]
		rec := r.next()
		r.ended = strings.EqualFold(rec.text(1), "Q")
		mayBeName := len(rec.fields) > 1 && strings.Contains(name, "DC") // a DC line may be called 0
		if r.ended || rec.text(1) == "0" && !mayBeName {
			return nil
		}
		if rec.err == nil {
			read(rec)
		}
		for _, line := range r.open {
			if line.err != nil {
				return fmt.Errorf("%w (in the %s data)", line.err, name)
			}
		}
	}
	return nil
}

// find returns the bus in a field. A negative number only marks the metered end.
func (r *reader) find(rec *record, field int) (position int, bus *powerflow.Bus) {
	position, err := r.Find(math.Abs(rec.required(field, "bus number")), rec.line)
	rec.err = cmp.Or(rec.err, err)
	if err != nil {
		return 0, new(powerflow.Bus)
	}
	return position, &r.Buses[position]
}

func (r *reader) bus(rec *record) {
	number := rec.required(1, "bus number")
	if number < 1 || number != math.Trunc(number) {
		rec.fail("the bus number is %g: give a positive whole number", number)
	}
	bus := powerflow.Bus{ID: powerflow.BusID(number), Line: rec.line}
	voltage := 8         // its field
	if r.version == 30 { // the fixed shunt is part of the record
		bus.Conductance = rec.number(5, 0)
		voltage++
	}
	bus.Voltage = rec.number(voltage, 1)
	bus.Angle = powerflow.Radians(rec.number(voltage+1, 0))
	err := r.AddBus(bus, rec.number(4, 1))
	rec.err, r.kilovolts = cmp.Or(rec.err, err), append(r.kilovolts, rec.number(3, 0))
}

func (r *reader) load(rec *record) {
	_, bus := r.find(rec, 1)
	if rec.status(3) {
		bus.Load += rec.number(6, 0)
		bus.Current += rec.number(8, 0)
		bus.Conductance += rec.number(10, 0)
		if r.version >= 34 && rec.number(17, 0) == 1 {
			bus.Injection += rec.number(15, 0) // distributed generation
		}
	}
}

func (r *reader) shunt(rec *record) {
	_, bus := r.find(rec, 1)
	if rec.status(3) {
		bus.Conductance += rec.number(4, 0)
	}
}

func (r *reader) generator(rec *record) {
	position, bus := r.find(rec, 1)
	moved := r.version / 35 // version 35 has one more field before MBASE, and another before WMOD
	unit := powerflow.Generator{
		Bus: position, ID: rec.id(2), Power: rec.number(3, 0), Reactive: rec.number(4, 0), Base: rec.number(9+moved, r.Base),
		Source: rec.number(11+moved, 0), StepUp: rec.number(13+moved, 0), On: rec.status(15 + moved),
		Limit: rec.number(17+moved, math.Inf(1)), Minimum: rec.number(18+moved, math.Inf(-1)),
	}
	const infeed = 4
	if mode := rec.number(27+2*moved, 0); mode == infeed {
		unit.Kind = powerflow.Static
	} else if mode > 0 {
		unit.Kind = powerflow.Renewable
	}
	switch remote := rec.number(8, 0); {
	case !unit.On || bus.Isolated:
	case !bus.Regulated:
		unit.On, r.onLoadBuses = false, append(r.onLoadBuses, bus.ID)
	case remote == 0 || powerflow.BusID(remote) == bus.ID:
		bus.SetPoint = rec.number(7, 1)
	}
	r.Generators = append(r.Generators, unit)
}

// ratings reads the three ratings that start at a field.
func (r *reader) ratings(b *powerflow.Branch, rec *record, field int) {
	b.Rating = rec.number(field, 0)
	b.Emergency = powerflow.EmergencyRating(b.Rating, rec.number(field+1, 0), rec.number(field+2, 0))
	b.Current = r.currentLines
	if b.Transformer {
		b.Current = r.currentTransformers
	}
}

// connect adds a branch of the given circuit, given the fields of its first rating and its status.
func (r *reader) connect(rec *record, c powerflow.Circuit, rating, status int) (from, to *powerflow.Bus, live bool) {
	b := powerflow.Branch{Reactance: imag(c.Impedance), On: rec.status(status)}
	r.ratings(&b, rec, rating)
	b.From, from = r.find(rec, 1)
	b.To, to = r.find(rec, 2)
	b.Stored = c.Flows(from.Phasor(), to.Phasor(), r.Base)
	r.Branches = append(r.Branches, b)
	return from, to, b.On && !from.Isolated && !to.Isolated
}

func (r *reader) branch(rec *record) {
	rating, shunts := 7, 10
	if r.version >= 34 {
		rating, shunts = 8, 20
	}
	circuit := powerflow.Circuit{
		Impedance: complex(rec.number(4, 0), rec.required(5, "reactance")),
		Shunt:     complex(0, rec.number(6, 0)),
	}
	if from, to, live := r.connect(rec, circuit, rating, shunts+4); live {
		from.Conductance += rec.number(shunts, 0) * r.Base
		to.Conductance += rec.number(shunts+2, 0) * r.Base
		// The line's own reactors take up part of its charging before that reaches a bus.
		stored := &r.Branches[len(r.Branches)-1].Stored
		stored[0] -= complex(0, rec.number(shunts+1, 0)*from.Voltage*from.Voltage*r.Base)
		stored[1] -= complex(0, rec.number(shunts+3, 0)*to.Voltage*to.Voltage*r.Base)
	}
}

func (r *reader) switchingDevice(rec *record) {
	if rec.text(17) == "2" { // stuck closed
		rec.fields[16] = "1"
	}
	r.connect(rec, powerflow.Circuit{Impedance: complex(0, rec.required(4, "reactance"))}, 5, 17)
}

// transfer moves power over a DC line.
func (r *reader) transfer(from, to *powerflow.Bus, power float64) {
	if !from.Isolated && !to.Isolated {
		from.Injection -= power
		to.Injection += power
		r.dcLines++
	}
}

func (r *reader) twoTerminalDC(rec *record) {
	_, rectifier := r.find(r.next(), 1)
	_, inverter := r.find(r.next(), 1)
	switch mode, set := rec.number(2, 0), math.Abs(rec.number(4, 0)); mode {
	case 0:
	case 1:
		r.transfer(rectifier, inverter, set)
	case 2:
		r.transfer(rectifier, inverter, set*math.Abs(rec.number(5, 0))/1000)
	default:
		rec.fail("the control mode is %g: use 0, 1 or 2", mode)
	}
}

// vscDC takes the set point of the converter that controls power, which is
// positive when it feeds its AC bus.
func (r *reader) vscDC(rec *record) {
	ends := [2]*record{r.next(), r.next()}
	for i, end := range ends {
		const outOfService, powerControl = 0, 2
		_, here := r.find(end, 1)
		_, there := r.find(ends[1-i], 1)
		if rec.number(2, 1) != 0 && end.number(2, 0) == powerControl && ends[1-i].number(2, 0) != outOfService {
			r.transfer(there, here, end.number(4, 0))
			return
		}
	}
}

// noteRemainder lists what was assumed, and the equipment in later sections
// that could carry active power.
func (r *reader) noteRemainder() {
	if r.dcLines > 0 {
		r.Note("Fixed, lossless injections stand for %s.", format.Count(r.dcLines, "DC line"))
	}
	if r.corrected > 0 {
		r.Note("The impedance correction tables of %s are not applied.", format.Count(r.corrected, "transformer winding"))
	}
	if r.rebased > 0 {
		r.Note("The impedance of %s is taken to be on the bus's base voltage, though the winding's nominal voltage differs.", format.Count(r.rebased, "transformer"))
	}
	if r.onLoadBuses != nil {
		r.Note("A generator on a bus of type 1 is ignored, as in PSS/E. To count it, make its bus of type 2: %s.", format.SomeOf(r.onLoadBuses))
	}
	// After the impedance corrections come multi-terminal DC, four sections of
	// bookkeeping, FACTS, switched shunts, GNE devices and induction machines.
	ignored := map[int]string{1: "multi-terminal DC lines", 6: "FACTS devices", 8: "GNE devices", 9: "induction machines"}
	if r.version == 30 { // the switched shunts come first
		ignored = map[int]string{2: "multi-terminal DC lines", 7: "FACTS devices"}
	}
	for section := 0; !r.ended; {
		line, found := r.nextLine()
		fields, _, _ := split(line)
		r.ended = !found || len(fields) == 1 && strings.EqualFold(fields[0], "Q")
		switch {
		case r.ended || len(fields) == 0:
		case len(fields) == 1 && fields[0] == "0":
			section++
		case ignored[section] != "":
			r.Note("The %s from line %d on are left out; the generators take up any power that they carry.", ignored[section], r.line)
			delete(ignored, section)
		}
	}
}
