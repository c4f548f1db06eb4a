package model

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Features is a set of the ways in which a grid's dynamics go beyond the paper's,
// where every node that moves is a machine with white Gaussian noise of its own.
type Features uint

// The features.
const (
	FirstOrderBuses Features = 1 << iota
	AlgebraicBuses
	ColouredNoise
	CommonSources
	Lags // on nodes or lines, and the damping of lines
	Jumps
	endOfFeatures

	// Paper is the empty set.
	Paper Features = 0
	// Classical holds the features of the classical model.
	Classical = FirstOrderBuses | AlgebraicBuses | ColouredNoise | CommonSources
)

var featureNames = map[Features]string{
	FirstOrderBuses: "buses of first order", AlgebraicBuses: "buses without dynamics",
	ColouredNoise: "coloured noise", CommonSources: "common sources", Lags: "lags", Jumps: "jumps",
}

// String lists the features in words.
func (f Features) String() string {
	var names []string
	for feature := Features(1); feature < endOfFeatures; feature <<= 1 {
		if f&feature != 0 {
			names = append(names, featureNames[feature])
		}
	}
	return strings.Join(names, ", ")
}

// Features returns those that the grid uses. Limits play no part.
func (g *Grid) Features() Features {
	var used Features
	note := func(feature Features, present bool) {
		if present {
			used |= feature
		}
	}
	for i, m := range g.Inertia {
		usual := m != 0 && g.NoiseTime[i] == 0 && g.NoiseRate[i] == 0
		if usual || g.Fixed[i] {
			continue
		}
		note(FirstOrderBuses, m == 0 && g.Damping[i] != 0)
		note(AlgebraicBuses, m == 0 && g.Damping[i] == 0)
		note(ColouredNoise, g.NoiseTime[i] > 0)
		note(Jumps, g.NoiseRate[i] > 0 && g.Noise[i] != 0)
	}
	for _, source := range g.Sources {
		note(CommonSources, true)
		note(ColouredNoise, source.Time > 0)
		note(Jumps, source.Rate > 0)
	}
	note(Lags, anyLags(g.NodeLags) || anyLags(g.LineLags) || anySet(g.LineDamping))
	return used
}

func anyLags(lags [][]Lag) bool {
	return slices.ContainsFunc(lags, func(list []Lag) bool { return len(list) > 0 })
}

// Only reports whether the grid uses no feature but the supported ones. A fast
// path asks this, so that a feature added later does not take it.
func (g *Grid) Only(supported Features) bool { return g.Features()&^supported == 0 }

// Uses reports whether the grid uses any of the given features.
func (g *Grid) Uses(features Features) bool { return g.Features()&features != 0 }

// ErrUnsupported is the refusal of an engine that does not know a feature.
var ErrUnsupported = errors.New("the network has a feature that this method does not support")

// Require is how an engine refuses the features that it does not know.
func (g *Grid) Require(method string, supported Features) error {
	unknown := g.Features() &^ supported
	if unknown == 0 {
		return nil
	}
	return fmt.Errorf("%w: %s takes no %s; remove them, or use another method", ErrUnsupported, method, unknown)
}
