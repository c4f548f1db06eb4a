package chart

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-echarts/go-echarts/v2/charts"
	"github.com/go-echarts/go-echarts/v2/opts"
	"gonum.org/v1/plot"
)

// livePanel is what interactive.js needs to draw one panel. Names and hover
// texts travel beside the option object, and the script inserts them as text.
type livePanel struct {
	Title    string      `json:"title,omitempty"`
	Height   int         `json:"height"`
	Picture  string      `json:"picture,omitempty"` // in place of an option object
	Option   any         `json:"option,omitempty"`
	Guest    bool        `json:"guest,omitempty"` // the option object is the user's own
	X        *liveAxis   `json:"x,omitempty"`
	Y        *liveAxis   `json:"y,omitempty"`
	Tips     [][]string  `json:"tips,omitempty"` // by series and point
	EdgeTips []string    `json:"edgeTips,omitempty"`
	Labels   []string    `json:"labels,omitempty"`
	Inks     []string    `json:"inks,omitempty"`
	Scales   []liveScale `json:"scales,omitempty"`
	Key      string      `json:"key,omitempty"`
}

type liveAxis struct {
	Label     string   `json:"label"`
	Log       bool     `json:"log,omitempty"`
	Exponents bool     `json:"exponents,omitempty"`
	Names     []string `json:"names,omitempty"`
}

func (a Axis) live() *liveAxis {
	ticks := a.ticks(8)
	return &liveAxis{a.Label, a.Log, slices.ContainsFunc(ticks, func(t plot.Tick) bool { return strings.Contains(t.Label, "e") }), a.Names}
}

type liveScale struct {
	Label   string   `json:"label"`
	Ticks   [][]any  `json:"ticks"` // place in percent, label
	Colours []string `json:"colours"`
}

func (s *Scale) live() liveScale {
	live := liveScale{Label: s.Label}
	for _, tick := range s.ticks(5) {
		live.Ticks = append(live.Ticks, []any{math.Round(100 * s.position(tick.Value)), tick.Label})
	}
	for _, colour := range s.Ramp {
		live.Colours = append(live.Colours, css(colour))
	}
	if s.Falling {
		slices.Reverse(live.Colours)
	}
	return live
}

func (p Panel) live(styleOf func(Series) style) livePanel {
	common := []charts.GlobalOpts{
		charts.WithAnimation(false),
		charts.WithLegendOpts(opts.Legend{Show: opts.Bool(false)}),
	}
	if p.Graph != nil {
		return p.Graph.live(common)
	}
	p = p.fitted()
	common = append(common,
		charts.WithGridOpts(opts.Grid{Left: "34", Right: "25", Top: "15", Bottom: "60", ContainLabel: opts.Bool(true)}),
		charts.WithDataZoomOpts(
			opts.DataZoom{Type: "inside", XAxisIndex: 0, FilterMode: "none"},
			opts.DataZoom{Type: "inside", YAxisIndex: 0, FilterMode: "none"}),
	)
	var live livePanel
	if p.Heat != nil {
		p.X, p.Y = p.X.named(p.Heat.X), p.Y.named(p.Heat.Y)
		live = p.liveHeat(common)
	} else {
		live = p.liveSeries(common, styleOf)
	}
	live.X, live.Y = p.X.live(), p.Y.live()
	return live
}

// named returns the axis with a name for each of the coordinates, if there are any.
func (a Axis) named(at []float64) Axis {
	if at == nil {
		return a
	}
	return Axis{Label: a.Label, Names: a.Labels(at...)}
}

// coordinate shortens a number for the page. JSON has no NaN; null is a gap.
func coordinate(x float64) any {
	if !finite(x) {
		return nil
	}
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 7, 64), 64)
	return short
}

func (p path) lineData() []opts.LineData {
	data := make([]opts.LineData, len(p))
	for i, point := range p {
		data[i].Value = []any{coordinate(point[0]), coordinate(point[1])}
	}
	return data
}

func (p Panel) liveSeries(common []charts.GlobalOpts, styleOf func(Series) style) livePanel {
	var live livePanel
	var legend []string
	chart := charts.NewLine()
	for _, s := range p.Series {
		look := styleOf(s)
		pen := opts.LineStyle{Color: css(look.colour), Width: 2 + 3*float32(s.under)}
		if s.isDashed() {
			pen.Type = "dashed"
		}
		paint := charts.WithItemStyleOpts(opts.ItemStyle{Color: css(look.colour)})
		if s.Name != "" {
			legend = append(legend, s.Name)
		}
		if guides := s.guides(p); len(guides) > 0 {
			chart.AddSeries(s.Name, guides.lineData(), paint, charts.WithLineStyleOpts(pen), charts.WithLineChartOpts(opts.LineChart{Symbol: "none"}))
			live.Tips = append(live.Tips, nil)
		}
		marks := opts.LineChart{Symbol: shapes[look.shape].name, SymbolSize: 8 + 4*s.under}
		marks.ShowSymbol = opts.Bool(s.hasMarkers())
		if s.Mark == AtLeast {
			marks.Symbol = "emptyTriangle"
		}
		if !s.hasLine() {
			pen.Opacity = opts.Float(0)
		}
		chart.AddSeries(s.Name, s.points().lineData(), paint, charts.WithLineStyleOpts(pen), charts.WithLineChartOpts(marks))
		live.Tips = append(live.Tips, s.Tips)
		switch added := &chart.MultiSeries[len(chart.MultiSeries)-1]; s.Mark {
		case Area:
			added.AreaStyle = &opts.AreaStyle{Opacity: opts.Float(0.3)}
		case Bars:
			added.Type = "bar"
		}
	}
	chart.SetGlobalOptions(append(common,
		charts.WithLegendOpts(opts.Legend{Type: "scroll", Bottom: "0", Show: opts.Bool(len(legend) > 0), Data: legend}),
		charts.WithXAxisOpts(opts.XAxis{Type: "value", Min: p.X.Range[0], Max: p.X.Range[1]}),
		charts.WithYAxisOpts(opts.YAxis{Type: "value", Min: p.Y.Range[0], Max: p.Y.Range[1]}))...)
	chart.Validate()
	live.Option = chart.JSON()
	return live
}

func (p Panel) liveHeat(common []charts.GlobalOpts) livePanel {
	var cells []opts.HeatMapData
	var tips []string
	for i, row := range p.Heat.Values {
		for j, value := range row {
			if !math.IsNaN(value) {
				cells = append(cells, opts.HeatMapData{Value: [3]any{j, i, math.Round(1000 * p.Heat.Scale.position(value))}})
				tips = append(tips, p.Heat.Scale.text(value))
			}
		}
	}
	scale := p.Heat.Scale.live()
	colours := opts.VisualMap{Show: opts.Bool(false), Max: 1000, InRange: &opts.VisualMapInRange{Color: scale.Colours}}
	chart := charts.NewHeatMap()
	chart.SetXAxis(p.X.Names).AddSeries("", cells).SetGlobalOptions(append(common,
		charts.WithXAxisOpts(opts.XAxis{Type: "category", Data: p.X.Names}),
		charts.WithYAxisOpts(opts.YAxis{Type: "category", Data: p.Y.Names}),
		charts.WithVisualMapOpts(colours))...)
	chart.Validate()
	return livePanel{Option: chart.JSON(), Tips: [][]string{tips}, Scales: []liveScale{scale}}
}

func (g *Graph) live(common []charts.GlobalOpts) livePanel {
	live := livePanel{Tips: make([][]string, 1), Key: g.key()}
	var nodes []opts.GraphNode
	for i, place := range g.fitInto(1e4, 1e4) {
		n := g.Nodes[i]
		fill := g.nodeColour(n)
		// Coordinates start at 1 because go-echarts drops a zero. ECharts' y grows downwards.
		nodes = append(nodes, opts.GraphNode{
			Name: strconv.Itoa(i), X: float32(math.Round(place[0] + 1)), Y: float32(math.Round(1e4 + 1 - place[1])),
			Symbol: shapes[n.Role].symbol(), ItemStyle: &opts.ItemStyle{Color: css(fill)},
		})
		live.Tips[0] = append(live.Tips[0], cmp.Or(n.Tip, n.Label))
		if len(g.Nodes) <= labelledUpTo {
			live.Labels, live.Inks = append(live.Labels, shorten(n.Label)), append(live.Inks, css(textOn(fill)))
		}
	}
	var links []opts.GraphLink
	for _, e := range g.drawOrder() {
		colour, width := g.edgeLook(e)
		pen := &opts.LineStyle{Color: css(colour), Width: float32(math.Round(13*width) / 10)}
		if e.Dashed {
			pen.Type = "dashed"
		}
		links = append(links, opts.GraphLink{Source: e.From, Target: e.To, LineStyle: pen})
		live.EdgeTips = append(live.EdgeTips, e.Tip)
	}
	for _, s := range g.scales() {
		live.Scales = append(live.Scales, s.live())
	}
	chart := charts.NewGraph()
	chart.SetGlobalOptions(common...)
	chart.AddSeries("", nodes, links,
		charts.WithGraphChartOpts(opts.GraphChart{Layout: "none", Roam: opts.Bool(true)}),
		charts.WithItemStyleOpts(opts.ItemStyle{BorderColor: "#606870", BorderWidth: float32(g.radius() / 10)}),
		charts.WithLineStyleOpts(opts.LineStyle{Opacity: opts.Float(1)}),
		charts.WithSeriesOpts(func(s *charts.SingleSeries) { s.SymbolSize = 2.6 * g.radius() }))
	chart.Validate()
	live.Option = chart.JSON()
	return live
}
