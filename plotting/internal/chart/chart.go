// Package chart describes a figure as plain data and renders it twice: as a
// picture with gonum/plot, and as an interactive page with ECharts.
package chart

import (
	"image/color"
	"slices"
)

// Chart is a grid of panels with one legend below them.
type Chart struct {
	Panels  []Panel
	Columns int
	Narrow  bool // a lone panel is as small as one of a pair, so that its text is legible on a phone
}

// Panel is one set of axes with series, a heat map or both; or else a network
// map, or a drawing made elsewhere.
type Panel struct {
	Title  string
	X, Y   Axis
	Series []Series
	Heat   *Heat
	Graph  *Graph
	Guest  *Guest

	// Option is an ECharts option object that takes the panel's place in an
	// interactive chart.
	Option map[string]any
}

// Axis describes one direction of a panel.
type Axis struct {
	Label string
	// Log says that coordinates along the axis are base-10 logarithms. Callers
	// take them, so that values which underflow can still be drawn.
	Log   bool
	Range [2]float64 // in coordinates; fitted to the data if the ends are equal
	Names []string   // labels of the positions 0, 1, 2, …
}

// Mark is the way a series is drawn.
type Mark int

// The marks. A point with a coordinate that is not finite is a gap.
const (
	Line    Mark = iota
	Points       // markers alone
	Joined       // markers and a line
	AtLeast      // hollow triangles, for lower bounds
	Area         // a line filled down to zero
	Bars         // from zero, side by side with the panel's other bars
	Stems        // markers, each on a stem from zero or the left edge
	RuleX        // a vertical line at each X
	RuleY        // a horizontal line at each Y
	Contour      // a thin line with the series' name written on it
)

// Series is a set of points. Series of one name share a colour and a legend
// entry across the chart; those without a name have no entry.
type Series struct {
	Name      string
	Mark      Mark
	X, Y      []float64
	Low, High []float64 // optional interval around each Y
	Tips      []string  // optional hover text for each point
	Dashed    bool
	Muted     bool // grey, for context

	under int // how many later series lie on top of it
}

// Heat is a matrix of values, drawn with row 0 at the bottom. NaN is left blank.
type Heat struct {
	Values [][]float64
	Scale  *Scale
	X, Y   []float64 // the rising coordinates of the columns and rows; nil means 0, 1, 2, …
}

// Graph is a network map.
type Graph struct {
	Nodes                []Node
	Edges                []Edge
	NodeScale, EdgeScale *Scale // nil draws that kind in a neutral colour
	Key                  string // explains the symbols; empty for generators and loads
}

// Role decides a node's symbol.
type Role int

// The roles, in the order of their shapes.
const (
	Generator Role = iota
	Load
	InfiniteBus
	Wind
	Solar
	Battery
)

// Node is a node on a map.
type Node struct {
	X, Y       float64
	Role       Role
	Label, Tip string
	Value      float64
}

// Edge is a line on a map, between two positions in Nodes.
type Edge struct {
	From, To   int
	Label, Tip string // most edges have no label
	Value      float64
	Dashed     bool
	Flagged    bool // black and bold, whatever its value
}

// style is the look that a series gets from its name.
type style struct {
	colour color.NRGBA
	shape  int
}

// palette is Okabe and Ito's, which people with any common colour blindness
// can tell apart. Marker shapes vary with it, for print.
var palette = []color.NRGBA{rgb(0x0072b2), rgb(0xd55e00), rgb(0x009e73), rgb(0xe69f00), rgb(0xcc79a7), rgb(0x56b4e9), rgb(0x000000)}

var (
	grey  = rgb(0x8a8f98)
	ink   = rgb(0x222222)
	white = rgb(0xffffff)
	void  = rgb(0xb4bac2) // where a surface has no value
)

// styler returns the function that gives each series its style.
func (c Chart) styler() func(Series) style {
	var names []string
	for _, p := range c.Panels {
		for _, s := range p.Series {
			if !s.plain() && !slices.Contains(names, s.Name) {
				names = append(names, s.Name)
			}
		}
	}
	return func(s Series) style {
		if s.Mark == Contour {
			return style{colour: ink}
		} else if s.plain() {
			return style{colour: grey}
		}
		i := slices.Index(names, s.Name)
		return style{palette[i%len(palette)], (i + i/len(palette)) % seriesShapes}
	}
}

func (s Series) plain() bool {
	return s.Muted || s.Mark == RuleX || s.Mark == RuleY || s.Mark == Contour
}

// grid returns the number of columns and rows of panels.
func (c Chart) grid() (columns, rows int) {
	columns = max(1, min(c.Columns, len(c.Panels)))
	return columns, (len(c.Panels) + columns - 1) / columns
}
