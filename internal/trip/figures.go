package trip

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
)

// Figures describe a trip's run without noise. Frequencies are in rad/s.
type Figures struct {
	Times, Centre []float64 // the centre of inertia's frequency
	// Nadir is its extreme, with its sign.
	Nadir, NadirTime float64
	// RoCoF is its steepest mean slope over Options.Window, and InitialRoCoF its slope
	// at the first instant.
	RoCoF, InitialRoCoF float64

	// The machine and the line that come nearest to their limits, or go furthest past.
	// Either is nil if none is left.
	Machine, Line *Extreme
	Slip          *Slip // nil if synchrony is kept

	Imbalance  float64 // the power that the network gains, in pu
	CutOff     []int   // the nodes that it loses
	Unarrested bool    // its headroom and damping cannot make up for the imbalance
	MaySlip    bool    // the noise may decide whether synchrony is kept
	Coarse     bool    // the run took long steps, and these figures are estimates
	Steps      int
}

// Extreme is an output's furthest value from zero. Its limit is the emergency one.
type Extreme struct {
	model.Output
	Value, Time float64
}

// Loading returns the extreme over the limit: of a frequency, or of a line's flow.
func (e Extreme) Loading() float64 { return loading(e.Output, e.Value) }

// Passed reports whether the extreme is at or past the limit.
func (e Extreme) Passed() bool { return math.Abs(e.Value) >= e.Limit }

func loading(o model.Output, value float64) float64 {
	if o.Kind == model.NodeFrequency {
		return math.Abs(value) / o.Limit
	}
	return math.Sin(min(math.Abs(value), math.Pi/2)) / math.Sin(o.Limit)
}

// Slip is a loss of synchrony, which ends a run: a line's angle reaches π.
type Slip struct {
	Time     float64
	Line     int  // −1 if no machine is left at all
	Collapse bool // it is rather that a bus cannot balance its power
}

func (t *study) figures(r *run) Figures {
	f := Figures{Slip: r.slip, Steps: r.last(), Coarse: r.loosened}
	for i, power := range r.aftermath.Power {
		f.Imbalance += power
		if r.aftermath.CutOff[i] {
			f.CutOff = append(f.CutOff, i)
		}
	}
	f.Unarrested = !r.arrests() && !r.aftermath.Dead

	f.MaySlip = t.maySlip(r)

	centre := r.centre()
	f.Times, f.Centre = slices.Clone(centre.times), centre.values
	f.Nadir, f.NadirTime = centre.extreme()
	if final := centre.final(); math.Abs(f.Nadir-final) <= 2*exact.ofCentre*math.Abs(final) {
		f.Nadir, f.NadirTime = final, r.times[r.last()] // it only settles, so its time would be the steps' doing
	}
	f.RoCoF = centre.steepest(t.Window)
	if r.last() > 0 {
		f.InitialRoCoF = (centre.values[1] - centre.values[0]) / r.times[1]
	}
	f.Line = t.worst(r, t.outputs[:len(r.Lines)])
	f.Machine = t.worst(r, t.outputs[len(r.Lines):])
	return f
}

// maySlip reports whether a line that fluctuates widely comes near π/2, or passes it.
func (t *study) maySlip(r *run) bool {
	const (
		wide = 0.05 // rad: a smaller deviation decides only a sliver of the cases
		near = 5    // deviations, of which the sine's giving way takes one or two
	)
	for k := range r.Lines {
		gap := math.Pi/2 - max(r.high[k], -r.low[k])
		if t.deviation[k] > wide && gap < near*t.deviation[k] {
			return true
		}
	}
	return false
}

// worst returns the extreme with the highest loading. Among lines past π/2, the angle decides.
func (t *study) worst(r *run, outputs []model.Output) *Extreme {
	var worst *model.Output
	highest := math.Inf(-1)
	for j, o := range outputs {
		furthest := max(r.high[o.Number], -r.low[o.Number])
		if math.IsInf(furthest, -1) { // it is gone, or has no inertia
			continue
		}
		severity := loading(o, furthest)
		if o.Kind == model.LineAngle {
			severity += max(0, furthest-math.Pi/2)
		}
		if severity > highest {
			worst, highest = &outputs[j], severity
		}
	}
	if worst == nil {
		return nil
	}
	e := &Extreme{Output: *worst}
	e.Value, e.Time = r.heights(*worst, 1).extreme()
	return e
}
