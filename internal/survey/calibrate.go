package survey

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/reference"
)

// affordable leaves out the networks that lags have brought to the edge of stability, and
// those with jumps or trips that the reference would have to follow with very short steps.
func (d *draft) affordable(linear *reference.Linear) bool {
	switch d.Family {
	case Lags:
		return linear.DecayRate() > min(1e-3*d.pace, 1.0/3001)
	case Jumps:
		return linear.DecayRate() > 1e-3*linear.FastestRate()
	case Trips:
		return linear.DecayRate() > 4e-3*linear.FastestRate()
	}
	return true
}

// calibrate draws the limits, and scales the noise so that the likeliest hit has about
// the action drawn. It reports whether the draft could be given one.
func (d *draft) calibrate(linear *reference.Linear) bool {
	d.noteIf(d.Boundary == crep.BothBoundaries, "both boundaries")
	d.noteIf(d.Boundary != crep.BothBoundaries, string(d.Boundary)+" boundary")
	d.Action = d.between(4.5, 6.5)
	d.rarer.action = d.between(12, 25)
	if d.Family == Jumps {
		d.Action-- // a few jumps are less likely than their action says
	}
	if d.Family == Trips {
		d.Action += 2 // leaves most hits to the trips
	}
	reaches := linear.Reaches(d.Action)
	d.rarer.factor = rounded(floats.Max(reaches) / floats.Max(linear.Reaches(d.rarer.action)))
	scale := d.angleScale(linear, reaches)
	if d.Family == Exact && d.Boundary == crep.FrequencyBoundary {
		scale = d.Network.Nodes[0].Limit / reaches[len(d.Network.Lines)]
	}
	if !(scale < 1e6) { // no line moves
		return false
	}
	if d.Family != Exact {
		scale = d.drawLimits(linear, reaches, scale)
	}
	d.Network = scaleNoise(d.Network, rounded(scale))
	return true
}

// drawLimits takes the scale of the noise at which a line reaches π/2, and returns the one to use.
func (d *draft) drawLimits(linear *reference.Linear, reaches []float64, scale float64) float64 {
	switch {
	case d.Boundary == crep.FrequencyBoundary && d.chance(0.25):
		d.note("slips")
		scale *= d.between(0.9, 1.2)
	case d.Boundary == crep.FrequencyBoundary:
		scale *= d.spread(0.05, 0.8)
	case d.chance(0.35):
		d.note("tight ratings")
		d.drawRatings(linear, reaches, scale*d.spread(0.03, 0.7))
		scale = d.angleScale(linear, reaches)
	}
	if d.Boundary == crep.BothBoundaries {
		scale *= d.between(0.85, 1)
	}
	if d.Boundary != crep.AngleBoundary {
		d.drawFrequencyLimits(reaches[len(d.Network.Lines):], scale)
	}
	return scale
}

func (d *draft) drawRatings(linear *reference.Linear, reaches []float64, scale float64) {
	lines := d.Network.Lines
	widest := floats.MaxIdx(reaches[:len(lines)])
	for k := range lines {
		gap := scale * max(reaches[k], reaches[widest]/20)
		if !d.identical && k != widest {
			if d.chance(0.3) {
				continue
			}
			gap *= d.between(0.95, 1.6)
		}
		limit := math.Ceil((math.Abs(linear.Outputs[k].Rest)+gap)*1e6) / 1e6
		if limit < math.Pi/2 {
			lines[k].Limit = limit
		}
	}
}

// drawFrequencyLimits gives the machines one limit, or each its own.
func (d *draft) drawFrequencyLimits(reaches []float64, scale float64) {
	farthest := floats.Max(reaches)
	common := d.identical || d.chance(0.6)
	machine := 0
	for i, node := range d.Network.Nodes {
		if node.Inertia == 0 {
			continue
		}
		limit := farthest
		if !common && reaches[machine] < farthest {
			limit = max(reaches[machine], farthest/20) * d.between(0.95, 1.5)
		}
		d.Network.Nodes[i].Limit = rounded(scale * limit)
		machine++
	}
}

// angleScale returns the factor on the noise at which the first line reaches its limit.
func (d *draft) angleScale(linear *reference.Linear, reaches []float64) float64 {
	covariance := linear.Covariance()
	scale := math.Inf(1)
	for k, line := range d.Network.Lines {
		if reaches[k] < 1e-6*floats.Max(reaches) {
			continue
		}
		limit := line.Limit
		if limit == 0 {
			limit = math.Pi / 2
		}
		for _, side := range []float64{-1, 1} {
			move := side*limit - linear.Outputs[k].Rest
			scale = min(scale, math.Abs(move)*math.Sqrt(d.softening(linear, covariance, k, move))/reaches[k])
		}
	}
	return scale
}

// softening estimates the action of a move of line k, as a share of the linear model's.
// The other lines move as the linear model expects. Fast noise has to supply the sines'
// energy there, and slow noise their force.
func (d *draft) softening(linear *reference.Linear, covariance *mat.Dense, k int, move float64) float64 {
	var quadratic, energy, force float64
	for j, line := range d.Network.Lines {
		rest := linear.Outputs[j].Rest
		angle := rest + move*covariance.At(j, k)/covariance.At(k, k)
		angle = max(-math.Pi/2, min(math.Pi/2, angle))
		y := angle - rest
		quadratic += line.Capacity * math.Cos(rest) * y * y
		energy += line.Capacity * 2 * (math.Cos(rest) - math.Cos(angle) - y*math.Sin(rest))
		force += line.Capacity * (math.Sin(angle) - math.Sin(rest)) * y
	}
	slow := min(1, linear.ColouredShare(k))
	return 1 / ((1-slow)*quadratic/energy + slow*quadratic*quadratic/(force*force))
}
