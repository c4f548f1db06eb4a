package crep

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/hitting"
	"github.com/crepkit/crepkit/internal/swing"
)

// Disturbance is what happens to the network in [Simulate]. Times are in seconds.
type Disturbance struct {
	// Phases, in rad, and Frequencies, in rad/s, give the state at time zero by node
	// id, as deviations from the synchronous state.
	Phases, Frequencies map[string]float64

	Steps []PowerStep
	Trips []Trip
}

// PowerStep adds power at a node from At on, up to Until unless that is zero.
type PowerStep struct {
	Node      string
	Power     float64 // pu; negative for a loss of generation, or more load
	At, Until float64
}

// Trip opens a line at At, and closes it again at Reclose unless that is zero.
// While it is open its angle is recorded, but cannot hit.
type Trip struct {
	Line        string
	At, Reclose float64
}

func (d *Disturbance) compile(network Network, plan *hitting.Plan) (swing.Instant, []hitting.Spell, error) {
	initial := swing.Instant{Phase: make([]float64, plan.System.Slots), Frequency: make([]float64, plan.System.Slots)}
	if err := cmp.Or(network.place(d.Phases, Damping, initial.Phase), network.place(d.Frequencies, Inertia, initial.Frequency)); err != nil {
		return initial, nil, err
	}
	times := []float64{plan.Horizon}
	for _, step := range d.Steps {
		times = append(times, step.At, step.Until)
	}
	for _, trip := range d.Trips {
		times = append(times, trip.At, trip.Reclose)
	}
	for pair := range slices.Chunk(times[1:], 2) {
		if at, end := pair[0], pair[1]; !(at >= 0 && at < plan.Horizon && (end == 0 || end > at)) {
			return initial, nil, fmt.Errorf("an event runs from %g to %g s: start it between 0 and the path's end at %g s, and end it later, or at zero for never", at, end, plan.Horizon)
		}
	}
	slices.Sort(times)
	var spells []hitting.Spell
	from := 0.0
	for _, until := range slices.Compact(times) {
		if until == 0 || until > plan.Horizon {
			continue
		}
		event, err := d.eventAt(network, from)
		if err != nil {
			return initial, nil, err
		}
		from, spells = until, append(spells, hitting.Spell{Until: until, Event: event})
	}
	return initial, spells, nil
}

// place copies a part of the state, which only nodes with the given parameter have.
func (n Network) place(values map[string]float64, needs Parameter, state []float64) error {
	for _, id := range slices.Sorted(maps.Keys(values)) {
		i, err := n.find(needs, id)
		switch {
		case err != nil:
			return err
		case *n.field(needs, i) == 0:
			return fmt.Errorf("node %q has no %s, so that part of its state follows from the others: leave it out", id, needs)
		case !finite(values[id]):
			return fmt.Errorf("the state of node %q is %g: give a finite number", id, values[id])
		}
		state[i] = values[id]
	}
	return nil
}

func (d *Disturbance) eventAt(network Network, time float64) (*swing.Event, error) {
	event := &swing.Event{Power: make([]float64, len(network.Nodes)), Open: make([]bool, len(network.Lines))}
	lasts := func(at, end float64) bool { return at <= time && (end == 0 || time < end) }
	for _, step := range d.Steps {
		i, err := network.find(Power, step.Node)
		if err != nil {
			return nil, err
		} else if !finite(step.Power) {
			return nil, fmt.Errorf("the step at node %q is %g: give a finite power", step.Node, step.Power)
		} else if lasts(step.At, step.Until) {
			event.Power[i] += step.Power
		}
	}
	for _, trip := range d.Trips {
		k, err := network.findLine(trip.Line)
		if err != nil {
			return nil, err
		}
		event.Open[k] = event.Open[k] || lasts(trip.At, trip.Reclose)
	}
	g, err := network.compile()
	if err != nil {
		return nil, err
	}
	for k, open := range slices.Backward(event.Open) {
		if open {
			g = g.WithoutLine(k)
		}
	}
	for i, d := range g.Damping { // an island can go on if anything in it has dynamics
		g.Fixed[i] = g.Fixed[i] || d > 0
	}
	if dead := g.CutOff(); dead != nil {
		return nil, fmt.Errorf("%w: at %g s the open lines leave %s without any machine or damping; trip another line, or use a step of power", ErrDisconnected, time, format.SomeOf(network.idsAt(dead)))
	}
	return event, nil
}
