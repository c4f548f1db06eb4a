package study

import (
	"cmp"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/model"
)

// dispatch is a change of the units' outputs, within their limits.
type dispatch struct {
	network  crep.Network
	change   []float64 // by node, in pu
	down, up []float64 // the room that is left
}

// newDispatch takes the synchronous units that are running. One without limits may move by half
// its output, and an infinite bus by any amount.
func newDispatch(network crep.Network) *dispatch {
	count := len(network.Nodes)
	d := &dispatch{network, make([]float64, count), make([]float64, count), make([]float64, count)}
	for i, node := range network.Nodes {
		output := node.Power + node.Load
		switch {
		case node.Infinite:
			d.down[i], d.up[i] = math.Inf(1), math.Inf(1)
		case node.Inertia == 0 || node.Plant != "" || output <= 0:
		case node.MinPower == 0 && node.MaxPower == 0:
			d.down[i], d.up[i] = output/2, output/2
		default:
			d.down[i] = max(0, min(output, node.Power-node.MinPower))
			d.up[i] = max(0, node.MaxPower-node.Power)
		}
	}
	return d
}

func (d *dispatch) move(from, to int, power float64) {
	d.change[from] -= power
	d.down[from] -= power
	d.change[to] += power
	d.up[to] -= power
}

// relieve lowers a flow by the excess, or as far as it can, given its derivative by each node's power.
// It takes the pair of units with most effect first, so it moves the least power.
func (d *dispatch) relieve(factors []float64, excess float64) {
	const leastEffect = 0.1 // MW off the line for each MW moved; operators leave weaker pairs alone
	for excess > 0 {
		from, to := -1, -1
		for i, factor := range factors {
			if d.down[i] > 0 && (from < 0 || factor > factors[from]) {
				from = i
			}
			if d.up[i] > 0 && (to < 0 || factor < factors[to]) {
				to = i
			}
		}
		if from < 0 || to < 0 || factors[from]-factors[to] < leastEffect {
			return
		}
		effect := factors[from] - factors[to]
		needed := roundUp(d.network, excess/effect)
		power := min(needed, d.down[from], d.up[to])
		d.move(from, to, power)
		if power == needed {
			return
		}
		excess -= power * effect
	}
}

// apply changes the outputs in a network with the same nodes.
func (d *dispatch) apply(network crep.Network) crep.Network {
	network = network.Clone()
	for i, change := range d.change {
		if !network.Nodes[i].Infinite {
			network.Nodes[i].Power += change
		}
	}
	return network
}

// measure lists the units by the size of their change. Its Size is zero if none moves.
func (d *dispatch) measure() Measure {
	m := Measure{Kind: Redispatch, apply: d.apply}
	var moved []int
	for i, change := range d.change {
		if change != 0 {
			moved = append(moved, i)
		}
	}
	slices.SortStableFunc(moved, func(i, j int) int { return cmp.Compare(math.Abs(d.change[j]), math.Abs(d.change[i])) })
	for _, i := range moved {
		if d.change[i] < 0 {
			m.Places = append(m.Places, d.network.Nodes[i].ID)
			m.Size -= d.change[i]
		} else {
			m.To = append(m.To, d.network.Nodes[i].ID)
		}
	}
	return m
}

// powerFlow solves for the state at rest of a valid network, without its dynamics.
func powerFlow(network crep.Network) (*model.State, error) {
	g, index := model.New(len(network.Nodes), len(network.Lines)), NodeIndex(network)
	for i, node := range network.Nodes {
		g.Fixed[i], g.FixedPhase[i] = node.Infinite, node.Phase
		if !node.Infinite {
			g.Power[i] = node.Power
		}
	}
	for k, line := range network.Lines {
		g.From[k], g.To[k] = index[line.From], index[line.To]
		g.Capacity[k], g.Shift[k] = line.Capacity, line.Shift
		g.LineLimit[k] = line.Limit
	}
	pattern, err := g.Pattern()
	if err != nil {
		return nil, err
	}
	return g.Synchronize(pattern)
}

// shiftFactors returns the derivative of the size of line k's flow by each node's power.
func shiftFactors(s *model.State, k int) []float64 {
	byAngle := make([]float64, s.Lines())
	byAngle[k] = math.Copysign(s.Weight[k], s.Angle[k])
	factors, _ := s.PullBack(make([]float64, s.Nodes()), byAngle, make([]float64, s.Lines()))
	for i, fixed := range s.Fixed {
		if fixed {
			factors[i] = 0
		}
	}
	return factors
}

// lineRedispatches relieves each of the weakest lines, in the network that its commonest trip leaves.
func (r *Risk) lineRedispatches(weak []weakLine) (measures []Measure) {
	const unratedRelief = 0.25 // of the flow; π/2 is too far off to size it by
	for _, w := range weak[:min(placesTried, len(weak))] {
		network, k := r.Network, w.index
		if len(w.trips) > 0 && len(w.trips[0].CutOff) == 0 {
			if out, isLine := r.lines[w.trips[0].Line]; isLine {
				network.Lines = slices.Delete(slices.Clone(network.Lines), out, out+1)
				if out < k {
					k--
				}
			}
		}
		state, err := powerFlow(network)
		if err != nil { // that trip leaves no state to relieve
			continue
		}
		flow := math.Abs(state.Capacity[k] * math.Sin(state.Angle[k]))
		excess := min(w.excess, flow)
		if network.Lines[k].Limit == 0 {
			excess = unratedRelief * flow
		}
		d := newDispatch(r.Network)
		d.relieve(shiftFactors(state, k), excess)
		m := d.measure()
		m.aimAt(w.trips...)
		m.promise += w.noise
		repeated := func(other Measure) bool { return slices.Equal(other.Places, m.Places) && slices.Equal(other.To, m.To) }
		if m.Size > 0 && !slices.ContainsFunc(measures, repeated) {
			measures = append(measures, m)
		}
	}
	return measures
}

// lossRedispatches lowers the units whose trips leave the band, the nearest to it first, until their
// loss is small enough. The units whose trips are harmless take over, by their headroom.
func (r *Risk) lossRedispatches() []Measure {
	const usableRoom = 0.5 // of the others' headroom; the rest stays as their reserve
	d := newDispatch(r.Network)
	trips := slices.DeleteFunc(r.frequencyTrips(), func(t crep.TripRisk) bool { return t.Kind() != crep.MachineTrip })
	slices.SortStableFunc(trips, func(a, b crep.TripRisk) int { return cmp.Compare(r.excessLoss(a), r.excessLoss(b)) })
	for _, t := range trips {
		d.up[r.nodes[t.Node]] = 0
	}
	var room float64
	delivered := r.Network.Total(crep.Power)
	for i := range d.up {
		d.up[i] = min(d.up[i], delivered) // an infinite bus has no bound of its own
		room += d.up[i]
	}
	shares := slices.Clone(d.up)
	var lowered []crep.TripRisk
	var moved float64
	for _, t := range trips {
		unit, power := r.nodes[t.Node], roundUp(r.Network, r.excessLoss(t))
		if power > d.down[unit] || moved+power > usableRoom*room {
			continue
		}
		for i, share := range shares {
			if share > 0 {
				d.move(unit, i, power*share/room)
			}
		}
		moved += power
		lowered = append(lowered, t)
	}
	if lowered == nil {
		return nil
	}
	m := d.measure()
	m.aimAt(lowered...)
	return []Measure{m}
}
