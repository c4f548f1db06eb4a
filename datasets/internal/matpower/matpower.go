// Package matpower reads MATPOWER cases, versions 1 and 2, from .m and .mat files.
//
// A case file is a MATLAB function, and some convert their units in statements
// after the matrices. The reader therefore evaluates the file. A statement that
// it cannot evaluate is an error, unless it assigns a variable that the model
// never uses.
package matpower

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// tables are the variables that the model reads.
var tables = []string{"baseMVA", "bus", "gen", "branch", "dcline"}

var structured = regexp.MustCompile(`(?m)^[\s\xa0]*(\w+\.)bus[\s\xa0]*=`)

func newScript(file text.File) *script {
	p := parser{scanner: scanner{file: file, line: 1}, variables: map[string]matrix{}, unknown: map[string]error{}}
	return &script{parser: p, lists: map[string][]string{}}
}

// Read evaluates a case file.
func Read(file text.File) (*powerflow.Case, error) {
	s := newScript(file)
	if !strings.Contains(file.Text, "function") { // a script has no header to name its result
		if found := structured.FindStringSubmatch(file.Text); found != nil {
			s.prefix = found[1]
		}
	} else {
		s.prefix = "mpc."
	}
	s.run()
	if s.err != nil {
		return nil, s.err
	}
	return s.extract()
}

// extract makes the case of the variables.
func (s *script) extract() (*powerflow.Case, error) {
	file := s.file
	for _, name := range tables[:4] {
		if _, found := s.variables[s.prefix+name]; !found {
			return nil, fmt.Errorf("%s sets no %s%s: a MATPOWER case needs baseMVA, bus, gen and branch", file.Name, s.prefix, name)
		}
	}
	base := s.variables[s.prefix+"baseMVA"].data
	if len(base) != 1 {
		return nil, fmt.Errorf("%s: baseMVA must be one number", file.Name)
	}
	c := &powerflow.Case{File: file, Format: "MATPOWER case", Base: base[0], GuessedBases: true}
	c.Buses = slices.Grow(c.Buses, s.variables[s.prefix+"bus"].rows)
	c.Branches = slices.Grow(c.Branches, s.variables[s.prefix+"branch"].rows)
	s.noteUnused(c)
	b := builder{Case: c, units: map[int]int{}}
	for _, table := range []struct {
		name string
		add  func(*row) error
	}{{"bus", b.bus}, {"gen", b.generator}, {"branch", b.branch}, {"dcline", b.dcLine}} {
		if err := s.eachRow(table.name, table.add); err != nil {
			return nil, err
		}
	}
	s.markKinds(c)
	if b.dcLines > 0 {
		c.Note("Fixed injections, less their losses, stand for %s.", format.Count(b.dcLines, "DC line"))
	}
	return c, nil
}

// noteUnused lists the case's fields that the model does not read, leaving out
// those that cannot bear on it.
func (s *script) noteUnused(c *powerflow.Case) {
	irrelevant := append([]string{"version", "gencost", "dclinecost", "areas", "bus_name", "gentype", "genfuel"}, tables...)
	var unused []string
	for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(s.variables)), maps.Keys(s.unknown)) {
		if field, ours := strings.CutPrefix(name, s.prefix); ours && s.prefix != "" && !slices.Contains(irrelevant, field) {
			unused = append(unused, field)
		}
	}
	slices.Sort(unused)
	if unused != nil {
		c.Note("These fields of the case are not used: %s.", format.SomeOf(unused))
	}
}

// row is one row of a table. Its first error waits in err.
type row struct {
	file   text.File
	table  string
	values []float64
	line   int
	err    error
}

func (s *script) eachRow(table string, visit func(*row) error) error {
	m := s.variables[s.prefix+table]
	for i := range m.rows {
		r := &row{file: s.file, table: table, values: m.data[i*m.columns : (i+1)*m.columns], line: s.line}
		if i < len(m.lines) {
			r.line = m.lines[i]
		}
		if err := visit(r); r.err != nil || err != nil {
			return cmp.Or(r.err, err)
		}
	}
	return nil
}

// get returns a column, counted from 1, that must be there and finite.
func (r *row) get(column int) float64 {
	if column > len(r.values) {
		r.err = cmp.Or(r.err, r.file.Errorf(r.line, "%s has %d columns, and column %d is needed: complete its rows", r.table, len(r.values), column))
		return 0
	}
	x := r.values[column-1]
	if math.IsNaN(x) || math.IsInf(x, 0) {
		r.err = cmp.Or(r.err, r.file.Errorf(r.line, "column %d of this row of %s is %g: give a finite number", column, r.table, x))
	}
	return x
}

// loose returns a column that may be absent or infinite, and then takes another value.
func (r *row) loose(column int, otherwise float64) float64 {
	if column > len(r.values) || math.IsNaN(r.values[column-1]) || math.IsInf(r.values[column-1], 0) {
		return otherwise
	}
	return r.values[column-1]
}

func (r *row) ends(c *powerflow.Case) (from, to int, err error) {
	from, errFrom := c.Find(r.get(1), r.line)
	to, errTo := c.Find(r.get(2), r.line)
	return from, to, cmp.Or(errFrom, errTo)
}
