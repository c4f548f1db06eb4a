package powerflow

import (
	"math"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

const (
	// leastStiffness, in per unit on the unit's size, bounds a machine's stiffness at rest.
	// Below zero it would drift out of step, which its exciter prevents in a real grid.
	leastStiffness = 0.1
	// releaseTime, in s, is the time of the lag that takes a line from its classical stiffness
	// to that of the machine at rest. It is far longer than any swing or governor.
	releaseTime = 100
)

// typicalAxes returns the axes of a usual round rotor (Kundur, 1994, table 4.2) with
// the given X′d, in per unit on its size.
func typicalAxes(transient float64) (direct, quadrature Axis) {
	subtransient := 0.75 * transient
	direct = Axis{[3]float64{1.8, transient, subtransient}, [2]float64{7, 0.03}}
	quadrature = Axis{[3]float64{1.7, min(1.7*transient, 1.2), subtransient}, [2]float64{0.7, 0.05}}
	return direct, quadrature
}

// scaled returns the axis with its reactances times a factor.
func (a Axis) scaled(factor float64) Axis {
	for i := range a.Reactances {
		a.Reactances[i] *= factor
	}
	return a
}

// or returns the axis with another's parameters in place of those that are not known,
// and whether there were such. A winding that changes no reactance needs no time.
func (a Axis) or(other Axis) (whole Axis, filled bool) {
	for i, x := range a.Reactances {
		if !(x > 0) {
			a.Reactances[i], filled = other.Reactances[i], true
		}
	}
	for i, time := range a.Times {
		if !(time > 0) && a.Reactances[i+1] < a.Reactances[i] {
			a.Times[i], filled = other.Times[i], true
		}
	}
	return a, filled
}

// lags returns those of v²/X(s) − v²/X(0), for the axis in series with a reactance. The
// step from Xa down to Xb, of time T₀ on open circuit, has T = T₀·Xb/Xa and k = v²(1/Xb − 1/Xa)T.
func (a Axis) lags(voltage, series float64) []crep.Lag {
	var lags []crep.Lag
	above := a.Reactances[0] + series
	for i, open := range a.Times {
		below := a.Reactances[i+1] + series
		if below >= above {
			continue
		}
		time := open * below / above
		if gain := voltage * voltage * (1/below - 1/above) * time; gain > 0 {
			lags = append(lags, crep.Lag{Gain: gain, Time: time})
		}
		above = below
	}
	return lags
}

// addWindings gives each machine's line the lags of its rotor's windings. A classical
// machine with damping stays as it is, since its D stands for them.
func (g *grid) addWindings(network *crep.Network, machines []placement) {
	var typical, raised []string
	for _, m := range machines {
		if m.Machine != nil && m.Machine.Classical && m.Machine.D > 0 {
			continue
		}
		direct, quadrature, filled := g.axes(m.Generator)
		if filled {
			typical = append(typical, m.Name)
		}
		lags, atRest := g.windingLags(m.Generator, direct, quadrature)
		if least := leastStiffness * g.realSize(m.Generator) / g.Base; atRest < least {
			atRest = least
			raised = append(raised, m.Name)
		}
		line := &network.Lines[m.line]
		power := m.Power / g.Base
		weight := math.Sqrt(max(0, line.Capacity*line.Capacity-power*power))
		line.Lags = crep.LagsOf(append(lags, crep.Lag{Gain: (atRest - weight) * releaseTime, Time: releaseTime})...)
	}
	if typical != nil {
		g.Note("Typical figures of a round rotor fill in the winding data of %s: %s.", format.Count(len(typical), "machine"), Names(typical))
	}
	if raised != nil {
		g.Note("The stiffness at rest of %s is raised to %g pu, as an exciter would raise it: %s.",
			format.Count(len(raised), "machine"), leastStiffness, Names(raised))
	}
}

// axes returns a unit's axes on the system base, and whether typical figures fill them in.
func (g *grid) axes(u Generator) (direct, quadrature Axis, filled bool) {
	transient, _ := g.transient(u)
	size := g.realSize(u) / g.Base
	usualDirect, usualQuadrature := typicalAxes(transient * size)
	if u.Machine != nil {
		direct = u.Machine.Direct.scaled(g.Base / u.Base)
		quadrature = u.Machine.Quadrature.scaled(g.Base / u.Base)
	}
	direct, filledDirect := direct.or(usualDirect.scaled(1 / size))
	quadrature, filledQuadrature := quadrature.or(usualQuadrature.scaled(1 / size))
	return direct, quadrature, filledDirect || filledQuadrature
}

// windingLags returns the lags of a machine's stiffness against its bus, and that
// stiffness at rest. At a fixed bus voltage V, Park's equations give
//
//	w(s) = Q + vd²/Xd(s) + vq²/Xq(s),   vd = V sin δ,   vq = V cos δ,   tan δ = Xq P/(V² + Xq Q).
func (g *grid) windingLags(u Generator, direct, quadrature Axis) (lags []crep.Lag, atRest float64) {
	p, q := u.Power/g.Base, u.Reactive/g.Base
	v := g.Buses[u.Bus].Voltage
	stepUp := g.stepUp(u)
	xd, xq := direct.Reactances[0]+stepUp, quadrature.Reactances[0]+stepUp
	sin, cos := math.Sincos(math.Atan2(xq*p, v*v+xq*q))
	vd, vq := v*sin, v*cos
	return append(direct.lags(vd, stepUp), quadrature.lags(vq, stepUp)...), q + vd*vd/xd + vq*vq/xq
}
