package crep

import (
	"errors"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/format"
)

// Unit is an engineer's unit for a parameter. The zero value stands for the model's
// own, which [Parameter.Unit] names. The others need the network's BaseMVA, and MWs
// and PercentDroop its NominalFrequency too.
type Unit string

// The units.
const (
	MW      Unit = "MW"    // of Power, Load, Capacity and Storage
	MWs     Unit = "MW·s"  // of Inertia: the energy stored at nominal speed
	MWPerHz Unit = "MW/Hz" // of Damping and Response
	// PercentDroop is the fall of frequency, in percent of the nominal one, for which a
	// node's Damping and Response together give its Rating. It has no total.
	PercentDroop Unit = "%"
)

// EngineeringUnit returns the unit in which engineers add up the parameter, or "" if
// there is none but the model's.
func (p Parameter) EngineeringUnit() Unit {
	switch p {
	case Power, Load, Capacity, Storage:
		return MW
	case Inertia:
		return MWs
	case Damping, Response:
		return MWPerHz
	}
	return ""
}

var (
	errNoBase = errors.New(
		"the network has no base power: set its BaseMVA, or load the case as the classical or detailed model")
	errNoNominalFrequency = errors.New(
		"the network has no nominal frequency: set its NominalFrequency, or load the case as the classical or detailed model")
)

// nominalSpeed returns ωs in rad/s.
func (n Network) nominalSpeed() float64 { return 2 * math.Pi * n.NominalFrequency }

// Factor returns how many of the unit make one of the model's unit of p. So
// n.Total(Inertia) times n.Factor(Inertia, MWs) is the stored energy in MW·s.
func (n Network) Factor(p Parameter, unit Unit) (float64, error) {
	switch own := p.EngineeringUnit(); {
	case unit == "":
		return 1, nil
	case own == "":
		return 0, fmt.Errorf("%s is given in %s: leave the unit out", p, p.Unit())
	case unit == PercentDroop && own == MWPerHz:
		return 0, fmt.Errorf("droops do not add up, so they serve only as Bounds: give an amount of %s in %s", p, own)
	case unit != own:
		return 0, fmt.Errorf("%s is not given in %q: use %s, or leave the unit out for %s", p, string(unit), own, p.Unit())
	case !(n.BaseMVA > 0):
		return 0, errNoBase
	case unit == MW:
		return n.BaseMVA, nil
	case unit == MWPerHz:
		return n.BaseMVA * 2 * math.Pi, nil
	case !(n.NominalFrequency > 0):
		return 0, errNoNominalFrequency
	}
	return n.BaseMVA * n.nominalSpeed() / 2, nil // m = 2H/ωs
}

// settledGain returns the power that the node gives up for a lasting rad/s.
func (n Node) settledGain() float64 { return n.ordinaryDamping() + n.response() }

// droop returns the node's droop in percent, or zero if it has none or that is not known.
func (n Network) droop(node Node) float64 {
	if n.NominalFrequency == 0 || !(node.settledGain() > 0) {
		return 0
	}
	return 100 * node.Rating / (n.nominalSpeed() * node.settledGain())
}

// gainAtDroop returns the settled gain of a unit of the given rating in pu, and droop in percent.
func (n Network) gainAtDroop(rating, droop float64) float64 {
	return 100 * rating / (n.nominalSpeed() * droop)
}

// valueAtDroop returns the Damping or Response that gives node i a droop in percent.
func (n Network) valueAtDroop(p Parameter, i int, droop float64) (float64, error) {
	node := n.Nodes[i]
	switch {
	case !(n.NominalFrequency > 0):
		return 0, errNoNominalFrequency
	case node.Rating == 0:
		return 0, fmt.Errorf("node %q has no Rating to state a droop on: set one, or use %s", node.ID, MWPerHz)
	case !(droop > 0) || !finite(droop):
		return 0, fmt.Errorf("the droop of node %q is %g: give a positive one in percent, such as 5", node.ID, droop)
	}
	others := node.settledGain() - n.value(p, i)
	return n.gainAtDroop(node.Rating, droop) - others, nil
}

// powerText writes a power in MW, or in pu if the network has no base.
func (n Network) powerText(power float64) string {
	const digits = 5
	if n.BaseMVA > 0 {
		return format.Number(power*n.BaseMVA, digits) + " MW"
	}
	return format.Number(power, digits) + " pu"
}
