package plotting

import (
	"fmt"
	"reflect"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// Tables returns the tables that [Show] displays for a network, its nodes or lines, or a result of
// package crep, the main one first, so that they can be changed or saved. Each
// holds every row, however few it shows. It returns nil for anything else, and
// for a result that is nil or empty.
func Tables(result any) []*Table {
	tables, _ := tabulate(result)
	return tables
}

func tabulate(result any) ([]*Table, error) {
	switch r := byPointer(result).(type) {
	case *Table:
		if r != nil {
			return []*Table{r}, nil
		}
	case *crep.Network:
		if r != nil {
			return networkTables(*r), nil
		}
	case []crep.Node:
		return []*Table{nodeFields(r)}, nil
	case []crep.Line:
		return []*Table{lineFields(r)}, nil
	case *crep.Node:
		return tablesOf(r, func(n *crep.Node) []*Table { return Tables([]crep.Node{*n}) })
	case *crep.Line:
		return tablesOf(r, func(l *crep.Line) []*Table { return Tables([]crep.Line{*l}) })
	case *crep.Report:
		return tablesOf(r, reportTables)
	case []crep.LineRisk:
		return []*Table{lineTable("Lines", r)}, nil
	case []crep.NodeRisk:
		return []*Table{nodeTable("Nodes", r)}, nil
	case *crep.Bounds:
		return tablesOf(r, boundsTables)
	case *crep.Spectrum:
		return tablesOf(r, spectrumTables)
	case *crep.Density:
		return tablesOf(r, densityTables)
	case *crep.LifetimeResult:
		return tablesOf(r, lifetimeTables)
	case *crep.TripResult:
		return tablesOf(r, tripTables)
	case *crep.HazardResult:
		return tablesOf(r, hazardTables)
	case *crep.Recording:
		return tablesOf(r, recordingTables)
	case *crep.FitResult:
		return tablesOf(r, fitTables)
	case *crep.Path:
		return tablesOf(r, pathTables)
	case *Comparison:
		return tablesOf(r, func(c *Comparison) []*Table { return c.tables })
	case *crep.HitResult:
		return tablesOf(r, hitTables)
	case *crep.Convergence:
		return tablesOf(r, convergenceTables)
	case *crep.Trajectory:
		return tablesOf(r, trajectoryTables)
	case *crep.Optimum:
		return tablesOf(r, optimumTables)
	case *crep.Sensitivity:
		return tablesOf(r, sensitivityTables)
	case *crep.Screening:
		return tablesOf(r, screeningTables)
	case *crep.Expansion:
		return tablesOf(r, expansionTables)
	case *crep.SweepResult:
		return tablesOf(r, sweepTables)
	case *crep.Merged:
		return tablesOf(r, func(m *crep.Merged) []*Table { return append(Tables(m.Hit), Tables(m.Sweep)...) })
	}
	return nil, nil
}

// byPointer lets a struct that was given by value pass for a pointer to it.
func byPointer(item any) any {
	value := reflect.ValueOf(item)
	if value.Kind() != reflect.Struct {
		return item
	}
	pointer := reflect.New(value.Type())
	pointer.Elem().Set(value)
	return pointer.Interface()
}

// blank reports whether a result is nil or the zero value, as after a call that failed.
func blank[T any](result *T) bool { return result == nil || reflect.ValueOf(result).Elem().IsZero() }

func emptyResult(result any) error {
	return fmt.Errorf("got an empty or incomplete %T: check the error of the call that made it", result)
}

func tablesOf[T any](result *T, tabulate func(*T) []*Table) (tables []*Table, err error) {
	if blank(result) {
		return nil, emptyResult(result)
	}
	defer func() { // the fields are exported, so a result may have been put together by hand
		if fault := recover(); fault != nil {
			err = fmt.Errorf("%w (%v)", emptyResult(result), fault)
		}
	}()
	return tabulate(result), nil
}

// plain writes an item that has no table.
func plain(item any) (string, error) {
	matrix := func(m mat.Matrix) string { return fmt.Sprintf("%.4g", mat.Formatted(m, mat.Squeeze(), mat.Excerpt(5))) }
	switch x := byPointer(item).(type) {
	case mat.Matrix:
		return matrix(x), nil
	case *crep.OutputCovariance:
		if x.Matrix == nil {
			return "", emptyResult(x)
		}
		return fmt.Sprintf("Covariance of %s and %s\n%s", format.Count(len(x.Lines), "line"), format.Count(len(x.Nodes), "node"), matrix(x.Matrix)), nil
	case *crep.Linearization:
		if x.A == nil || x.B == nil || x.C == nil {
			return "", emptyResult(x)
		}
		return fmt.Sprintf("A =\n%s\nB =\n%s\nC =\n%s", matrix(x.A), matrix(x.B), matrix(x.C)), nil
	}
	return fmt.Sprint(item), nil
}
