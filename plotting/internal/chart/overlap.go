package chart

import (
	"math"
	"slices"
)

// layered returns the series of a fitted panel, each knowing how many later ones
// would hide it. It is then drawn that much broader, and shows on both sides.
func (p Panel) layered() []Series {
	const most = 40 // series; past it no single one can be followed anyway
	series := slices.Clone(p.Series)
	if len(series) > most {
		return series
	}
	for i, lower := range slices.Backward(series) {
		for _, upper := range series[i+1:] {
			if upper.hides(lower, p) {
				series[i].under = max(series[i].under, min(upper.under+1, 5))
			}
		}
	}
	return series
}

// hides reports whether s runs on top of a good part of the lower series.
func (s Series) hides(lower Series, p Panel) bool {
	lines := s.hasLine() && lower.hasLine() && (lower.Dashed || !s.Dashed)
	if s.plain() || lower.plain() || s.Name == lower.Name || !lines && (!s.hasMarkers() || !lower.hasMarkers()) {
		return false
	}
	slackX, slackY := 0.004*(p.X.Range[1]-p.X.Range[0]), 0.006*(p.Y.Range[1]-p.Y.Range[0])
	own, points := s.points(), lower.points()
	covers := func(x, y float64) bool {
		for k, a := range own {
			b := own[min(k+1, len(own)-1)]
			if t := (x - a[0]) / (b[0] - a[0]); lines && t >= 0 && t <= 1 {
				a = [2]float64{x, a[1] + t*(b[1]-a[1])}
			}
			if math.Abs(a[0]-x) <= slackX && math.Abs(a[1]-y) <= slackY {
				return true
			}
		}
		return false
	}
	tried, covered := 0, 0
	for k := 0; k < len(points); k += 1 + len(points)/30 {
		if x, y := points[k][0], points[k][1]; finite(x) && finite(y) {
			tried++
			if covers(x, y) {
				covered++
			}
		}
	}
	return covered > 0 && 5*covered > 3*tried
}
