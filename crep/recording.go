package crep

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/crepkit/crepkit/internal/format"
)

// Recording is a grid's frequency, or the power of one or more plants or loads, at
// even steps of time. datasets.LoadRecording reads one from an operator's files.
type Recording struct {
	Name  string
	Start time.Time // zero if it is not known; a local time stands as UTC
	Step  float64   // s

	// Frequency is the deviation from Nominal in mHz. A missing value is NaN.
	Frequency []float64
	Nominal   float64 // Hz; zero if it is not known

	// Powers takes the place of Frequency in a recording of power.
	Powers []RecordedPower

	// Hold is how many steps the meter kept each value; 0 or 1 if it renewed it at every step.
	Hold    int
	Repairs Repairs
	// Notes lists, a sentence each, what was assumed or repaired. Warnings are those
	// on which the figures rest.
	Notes, Warnings []string
}

// RecordedPower is the power of one plant or load.
type RecordedPower struct {
	Name    string
	Values  []float64 // MW; a missing value is NaN
	PerUnit bool      // the values are in the network's per unit instead
}

// Repairs counts what reading a recording came across. All but the first two count values.
type Repairs struct {
	SkippedLines  int // that hold no reading, below the first that does
	RepeatedHours int // at the end of summer time; both are kept
	Repeated      int // dropped, since their time was taken
	Dropouts      int // dropped, being more than a tenth off the nominal frequency
	Spikes        int // dropped, having left and returned faster than a grid can
	Frozen        int // dropped, since the meter or the plant stood still
	Filled        int // interpolated, in gaps of one or two steps
	Missing       int // in the longer gaps, which are left open
}

// Duration returns the recording's length in seconds, with its gaps.
func (r Recording) Duration() float64 {
	length := len(r.Frequency)
	for _, power := range r.Powers {
		length = max(length, len(power.Values))
	}
	return float64(length) * r.Step
}

// String gives the recording's name and length.
func (r Recording) String() string {
	return fmt.Sprintf("%s (%s at %s s)", r.Name, format.Seconds(r.Duration()), format.Number(r.Step, 3))
}

func (r Recording) check() error {
	isInfinite := func(x float64) bool { return math.IsInf(x, 0) }
	switch {
	case (len(r.Frequency) == 0) == (len(r.Powers) == 0):
		return errors.New("a recording holds either a Frequency or Powers: give it one of them")
	case !(r.Step > 0) || !finite(r.Step):
		return fmt.Errorf("the recording's step is %g s: give a positive one", r.Step)
	case r.Nominal < 0 || !finite(r.Nominal):
		return fmt.Errorf("the recording's nominal frequency is %g Hz: give a positive one", r.Nominal)
	case slices.ContainsFunc(r.Frequency, isInfinite):
		return errors.New("the recording has an infinite frequency: write NaN for a missing value")
	}
	for _, power := range r.Powers {
		if len(power.Values) != len(r.Powers[0].Values) || slices.ContainsFunc(power.Values, isInfinite) {
			return fmt.Errorf("the power %q has an infinite value, or another length than the first: "+
				"write NaN for a missing value", power.Name)
		}
	}
	return nil
}

// Recording returns a machine's frequency as a meter would have recorded it, for [Fit].
func (t *Trajectory) Recording(id string) (Recording, error) {
	i, err := t.Network.find(Inertia, id)
	if err != nil {
		return Recording{}, err
	}
	if t.Network.Nodes[i].Inertia == 0 || len(t.Times) < 2 {
		return Recording{}, fmt.Errorf("node %q has no inertia, or the path no length: choose a machine, and record longer", id)
	}
	r := Recording{Name: "simulated " + id, Step: t.Times[1] - t.Times[0], Nominal: t.Network.NominalFrequency}
	r.Notes = []string{"This is a simulation, and no measurement."}
	for _, omega := range t.Frequencies[i] {
		r.Frequency = append(r.Frequency, omega*mHz)
	}
	return r, nil
}
