package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/stationary"
	"github.com/crepkit/crepkit/internal/trip"
)

// TripOptions adjust [Trips].
type TripOptions struct {
	Boundary    Boundary // of a hit; default AngleBoundary
	Epsilon     float64  // rad/s; default: the nodes' limits, or else DefaultEpsilon
	RoCoFWindow float64  // s; default DefaultRoCoFWindow
	Workers     int      // default: every core. The result does not depend on it.
}

// TripResult is the outcome of [Trips].
type TripResult struct {
	Network Network
	Options TripOptions // as used, with the defaults filled in

	Trips       []TripRisk // in the network's order
	HitsPerYear float64    // of them all, without those of the noise alone
	Warnings    []string
}

// TripRisk is what one trip does to a network. All but the probability of a hit are figures
// of the nonlinear model without noise, up to the trip's end or the loss of synchrony.
// Frequencies are deviations in rad/s.
type TripRisk struct {
	Contingency // with its name and duration filled in

	// Hit is the probability that the trip, starting from the stationary noise, reaches the
	// boundary while it lasts. Its natural logarithm stays finite where it underflows.
	Hit, LogHit float64
	// Paths is the number of simulated paths on which Hit was counted, to a standard error of
	// 2.5 to 5%. That is done where the formulas are in doubt and it is quick; otherwise Paths is zero.
	Paths    int
	FirstHit string // the line or machine that is likeliest to reach its limit first
	Effects  Effects

	// Nadir is the extreme of the centre of inertia's frequency, with its sign.
	Nadir, NadirTime float64
	// RoCoF, in rad/s², is that frequency's steepest mean slope over the RoCoFWindow, and
	// InitialRoCoF its slope at the first instant.
	RoCoF, InitialRoCoF float64
	// Times and Frequencies are its course, in seconds from the trip.
	Times, Frequencies []float64

	// WorstMachine comes nearest to its frequency limit, or goes furthest past it, at
	// WorstFrequency. It is empty if no machine is left.
	WorstMachine   string
	WorstFrequency float64
	// WorstLine does so for its emergency limit. WorstLoading is its highest flow, over that
	// at the limit.
	WorstLine    string
	WorstLoading float64

	Imbalance float64  // pu that the network gains; negative for a loss of generation
	CutOff    []string // the nodes that are lost with a line, or with a machine

	// Estimated is set where a large network left no time for the exact probability, and Coarse
	// too if the other figures are estimates; see docs/trips.md. Its worst trips are not Coarse.
	Estimated, Coarse bool
	// StabilityChecked is set if the network after the trip is known to have no growing
	// mode, or to have one. Otherwise such a mode shows only if the trip sets it swinging.
	StabilityChecked bool
}

// HitsPerYear returns the trip's rate times its probability of a hit.
func (r TripRisk) HitsPerYear() float64 { return r.PerYear * r.Hit }

// Effects tells apart what a trip does even without noise, whatever the boundary.
type Effects struct {
	// LossOfSynchrony: a line slips a pole, a bus cannot balance, or no machine is left.
	// That is a hit under any boundary.
	LossOfSynchrony bool
	Unstable        bool // a mode grows once the network has settled
	Overload        bool // a line passes its emergency limit, or π/2 if it has no limit
	Excursion       bool // a machine's frequency passes its limit
	Unarrested      bool // the units' headroom is less than the loss, so the frequency never settles
}

// String lists the effects in words, the gravest first.
func (e Effects) String() string {
	var all []string
	note := func(present bool, words string) {
		if present {
			all = append(all, words)
		}
	}
	note(e.LossOfSynchrony, "loss of synchrony")
	note(e.Unstable, "unstable")
	note(e.Unarrested && !e.LossOfSynchrony, "too little headroom")
	note(e.Overload && !e.LossOfSynchrony, "overload")
	note(e.Excursion && !e.LossOfSynchrony, "frequency excursion")
	return cmp.Or(strings.Join(all, ", "), "none")
}

// Find returns the trip of the given name.
func (r *TripResult) Find(name string) (TripRisk, error) {
	j := slices.IndexFunc(r.Trips, func(t TripRisk) bool { return t.Name == name })
	if j < 0 {
		return TripRisk{}, fmt.Errorf("unknown trip %q: use one of %s", name, format.SomeOf(r.Network.tripNames()))
	}
	return r.Trips[j], nil
}

// Trips follows the network through each of its trips, on the nonlinear model with the
// lines' emergency limits and the units' headroom. It gives the nadir, the RoCoF, the worst
// machine and line, and the probability of a hit under the noise. It is an extension of
// the paper's method; docs/trips.md gives its accuracy.
func Trips(ctx context.Context, network Network, options TripOptions) (*TripResult, error) {
	if err := checkOption("RoCoFWindow", options.RoCoFWindow); err != nil {
		return nil, err
	}
	if len(network.Trips) == 0 && network.err == nil {
		return nil, errors.New("the network has no trips: use AddConventionalTrips or AddTrips, or load it with Trips set")
	}
	o, s, v, err := LifetimeOptions{options.Boundary, options.Epsilon, options.Workers}.prepare(ctx, network)
	if err != nil {
		return nil, err
	}
	window := cmp.Or(options.RoCoFWindow, DefaultRoCoFWindow)
	engine := trip.Options{Boundary: o.Boundary.indexed(o.Epsilon), Window: window, Workers: o.Workers, Each: true}
	found, err := solveTrips(ctx, s, v, engine)
	if err != nil {
		return nil, err
	}
	r := &TripResult{
		Network: network.Clone(), Options: TripOptions{Boundary: o.Boundary, Epsilon: o.Epsilon, RoCoFWindow: window},
		Trips: network.risksOf(found), HitsPerYear: math.Exp(found.LogRate()) * format.Year,
	}
	r.Warnings = slices.Concat(
		tripDoubts(s, found, found.LogRate()),
		network.overloadWarning(s, o.Boundary), network.headroomWarning(s, found),
		unwatchedWarning(s, found, o.Boundary, options.Epsilon != 0, math.Inf(-1)))
	return r, nil
}

// solveTrips is trip.Solve with a report of progress.
func solveTrips(
	ctx context.Context, s *model.State, v *stationary.Variances, options trip.Options,
) (*trip.Result, error) {
	meter := progress.Start(ctx, "trips", 0)
	defer meter.Finish(1, "")
	options.Progress = func(fraction float64) { meter.Update(fraction, func() string { return "" }) }
	return trip.Solve(ctx, s, v, options)
}

func (n Network) risksOf(found *trip.Result) []TripRisk {
	outputs := n.outputNames()
	risks := make([]TripRisk, len(n.Trips))
	for j, name := range n.tripNames() {
		o, chance := found.Outcomes[j], found.Outcomes[j].Chances[0]
		r := TripRisk{
			Contingency: n.Trips[j], Hit: math.Exp(chance.Log), LogHit: chance.Log, Paths: chance.Paths,
			Effects: effectsOf(o),
			Nadir:   o.Nadir, NadirTime: o.NadirTime, RoCoF: o.RoCoF, InitialRoCoF: o.InitialRoCoF,
			Times: o.Times, Frequencies: o.Centre, Imbalance: o.Imbalance, CutOff: n.idsAt(o.CutOff),
			Estimated: o.Coarse || chance.Estimated, Coarse: o.Coarse, StabilityChecked: o.Checked,
		}
		r.Name, r.Duration = name, cmp.Or(r.Duration, DefaultTripDuration)
		if len(chance.Shares) > 0 {
			r.FirstHit = outputs[chance.Shares[0].Output]
		}
		if o.Machine != nil {
			r.WorstMachine, r.WorstFrequency = outputs[o.Machine.Number], o.Machine.Value
		}
		if o.Line != nil {
			r.WorstLine, r.WorstLoading = outputs[o.Line.Number], o.Line.Loading()
		}
		risks[j] = r
	}
	return risks
}

func effectsOf(o trip.Outcome) Effects {
	return Effects{
		LossOfSynchrony: o.Slip != nil, Unstable: o.Unstable != nil, Unarrested: o.Unarrested,
		Overload: o.Line != nil && o.Line.Passed(), Excursion: o.Machine != nil && o.Machine.Passed(),
	}
}
