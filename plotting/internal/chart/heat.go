package chart

import (
	"image"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// heatImage paints the fitted panel's heat map with many pixels to a cell, which
// keeps edges sharp when it is scaled. Each pixel shows the nearest value.
func (p Panel) heatImage() image.Image {
	cells := func(a Axis, centres []float64, n int) []int {
		at := make([]int, n*(1+700/n))
		for pixel := range at {
			x := a.Range[0] + (a.Range[1]-a.Range[0])*(float64(pixel)+0.5)/float64(len(at))
			at[pixel] = pixel * n / len(at)
			if centres != nil {
				at[pixel] = sort.Search(n-1, func(k int) bool { return x < (centres[k]+centres[k+1])/2 })
			}
		}
		return at
	}
	h := p.Heat
	columns, rows := cells(p.X, h.X, len(h.Values[0])), cells(p.Y, h.Y, len(h.Values))
	picture := image.NewNRGBA(image.Rect(0, 0, len(columns), len(rows)))
	for y, i := range rows {
		colour := white
		for x, j := range columns {
			if x == 0 || j != columns[x-1] {
				colour = white
				if !math.IsNaN(h.Values[i][j]) {
					colour = h.Scale.colour(h.Values[i][j])
				} else if h.X != nil {
					colour = void
				}
			}
			picture.SetNRGBA(x, len(rows)-1-y, colour)
		}
	}
	return picture
}

// Contour returns the line along which the values equal the level, by marching
// squares. gonum's plotter draws contours but does not give their points, which
// the interactive chart needs. A square with a corner that is not finite has none.
func (h *Heat) Contour(name string, level float64) Series {
	var line path
	for i := range len(h.Y) - 1 {
		for j := range len(h.X) - 1 {
			corners := [4][2]int{{i, j}, {i, j + 1}, {i + 1, j + 1}, {i + 1, j}}
			var crossings path
			sum := 0.0
			for k, a := range corners {
				b := corners[(k+1)%4]
				u, v := h.Values[a[0]][a[1]]-level, h.Values[b[0]][b[1]]-level
				sum += u
				if (u > 0) != (v > 0) {
					t := u / (u - v)
					crossings = append(crossings, [2]float64{h.X[a[1]] + t*(h.X[b[1]]-h.X[a[1]]), h.Y[a[0]] + t*(h.Y[b[0]]-h.Y[a[0]])})
				}
			}
			if len(crossings) == 4 && (sum > 0) != (h.Values[i][j] > level) { // a saddle that cuts the first corner off
				crossings = append(crossings[1:], crossings[0])
			}
			for ; finite(sum) && len(crossings) > 0; crossings = crossings[2:] {
				line.segment(crossings[0][0], crossings[0][1], crossings[1][0], crossings[1][1])
			}
		}
	}
	s := Series{Name: name, Mark: Contour}
	for _, point := range line {
		s.X, s.Y = append(s.X, point[0]), append(s.Y, point[1])
	}
	return s
}

// drawContourLabels writes each contour's name on it, where it is clearest of the
// frame and of the other names.
func (p Panel) drawContourLabels(c draw.Canvas) {
	var taken []vg.Point
	label := lettering(8.5, draw.XCenter, draw.YCenter)
	for _, s := range p.Series {
		if s.Mark != Contour {
			continue
		}
		half := vg.Point{X: label.Width(s.Name)/2 + 1.5, Y: 5}
		best, most := vg.Point{}, vg.Length(0)
		for _, at := range slices.Concat(p.runs(c, s.points())...) {
			room := min(at.X-c.Min.X-half.X, c.Max.X-at.X-half.X, at.Y-c.Min.Y-half.Y, c.Max.Y-at.Y-half.Y)
			for _, other := range taken {
				gap := at.Sub(other)
				room = min(room, max(max(gap.X, -gap.X)-2*half.X, max(gap.Y, -gap.Y)-2*half.Y))
			}
			if room > most {
				best, most = at, room
			}
		}
		if most > 0 {
			fillBox(c, white, best.Sub(half), best.Add(half))
			c.FillText(label, best, s.Name)
			taken = append(taken, best)
		}
	}
}
