package matpower

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/matfile"
	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// ReadSaved reads a case from a workspace that MATLAB, Octave or SciPy saved:
// as one struct, or as the bare variables of version 1.
func ReadSaved(name string, data []byte) (*powerflow.Case, error) {
	values, err := matfile.Decode(data, func(variable string) bool {
		field := variable[strings.IndexByte(variable, '.')+1:]
		return slices.Contains(tables, field) || slices.Contains(kindLists, field)
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	// A place is a table's position in tables, and a row.
	s := newScript(text.File{Name: name, Places: func(place int) string {
		return fmt.Sprintf("row %d of %s", place/len(tables), tables[place%len(tables)])
	}})
	var cases []string
	for _, variable := range slices.Sorted(maps.Keys(values)) {
		if prefix, found := strings.CutSuffix(variable, "bus"); found && (prefix == "" || strings.HasSuffix(prefix, ".")) {
			s.prefix, cases = prefix, append(cases, strings.TrimSuffix(prefix, "."))
		}
	}
	if len(cases) > 1 {
		return nil, fmt.Errorf("%s holds several cases, %s: save one alone", name, format.SomeOf(cases))
	}
	for variable, value := range values {
		m := matrix{rows: value.Rows, columns: value.Columns, data: value.Numbers}
		switch table := slices.Index(tables, strings.TrimPrefix(variable, s.prefix)); {
		case value.Texts != nil:
			s.lists[variable] = value.Texts
		case value.Numbers == nil && table >= 0:
			return nil, fmt.Errorf("%s: %s is not a full matrix of numbers: save it as one", name, variable)
		case value.Numbers == nil:
			s.unknown[variable] = errors.ErrUnsupported
		default:
			for row := 0; row < m.rows && table >= 0; row++ {
				m.lines = append(m.lines, (row+1)*len(tables)+table)
			}
			s.variables[variable] = m
		}
	}
	return s.extract()
}
