package model

import (
	"slices"

	"github.com/crepkit/crepkit/internal/store"
)

// TripKind says what a trip takes away.
type TripKind int

// The kinds of trip.
const (
	MachineTrip TripKind = iota
	LineTrip
	PowerStep
)

// Trip is a sudden change that comes at random, lasts a while, and is then undone.
//
// Trips are no part of the dynamics, and so none of the [Features]: an engine that
// takes a State describes the network between them.
type Trip struct {
	Kind  TripKind
	Index int // of its line, or else of its node
	// Power is what a step adds, or what a machine's node still injects without its
	// machine: the negative of its load.
	Power    float64
	Rate     float64 // per second
	Duration float64 // s
}

// Aftermath is how a grid differs from rest while a trip lasts: theory.md, section 7.1.
// Its lines then have their emergency limits, and its nodes' lags keep to PowerRange.
type Aftermath struct {
	Power []float64 // added, by node
	Open  []bool    // by line; every line of a node that is cut off is open
	// Lost marks the nodes that lose their inertia, damping, lags and noise, and their
	// part in the sources. Power may still pass through them, unless they are CutOff.
	Lost, CutOff []bool
	// Dead is set if neither a machine nor an infinite bus is left to hold the frequency.
	Dead bool
}

// During returns the aftermath of a trip.
func (g *Grid) During(t Trip) Aftermath {
	a := Aftermath{
		Power: make([]float64, g.Nodes()), Open: make([]bool, g.Lines()),
		Lost: make([]bool, g.Nodes()), CutOff: make([]bool, g.Nodes()),
	}
	switch t.Kind {
	case PowerStep:
		a.Power[t.Index] = t.Power
		return a
	case LineTrip:
		a.Open[t.Index] = true
	case MachineTrip:
		a.Lost[t.Index] = true
		a.Power[t.Index] = t.Power - g.Power[t.Index]
		for _, k := range g.tripsWith(t) {
			a.Open[k] = true
		}
	}
	for _, i := range g.cutOff(a.Open, a.Lost) {
		a.Lost[i], a.CutOff[i] = true, true
		a.Power[i] = -g.Power[i]
	}
	for k, from := range g.From {
		a.Open[k] = a.Open[k] || a.CutOff[from] || a.CutOff[g.To[k]]
	}
	a.Dead = !g.Grounded()
	for i, m := range g.Inertia {
		a.Dead = a.Dead && (m == 0 || a.Lost[i])
	}
	return a
}

// tripsWith lists the lines that open with a machine: its Internal one, or its node's
// only line if no load is left to feed.
func (g *Grid) tripsWith(t Trip) []int {
	var all, internal []int
	for k, from := range g.From {
		if from == t.Index || g.To[k] == t.Index {
			all = append(all, k)
		}
		if from == t.Index && g.Internal[k] {
			internal = append(internal, k)
		}
	}
	if len(all) == 1 && t.Power == 0 {
		return all
	}
	return internal
}

// tripsWithoutLine returns the trips of a grid that loses line k for good.
func tripsWithoutLine(trips []Trip, k int) []Trip {
	trips = slices.DeleteFunc(trips, func(t Trip) bool { return t.Kind == LineTrip && t.Index == k })
	for j, t := range trips {
		if t.Kind == LineTrip && t.Index > k {
			trips[j].Index--
		}
	}
	return trips
}

func tripsKey(trips []Trip) store.Part {
	return store.List("trip", trips, func(t Trip) []any {
		return []any{"Kind", int(t.Kind), "Index", t.Index, "Power", t.Power, "Rate", t.Rate, "Duration", t.Duration}
	})
}
