package psse

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/governor"
	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// The type codes of users' models, in the fifth field of a USRMDL record.
const (
	userMachine                     = 1
	userGovernor                    = 5
	firstRenewable, lastRenewable   = 101, 108 // a wind or solar plant's converter and controls
	firstMechanical, lastMechanical = 103, 106 // of those, a wind turbine's shaft, blades and wind
)

// largestConstant bounds a machine's constants, and its inverse those that are not zero. An
// H of 999999 s, the usual way to write an infinite bus, is far within.
const largestConstant = 1e12

// dyr applies the records of one file.
type dyr struct {
	*powerflow.Case
	units   map[[2]string]*powerflow.Generator
	matched int

	skipped  map[string]int // records by model
	strays   []string       // the buses and ids that no generator has
	unclosed []int          // the lines of records that lack their slash
}

// modelRecord is a record whose head has been read.
type modelRecord struct {
	*record
	model    string
	userCode float64 // zero unless it is a user's model
	before   int     // fields before the constants
}

// ApplyDYR gives the case's generators their machine data and governors, and marks
// those that stand behind an inverter.
func ApplyDYR(c *powerflow.Case, file text.File) error {
	d := &dyr{Case: c, units: map[[2]string]*powerflow.Generator{}, skipped: map[string]int{}}
	for i, u := range c.Generators {
		key := [2]string{c.Buses[u.Bus].ID, u.ID}
		if d.units[key] == nil || u.On {
			d.units[key] = &c.Generators[i]
		}
	}
	headings, err := dyrRecords(file, d.apply)
	if err != nil {
		return err
	}
	if d.matched == 0 {
		return fmt.Errorf("%s has no record of a known machine or inverter model, such as GENCLS or GENROU, "+
			"for a generator of %s: check that the two files belong together", file.Name, c.File.Base())
	}
	d.noteSkipped(file.Base())
	if headings != nil {
		c.Note("These lines of %s are taken for comments: %s.", file.Base(), lineList(headings))
	}
	return nil
}

func (d *dyr) noteSkipped(file string) {
	var models []string
	for _, name := range slices.Sorted(maps.Keys(d.skipped)) {
		models = append(models, fmt.Sprintf("%.20q (%d)", name, d.skipped[name]))
	}
	if models != nil {
		d.Note("The records of these models in %s are skipped: %s.", file, powerflow.List(models))
	}
	if d.strays != nil {
		d.Note("No generator matches %s of %s (bus and id): %s.", format.Count(len(d.strays), "record"), file, powerflow.Names(d.strays))
	}
	if d.unclosed != nil {
		d.Note("The records that start on these lines of %s lack their closing /, and end where the next one starts: %s.", file, lineList(d.unclosed))
	}
}

func lineList(lines []int) string {
	var numbers []string
	for _, line := range slices.Compact(lines) {
		numbers = append(numbers, strconv.Itoa(line))
	}
	return powerflow.List(numbers)
}

// apply applies a record, and any that it has swallowed for want of a slash.
func (d *dyr) apply(rec *record) {
	for rec.err == nil && rec.fields != nil {
		m := headOf(rec)
		named := 2 // the field with the model's name
		if hasPrefix(modelName(rec.text(2)), "USR") {
			named = 4
		}
		var rest []string
		if next := rec.nested(named); next > 0 {
			if isMachineModel(rec.text(next + 1)) {
				rec.fail("a machine record starts inside this one: end each record with /")
				return
			}
			rec.fields, rest = rec.fields[:next-1], rec.fields[next-1:]
			d.unclosed = append(d.unclosed, rec.line)
		}
		d.applyOne(m)
		rec.fields = rest
	}
}

func headOf(rec *record) modelRecord {
	m := modelRecord{record: rec, model: modelName(rec.text(2)), before: 3}
	if m.model == "USRMDL" { // its name, two codes, four counts and its integers come first
		const head, mostIntegers = 10, 1000
		m.model = modelName(rec.text(4))
		m.userCode = cmp.Or(rec.number(5, 0), -1)
		m.before = head + int(max(0, min(rec.number(7, 0), mostIntegers)))
	}
	return m
}

func (d *dyr) applyOne(rec modelRecord) {
	kind, inverter := rec.inverter()
	machine := isMachineModel(rec.model)
	turbine := governor.Is(rec.model) || rec.userCode == userGovernor
	unread := seemsMachineModel(rec.model) || rec.userCode == userMachine
	if !machine && !inverter && !turbine && !unread {
		d.skipped[rec.model]++
		return
	}
	if machine {
		rec.required(1, "bus number")
	}
	number, _ := text.Number(rec.text(1))
	key := [2]string{powerflow.BusID(number), rec.id(3)}
	switch unit := d.units[key]; {
	case unit == nil:
		if name := key[0] + " " + key[1]; len(d.strays) == 0 || d.strays[len(d.strays)-1] != name {
			d.strays = append(d.strays, name)
		}
	case !unit.On || d.Buses[unit.Bus].Isolated: // it is left out, whatever its records say
		d.matched++
	case machine:
		d.machine(rec, unit)
	case inverter:
		d.matched++
		if unit.Kind == powerflow.Synchronous || kind != powerflow.Renewable {
			unit.Kind = kind
		}
	case turbine:
		unit.Governor = &governor.Record{Model: rec.model, Constants: rec.governorConstants()}
	default:
		unit.UnreadModel = rec.model
	}
}

// inverter returns the kind of plant without a synchronous rotor that the record is for, if any.
func (rec modelRecord) inverter() (kind powerflow.Kind, found bool) {
	if kind, found = inverterKind(rec.model); found {
		return kind, true
	}
	if rec.userCode >= firstMechanical && rec.userCode <= lastMechanical {
		return powerflow.Wind, true
	}
	return powerflow.Renewable, rec.userCode >= firstRenewable && rec.userCode <= lastRenewable
}

// governorConstants returns a governor's integers and constants. A field that is no
// number, such as the id of a second machine, is NaN.
func (rec modelRecord) governorConstants() []float64 {
	first := 4
	if rec.userCode != 0 {
		first = 11
	}
	var constants []float64
	for field := first; field <= len(rec.fields); field++ {
		x, ok := text.Number(cmp.Or(rec.text(field), "0"))
		if !ok {
			x = math.NaN()
		}
		constants = append(constants, x)
	}
	return constants
}

func (d *dyr) machine(rec modelRecord, unit *powerflow.Generator) {
	found := max(0, len(rec.fields)-rec.before)
	layouts := machineModels[rec.model]
	fitting := slices.IndexFunc(layouts, func(l machineLayout) bool { return found >= l.least && found <= l.most })
	if fitting < 0 && len(layouts) > 1 { // yet another program's form
		unit.UnreadModel = rec.model
		return
	}
	if fitting < 0 {
		rec.fail("%s takes %d parameters, and this record has %d: correct it, and end it with /", rec.model, layouts[0].most, found)
		return
	}
	numbers := map[string]float64{}
	for i, name := range strings.Fields(layouts[fitting].names) {
		switch field := rec.before + i + 1; name {
		case "-":
		case "H", "D", "X′d":
			numbers[name] = rec.required(field, "parameter "+name)
		default:
			numbers[name] = rec.number(field, 0)
		}
		if x := math.Abs(numbers[name]); x > largestConstant || x > 0 && x < 1/largestConstant {
			rec.fail("%s is %g, which no machine has: correct it", name, numbers[name])
		}
	}
	m := machineOf(rec.model, numbers, cmp.Or(d.Frequency, powerflow.UsualFrequency))
	bus := d.Buses[unit.Bus].ID
	switch {
	case m.H <= 0 && !m.Infinite || m.D < 0 || m.Transient() < 0:
		rec.fail("H is %g, D is %g and X′d is %g: H must be positive, and the others not negative", m.H, m.D, m.Transient())
	case unit.Machine != nil:
		rec.fail("generator %q at bus %s has a second machine record: remove one", unit.ID, bus)
	case unit.Base <= 0:
		rec.fail("generator %q at bus %s has an MBASE of %g, on which H means nothing: correct it in %s", unit.ID, bus, unit.Base, d.File.Base())
	default:
		unit.Machine = &m
		d.matched++
	}
}
