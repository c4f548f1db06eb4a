package powerflow

import "math/cmplx"

// Circuit is the π model of a branch, in per unit on the case's base. From its first
// end it has an ideal transformer, the series impedance between two equal halves of the
// shunt admittance, and a second ideal transformer.
type Circuit struct {
	Impedance complex128
	Shunt     complex128 // both halves together
	Ratio     [2]float64 // bus voltage over inner voltage, at each end; zero stands for 1
	Shift     float64    // rad, by which the first end leads its inner voltage
}

// Flows returns the power in MVA that enters at each end, for [Branch.Stored], at the
// given bus voltages in per unit. It is zero for a branch without impedance.
func (c Circuit) Flows(from, to complex128, base float64) [2]complex128 {
	if cmplx.Abs(c.Impedance) < zeroReactance {
		return [2]complex128{}
	}
	inner := [2]complex128{from / cmplx.Rect(1, c.Shift), to}
	for end, ratio := range c.Ratio {
		if ratio != 0 {
			inner[end] /= complex(ratio, 0)
		}
	}
	var flows [2]complex128
	for end, v := range inner {
		current := (v-inner[1-end])/c.Impedance + v*c.Shunt/2
		flows[end] = v * cmplx.Conj(current) * complex(base, 0)
	}
	return flows
}
