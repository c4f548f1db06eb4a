package lifetime

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
)

// recall follows an output's linear response back in time, in steps that adapt to it.
type recall struct {
	*system
	*dual
	variance float64   // the output's, exactly
	turn     float64   // rad by which the response may turn in a step
	stage    *stage    // of the step last undone
	noise    []float64 // the output's derivative by that step's noise
	age      float64   // s
	gained   float64   // variance that the steps so far explain
	pace     float64   // rad/s at which the response turns

	fine           float64 // a step that resolves everything
	density        []float64
	change, extent float64 // running means for pace
}

func (y *system) newRecall(o output, variance, z, turn float64, scales model.Scales) *recall {
	r := &recall{
		system: y, dual: y.newDual(), variance: variance, turn: turn, fine: 0.15 / scales.Fastest,
		noise: make([]float64, len(y.channels)), density: make([]float64, len(y.channels)),
	}
	r.seed(o, 1)
	r.stage = y.stage(int(math.Floor(4 * math.Log2(r.fine*min(1, 5/z)))))
	return r
}

// back undoes one more step.
func (r *recall) back() {
	previous := r.stage.h
	if r.age > 0 {
		left := max(1e-4, 1-r.gained/r.variance) // what explains little may be coarse
		wanted := max(min(1.2, r.turn/math.Sqrt(math.Sqrt(left)))/r.pace, min(r.age, r.fine))
		r.stage = r.system.stage(r.stage.size + int(max(-1, min(3, math.Floor(4*math.Log2(wanted/previous)+0.5)))))
	}
	r.undo(r.dual, r.stage, r.stage.rest, r.noise)
	h, root, change, added := r.stage.h, 1/math.Sqrt(r.stage.h), 0.0, 0.0
	for j, g := range r.noise {
		step := g*root - r.density[j]
		r.density[j], change, added = g*root, change+step*step, added+g*g
	}
	if r.age == 0 {
		change = 0
	}
	r.age, r.gained = r.age+h, r.gained+added
	const memory = 0.7
	r.change, r.extent = memory*r.change+change*4/((h+previous)*(h+previous)), memory*r.extent+added/h
	r.pace = math.Sqrt((r.change + 1e-300) / (r.extent + 1e-200))
}

// newWindow returns the steps over which the noise matters to an output, and the
// output's derivative by that noise at rest. If more than most steps would be
// needed, whole is false.
func (r *recall) newWindow(tolerance float64, most int) (w window, g []float64, whole bool) {
	var rows [][]float64
	var ages, gains []float64
	for w.system = r.system; len(w.steps) < most && !whole; {
		r.back()
		w.steps, rows = append(w.steps, r.stage), append(rows, slices.Clone(r.noise))
		ages, gains = append(ages, r.age), append(gains, r.gained)
		// Under exponential decay the last quarter of the time gains some eight times what is left.
		quarter, _ := slices.BinarySearch(ages, 0.75*r.age)
		recent := r.gained - gains[max(0, quarter-1)]
		whole = recent < 8*tolerance*r.gained && r.gained > 0.98*r.variance || recent < 1e-9*r.gained && r.gained > r.variance/2
	}
	slices.Reverse(w.steps)
	slices.Reverse(rows)
	return w, slices.Concat(rows...), whole
}
