package chart

import (
	"fmt"
	"image/color"
	"math"
	"slices"
)

// Ramp is a sequence of evenly spaced colours. Each ramp changes steadily in
// lightness away from its neutral value, so it reads without colour vision.
type Ramp []color.NRGBA

// The ramps.
var (
	Warm      = Ramp{rgb(0xc5d0dc), rgb(0xf2b25e), rgb(0xdb552b), rgb(0x6e0a2a)}
	Cool      = Ramp{rgb(0xffffff), rgb(0xb4d4ea), rgb(0x4a8fc6), rgb(0x0a2f6b)}
	Glow      = Ramp{rgb(0xfffbe6), rgb(0xfdd98a), rgb(0xf59b4c), rgb(0xd4502e)} // light enough to write on
	Diverging = Ramp{rgb(0x0a4a8f), rgb(0x6badd8), rgb(0xe0e0e0), rgb(0xf0945a), rgb(0x9c2a0a)}
)

// Scale turns values into colours. Values outside its range get the end colours.
type Scale struct {
	Axis
	Ramp    Ramp
	Falling bool // the ramp runs from high values to low ones

	rule      func(low, high float64) [2]float64
	low, high float64 // of the values; low > high if there are none
}

// Fitted returns the scale with the range that the rule gives for the least and
// the greatest finite value. The rule also sets the range when the scale is shared.
func (s Scale) Fitted(values []float64, rule func(low, high float64) [2]float64) *Scale {
	s.rule = rule
	s.low, s.high = math.Inf(1), math.Inf(-1)
	for _, x := range values {
		if finite(x) {
			s.low, s.high = min(s.low, x), max(s.high, x)
		}
	}
	s.Range = rule(0, 0)
	if s.low <= s.high {
		s.Range = rule(s.low, s.high)
	}
	return &s
}

// with returns a scale that suits the values of both.
func (s *Scale) with(other *Scale) *Scale {
	if s.rule == nil || other.rule == nil {
		both := *s
		both.rule, both.Range = nil, [2]float64{min(s.Range[0], other.Range[0]), max(s.Range[1], other.Range[1])}
		return &both
	}
	return s.Fitted([]float64{s.low, s.high, other.low, other.high}, s.rule)
}

// ShareScales returns the panels with one colour scale for each quantity.
func ShareScales(panels []Panel) []Panel {
	type quantity struct {
		label, carrier string
		log            bool
	}
	users := map[quantity][]*Scale{}
	own := func(s *Scale, carrier string) *Scale {
		if s == nil {
			return nil
		}
		q, copied := quantity{s.Label, carrier, s.Log}, *s
		users[q] = append(users[q], &copied)
		return &copied
	}
	panels = slices.Clone(panels)
	for i, p := range panels {
		if p.Graph != nil {
			g := *p.Graph
			g.NodeScale, g.EdgeScale = own(g.NodeScale, "nodes"), own(g.EdgeScale, "edges")
			panels[i].Graph = &g
		} else if p.Heat != nil {
			h := *p.Heat
			h.Scale = own(h.Scale, "cells")
			panels[i].Heat = &h
		}
	}
	for _, scales := range users {
		common := *scales[0]
		for _, s := range scales[1:] {
			common = *common.with(s)
		}
		for _, s := range scales {
			*s = common
		}
	}
	return panels
}

// position returns where the value lies in the range, from 0 to 1.
func (s *Scale) position(value float64) float64 {
	t := (value - s.Range[0]) / (s.Range[1] - s.Range[0])
	if math.IsNaN(t) {
		return 0
	}
	return min(1, max(0, t))
}

// depth returns how far along the ramp the value lies, from 0 to 1.
func (s *Scale) depth(value float64) float64 {
	if s.Falling && !math.IsNaN(value) {
		return 1 - s.position(value)
	}
	return s.position(value)
}

func (s *Scale) colour(value float64) color.NRGBA {
	t := s.depth(value) * float64(len(s.Ramp)-1)
	i := min(int(t), len(s.Ramp)-2)
	mix := func(a, b uint8) uint8 { return uint8(float64(a) + (t-float64(i))*(float64(b)-float64(a)) + 0.5) }
	a, b := s.Ramp[i], s.Ramp[i+1]
	return color.NRGBA{mix(a.R, b.R), mix(a.G, b.G), mix(a.B, b.B), 255}
}

// emphasis grows from 0 at the scale's neutral value to 1 at its ends.
func (s *Scale) emphasis(value float64) float64 {
	if len(s.Ramp)%2 == 1 && !math.IsNaN(value) { // a diverging ramp is neutral in the middle
		return math.Abs(2*s.position(value) - 1)
	}
	return s.depth(value)
}

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{uint8(hex >> 16), uint8(hex >> 8), uint8(hex), 255}
}

func css(c color.NRGBA) string { return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B) }

// textOn returns a text colour that stands out on the background.
func textOn(background color.NRGBA) color.NRGBA {
	if 0.3*float64(background.R)+0.59*float64(background.G)+0.11*float64(background.B) < 140 {
		return white
	}
	return ink
}
