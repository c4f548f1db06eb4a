package chart

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/crepkit/crepkit/internal/format"
)

// painter adapts a function to plot.Plotter.
type painter func(draw.Canvas)

// Plot implements plot.Plotter.
func (paint painter) Plot(c draw.Canvas, _ *plot.Plot) { paint(c) }

func (p Panel) drawAxes(c draw.Canvas, styleOf func(Series) style) {
	p = p.fitted()
	frame := plot.New()
	xTicks := p.X.apply(&frame.X, c.Size().X, 52)
	yTicks := p.Y.apply(&frame.Y, c.Size().Y, 32)
	for _, tick := range xTicks {
		if p.X.Names != nil && frame.X.Tick.Label.Width(tick.Label) > 0.8*c.Size().X/vg.Length(len(xTicks)) {
			label := &frame.X.Tick.Label
			label.Rotation = math.Pi / 2
			label.XAlign, label.YAlign = draw.XRight, draw.YCenter
		}
	}
	frame.Add(painter(func(c draw.Canvas) {
		if p.Heat != nil {
			c.DrawImage(c.Rectangle, p.heatImage())
			xTicks, yTicks = nil, nil
		}
		faint := draw.LineStyle{Color: rgb(0xe8e8e8), Width: 0.5}
		for _, tick := range xTicks {
			x := p.place(c, tick.Value, 0).X
			if p.X.Names == nil {
				c.StrokeLine2(faint, x, c.Min.Y, x, c.Max.Y)
			}
		}
		for _, tick := range yTicks {
			y := p.place(c, 0, tick.Value).Y
			if p.Y.Names == nil {
				c.StrokeLine2(faint, c.Min.X, y, c.Max.X, y)
			}
		}
		for i, s := range p.Series {
			if s.Mark == Bars {
				p.drawBars(c, i, styleOf(s))
			} else {
				p.drawSeries(c, s, styleOf(s))
			}
		}
		p.drawContourLabels(c)
	}))
	frame.Draw(c)
}

// apply sets up a gonum axis of the given length, with ticks at least spacing
// apart, and returns them.
func (a Axis) apply(to *plot.Axis, length, spacing vg.Length) []plot.Tick {
	if a.Names != nil {
		spacing = 9.5
	}
	ticks := a.ticks(max(5, int(length/spacing)))
	to.Min, to.Max = a.Range[0], a.Range[1]
	to.Padding = 0
	to.Label.Text, to.Label.Padding = format.Printable(a.Label), 4
	to.Label.TextStyle.Font = lettering(10, 0, 0).Font
	to.Tick.Label.Font = lettering(8.5, 0, 0).Font
	to.Tick.Marker, to.Tick.Length = plot.ConstantTicks(ticks), 3
	return ticks
}

// place returns the canvas point of a pair of coordinates in the fitted panel.
func (p Panel) place(c draw.Canvas, x, y float64) vg.Point {
	share := func(a Axis, v float64) float64 { return (v - a.Range[0]) / (a.Range[1] - a.Range[0]) }
	return vg.Point{X: c.X(share(p.X, x)), Y: c.Y(share(p.Y, y))}
}

// runs splits a path at its gaps.
func (p Panel) runs(c draw.Canvas, points path) [][]vg.Point {
	var runs [][]vg.Point
	open := false
	for _, point := range points {
		if !finite(point[0]) || !finite(point[1]) {
			open = false
			continue
		}
		if !open {
			runs, open = append(runs, nil), true
		}
		runs[len(runs)-1] = append(runs[len(runs)-1], p.place(c, point[0], point[1]))
	}
	return runs
}

func (p Panel) drawSeries(c draw.Canvas, s Series, look style) {
	pen, runs := s.pen(look), p.runs(c, s.points())
	for _, run := range runs {
		if s.Mark == Area {
			floor := p.place(c, 0, 0).Y
			outline := append([]vg.Point{{X: run[len(run)-1].X, Y: floor}, {X: run[0].X, Y: floor}}, run...)
			c.FillPolygon(s.fill(look), c.ClipPolygonXY(outline))
		}
	}
	if s.hasLine() {
		c.StrokeLines(pen, c.ClipLinesXY(runs...)...)
	}
	pen.Width = 1
	c.StrokeLines(pen, c.ClipLinesXY(p.runs(c, s.guides(p))...)...)
	for _, run := range runs {
		for _, point := range run {
			if s.hasMarkers() && c.Contains(point) {
				s.drawMarker(c, point, look)
			}
		}
	}
}

func (p Panel) drawBars(c draw.Canvas, which int, look style) {
	var before, all float64
	for i, s := range p.Series {
		if s.Mark == Bars {
			all++
			if i < which {
				before++
			}
		}
	}
	s, slot := p.Series[which], 0.84
	if len(s.X) > 1 {
		slot *= s.X[1] - s.X[0]
	}
	for i, x := range s.X {
		left := x + slot*(before/all-0.5)
		if finite(s.Y[i]) {
			fillBox(c, look.colour, p.place(c, left, 0), p.place(c, left+slot/all, s.Y[i]))
		}
	}
}

func (s Series) pen(look style) draw.LineStyle {
	pen := draw.LineStyle{Color: look.colour, Width: 1.5}
	if len(s.X) > 600 || s.Muted || s.Mark == Contour {
		pen.Width = 0.8
	}
	pen.Width += 2.2 * vg.Length(s.under)
	if s.isDashed() {
		pen.Dashes = []vg.Length{5, 3}
	}
	return pen
}

func (s Series) fill(look style) color.NRGBA {
	if s.Mark == Area {
		look.colour.A = 80
	}
	return look.colour
}

func (s Series) drawMarker(c draw.Canvas, at vg.Point, look style) {
	radius := vg.Length(2.8)
	if len(s.X) > 150 {
		radius = 1.7
	}
	radius += 1.5 * vg.Length(s.under)
	if s.Mark == AtLeast {
		drawShape(c, triangle, at, radius+0.4, color.White, draw.LineStyle{Color: look.colour, Width: 1.1})
		return
	}
	drawShape(c, look.shape, at, radius, look.colour, draw.LineStyle{})
}
