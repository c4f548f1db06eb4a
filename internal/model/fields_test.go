package model

import (
	"errors"
	"math/cmplx"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/internal/leaves"
)

const testNodes, testLines = 3, 2

// filled returns a grid in which no figure is zero.
func filled() *Grid {
	g := New(testNodes, testLines)
	leaves.Fill(g)
	return g
}

func TestEveryFieldIsCloned(t *testing.T) {
	g := filled()
	clone := g.Clone()
	for field, value := range reflect.ValueOf(*clone).Fields() {
		original := reflect.ValueOf(*g).FieldByIndex(field.Index)
		if !reflect.DeepEqual(value.Interface(), original.Interface()) || value.Pointer() == original.Pointer() {
			t.Errorf("Clone leaves out %s, or shares it", field.Name)
		}
	}
}

func TestEveryFieldIsInTheKey(t *testing.T) {
	labels := []string{"Sources.Name", "Trips.Name"} // they change no result
	g := filled()
	key := g.Key()
	for path := range leaves.Changes(g) {
		if g.Key() == key && !slices.Contains(labels, path) {
			t.Errorf("Key leaves out %s", path)
		}
	}
	// An optional field must also count where it is the only one in use.
	for field := range reflect.TypeFor[Grid]().Fields() {
		alone := New(testNodes, testLines)
		key := alone.Key()
		reflect.ValueOf(alone).Elem().FieldByIndex(field.Index).Set(reflect.ValueOf(*g).FieldByIndex(field.Index))
		alone.Inertia = slices.Repeat([]float64{1}, testNodes)
		paper := New(testNodes, testLines)
		paper.Inertia = alone.Inertia
		if field.Name != "Inertia" && (alone.Key() == key || alone.Key() == paper.Key()) {
			t.Errorf("Key leaves out %s on the paper's model", field.Name)
		}
	}
}

func TestEveryFieldOfLinesFollowsThem(t *testing.T) {
	g := New(testNodes+2, testLines)
	for change, changed := range map[int]*Grid{1: g.WithLine(0, 2, 1), -1: g.WithoutLine(0)} {
		for field, value := range reflect.ValueOf(*g).Fields() {
			got := reflect.ValueOf(*changed).FieldByIndex(field.Index).Len()
			if value.Len() == testLines && got != testLines+change {
				t.Errorf("%s has %d entries for %d lines", field.Name, got, testLines+change)
			}
		}
	}
}

// A field that changes the dynamics must take a grid off the fast paths.
func TestEveryFieldIsAFeatureOrKnownToThePaper(t *testing.T) {
	known := []string{
		"Power", "Inertia", "Damping", "Noise", "Fixed", "FixedPhase", "From", "To", "Capacity", "Shift",
		// These bound or name things, or say what may happen later.
		"NodeLimit", "LineLimit", "EmergencyLimit", "MinPower", "MaxPower", "Internal", "Trips",
	}
	for field, value := range reflect.ValueOf(*filled()).Fields() {
		g := New(testNodes, testLines)
		for i := range testNodes {
			g.Inertia[i], g.Damping[i], g.Noise[i] = 1, 1, 1
		}
		reflect.ValueOf(g).Elem().FieldByIndex(field.Index).Set(value)
		if g.Only(Paper) != slices.Contains(known, field.Name) {
			t.Errorf("with %s the features are %q", field.Name, g.Features())
		}
	}
}

func TestAnUnknownFeatureIsRefusedByName(t *testing.T) {
	err := filled().Require("this engine", Classical|Jumps)
	if !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), "this engine takes no lags") {
		t.Error(err)
	}
}

func TestStiffnessSlopeAgainstFiniteDifferences(t *testing.T) {
	k := Stiffness{Weight: 2, Damping: 0.3, Inertia: 1.5, Lags: []Lag{{Gain: 4, Time: 2}, {Gain: -1, Time: 0.1}}}
	const s, nudge = 0.2 + 3i, 1e-6
	if want := (k.At(s+nudge) - k.At(s-nudge)) / (2 * nudge); cmplx.Abs(k.Slope(s)-want) > 1e-7 {
		t.Errorf("slope %v, want %v", k.Slope(s), want)
	}
}
