package plotting

import (
	"cmp"
	"html"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
)

func networkTables(network crep.Network) []*Table {
	t := NewTable(network.String(), "total", "value", "unit")
	for _, p := range []crep.Parameter{crep.Power, crep.Inertia, crep.Damping, crep.Capacity} {
		t.Add(string(p), network.Total(p), p.Unit())
	}
	if realGrid(network) {
		t.note("1 pu is %g MW.", network.BaseMVA)
	}
	if network.Source != "" {
		t.note("Source: %s", network.Source)
	}
	if err := network.Validate(); err != nil {
		t.note("Not valid: %v", err)
	}
	return withAssumptions(network, t)
}

// withAssumptions follows the tables with the network's assumptions, if it has any.
func withAssumptions(network crep.Network, tables ...*Table) []*Table {
	if len(network.Assumptions) == 0 {
		return tables
	}
	t := NewTable("Assumptions and repairs")
	for i, assumption := range network.Assumptions {
		t.note("%d. %s", i+1, assumption) // notes, unlike rows, are never cut short
	}
	return append(tables, t)
}

// busesModel reports whether the network is a power-flow case in the paper's model. Its
// assumptions say so, and they stay with it in a file.
func busesModel(network crep.Network) bool {
	return slices.ContainsFunc(network.Assumptions, func(assumption string) bool {
		return strings.HasPrefix(assumption, "This is the paper's model on the case's topology")
	})
}

// busesWarning stands above what a notebook shows of such a network.
var busesWarning = `<div class="` + plainText + `" style="border-left:4px solid #d55e00;padding:0.3em 0.7em">` +
	`<b>This is not the real grid.</b> It is the paper's model on the case's lines, with inertia and white noise at ` +
	`every bus. For figures about the grid itself, load it with <code>` +
	html.EscapeString(`datasets.Load(name, datasets.LoadOptions{Model: datasets.Detailed})`) + `</code>.</div>`

// onBusesModel reports whether an item is a network in that model, or a result or map of one.
func onBusesModel(item any) bool {
	if figure, is := item.(*Figure); is {
		return figure != nil && figure.busesModel
	}
	value := reflect.Indirect(reflect.ValueOf(item))
	if value.Kind() != reflect.Struct {
		return false
	}
	if field, has := value.Type().FieldByName("Network"); has && len(field.Index) == 1 {
		value = value.Field(field.Index[0])
	}
	network, is := value.Interface().(crep.Network)
	return is && busesModel(network)
}

// column is one field of the items in a table.
type column[T any] struct {
	title string
	cell  func(T) any
}

// fieldTable has a row for each item, and the columns in which any item has a value.
func fieldTable[T any](title string, items []T, columns []column[T]) *Table {
	columns = slices.DeleteFunc(columns, func(c column[T]) bool {
		return !slices.ContainsFunc(items, func(item T) bool { return !reflect.ValueOf(c.cell(item)).IsZero() })
	})
	t := NewTable(title, each(columns, func(c column[T]) string { return c.title })...)
	for _, item := range items {
		t.Add(each(columns, func(c column[T]) any { return c.cell(item) })...)
	}
	if len(items) == 0 {
		t.note("There are none.")
	}
	return t
}

func yes(set bool) string {
	if set {
		return "yes"
	}
	return ""
}

func nodeFields(nodes []crep.Node) *Table {
	return fieldTable("Nodes", nodes, []column[crep.Node]{
		{"node", func(n crep.Node) any { return n.ID }},
		{"plant", func(n crep.Node) any { return string(n.Plant) }},
		{"infinite bus", func(n crep.Node) any { return yes(n.Infinite) }},
		{"phase (rad)", func(n crep.Node) any { return n.Phase }},
		{"power (pu)", func(n crep.Node) any { return n.Power }},
		{"load (pu)", func(n crep.Node) any { return n.Load }},
		{"least power (pu)", func(n crep.Node) any { return n.MinPower }},
		{"most power (pu)", func(n crep.Node) any { return n.MaxPower }},
		{"rating (pu)", func(n crep.Node) any { return n.Rating }},
		{"inertia (pu·s²/rad)", func(n crep.Node) any { return n.Inertia }},
		{"damping (pu·s/rad)", func(n crep.Node) any { return n.Damping }},
		{"has lags", func(n crep.Node) any { return yes(n.Lags != crep.Lags{}) }},
		{"noise (pu·√s)", func(n crep.Node) any { return n.Noise }},
		{"noise time (s)", func(n crep.Node) any { return n.NoiseTime }},
		{"noise rate (1/s)", func(n crep.Node) any { return n.NoiseRate }},
		{"limit (rad/s)", func(n crep.Node) any { return n.Limit }},
	})
}

func lineFields(lines []crep.Line) *Table {
	return fieldTable("Lines", lines, []column[crep.Line]{
		{"id", func(l crep.Line) any { return l.ID }},
		{"from", func(l crep.Line) any { return l.From }},
		{"to", func(l crep.Line) any { return l.To }},
		{"capacity (pu)", func(l crep.Line) any { return l.Capacity }},
		{"shift (rad)", func(l crep.Line) any { return l.Shift }},
		{"limit (rad)", func(l crep.Line) any { return cmp.Or(l.Limit, math.Pi/2) }},
		{"emergency limit (rad)", func(l crep.Line) any { return l.EmergencyLimit }},
		{"has lags", func(l crep.Line) any { return yes(l.Lags != crep.Lags{}) }},
		{"internal", func(l crep.Line) any { return yes(l.Internal) }},
		{"transformer", func(l crep.Line) any { return yes(l.Transformer) }},
	})
}
