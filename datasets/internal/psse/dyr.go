package psse

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// dyrRecords splits the file at its slashes. A record may span lines, and the
// text after its slash is a comment.
func dyrRecords(file text.File, visit func(*record)) error {
	rec, number := &record{file: file}, 0
	for line := range strings.SplitSeq(file.Text, "\n") {
		if number++; strings.HasPrefix(strings.TrimSpace(line), "@!") {
			continue
		}
		fields, slash, closed := split(strings.TrimPrefix(strings.TrimSpace(line), ","))
		if !closed {
			return file.Errorf(number, "a quote is not closed: close it")
		}
		if len(rec.fields) == 0 {
			rec.line = number
		}
		if rec.fields = append(rec.fields, fields...); slash && len(rec.fields) > 0 && (len(fields) > 0 || !strings.HasPrefix(strings.TrimSpace(line), "//")) {
			if visit(rec); rec.err != nil {
				return rec.err
			}
			rec = &record{file: file}
		}
	}
	if len(rec.fields) > 1 {
		return file.Errorf(rec.line, "this record has no closing /: add it, or get the whole file")
	}
	return nil
}

// dyr applies the records of one file.
type dyr struct {
	*powerflow.Case
	units   map[[2]string]*powerflow.Generator
	skipped map[string]bool
	strays  []string
	matched int
}

// ApplyDYR gives the case's generators their machine data, and marks those
// that stand behind an inverter.
func ApplyDYR(c *powerflow.Case, file text.File) error {
	d := &dyr{Case: c, units: map[[2]string]*powerflow.Generator{}, skipped: map[string]bool{}}
	for i, u := range c.Generators {
		d.units[[2]string{c.Buses[u.Bus].ID, u.ID}] = &c.Generators[i]
	}
	if err := dyrRecords(file, d.apply); err != nil {
		return err
	}
	if d.matched == 0 {
		return fmt.Errorf("%s has no record of a known machine or inverter model, such as GENCLS or GENROU, for a generator of %s: check that the two files belong together", file.Name, c.File.Base())
	}
	skipped := slices.Sorted(maps.Keys(d.skipped))
	if skipped != nil {
		c.Note("Of %s only the machines' H, D and X′d are used. These models are skipped: %s.", file.Base(), format.SomeOf(skipped))
	}
	if unread := slices.DeleteFunc(skipped, func(name string) bool { return !strings.HasPrefix(name, "GEN") }); len(unread) > 0 {
		c.Note("These seem to be machine models, but are not known, so their units get the defaults; give H and D in a GENCLS record or a dynamics table: %s.", format.SomeOf(unread))
	}
	if d.strays != nil {
		c.Note("No generator matches %s of %s (bus and id): %s.", format.Count(len(d.strays), "machine record"), file.Base(), format.SomeOf(d.strays))
	}
	return nil
}

func (d *dyr) apply(rec *record) {
	name, before := strings.ToUpper(rec.text(2)), 3 // fields before the constants
	if name == "USRMDL" {                           // its name, five counts and its integer constants come first
		name, before = strings.ToUpper(rec.text(4)), 10+int(max(0, min(rec.number(7, 0), 1000)))
	}
	if layout, known := machineModels[name]; known && (name != "GENQEC" || len(rec.fields)-before == layout.most) { // its other layouts are not known
		d.machine(rec, name, layout, before)
		return
	}
	if slices.ContainsFunc(rec.fields[min(before, len(rec.fields)):], isModelName) {
		rec.fail("a machine record starts inside this one: end each record with /")
	}
	kind, converter := inverterKind(name)
	number, _ := text.Number(rec.text(1))
	unit := d.units[[2]string{powerflow.BusID(number), rec.id(3)}]
	if !converter || unit == nil {
		d.skipped[name] = true
		return
	}
	if d.matched++; unit.Kind == powerflow.Synchronous || kind != powerflow.Renewable {
		unit.Kind = kind
	}
}

func (d *dyr) machine(rec *record, name string, layout machineLayout, before int) {
	if found := len(rec.fields) - before; found < layout.least || found > layout.most {
		rec.fail("%s takes %d parameters, and this record has %d: correct it, and end it with /", name, layout.most, max(0, found))
	}
	key := [2]string{powerflow.BusID(rec.required(1, "bus number")), rec.id(3)}
	machine := powerflow.Machine{H: rec.required(before+layout.h, "inertia H"), D: rec.required(before+layout.h+1, "damping D")}
	if machine.Infinite = name == "GENCLS" && machine.H == 0; layout.transient > 0 {
		machine.Transient = rec.required(before+layout.transient, "reactance X′d")
	}
	switch unit := d.units[key]; {
	case machine.H <= 0 && !machine.Infinite || machine.D < 0 || machine.Transient < 0:
		rec.fail("H is %g, D is %g and X′d is %g: H must be positive, and the others not negative", machine.H, machine.D, machine.Transient)
	case unit == nil:
		d.strays = append(d.strays, key[0]+" "+key[1])
	case unit.Machine != nil:
		rec.fail("generator %q at bus %s has a second machine record: remove one", key[1], key[0])
	case unit.Base <= 0:
		rec.fail("generator %q at bus %s has an MBASE of %g, on which H means nothing: correct it in %s", key[1], key[0], unit.Base, d.File.Base())
	default:
		unit.Machine, d.matched = &machine, d.matched+1
	}
}
