package chart

import (
	"fmt"
	"image/color"
	"math"
)

// Ramp is a sequence of evenly spaced colours. Each ramp changes steadily in
// lightness away from its neutral value, so it reads without colour vision.
type Ramp []color.NRGBA

// The ramps.
var (
	Warm      = Ramp{rgb(0xc5d0dc), rgb(0xf2b25e), rgb(0xdb552b), rgb(0x6e0a2a)}
	Cool      = Ramp{rgb(0xffffff), rgb(0xb4d4ea), rgb(0x4a8fc6), rgb(0x0a2f6b)}
	Diverging = Ramp{rgb(0x0a4a8f), rgb(0x6badd8), rgb(0xe0e0e0), rgb(0xf0945a), rgb(0x9c2a0a)}
)

// Scale turns values into colours. Values outside its range get the end colours.
type Scale struct {
	Axis
	Ramp Ramp
}

// position returns where the value lies in the range, from 0 to 1.
func (s *Scale) position(value float64) float64 {
	t := (value - s.Range[0]) / (s.Range[1] - s.Range[0])
	if math.IsNaN(t) {
		return 0
	}
	return min(1, max(0, t))
}

func (s *Scale) colour(value float64) color.NRGBA {
	t := s.position(value) * float64(len(s.Ramp)-1)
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
	return s.position(value)
}

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{uint8(hex >> 16), uint8(hex >> 8), uint8(hex), 255}
}

func css(c color.NRGBA) string { return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B) }

// textOn returns a text colour that stands out on the background.
func textOn(background color.NRGBA) color.NRGBA {
	if 0.3*float64(background.R)+0.59*float64(background.G)+0.11*float64(background.B) < 140 {
		return rgb(0xffffff)
	}
	return ink
}
