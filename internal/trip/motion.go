package trip

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/trapezoid"
)

// motion records a network from the instant after a trip on.
type motion struct {
	*system
	times []float64
	rows  []float64 // for each instant the phases by column, and then the frequencies by slot
}

func (m *motion) width() int { return m.Columns + 1 + m.slots }

// restart empties the record, and keeps its memory.
func (m *motion) restart(y *system) {
	m.system = y
	m.times, m.rows = m.times[:0], m.rows[:0]
}

func (m *motion) add(time float64, p *trapezoid.Point) {
	m.times = append(m.times, time)
	end := len(m.rows) + m.width()
	m.rows = slices.Grow(m.rows, m.width())[:end]
	m.read(m.row(m.last()), p)
}

// read writes a point in the form of a row.
func (y *system) read(row []float64, p *trapezoid.Point) {
	frequencies := row[copy(row, p.Phase):]
	clear(frequencies)
	for _, i := range y.machines {
		c := y.Plan.Column[i]
		frequencies[y.slot[i]] = p.Momentum[c] / y.Inertia[c]
	}
}

func (m *motion) last() int { return len(m.times) - 1 }

func (m *motion) row(n int) []float64 { return m.rows[n*m.width():][:m.width()] }

// value returns an output from a row.
func (y *system) value(o model.Output, row []float64) float64 {
	if o.Kind == model.LineAngle {
		l := &y.Lines[o.Index]
		return l.Rest + l.Across(row)
	}
	return row[y.Columns+1+y.slot[o.Index]]
}

// heights returns an output's values on one side, +1 or −1.
func (m *motion) heights(o model.Output, side float64) series {
	s := series{times: m.times, values: make([]float64, len(m.times))}
	for n := range s.values {
		s.values[n] = side * m.value(o, m.row(n))
	}
	return s
}

// centre returns the frequency of the centre of inertia, Σ mω/Σ m.
func (m *motion) centre() series {
	weights := make([]float64, m.slots)
	for _, i := range m.machines {
		weights[m.slot[i]] = m.State.Inertia[i]
	}
	if len(m.machines) > 0 {
		floats.Scale(1/floats.Sum(weights), weights)
	}
	s := series{times: m.times, values: make([]float64, len(m.times))}
	for n := range s.values {
		s.values[n] = floats.Dot(weights, m.row(n)[m.Columns+1:])
	}
	return s
}

// series is one quantity at rising times, and a parabola between them.
type series struct{ times, values []float64 }

func (s series) final() float64 { return s.values[len(s.values)-1] }

// parabola returns the slope and half the curvature at instant n, which has two neighbours.
func (s series) parabola(n int) (slope, bend float64) {
	before, after := s.times[n]-s.times[n-1], s.times[n+1]-s.times[n]
	rise, next := (s.values[n]-s.values[n-1])/before, (s.values[n+1]-s.values[n])/after
	bend = (next - rise) / (before + after)
	return rise + bend*before, bend
}

// between returns the value at a time from instant n to the next. Of the two parabolas
// through those it takes the flatter, which does not overshoot at a kink.
func (s series) between(n int, time float64) float64 {
	bend := math.Inf(1)
	for middle := max(1, n); middle <= n+1 && middle+1 < len(s.times); middle++ {
		if _, b := s.parabola(middle); math.Abs(b) < math.Abs(bend) {
			bend = b
		}
	}
	if math.IsInf(bend, 1) {
		bend = 0
	}
	since, until := time-s.times[n], s.times[n+1]-time
	return (s.values[n]*until+s.values[n+1]*since)/(since+until) - bend*since*until
}

// at returns the value at any time, and the nearer end's outside the series.
func (s series) at(time float64) float64 {
	n, _ := slices.BinarySearch(s.times, time)
	switch n {
	case 0:
		return s.values[0]
	case len(s.times):
		return s.final()
	}
	return s.between(n-1, time)
}

// straightAt is at with straight lines between the instants.
func (s series) straightAt(time float64) float64 {
	n, _ := slices.BinarySearch(s.times, time)
	if n == 0 || n == len(s.times) {
		return s.at(time)
	}
	part := (time - s.times[n-1]) / (s.times[n] - s.times[n-1])
	return s.values[n-1] + part*(s.values[n]-s.values[n-1])
}

// top returns the height and the time of the maximum next to instant n.
func (s series) top(n int) (height, time float64) {
	if n == 0 || n == len(s.times)-1 || s.values[n] < max(s.values[n-1], s.values[n+1]) {
		return s.values[n], s.times[n]
	}
	slope, bend := s.parabola(n)
	if !(bend < 0) {
		return s.values[n], s.times[n]
	}
	return s.values[n] - slope*slope/(4*bend), s.times[n] - slope/(2*bend)
}

// extreme returns the value that is furthest from zero, with its sign, and its time.
func (s series) extreme() (value, time float64) {
	n := floats.MaxIdx(s.values)
	side := 1.0
	if lowest := floats.MinIdx(s.values); -s.values[lowest] > s.values[n] {
		n, side = lowest, -1
	}
	height, time := series{s.times, floats.ScaleTo(make([]float64, len(s.values)), side, s.values)}.top(n)
	return side * height, time
}

// reaches returns the first time at which the series is at or above a level, or +Inf.
func (s series) reaches(level float64) float64 {
	n := slices.IndexFunc(s.values, func(x float64) bool { return x >= level })
	switch n {
	case -1:
		return math.Inf(1)
	case 0:
		return s.times[0]
	}
	part := (level - s.values[n-1]) / (s.values[n] - s.values[n-1])
	return s.times[n-1] + part*(s.times[n]-s.times[n-1])
}

// steepest returns the mean slope over a window that is furthest from zero.
func (s series) steepest(window float64) (slope float64) {
	end := s.times[len(s.times)-1]
	window = min(window, end)
	for _, time := range s.times {
		for _, start := range [...]float64{time, time - window} {
			if start < 0 || start+window > end || window == 0 {
				continue
			}
			if mean := (s.at(start+window) - s.at(start)) / window; math.Abs(mean) > math.Abs(slope) {
				slope = mean
			}
		}
	}
	return slope
}
