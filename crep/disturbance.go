package crep

import (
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
	// id, as deviations from the synchronous state. The lags start at rest.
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
// While it is open its angle is recorded, but cannot hit, and its lags draw no power.
type Trip struct {
	Line        string
	At, Reclose float64
}

// compile fills in the state at time zero, and the segments up to the path's end.
func (d *Disturbance) compile(network Network, end float64, tracing *hitting.Tracing) (err error) {
	if tracing.Phase, err = network.place(d.Phases, Damping); err != nil {
		return err
	}
	if tracing.Frequency, err = network.place(d.Frequencies, Inertia); err != nil {
		return err
	}
	var times []float64
	for _, step := range d.Steps {
		times = append(times, step.At, step.Until)
	}
	for _, trip := range d.Trips {
		times = append(times, trip.At, trip.Reclose)
	}
	for pair := range slices.Chunk(times, 2) {
		if at, until := pair[0], pair[1]; !(at >= 0 && at < end && (until == 0 || until > at)) {
			return fmt.Errorf("an event runs from %g to %g s: start it between 0 and the path's end at %g s, "+
				"and end it later, or at zero for never", at, until, end)
		}
	}
	times = append(times, end)
	slices.Sort(times)
	from := 0.0
	for _, until := range slices.Compact(times) {
		if until == 0 || until > end {
			continue
		}
		event, err := d.eventAt(network, from)
		if err != nil {
			return err
		}
		tracing.Segments = append(tracing.Segments, hitting.Segment{Until: until, Event: event})
		from = until
	}
	return nil
}

// place returns a part of the state by node. Only machines and the nodes with the given
// parameter have it.
func (n Network) place(values map[string]float64, needs Parameter) ([]float64, error) {
	state := make([]float64, len(n.Nodes))
	for _, id := range slices.Sorted(maps.Keys(values)) {
		i, err := n.find(needs, id)
		switch {
		case err != nil:
			return nil, err
		case *n.field(needs, i) == 0 && n.Nodes[i].Inertia == 0:
			return nil, fmt.Errorf("node %q has no %s, so that part of its state follows from the others: leave it out", id, needs)
		case !finite(values[id]):
			return nil, fmt.Errorf("the state of node %q is %g: give a finite number", id, values[id])
		}
		state[i] = values[id]
	}
	return state, nil
}

func (d *Disturbance) eventAt(network Network, time float64) (*swing.Event, error) {
	event := &swing.Event{Power: make([]float64, len(network.Nodes)), Open: make([]bool, len(network.Lines))}
	lasts := func(at, end float64) bool { return at <= time && (end == 0 || time < end) }
	for _, step := range d.Steps {
		i, err := network.find(Power, step.Node)
		switch {
		case err != nil:
			return nil, err
		case !finite(step.Power):
			return nil, fmt.Errorf("the step at node %q is %g: give a finite power", step.Node, step.Power)
		case lasts(step.At, step.Until):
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
	return event, network.checkIslands(event.Open, time)
}

// checkIslands refuses open lines that leave an island in which nothing has dynamics.
func (n Network) checkIslands(open []bool, time float64) error {
	g, err := n.compile()
	if err != nil {
		return err
	}
	for k := range slices.Backward(open) {
		if open[k] {
			g = g.WithoutLine(k)
		}
	}
	for i := range g.Fixed {
		g.Fixed[i] = g.Fixed[i] || g.Inertia[i] > 0 || g.Damping[i] > 0
	}
	if dead := g.CutOff(); dead != nil {
		return fmt.Errorf("%w: at %g s the open lines leave %s without any machine or damping; "+
			"trip another line, or use a step of power", ErrDisconnected, time, format.SomeOf(n.idsAt(dead)))
	}
	return nil
}
