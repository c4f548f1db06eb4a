// Package pypsa reads one snapshot of the folder that PyPSA's export_to_csv_folder writes.
// The components' equations are those of PyPSA's manual, "Components" and "Power Flow".
package pypsa

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/table"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// base is the case's base in MVA; PyPSA has none.
const base = 100

// outside stands for the position of a bus that is not part of the AC grid.
const outside = -1

// network is a PyPSA network on its way to becoming a case.
type network struct {
	*source
	c *powerflow.Case

	buses  map[string]table.Record // by table.Key of their names
	place  map[string]int          // likewise, for those of the AC grid
	solved bool                    // the snapshot has a stored dispatch
}

// Read returns the case of a snapshot, given by its label or position; "" is the first.
func Read(folder Folder, snapshot string) (*powerflow.Case, error) {
	n := &network{
		source: &source{Folder: folder, static: map[string][]table.Record{}, series: map[string]table.Record{}},
		c:      &powerflow.Case{File: text.File{Name: folder.Name}, Format: "PyPSA folder", Base: base, ExactRatings: true},
	}
	if err := n.choose(snapshot); err != nil {
		return nil, err
	}
	n.solved = n.hasDispatch()
	n.noteSnapshot()
	if err := n.addBuses(); err != nil {
		return nil, err
	}
	n.addBranches()
	n.addUnits()
	n.addLoads()
	n.addLinks()
	n.listUnused()
	n.c.Notes = append(n.c.Notes, n.doubts...)
	return n.c, n.firstError()
}

// hasDispatch tells whether a power flow or an optimisation has been run for the snapshot.
func (n *network) hasDispatch() bool {
	for _, kind := range []string{"generators", "loads", "storage_units"} {
		stored := n.at(kind, "p")
		if slices.ContainsFunc(n.rows(kind), func(r table.Record) bool { return stored.Number(name(r), 0) != 0 }) {
			return true
		}
	}
	return false
}

func (n *network) noteSnapshot() {
	which := fmt.Sprintf("This is the snapshot %q", n.label)
	if n.count > 1 {
		which += fmt.Sprintf(", at position %d of %d (--snapshot)", n.position, n.count)
	}
	if n.solved {
		n.c.Note("%s, with its stored dispatch.", which)
		return
	}
	n.c.Note("%s. It stores no dispatch, so the set points p_set are used. "+
		"To keep PyPSA's dispatch and flows, optimise it or run a power flow before exporting.", which)
}

// active tells whether a component is in service, and exists in the snapshot's investment period.
func (n *network) active(r table.Record) bool {
	built := r.Number("build_year", 0)
	exists := n.period == 0 || built <= n.period && n.period < built+r.Bound("lifetime", math.Inf(1))
	return exists && r.Flag("active", true)
}

// size returns a component's nominal power, "p_nom" or "s_nom", as the optimisation left it.
func (n *network) size(r table.Record, attribute string) float64 {
	nominal := r.Bound(attribute, 0)
	optimised := slices.Contains(n.Files, "buses-marginal_price.csv")
	if r.Flag(attribute+"_extendable", false) && (r.Has(attribute+"_opt") || optimised) {
		return r.Number(attribute+"_opt", 0)
	}
	return nominal
}

// busRow returns the row of the bus that a column names.
func (n *network) busRow(r table.Record, column string) table.Record {
	bus, known := n.buses[table.Key(r.Text(column))]
	if !known {
		r.Fail("its %s is %.40q, which is not in buses.csv: add it there, correct the name, "+
			"or name the files' encoding (--encoding)", column, r.Text(column))
	}
	return bus
}

// bus returns the position of the bus that a column names, or outside.
func (n *network) bus(r table.Record, column string) int {
	n.busRow(r, column)
	if i, inGrid := n.place[table.Key(r.Text(column))]; inGrid {
		return i
	}
	return outside
}

// loadBus is a bus type of [powerflow.Case.AddBus].
const loadBus = 1

// addBuses adds those of the AC grid: the buses on a line or a transformer whose carrier is not DC.
func (n *network) addBuses() error {
	n.buses, n.place = map[string]table.Record{}, map[string]int{}
	located := false
	for _, r := range n.rows("buses") {
		n.buses[table.Key(name(r))] = r
		located = located || r.Number("x", 0) != 0 || r.Number("y", 0) != 0
	}
	joined := map[string]bool{}
	for _, r := range slices.Concat(n.rows("lines"), n.rows("transformers")) {
		for _, end := range []string{"bus0", "bus1"} {
			joined[table.Key(r.Text(end))] = n.busRow(r, end).Text("carrier") != "DC"
		}
	}
	var others []string
	for _, r := range n.rows("buses") {
		if !joined[table.Key(name(r))] {
			others = append(others, name(r))
			continue
		}
		bus := powerflow.Bus{ID: name(r), Voltage: 1}
		if stored := n.at("buses", "v_mag_pu").Number(name(r), 0); n.solved && stored != 0 {
			bus.Voltage = stored
		}
		if located {
			bus.Position = &crep.Point{X: r.Number("x", 0), Y: r.Number("y", 0)}
		}
		n.place[table.Key(name(r))] = len(n.c.Buses)
		if n.c.AddBus(bus, loadBus) != nil {
			r.Fail("the bus is repeated, or its stored voltage of %g pu is not near 1: rename it, or run the power flow again", bus.Voltage)
			break
		}
	}
	if others != nil {
		n.c.Note("Left out with their components, being on no AC line or transformer: %s, %s.",
			format.Count(len(others), "bus"), format.SomeOf(others))
	}
	if len(n.c.Buses) == 0 {
		return cmp.Or(n.firstError(), fmt.Errorf("%s has no AC lines or transformers, and links do not keep buses in step: "+
			"export a network with lines", n.Name))
	}
	return n.firstError()
}

// noComponents are the tables that describe the network or its optimisation.
var noComponents = strings.Fields("network carriers global_constraints investment_periods sub_networks shapes " +
	"line_types transformer_types")

// listUnused lists the tables of components that nothing has read.
func (n *network) listUnused() {
	var unused []string
	for _, file := range n.Files {
		kind, isTable := strings.CutSuffix(file, ".csv")
		if _, read := n.static[kind]; isTable && !read && !strings.Contains(kind, "-") && !slices.Contains(noComponents, kind) {
			unused = append(unused, file)
		}
	}
	if unused != nil {
		n.c.Note("These tables are not modelled: %s.", format.SomeOf(unused))
	}
}
