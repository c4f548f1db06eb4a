package chart

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func (g *Graph) draw(c draw.Canvas) {
	if scales := g.scales(); len(scales) > 0 {
		width := min(300, c.Size().X/vg.Length(len(scales)))
		for i, s := range scales {
			bar := c
			bar.Min.X = c.Center().X + width*(vg.Length(i)-vg.Length(len(scales))/2)
			bar.Max.X = bar.Min.X + width
			s.draw(draw.Crop(bar, 16, -16, 0, 0))
		}
		c.Min.Y += scaleHeight
	}
	key := lettering(8.5, draw.XCenter, draw.YBottom)
	key.Color = rgb(0x666666)
	key.Font.Size *= min(1, c.Size().X/key.Width(g.key()))
	c.FillText(key, vg.Point{X: c.Center().X, Y: c.Min.Y}, g.key())
	c = draw.Crop(c, 24, -24, 28, -12)

	radius := vg.Length(g.radius()) * min(1, 0.35+c.Size().X/740)
	if width, _ := g.room(560, 0); vg.Length(width) < c.Size().X { // a few nodes stay together
		spare := (c.Size().X - vg.Length(width)) / 2
		c = draw.Crop(c, spare, -spare, 0, 0)
	}
	at := make([]vg.Point, len(g.Nodes))
	for i, place := range g.fitInto(float64(c.Size().X), float64(c.Size().Y)) {
		at[i] = c.Min.Add(vg.Point{X: vg.Length(place[0]), Y: vg.Length(place[1])})
	}
	edges := g.drawOrder()
	drawEdges := func() {
		for _, e := range edges {
			colour, width := g.edgeLook(e)
			pen := draw.LineStyle{Color: colour, Width: vg.Length(width)}
			if e.Dashed {
				pen.Dashes = []vg.Length{6, 3}
			}
			c.StrokeLines(pen, []vg.Point{at[e.From], at[e.To]})
		}
	}
	labelled := len(g.Nodes) <= labelledUpTo
	if labelled {
		drawEdges()
	}
	for i, n := range g.Nodes {
		fill := g.nodeColour(n)
		pen := draw.LineStyle{Color: rgb(0x606870), Width: radius / 12}
		drawShape(c, int(n.Role), at[i], radius*vg.Length(n.Role.swell()), fill, pen)
		if labelled {
			drawNodeLabel(c, shorten(n.Label), at[i], radius, fill)
		}
	}
	if !labelled { // among thousands of nodes, a short weak line must lie on top to be seen
		drawEdges()
		for i, n := range g.Nodes {
			if swell := vg.Length(g.swell(n)); swell > 1 {
				drawShape(c, int(n.Role), at[i], radius+swell, g.nodeColour(n), draw.LineStyle{Color: rgb(0x606870), Width: 0.3})
			}
		}
		drawCallouts(c, edges, at)
	}
}

// drawNodeLabel writes inside the symbol if the label fits, and else above it.
func drawNodeLabel(c draw.Canvas, label string, at vg.Point, radius vg.Length, fill color.NRGBA) {
	inside := lettering(radius*1.05, draw.XCenter, draw.YCenter)
	if width := inside.Width(label); width <= 2.2*radius {
		inside.Font.Size *= min(1, 1.75*radius/width)
		inside.Color = textOn(fill)
		c.FillText(inside, at.Add(vg.Point{Y: radius / 8}), label)
		return
	}
	c.FillText(lettering(radius, draw.XCenter, draw.YBottom), at.Add(vg.Point{Y: 1.3 * radius}), label)
}

// drawCallouts names the labelled edges in the margin, where names cannot collide.
func drawCallouts(c draw.Canvas, edges []Edge, at []vg.Point) {
	var taken [2][]vg.Length
	for _, e := range slices.Backward(edges) {
		if e.Label == "" {
			continue
		}
		middle := at[e.From].Add(at[e.To]).Scale(0.5)
		label := lettering(9, draw.XLeft, draw.YBottom)
		side, x := 0, c.Min.X-24
		if middle.X > c.Center().X {
			label.XAlign = draw.XRight
			side, x = 1, c.Max.X+24
		}
		y, step := middle.Y, vg.Length(13)
		if y > c.Center().Y {
			step = -step
		}
		for slices.ContainsFunc(taken[side], func(used vg.Length) bool { return y > used-12 && y < used+12 }) {
			y += step
		}
		taken[side] = append(taken[side], y)
		elbow := x + label.Width(shorten(e.Label))*vg.Length(1-2*side)
		fillBox(c, color.White, vg.Point{X: x, Y: y}, vg.Point{X: elbow, Y: y + 11})
		c.StrokeLines(draw.LineStyle{Color: ink, Width: 0.4}, []vg.Point{{X: x, Y: y}, {X: elbow, Y: y}, middle})
		c.FillText(label, vg.Point{X: x, Y: y + 1}, shorten(e.Label))
	}
}
