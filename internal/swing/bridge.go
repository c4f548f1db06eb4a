package swing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
)

// bridgeReach is the angle, in rad, up to which the series of the lines' flows holds
// to about 1%. A limit or a fold that is further off is out of a step's reach.
const bridgeReach = 1.2

// lineariseAtEnd prepares bridge for the state at the end of a lane's step.
func (v *laneSolver) lineariseAtEnd(lane int) {
	v.readPhases(lane)
	v.linearise()
	for _, a := range v.buses.lagged {
		a.addStiffness(v.weight, v.shunt)
	}
	v.definite = v.buses.factorize(v.factor, v.weight, v.shunt)
}

// bridge returns −log of the chance that, within the last step, a line at an algebraic
// bus reached its limit or the buses' equations a fold: theory.md (3.8).
//
// It is the power injected that diffuses evenly, and not the angle. So the distances
// are taken in the power that it needs to move the line, with all the lines that must
// move with it, at their present angles.
func (v *laneSolver) bridge(lane int, o model.Output) float64 {
	if !v.definite {
		return 0
	}
	k := o.Index
	if v.restResponse[k] == 0 {
		if v.restFactor == nil {
			v.restFactor = v.buses.factorizeWithLags(slices.Clone(v.State.Weight))
		}
		v.restResponse[k] = v.noiseResponse(v.restFactor, k)
	}
	diffusion := v.Diffusion[k] * v.noiseResponse(v.factor, k) / v.restResponse[k]
	if !(diffusion > 0) {
		return math.Inf(1)
	}

	angle := math.Remainder(v.angle[k], 2*math.Pi)
	side := math.Copysign(1, angle)
	v.findShape(k, side)
	toLimit := v.limit(k) - math.Abs(angle)
	if v.anotherIsNearer(max(0, toLimit)) { // and has its own test
		return math.Inf(1)
	}
	curve := v.powerCurve(side)
	reach := curve.fold()
	if o.Watched {
		reach = min(reach, toLimit)
	}
	if reach < 0 {
		return reach
	}
	valid := bridgeReach / floats.Norm(v.shape, math.Inf(1))
	if reach > valid {
		return math.Inf(1)
	}
	start := max(-valid, side*(v.previousAngle(lane, k)-v.angle[k]))
	atEnd := curve.power(reach)
	atStart := max(0, atEnd-curve.power(start))
	return 2 * atStart * atEnd / (diffusion * diffusion * v.Dt)
}

// noiseResponse solves for the phases' response to a unit of power across line k. By
// reciprocity that is the line's response to each bus's load, so it returns the
// strength with which the noise of one step moves the line.
func (v *laneSolver) noiseResponse(f sparse.Shares, k int) float64 {
	s := v.State
	clear(v.byColumn)
	*v.entry(s.From[k])++
	*v.entry(s.To[k])--
	v.buses.plan.Solve(f, v.byColumn)
	for j := range v.adjoint {
		v.adjoint[j] = v.across(j)
	}
	clear(v.byChannel)
	for _, i := range v.buses.nodes {
		for _, in := range v.buses.inputs[i] {
			v.byChannel[in.channel] += in.noise * *v.entry(i)
		}
	}
	for j, channel := range s.Channels {
		v.byChannel[j] *= v.stepStrength(channel)
	}
	return floats.Norm(v.byChannel, 2)
}

// stepStrength returns what a step's noise adds to a load, for a unit of the channel's
// strength and over √dt: 1/τ if it is coloured, and 2/dt if it is white.
func (v *laneSolver) stepStrength(channel model.Channel) float64 {
	return diffusiveShare(channel, v.Dt) / max(channel.Time, v.Dt/2)
}

// findShape finds how far each line moves when the likeliest noise moves line k outwards
// by one. It follows noiseResponse for that line.
func (v *laneSolver) findShape(k int, side float64) {
	for j, channel := range v.State.Channels {
		v.byChannel[j] *= v.stepStrength(channel)
	}
	clear(v.byColumn)
	for _, i := range v.buses.nodes {
		for _, in := range v.buses.inputs[i] {
			*v.entry(i) += in.noise * v.byChannel[in.channel]
		}
	}
	v.buses.plan.Solve(v.factor, v.byColumn)
	scale := side / v.across(k)
	for j := range v.shape {
		v.shape[j] = 0
		if !v.Event.opens(j) {
			v.shape[j] = scale * v.across(j)
		}
	}
}

// anotherIsNearer reports whether the shape takes some line from within its limit to
// that limit in less than the given move.
func (v *laneSolver) anotherIsNearer(move float64) bool {
	const tie = 1e-3 // of the move, within which lines reach their limits together
	for j, angle := range v.angle {
		limit := v.limit(j)
		if math.Abs(angle) < limit && math.Abs(angle+(1-tie)*move*v.shape[j]) > limit {
			return true
		}
	}
	return false
}

// powerCurve is the power that moves a line outwards by x, over its stiffness:
// x − quadratic·x²/2 − cubic·x³/6 + quartic·x⁴/24.
type powerCurve struct{ quadratic, cubic, quartic float64 }

// powerCurve weighs the series of each line's flow along the shape by the adjoint.
func (v *laneSolver) powerCurve(side float64) (c powerCurve) {
	for j, move := range v.shape {
		weight := side * v.adjoint[j] * move * move
		c.quadratic += weight * v.flow[j]
		c.cubic += weight * v.slope[j] * move
		c.quartic += weight * v.flow[j] * move * move
	}
	return c
}

func (c powerCurve) power(x float64) float64 {
	return x * (1 - x*(c.quadratic/2+x*(c.cubic/6-x*c.quartic/24)))
}

// fold returns the move at which the power is greatest, or +Inf. The power is
// stationary there, so the slope's terms up to x² suffice.
func (c powerCurve) fold() float64 {
	denominator := c.quadratic + math.Sqrt(c.quadratic*c.quadratic+2*c.cubic)
	if !(denominator > 0) {
		return math.Inf(1)
	}
	return 2 / denominator
}
