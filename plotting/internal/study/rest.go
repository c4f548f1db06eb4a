package study

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
)

// The measures here are for a network that fails at rest, and so has no yearly rate.

// A line is full if its loading at rest is above nearlyFull, and within fullZ deviations
// of it. An optimal dispatch or a wind plant leaves lines there, and the noise then takes them past it so often
// that every other risk is hidden.
const nearlyFull, fullZ = 0.8, 5

// FullLines returns the lines that are full or overloaded at rest, the most loaded first.
func FullLines(report *crep.Report) (full []crep.LineRisk) {
	for k, line := range report.Lines {
		if report.Network.Lines[k].Limit > 0 && (line.Overloaded || line.Loading > nearlyFull && line.Margin < fullZ) {
			full = append(full, line)
		}
	}
	slices.SortStableFunc(full, func(a, b crep.LineRisk) int { return cmp.Compare(b.Loading, a.Loading) })
	return full
}

// WithoutRatings returns the network with no rating on the given lines.
func WithoutRatings(network crep.Network, lines []crep.LineRisk) crep.Network {
	network, index := network.Clone(), LineIndex(network)
	for _, l := range lines {
		line := &network.Lines[index[l.Name]]
		line.Limit, line.EmergencyLimit = 0, 0
	}
	return network
}

// Relief is a measure, and the number of full lines that it brings well within their ratings.
type Relief struct {
	Measure
	Clears int
}

// Reliefs returns a redispatch, if one helps and overloads no other line, and an uprating.
func Reliefs(report *crep.Report) (reliefs []Relief) {
	network, full := report.Network, FullLines(report)
	if relief := redispatchAtRest(report, full); relief.Clears > 0 {
		reliefs = append(reliefs, relief)
	}
	uprating := Relief{Measure: Measure{Kind: Uprating}, Clears: len(full)}
	index := LineIndex(network)
	for _, line := range full {
		excess := ratingFor(line.Flow, line) - NormalRating(network.Lines[index[line.Name]])
		uprating.addPart(line.Name, roundUp(network, excess))
	}
	reliefs = append(reliefs, uprating)
	slices.SortStableFunc(reliefs, func(a, b Relief) int { return b.Clears - a.Clears })
	return reliefs
}

// redispatchAtRest relieves one full line after another, and keeps the best dispatch on the way.
func redispatchAtRest(report *crep.Report, full []crep.LineRisk) (best Relief) {
	const mostRounds = 30
	network, index := report.Network, LineIndex(report.Network)
	state, err := powerFlow(network)
	if err != nil {
		return best
	}
	flow := func(k int) float64 { return math.Abs(state.Capacity[k] * math.Sin(state.Angle[k])) }
	var first []int
	for _, line := range full {
		first = append(first, index[line.Name])
	}
	d := newDispatch(network)
	for round, open := 0, first; round < mostRounds && len(open) > 0; round++ {
		k := open[round%len(open)]
		d.relieve(shiftFactors(state, k), ratingFor(flow(k), report.Lines[k])-NormalRating(network.Lines[k]))
		state, err = powerFlow(d.apply(network))
		if err != nil {
			break
		}
		others := slices.DeleteFunc(state.PastLimit(), func(k int) bool { return slices.Contains(first, k) })
		open = slices.DeleteFunc(slices.Clone(first), func(k int) bool {
			return flow(k)+fullZ*report.Lines[k].FlowDeviation < NormalRating(network.Lines[k])
		})
		if clears := len(first) - len(open); clears > best.Clears && len(others) == 0 {
			best = Relief{d.measure(), clears}
			best.apply = nil // the dispatch moves on
		}
		open = append(open, others...)
	}
	return best
}

// Stabilise finds damping at the machines of a growing mode that makes the network stable. It starts
// from 2σm, which takes σ off a mode of those machines alone, and doubles it. Where another mode then
// grows, its machines join. The Size is zero if that fails.
func Stabilise(ctx context.Context, network crep.Network, mode *model.UnstableError) (Measure, error) {
	const (
		mostRounds  = 10
		leastGrowth = 0.01 // 1/s, for a mode that only fails to decay
	)
	rate := 2 * max(leastGrowth, real(mode.Eigenvalue))
	var nodes []int
	for range mostRounds {
		for _, i := range mode.Nodes {
			if !slices.Contains(nodes, i) && network.Nodes[i].Inertia > 0 {
				nodes = append(nodes, i)
			}
		}
		m, damped := Measure{Kind: Damping}, network.Clone()
		for _, i := range nodes {
			more := format.Round(rate*network.Nodes[i].Inertia, 2)
			damped.Nodes[i].Damping += more
			m.Size += more
			m.Places = append(m.Places, network.Nodes[i].ID)
		}
		err := crep.CheckStable(ctx, damped)
		if !errors.As(err, &mode) {
			return m, err
		}
		rate *= 2
	}
	return Measure{}, nil
}
