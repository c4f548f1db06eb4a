package pypsa

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/table"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// Folder is an exported network.
type Folder struct {
	Name    string
	Files   []string                             // the names of those that it holds
	Open    func(name string) (text.File, error) // reads one of them
	Decimal string                               // the tables' mark, if it is not to be found from them
}

// The columns that are read, of any table. A link has up to mostPorts buses.
var (
	labels = strings.Fields("name bus bus0 bus1 bus2 bus3 bus4 bus5 bus6 carrier type control scenario " +
		"snapshot period timestep")
	figures = strings.Fields("v_nom x y v_mag_pu_set active build_year lifetime sign g length num_parallel " +
		"p_set p_nom p_nom_opt p_nom_extendable p_min_pu p_max_pu s_nom s_nom_opt s_nom_extendable s_max_pu " +
		"tap_ratio tap_position phase_shift x_per_length vsc vscr tap_neutral tap_step " +
		"efficiency efficiency2 efficiency3 efficiency4 efficiency5 efficiency6 rate0 rate1 rate2 rate3 rate4 rate5 rate6")
)

const mostPorts = 7

// source reads a folder's tables for one snapshot, each once. It keeps the first error.
type source struct {
	Folder
	snapshot
	static map[string][]table.Record
	series map[string]table.Record
	frames []table.Frame
	doubts []string // about code pages
	err    error
}

// snapshot is the chosen one.
type snapshot struct {
	label           string
	keys            []string // by which a series may know it
	position, count int
	period          float64 // its investment period; zero if there are none
}

func (s *source) fail(err error) { s.err = cmp.Or(s.err, err) }

func (s *source) firstError() error {
	for _, f := range s.frames {
		s.fail(f.Err())
	}
	return s.err
}

// open returns a file, unless it is absent or cannot be read.
func (s *source) open(name string) (text.File, bool) {
	if !slices.Contains(s.Files, name) {
		return text.File{}, false
	}
	file, err := s.Open(name)
	if !errors.Is(err, fs.ErrNotExist) {
		s.fail(err)
	}
	return file, err == nil
}

// parse returns the rows of a table of components.
func (s *source) parse(file text.File, decimal string) []table.Record {
	f, err := table.ReadFrame(file, labels, figures, decimal)
	if err != nil {
		s.fail(err)
		return nil
	}
	s.frames = append(s.frames, f)
	return f.Records()
}

// rows returns the components of a kind, such as "lines".
func (s *source) rows(kind string) []table.Record {
	if rows, read := s.static[kind]; read {
		return rows
	}
	s.static[kind] = nil
	file, found := s.open(kind + ".csv")
	if !found {
		return nil
	}
	var names []string
	seen := map[string]bool{}
	for _, r := range s.parse(file, s.Decimal) {
		switch {
		case r.Has("scenario"):
			r.Fail("the network has several scenarios: export one, as get_scenario gives it")
		case kind == "snapshots":
		case name(r) == "":
			r.Fail("the name is missing: fill it in, or remove the row if it is a note or a total")
		case seen[name(r)]:
			r.Fail("the name %q is repeated: rename or remove one", name(r))
		}
		seen[name(r)] = true
		names = append(names, name(r))
		s.static[kind] = append(s.static[kind], r)
	}
	if s.doubts == nil {
		s.doubts = file.Doubt(names...)
	}
	return s.static[kind]
}

// name returns a component's name. PyPSA takes the first column for it, whatever its heading.
func name(r table.Record) string {
	if r.Has("name") {
		return r.Text("name")
	}
	return r.First()
}

// at returns the snapshot's row of a series, such as the p0 of the lines, by component.
// It is the zero Record if there is no such series.
func (s *source) at(kind, attribute string) table.Record {
	base := kind + "-" + attribute + ".csv"
	if r, read := s.series[base]; read {
		return r
	}
	s.series[base] = table.Record{}
	file, found := s.open(base)
	if !found || s.rows(kind) == nil {
		return table.Record{}
	}
	var names []string
	for _, r := range s.rows(kind) {
		names = append(names, name(r))
	}
	r, count, err := table.ReadSeries(file, names, s.keys, s.position, s.Decimal)
	switch {
	case err != nil:
		s.fail(err)
	case count != s.count:
		s.fail(fmt.Errorf("%s has %s for %s: export the network again, into an empty folder",
			file.Name, format.Count(count, "row"), format.Count(s.count, "snapshot")))
	default:
		s.frames = append(s.frames, r.Frame())
		s.series[base] = r
	}
	return s.series[base]
}

// value returns a component's attribute in the snapshot: from its series, its row, or the fallback.
func (s *source) value(kind string, r table.Record, attribute string, fallback float64) float64 {
	return s.at(kind, attribute).Number(name(r), r.Number(attribute, fallback))
}

// choose finds the snapshot with the wanted label or position; "" stands for the first.
func (s *source) choose(wanted string) error {
	rows := s.rows("snapshots")
	all := []string{"now"} // PyPSA's own, if there is no table
	if rows != nil {
		all = nil
	}
	for _, r := range rows {
		label := cmp.Or(r.Text("snapshot"), r.Text("timestep"), name(r))
		all = append(all, strings.TrimSpace(r.Text("period")+" "+label))
	}
	if err := s.firstError(); err != nil {
		return err
	}
	position, err := findSnapshot(all, wanted)
	if err != nil {
		return fmt.Errorf("%s: %w", s.Name, err)
	}
	s.snapshot = snapshot{label: all[position], keys: []string{all[position]}, position: position, count: len(all)}
	if rows != nil && rows[position].Has("period") {
		s.period = rows[position].Required("period")
	}
	if rows != nil && rows[position].First() == strconv.Itoa(position) { // the series are indexed by position
		s.keys = []string{rows[position].First()}
	}
	return nil
}

func findSnapshot(all []string, wanted string) (int, error) {
	if wanted == "" {
		return 0, nil
	}
	// A time may be written with a T, and without the zeros that end it.
	for _, rest := range []string{"", ":00", ":00:00", " 00:00:00"} {
		if at := slices.Index(all, wanted+rest); at >= 0 {
			return at, nil
		}
		if at := slices.Index(all, strings.Replace(wanted, "T", " ", 1)+rest); at >= 0 {
			return at, nil
		}
	}
	if at, err := strconv.Atoi(wanted); err == nil && at >= 0 && at < len(all) {
		return at, nil
	}
	return 0, fmt.Errorf("there is no snapshot %q: give a position from 0 to %d, or a label from %q to %q",
		wanted, len(all)-1, all[0], all[len(all)-1])
}
