package governor

import (
	"cmp"
	"math"
)

// constants are a record's numbers.
type constants []float64

// at returns a constant by its position, counted from 1 as the manuals do.
func (c constants) at(position int) float64 { return c[position-1] }

// model is a governor model of PSS/E.
type model struct {
	constants int // the least number of them
	rating    int // the position of the turbine's rating in MW; zero if it has none
	transfer  func(constants, Unit) transfer
}

// The positions agree with PowerSystems.jl's DYR mapping and InterPSS's parser, and for
// TGOV1, IEEEG1, IEESGO, GAST, HYGOV and GGOV1 with ANDES's psse-dyr.yaml.
var models = map[string]model{
	"TGOV1":  {7, 0, tgov1},
	"IEEEG1": {22, 0, ieeeg1},
	"WSIEG1": {22, 0, ieeeg1},
	"IEESGO": {11, 0, ieesgo},
	"GAST":   {9, 0, gast},
	"GGOV1":  {35, 30, ggov1},
	"DEGOV1": {13, 0, degov1},
	"HYGOV":  {12, 0, hygov},
	"IEEEG3": {14, 0, ieeeg3},
	"PIDGOV": {21, 0, pidgov},
	"WPIDHY": {21, 0, wpidhy},
}

// leastDroop stands in for a droop of zero, since an isochronous governor's integral is
// no lag. It is 500 times stiffer than the usual 5%.
const leastDroop = 1e-4

// s is the Laplace variable.
var s = polynomial{0, 1}

// tgov1 is a steam turbine: G = f(T2)/(R f(T1) f(T3)) + Dt.
func tgov1(c constants, _ Unit) transfer {
	droop, valve := c.at(1), c.at(2)
	return transfer{f(c.at(5)), []polynomial{{droop}, f(valve), f(c.at(6))}, c.at(7)}
}

// ieeeg1 is a steam turbine of four stages in series, each a lag from which both shafts
// take a share of the power. The shares are scaled to add up to 1, as in ANDES. The power of
// a cross-compound unit's second shaft stays with the first.
func ieeeg1(c constants, _ Unit) transfer {
	const firstStage, stages = 11, 4 // each has a time and two shares
	denominator := []polynomial{f(c.at(4)), f(c.at(6))}
	turbine := polynomial{0}
	for stage := range stages {
		at := firstStage + 3*stage
		turbine = sum(product(turbine, f(c.at(at))), polynomial{c.at(at+1) + c.at(at+2)})
		denominator = append(denominator, f(c.at(at)))
	}
	shares := cmp.Or(turbine[0], 1)
	return transfer{scaled(c.at(3)/shares, f(c.at(5)), turbine), denominator, 0}
}

// ieesgo is a steam turbine: G = K1 f(T2)/(f(T1) f(T3) f(T4)) · [1 − K2 + K2(1 − K3)/f(T5) + K2 K3/(f(T5) f(T6))].
func ieesgo(c constants, _ Unit) transfer {
	reheater, crossover := f(c.at(5)), f(c.at(6))
	k2, k3 := c.at(8), c.at(9)
	turbine := sum(scaled(1-k2, reheater, crossover), scaled(k2*(1-k3), crossover), polynomial{k2 * k3})
	denominator := []polynomial{f(c.at(1)), f(c.at(3)), f(c.at(4)), reheater, crossover}
	return transfer{scaled(c.at(7), f(c.at(2)), turbine), denominator, 0}
}

// gast is a gas turbine below its temperature limit: G = 1/(R f(T1) f(T2)) + Dturb.
func gast(c constants, _ Unit) transfer {
	return transfer{polynomial{1}, []polynomial{{c.at(1)}, f(c.at(2)), f(c.at(3))}, c.at(9)}
}

// hygov is a hydro turbine with transient droop r, at the gate opening g = P/At + qNL:
//
//	G = At f(Tr)(1 − s(g − qNL)Tw)/((r Tr s f(Tf) + R f(Tr)) f(Tg) f(g Tw/2)) + g Dturb.
func hygov(c constants, u Unit) transfer {
	droop, transient := max(c.at(1), leastDroop), c.at(2)
	reset, filter := c.at(3), c.at(4)
	water, gain := c.at(9), c.at(10)
	flow := max(0, u.Power) / gain
	gate := flow + c.at(12)
	loop := sum(scaled(transient*reset, s, f(filter)), scaled(droop, f(reset)))
	denominator := []polynomial{loop, f(c.at(5)), f(gate * water / 2)}
	return transfer{scaled(gain, f(reset), f(-flow*water)), denominator, gate * c.at(11)}
}

// ieeeg3 is a hydro turbine with permanent droop σ and transient droop δ:
//
//	G = f(Tr)/(Tg s f(Tp) f(Tr) + σ f(Tr) + δ Tr s) · (a23 + (a11 a23 − a13 a21) Tw s)/f(a11 Tw).
func ieeeg3(c constants, _ Unit) transfer {
	droop, transient := max(c.at(7), leastDroop), c.at(8)
	reset, water := c.at(9), c.at(10)
	a11, a23 := c.at(11), c.at(14)
	loop := sum(scaled(c.at(1), s, f(c.at(2)), f(reset)), scaled(droop, f(reset)), scaled(transient*reset, s))
	turbine := polynomial{a23, (a11*a23 - c.at(12)*c.at(13)) * water}
	return transfer{product(f(reset), turbine), []polynomial{loop, f(a11 * water)}, 0}
}

// block is a ratio of two polynomials.
type block struct{ numerator, denominator polynomial }

func series(blocks ...block) block {
	result := block{polynomial{1}, polynomial{1}}
	for _, b := range blocks {
		result = block{product(result.numerator, b.numerator), product(result.denominator, b.denominator)}
	}
	return result
}

func lag(time float64) block { return block{polynomial{1}, f(time)} }

// delay is the first Padé approximant of e^(−sT).
func delay(time float64) block { return block{f(-time / 2), f(time / 2)} }

// pid is Kp + Ki/s + Kd s/f(Td).
func pid(proportional, integral, derivative, time float64) block {
	if derivative == 0 {
		time = 0
	}
	if integral == 0 {
		return block{sum(scaled(proportional, f(time)), scaled(derivative, s)), f(time)}
	}
	numerator := sum(product(polynomial{integral, proportional}, f(time)), scaled(derivative, s, s))
	return block{numerator, product(s, f(time))}
}

// valveDroop closes the droop R, behind the lag T, around the controller C:
// G = C f(T)/(f(T) + R C) · plant.
func valveDroop(controller, plant block, droop, time float64) transfer {
	loop := sum(product(controller.denominator, f(time)), scaled(max(droop, leastDroop), controller.numerator))
	return transfer{product(controller.numerator, f(time), plant.numerator), []polynomial{loop, plant.denominator}, 0}
}

// powerDroop closes the droop R on the electrical power, measured with the lag T, around
// the whole chain L. That power is the mechanical one less 2Hs times the speed, so
// G = L (f(T) − 2HRs)/(f(T) + R L).
func powerDroop(chain block, droop, time, h float64) transfer {
	droop = max(droop, leastDroop)
	loop := sum(product(chain.denominator, f(time)), scaled(droop, chain.numerator))
	return transfer{product(chain.numerator, f(time-2*h*droop)), []polynomial{loop}, 0}
}

// ggov1 is a general turbine under PID control, below its temperature and acceleration
// limits, and without its slow load controller.
func ggov1(c constants, u Unit) transfer {
	const electricalPower, valveStroke, governorOutput = 1, -1, -2 // the signals of the droop
	controller := pid(c.at(7), c.at(8), c.at(9), c.at(10))
	actuator := lag(c.at(13))
	turbine := series(block{scaled(c.at(14), f(c.at(17))), f(c.at(16))}, delay(c.at(18)))
	var g transfer
	switch droop := c.at(3); c.at(1) {
	case electricalPower:
		g = powerDroop(series(controller, actuator, turbine), droop, c.at(4), u.H)
	case valveStroke:
		g = valveDroop(series(controller, actuator), turbine, droop, 0)
	case governorOutput:
		g = valveDroop(controller, series(actuator, turbine), droop, 0)
	default: // isochronous
		g = valveDroop(controller, series(actuator, turbine), 0, 0)
	}
	g.direct = max(0, c.at(23)) // a negative Dm acts on the fuel limit instead
	return g
}

// degov1 is a diesel engine: a control box f(T3)/(1 + T1 s + T1 T2 s²), an actuator
// K f(T4)/(s f(T5) f(T6)) and a delay. Its droop is on the throttle, or on electrical power.
func degov1(c constants, u Unit) transfer {
	box := block{f(c.at(4)), polynomial{1, c.at(2), c.at(2) * c.at(3)}}
	actuator := block{scaled(c.at(5), f(c.at(6))), product(s, f(c.at(7)), f(c.at(8)))}
	if c.at(1) == 0 {
		return valveDroop(series(box, actuator), delay(c.at(9)), c.at(12), 0)
	}
	return powerDroop(series(box, actuator, delay(c.at(9))), c.at(12), c.at(13), u.H)
}

// pidgov is a hydro turbine under PID control, with its droop on electrical power or on the gate.
func pidgov(c constants, u Unit) transfer {
	filter := lag(c.at(7))
	gate := series(pid(c.at(4), c.at(5), c.at(6), 0), filter, filter, lag(c.at(8)))
	turbine := waterTurbine(c[9:15], c.at(18)*c.at(19), u.Power)
	g := powerDroop(series(gate, turbine), c.at(2), c.at(3), u.H)
	if c.at(1) != 0 {
		g = valveDroop(gate, turbine, c.at(2), c.at(3))
	}
	g.direct = c.at(9)
	return g
}

// wpidhy is a hydro turbine under PID control, with its droop on electrical power. Files
// give that droop with either sign.
func wpidhy(c constants, u Unit) transfer {
	filter := lag(c.at(6))
	gate := series(pid(c.at(3), c.at(4), c.at(5), 0), filter, filter, lag(c.at(7)))
	g := powerDroop(series(gate, waterTurbine(c[15:21], c.at(12), u.Power)), math.Abs(c.at(2)), c.at(1), u.H)
	g.direct = c.at(15)
	return g
}

// waterTurbine is (1 − sTw)/(1 + sTw/2), times the slope of the power against the gate.
// The curve has the constants G0, G1, P1, G2, P2 and P3, and runs through (G0, 0),
// (G1, P1), (G2, P2) and (1, P3).
func waterTurbine(curve constants, water, power float64) block {
	gates := []float64{curve.at(1), curve.at(2), curve.at(4), 1}
	powers := []float64{0, curve.at(3), curve.at(5), curve.at(6)}
	slope := 1.0
	for i := range len(gates) - 1 {
		if gates[i+1] > gates[i] && max(0, power) >= powers[i] {
			slope = (powers[i+1] - powers[i]) / (gates[i+1] - gates[i])
		}
	}
	return block{scaled(slope, f(-water)), f(water / 2)}
}
