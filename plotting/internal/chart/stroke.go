package chart

import "math"

// path is a polyline in a panel's coordinates. A point that is not finite is a gap.
type path [][2]float64

func (p *path) segment(x0, y0, x1, y1 float64) {
	*p = append(*p, [2]float64{x0, y0}, [2]float64{x1, y1}, [2]float64{math.NaN(), math.NaN()})
}

// points returns the series' own points.
func (s Series) points() path {
	points := make(path, min(len(s.X), len(s.Y)))
	for i := range points {
		points[i] = [2]float64{s.X[i], s.Y[i]}
	}
	return points
}

// guides returns the straight strokes that go with the series in the fitted
// panel p: rules, stems and error bars.
func (s Series) guides(p Panel) path {
	var guides path
	switch s.Mark {
	case RuleX:
		for _, x := range s.X {
			guides.segment(x, p.Y.Range[0], x, p.Y.Range[1])
		}
	case RuleY:
		for _, y := range s.Y {
			guides.segment(p.X.Range[0], y, p.X.Range[1], y)
		}
	case Stems:
		root := 0.0
		if p.X.Log {
			root = p.X.Range[0]
		}
		for i, x := range s.X {
			guides.segment(root, s.Y[i], x, s.Y[i])
		}
	}
	for i, low := range s.Low {
		guides.segment(s.X[i], max(low, p.Y.Range[0]), s.X[i], min(s.High[i], p.Y.Range[1]))
	}
	return guides
}

func (s Series) hasLine() bool {
	return s.Mark == Line || s.Mark == Joined || s.Mark == Area || s.Mark == Contour
}
func (s Series) hasMarkers() bool {
	return s.Mark == Points || s.Mark == Joined || s.Mark == AtLeast || s.Mark == Stems
}
func (s Series) isDashed() bool { return s.Dashed || s.Mark == RuleX || s.Mark == RuleY }
