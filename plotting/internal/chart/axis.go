package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"

	"github.com/crepkit/crepkit/internal/format"
)

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// fitted returns the panel with both ranges set, and its series layered.
func (p Panel) fitted() Panel {
	var xs, ys []float64
	for _, s := range p.Series {
		xs, ys = append(xs, s.X...), slices.Concat(ys, s.Y, s.Low, s.High)
		if s.Mark == Bars || s.Mark == Area {
			ys = append(ys, 0)
		}
		if s.Mark == Stems && !p.X.Log {
			xs = append(xs, 0)
		}
	}
	p.X.fit(xs)
	p.Y.fit(ys)
	p.Series = p.layered()
	return p
}

func (a *Axis) fit(values []float64) {
	if a.Range[0] != a.Range[1] {
		return
	}
	if a.Names != nil {
		a.Range = [2]float64{-0.5, float64(len(a.Names)) - 0.5}
		return
	}
	values = slices.DeleteFunc(values, func(x float64) bool { return !finite(x) })
	if len(values) == 0 {
		values = []float64{0, 1}
	}
	low, high := slices.Min(values), slices.Max(values)
	margin := 0.04 * (high - low)
	if margin <= 1e-9*math.Abs(high) { // constant up to rounding
		margin = 0.5
		if !a.Log && high != 0 {
			margin = 0.5 * math.Abs(high)
		}
	}
	a.Range = [2]float64{low - margin, high + margin}
	if low == 0 && high > 0 && !a.Log {
		a.Range[0] = -margin / 4
	}
}

// text writes a coordinate as the value it stands for.
func (a Axis) text(x float64) string {
	switch {
	case a.Names != nil:
		return a.Names[min(len(a.Names)-1, max(0, int(math.Round(x))))]
	case a.Log:
		return format.PowerOfTen(x, 4)
	}
	return format.Number(x, 5)
}

// ticks returns at most about the given number of round positions.
func (a Axis) ticks(most int) []plot.Tick {
	low, high := a.Range[0], a.Range[1]
	var at []float64
	switch span := high - low; {
	case a.Names != nil:
		for i := 0; i < len(a.Names); i += 1 + (len(a.Names)-1)/most {
			at = append(at, float64(i))
		}
	case a.Log && span < 0.7 && math.Abs(low) < 300:
		for _, x := range roundValues(math.Pow(10, low), math.Pow(10, high), most, 0) {
			at = append(at, math.Log10(x))
		}
	case a.Log && span < 2.5 && 3*span < float64(most+2):
		for _, decade := range []float64{0, 1, 2, 3} {
			for _, digit := range []float64{1, 2, 5} {
				at = append(at, math.Floor(low)+decade+math.Log10(digit))
			}
		}
	case a.Log:
		at = roundValues(low, high, most, 1)
	default:
		at = roundValues(low, high, most, 0)
	}
	at = slices.DeleteFunc(at, func(x float64) bool { return x < low || x > high })
	ticks := make([]plot.Tick, len(at))
	for i, label := range a.Labels(at...) {
		ticks[i] = plot.Tick{Value: at[i], Label: shorten(label)}
	}
	return ticks
}

// Labels writes coordinates in one style: if any needs an exponent, all get one.
func (a Axis) Labels(at ...float64) []string {
	labels := make([]string, len(at))
	for i, x := range at {
		labels[i] = a.text(x)
	}
	if a.Names != nil || !slices.ContainsFunc(labels, func(label string) bool { return strings.Contains(label, "e") }) {
		return labels
	}
	for i, label := range labels {
		if value, err := strconv.ParseFloat(label, 64); err == nil && value != 0 && !strings.Contains(label, "e") {
			mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(value, 'e', -1, 64), "e")
			power, _ := strconv.Atoi(exponent)
			labels[i] = mantissa + "e" + strconv.Itoa(power)
		}
	}
	return labels
}

// Levels returns at most about the given number of round coordinates within the range.
func (a Axis) Levels(most int) (at []float64) {
	for _, tick := range a.ticks(most) {
		at = append(at, tick.Value)
	}
	return at
}

// roundValues returns the multiples of a round step between low and high.
func roundValues(low, high float64, most int, leastStep float64) []float64 {
	rough := max(leastStep, (high-low)/float64(most))
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, digit := range []float64{1, 2, 5, 10} {
		if digit*step >= rough {
			step *= digit
			break
		}
	}
	var values []float64
	for k := range most + 1 {
		if x := (math.Ceil(low/step) + float64(k)) * step; x <= high {
			values = append(values, x)
		}
	}
	return values
}

// shorten cuts a label that would crowd out the figure.
func shorten(label string) string {
	const most = 24
	if runes := []rune(format.Printable(label)); len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return format.Printable(label)
}
