package plotting

import (
	"errors"
	"fmt"
	"html"
	"slices"

	"github.com/crepkit/crepkit/plotting/internal/chart"
)

// Figure is a chart or a map, ready to be shown or saved.
type Figure struct {
	chart chart.Chart
	live  func() (string, error) // makes the interactive HTML; nil for a static figure
	apart []chart.Panel          // the panels before their scales were shared
	err   error

	busesModel bool // it maps a network of which Show warns
}

func newFigure(panels ...chart.Panel) *Figure {
	return &Figure{chart: chart.Chart{Panels: panels, Columns: len(panels)}}
}

func failed(format string, args ...any) *Figure { return &Figure{err: fmt.Errorf(format, args...)} }

// missing is the figure of a result that is [blank].
func missing(function string) *Figure {
	return failed("%s got a nil or empty result: check the error of the call that made it", function)
}

func (f *Figure) check() error {
	if f == nil || f.err == nil && len(f.chart.Panels) == 0 {
		return errors.New("the figure is empty: make it with a function such as RiskMap or Curves")
	}
	return f.err
}

// Interactive returns the figure with hover and zoom. It shows its static
// picture until ECharts has loaded, and for good if that fails. ECharts comes
// from the web, or from the copy of echarts.min.js that the environment
// variable CREPKIT_ECHARTS names.
func (f *Figure) Interactive() *Figure {
	if f.check() != nil || f.live != nil {
		return f
	}
	return &Figure{chart: f.chart, apart: f.apart, live: f.chart.Interactive, busesModel: f.busesModel}
}

// Panels lays figures out as one, in rows of the given number of columns, with
// a common legend. Maps of one quantity share a colour scale; see
// [Figure.SeparateScales]. [FigureOf] makes a figure of your own gonum/plot plot.
func Panels(columns int, figures ...*Figure) *Figure {
	combined := beside(columns, figures...)
	combined.apart, combined.chart.Panels = combined.chart.Panels, chart.ShareScales(combined.chart.Panels)
	if slices.ContainsFunc(combined.apart, func(p chart.Panel) bool { return p.Option != nil }) {
		return combined.Interactive()
	}
	return combined
}

// beside is Panels without the common scales.
func beside(columns int, figures ...*Figure) *Figure {
	if columns < 1 {
		return failed("Panels got %d columns: ask for one or more", columns)
	}
	combined := &Figure{chart: chart.Chart{Columns: columns}}
	for _, f := range figures {
		if err := f.check(); err != nil {
			return &Figure{err: err}
		}
		combined.chart.Panels = append(combined.chart.Panels, f.chart.Panels...)
		combined.busesModel = combined.busesModel || f.busesModel
	}
	return combined
}

// SeparateScales returns the figure of [Panels] with each map on its own colour scale.
func (f *Figure) SeparateScales() *Figure {
	if f.check() != nil || f.apart == nil {
		return f
	}
	separate := &Figure{chart: chart.Chart{Panels: f.apart, Columns: f.chart.Columns}, busesModel: f.busesModel}
	if f.live != nil {
		return separate.Interactive()
	}
	return separate
}

// Save writes the figure in the format that the path's extension names: .png,
// .svg, .pdf, or .html for an interactive page. A notebook shows where it went,
// or why it did not.
func (f *Figure) Save(path string) error { return save(path, f.render) }

func (f *Figure) render(kind string) ([]byte, error) {
	if err := f.check(); err != nil {
		return nil, err
	}
	if kind != "html" {
		return f.chart.Picture(kind)
	}
	body, err := f.Interactive().live()
	const page = `<!DOCTYPE html>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>%s</title>
<body>%s</body>
`
	return fmt.Appendf(nil, page, html.EscapeString(f.chart.Title()), body), err
}
