package crep

import (
	"cmp"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/format"
)

// Area is a synchronous area as one machine, for questions about its frequency alone.
// A zero field takes the value in its comment, which is an assumption and no grid's measured figure.
type Area struct {
	Load      float64 // MW: 40,000
	Frequency float64 // Hz: 50
	Inertia   float64 // H in s on the load: 5

	// Response is the governors' settled answer in MW/Hz: 10% of the load. They take ResponseTime, in s: 5.
	Response, ResponseTime float64
	// LoadResponse is the loads' answer at once, in MW/Hz: 2% of the load.
	LoadResponse float64
}

const (
	areaBase  = 100 // MVA
	areaLimit = 200 // mHz, as in the real-grid models
	// areaTie is the capacity, over the load, of the line to the area's second node. Nothing
	// flows there, and so weak a line does not shorten a simulation's step.
	areaTie = 1e-3
	// mHz is how many of them make 1 rad/s.
	mHz = 1000 / (2 * math.Pi)
)

func (a Area) withDefaults() Area {
	a.Load = cmp.Or(a.Load, 40_000)
	a.Frequency = cmp.Or(a.Frequency, 50)
	a.Inertia = cmp.Or(a.Inertia, 5)
	a.Response = cmp.Or(a.Response, 0.1*a.Load)
	a.ResponseTime = cmp.Or(a.ResponseTime, 5)
	a.LoadResponse = cmp.Or(a.LoadResponse, 0.02*a.Load)
	return a
}

// Network returns the area without noise: the node "area", which has all the generation
// and load, and the empty bus "meter", since a network needs a line.
func (a Area) Network() Network {
	err := cmp.Or(checkOption("Load", a.Load), checkOption("Frequency", a.Frequency), checkOption("Inertia", a.Inertia),
		checkOption("Response", a.Response), checkOption("ResponseTime", a.ResponseTime), checkOption("LoadResponse", a.LoadResponse))
	if err != nil {
		return Network{err: fmt.Errorf("the area: %w", err)}
	}
	a = a.withDefaults()
	size := a.Load / areaBase
	perUnit := func(perHz float64) float64 { return perHz / areaBase / (2 * math.Pi) }
	machine := Node{
		ID: "area", Load: size, Rating: size, Limit: areaLimit / mHz,
		Inertia: 2 * a.Inertia * size / (2 * math.Pi * a.Frequency),
		Damping: perUnit(a.LoadResponse),
		Lags:    LagsOf(Lag{Gain: perUnit(a.Response), Time: a.ResponseTime}),
	}
	figure := func(x float64) string { return format.Number(x, 4) }
	return Network{
		Name: "one area", BaseMVA: areaBase, NominalFrequency: a.Frequency,
		Nodes: []Node{machine, {ID: "meter"}},
		Lines: []Line{{From: "area", To: "meter", Capacity: areaTie * size, Internal: true}},
		Assumptions: []string{
			fmt.Sprintf("The grid is one machine at %s Hz (--frequency), with a load of %s MW (--area-load) and H = %s s (--area-inertia). "+
				"Its frequency may deviate by %d mHz.", figure(a.Frequency), figure(a.Load), figure(a.Inertia), areaLimit),
			fmt.Sprintf("Its governors answer with %s MW/Hz (--area-response) in %s s (--area-response-time), "+
				"and its loads with %s MW/Hz at once (--area-load-response).", figure(a.Response), figure(a.ResponseTime), figure(a.LoadResponse)),
		},
	}
}
