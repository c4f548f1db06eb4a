// Package pandapower reads the JSON that pandapower's to_json writes, in versions 2 and 3.
// The elements' equations are those of pandapower's manual, "Datastructure and Elements".
package pandapower

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/table"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// base is the case's base in MVA. The file's own sn_mva, by default 1, enters no element's data.
const base = 100

// net is a pandapower network on its way to becoming a case.
type net struct {
	*powerflow.Case
	entries map[string]json.RawMessage
	frames  map[string]table.Frame
	indexed map[string]map[string]table.Record
	err     error // of the first table that could not be decoded

	buses  map[string]int // positions by pandapower's index
	kv     []float64      // nominal voltage by position
	opened map[terminal]bool

	solved bool   // the stored results are used
	stale  string // the first element that they do not fit
}

// Read returns the file's case. It has the stored results, unless the network was changed after them.
func Read(file text.File) (*powerflow.Case, error) {
	all, err := entries(file)
	if err != nil {
		return nil, err
	}
	n := &net{entries: all, frames: map[string]table.Frame{}, indexed: map[string]map[string]table.Record{}}
	if err := n.build(file, true); err != nil {
		return nil, err
	}
	switch {
	case n.stale != "":
		stale := n.stale
		err = n.build(file, false)
		n.Note("The stored results are not used, since they do not fit %s: the network was changed after its power flow. "+
			"To keep pandapower's flows, run it again before saving.", stale)
	case !n.solved:
		n.Note("The file stores no results. To keep pandapower's voltages and flows, run its power flow before saving.")
	}
	return n.Case, err
}

// build makes the case anew.
func (n *net) build(file text.File, withResults bool) error {
	n.Case = &powerflow.Case{File: file, Format: "pandapower network", Base: base, ExactRatings: true}
	n.solved = withResults && slices.ContainsFunc(n.rows("res_bus"), func(r table.Record) bool { return r.Given("va_degree") })
	n.stale = ""
	if len(n.rows("bus")) == 0 {
		return cmp.Or(n.err, fmt.Errorf("%s has no buses: save a pandapower network with pandapower.to_json", file.Name))
	}
	if slices.ContainsFunc(n.rows("load"), func(r table.Record) bool { return r.Has("p_kw") }) {
		return fmt.Errorf("%s is from pandapower 1, with powers in kW: load it in a later version, and save it again", file.Name)
	}
	frequency := scalar(n.entries["f_hz"])
	n.Frequency, _ = text.Number(frequency)
	if frequency != "" && n.Frequency <= 0 {
		return fmt.Errorf("%s: f_hz is %.40q: give a positive frequency", file.Name, frequency)
	}
	if err := n.addBuses(); err != nil {
		return err
	}
	n.addUnits()
	n.addLoads()
	n.addSwitches()
	n.addLines()
	n.addImpedances()
	n.addTransformers()
	n.addThreeWindings()
	n.listUnused()
	return n.firstError()
}

func (n *net) firstError() error {
	err := n.err
	for _, name := range slices.Sorted(maps.Keys(n.frames)) {
		err = cmp.Or(err, n.frames[name].Err())
	}
	return err
}

// rows returns those of a table, or none if the file lacks it.
func (n *net) rows(name string) []table.Record {
	if _, decoded := n.frames[name]; !decoded {
		f, err := frame(n.File, name, n.entries[name])
		n.frames[name] = f
		n.err = cmp.Or(n.err, err)
	}
	return n.frames[name].Records()
}

// find returns a table's row with the given index, or the zero Record.
func (n *net) find(name, index string) table.Record {
	if n.indexed[name] == nil {
		n.indexed[name] = map[string]table.Record{}
		for _, r := range n.rows(name) {
			n.indexed[name][r.Text("index")] = r
		}
	}
	return n.indexed[name][index]
}

// result returns the stored result of an element, or the zero Record if none is used.
func (n *net) result(element string, r table.Record) table.Record {
	if !n.solved {
		return table.Record{}
	}
	return n.find("res_"+element, r.Text("index"))
}

// misfit records that the stored results do not belong to an element as it is now.
func (n *net) misfit(element string, r table.Record) {
	if n.solved && n.stale == "" {
		n.stale = element + " " + r.Text("index")
	}
}

// bus returns the position of the bus that a column names.
func (n *net) bus(r table.Record, column string) int {
	i, known := n.buses[table.Key(r.Text(column))]
	if !known {
		r.Fail("its %s is %.40q, and there is no such bus: add it, or correct the index", column, r.Text(column))
	}
	return i
}

// name returns an element's name, unless it is only a number, which would pass for an index.
func name(r table.Record) string {
	if _, isNumber := text.Number(r.Text("name")); isNumber || !r.Given("name") {
		return ""
	}
	return r.Text("name")
}

func inService(r table.Record) bool { return r.Flag("in_service", true) }

// The bus types of [powerflow.Case.AddBus].
const loadBus, isolatedBus = 1, 4

func (n *net) addBuses() error {
	uses := map[string]int{}
	for _, r := range n.rows("bus") {
		uses[name(r)]++
	}
	n.buses = map[string]int{}
	n.kv = nil
	named := 0
	for _, r := range n.rows("bus") {
		index := r.Text("index")
		if _, repeated := n.buses[index]; repeated {
			r.Fail("the index is repeated: give each bus its own")
		}
		bus := powerflow.Bus{ID: index, Voltage: n.result("bus", r).Number("vm_pu", 1), Position: n.position(r)}
		if own := name(r); own != "" && uses[own] == 1 {
			bus.ID = own
			named++
		}
		kind := float64(loadBus)
		if !inService(r) {
			kind = isolatedBus
		}
		n.buses[index] = len(n.Buses)
		n.kv = append(n.kv, r.Positive("vn_kv"))
		if err := n.addBus(r, bus, kind); err != nil {
			return n.firstError()
		}
	}
	n.Note("A bus goes by its name, if that is its own and not a number (%d of %d), and otherwise by its index.", named, len(n.Buses))
	return n.firstError()
}

// addBus adds a bus, or makes a refusal the row's error.
func (n *net) addBus(r table.Record, bus powerflow.Bus, kind float64) error {
	err := n.AddBus(bus, kind)
	if err != nil {
		r.Fail("bus %q is repeated, or its stored voltage of %g pu is not near 1: rename it, or run the power flow again",
			bus.ID, bus.Voltage)
	}
	return err
}

// position reads version 3's GeoJSON, or version 2's table of coordinates.
func (n *net) position(r table.Record) *crep.Point {
	var point struct{ Coordinates []float64 }
	if json.Unmarshal([]byte(r.Text("geo")), &point) == nil && len(point.Coordinates) >= 2 {
		return &crep.Point{X: point.Coordinates[0], Y: point.Coordinates[1]}
	}
	if place := n.find("bus_geodata", r.Text("index")); place.Given("x") && place.Given("y") {
		return &crep.Point{X: place.Required("x"), Y: place.Required("y")}
	}
	return nil
}

// noElements matches the tables that hold results, coordinates or catalogues.
var noElements = regexp.MustCompile(`^(res_|_)|geodata$|_cost$|characteristic|^(measurement|group|substation|loadcases)$`)

// listUnused lists the tables of elements that nothing has read.
func (n *net) listUnused() {
	var unused []string
	for _, name := range slices.Sorted(maps.Keys(n.entries)) {
		if _, read := n.frames[name]; read || noElements.MatchString(name) {
			continue
		}
		f, err := frame(n.File, name, n.entries[name])
		if err != nil {
			unused = append(unused, fmt.Sprintf("%.40q", name))
		} else if rows := len(f.Records()); rows > 0 {
			unused = append(unused, fmt.Sprintf("%.40q (%s)", name, format.Count(rows, "row")))
		}
	}
	if unused != nil {
		n.Note("These tables are not modelled: %s.", strings.Join(unused, ", "))
	}
}
