package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/crepkit/crepkit/internal/format"
)

const (
	dotsPerInch = 110
	legendRow   = vg.Length(17)
	legendIcon  = vg.Length(22)
	padding     = vg.Length(7)
)

// Picture renders the chart in the format "png", "svg" or "pdf".
func (c Chart) Picture(kind string) ([]byte, error) {
	columns, rows := c.grid()
	cell := c.cellSize()
	width := cell.X * vg.Length(columns)
	legend := c.legendRows(width - 2*padding)
	footer := legendRow * vg.Length(len(legend))
	height := cell.Y*vg.Length(rows) + footer

	var canvas vg.CanvasWriterTo
	switch kind {
	case "png":
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))}
	case "svg":
		canvas = vgsvg.New(width, height)
	case "pdf":
		canvas = &pdfCanvas{Canvas: vgpdf.New(width, height)}
	default:
		return nil, fmt.Errorf("a figure cannot be saved as %q: use .png, .svg, .pdf or .html", "."+kind)
	}
	page, styleOf := draw.New(canvas), c.styler()
	fillBox(page, color.White, page.Min, page.Max)
	for i, p := range c.Panels {
		area := page
		area.Min = vg.Point{X: cell.X * vg.Length(i%columns), Y: height - cell.Y*vg.Length(i/columns+1)}
		area.Max = area.Min.Add(cell)
		if err := p.draw(draw.Crop(area, padding, -padding, padding, -padding), styleOf); err != nil {
			return nil, err
		}
	}
	for r, row := range legend {
		drawLegendRow(page, row, footer-legendRow*vg.Length(r)-legendRow/3, styleOf)
	}
	var b bytes.Buffer
	_, err := canvas.WriteTo(&b)
	if kind == "svg" { // name the fonts of equal widths, for viewers that lack ours
		const family = `style="font-family:Liberation Sans`
		return bytes.ReplaceAll(b.Bytes(), []byte(family), []byte(family+",Arial,Helvetica,sans-serif")), err
	}
	return b.Bytes(), err
}

// cellSize returns the size of one panel, which shrinks as panels share a row.
func (c Chart) cellSize() (size vg.Point) {
	columns, _ := c.grid()
	if c.Narrow {
		columns = max(columns, 2)
	}
	for _, p := range c.Panels {
		wanted := p.size(columns)
		size = vg.Point{X: max(size.X, wanted.X), Y: max(size.Y, wanted.Y)}
	}
	return size
}

func (p Panel) size(columns int) vg.Point {
	square := []vg.Point{{X: 560, Y: 480}, {X: 410, Y: 380}}[min(columns, 2)-1]
	switch {
	case p.Graph != nil:
		const aroundX, aroundY, legible = 62, 112, 380 // for the margins, the title and the colour bars
		width, height := p.Graph.room(float64(square.X-aroundX), float64(square.Y-aroundY))
		return vg.Point{X: max(legible, vg.Length(width+aroundX)), Y: vg.Length(height + aroundY)}
	case p.Guest != nil && p.Guest.Image != nil && columns == 1: // pixel for pixel, up to a page's width
		pixels := p.Guest.Image.Bounds().Size()
		scale := min(vg.Inch/dotsPerInch, 900/vg.Length(max(pixels.X, pixels.Y)))
		return vg.Point{X: scale*vg.Length(pixels.X) + 2*padding, Y: scale*vg.Length(pixels.Y) + 2*padding}
	case p.Heat != nil && p.Heat.X == nil:
		return square
	}
	size := []vg.Point{{X: 500, Y: 290}, {X: 340, Y: 245}, {X: 250, Y: 220}, {X: 215, Y: 200}}[min(columns, 4)-1]
	if p.Heat != nil {
		size.Y += 1.5 * scaleHeight
	}
	size.Y = max(size.Y, 70+13*vg.Length(min(len(p.Y.Names), 40)))
	return size
}

func (p Panel) draw(c draw.Canvas, styleOf func(Series) style) error {
	if p.Guest != nil {
		return p.Guest.draw(c)
	} else if p.Option != nil {
		c.FillText(lettering(10, draw.XCenter, draw.YCenter), c.Center(), "This go-echarts chart shows only where ECharts can load.")
		return nil
	}
	if p.Title != "" {
		title, heading := format.Printable(p.Title), lettering(11, draw.XCenter, draw.YTop)
		heading.Font.Size *= max(0.6, min(1, c.Size().X/heading.Width(title)))
		c.FillText(heading, vg.Point{X: c.Center().X, Y: c.Max.Y}, title)
		c.Max.Y -= 18
	}
	switch {
	case p.Graph != nil:
		p.Graph.draw(c)
	case p.Heat != nil:
		p.Heat.Scale.draw(draw.Crop(c, 0.18*c.Size().X, -0.08*c.Size().X, 0, 0))
		p.drawAxes(draw.Crop(c, 0, 0, scaleHeight, 0), styleOf)
	default:
		p.drawAxes(c, styleOf)
	}
	return nil
}

func lettering(size vg.Length, x text.XAlignment, y text.YAlignment) text.Style {
	return text.Style{
		Color: ink, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		XAlign: x, YAlign: y, Handler: plot.DefaultTextHandler,
	}
}

func fillBox(c draw.Canvas, colour color.Color, a, b vg.Point) {
	c.FillPolygon(colour, []vg.Point{a, {X: b.X, Y: a.Y}, b, {X: a.X, Y: b.Y}})
}

func drawShape(c draw.Canvas, shape int, at vg.Point, radius vg.Length, fill color.Color, outline draw.LineStyle) {
	var corners []vg.Point
	for _, corner := range shapes[shape].outline() {
		corners = append(corners, at.Add(vg.Point{X: vg.Length(corner[0]), Y: vg.Length(corner[1])}.Scale(radius)))
	}
	c.FillPolygon(fill, corners)
	if outline.Width > 0 {
		c.StrokeLines(outline, append(corners, corners[:2]...)) // two more close it without a notch
	}
}

var legendText = lettering(9.5, draw.XLeft, draw.YCenter)

func legendWidth(s Series) vg.Length { return legendIcon + legendText.Width(s.legendLabel()) + 18 }

func (s Series) legendLabel() string {
	switch s.Mark {
	case AtLeast:
		return "lower bound"
	case Contour:
		return ""
	}
	return format.Printable(s.Name)
}

// legendRows picks one series for each legend entry and wraps them to the width.
func (c Chart) legendRows(width vg.Length) [][]Series {
	var rows [][]Series
	var seen []string
	used := width
	for _, p := range c.Panels {
		for _, s := range p.Series {
			if s.legendLabel() == "" || slices.Contains(seen, s.legendLabel()) || len(s.X)+len(s.Y) == 0 {
				continue
			}
			seen = append(seen, s.legendLabel())
			if used += legendWidth(s); used > width {
				rows, used = append(rows, nil), legendWidth(s)
			}
			s.Muted = s.Muted || s.Mark == AtLeast
			rows[len(rows)-1] = append(rows[len(rows)-1], s)
		}
	}
	return rows
}

func drawLegendRow(c draw.Canvas, row []Series, y vg.Length, styleOf func(Series) style) {
	x := c.Center().X + 7
	for _, s := range row {
		x -= legendWidth(s) / 2
	}
	for _, s := range row {
		look := styleOf(s)
		switch {
		case s.Mark == Bars || s.Mark == Area:
			fillBox(c, s.fill(look), vg.Point{X: x + 4, Y: y - 4}, vg.Point{X: x + legendIcon - 4, Y: y + 4})
		case s.hasLine() || !s.hasMarkers():
			c.StrokeLine2(s.pen(look), x, y, x+legendIcon, y)
		}
		if s.hasMarkers() {
			s.drawMarker(c, vg.Point{X: x + legendIcon/2, Y: y}, look)
		}
		c.FillText(legendText, vg.Point{X: x + legendIcon + 4, Y: y}, s.legendLabel())
		x += legendWidth(s)
	}
}

const scaleHeight = vg.Length(40)

// draw puts a colour bar in the lowest scaleHeight of the canvas.
func (s *Scale) draw(c draw.Canvas) {
	const slices = 96
	bottom, step := c.Min.Y+26, c.Size().X/slices
	for i := range slices {
		value := s.Range[0] + (s.Range[1]-s.Range[0])*(float64(i)+0.5)/slices
		fillBox(c, s.colour(value), vg.Point{X: c.Min.X + step*vg.Length(i), Y: bottom}, vg.Point{X: c.Max.X, Y: bottom + 8})
	}
	pen := draw.LineStyle{Color: grey, Width: 0.6}
	c.StrokeLine2(pen, c.Min.X, bottom, c.Max.X, bottom)
	for _, tick := range s.ticks(max(4, int(c.Size().X/45))) {
		x := c.X(s.position(tick.Value))
		c.StrokeLine2(pen, x, bottom, x, bottom-3)
		c.FillText(lettering(8.5, draw.XCenter, draw.YTop), vg.Point{X: x, Y: bottom - 4}, tick.Label)
	}
	c.FillText(lettering(9.5, draw.XCenter, draw.YBottom), vg.Point{X: c.Center().X, Y: c.Min.Y}, s.Label)
}
