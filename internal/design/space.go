package design

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/store"
)

// Parameter is a kind of figure in a grid. Its text is its name in package crep,
// and enters cache keys.
type Parameter string

// The parameters. Capacity belongs to lines, the others to nodes.
const (
	Power    Parameter = "power"
	Inertia  Parameter = "inertia"
	Damping  Parameter = "damping"
	Noise    Parameter = "noise"
	Capacity Parameter = "capacity"
	// Response is the sum of the gains of a node's lags, which change in proportion.
	Response Parameter = "response"
	// Headroom is how far a battery's power may go either way. Only trips reach it.
	Headroom Parameter = "headroom"
)

// set gives node or line i of a cloned grid a new value of the parameter.
func (p Parameter) set(g *model.Grid, i int, value float64) {
	switch p {
	case Power:
		g.Power[i] = value
	case Inertia:
		g.Inertia[i] = value
	case Damping:
		g.Damping[i] = value
	case Noise:
		g.Noise[i] = value
	case Capacity:
		if value != 0 { // the line to a closed site stays, and carries nothing
			g.Capacity[i] = value
		}
	case Headroom:
		g.MinPower[i], g.MaxPower[i] = -value, value
	case Response:
		factor := value / response(g.NodeLags[i])
		g.NodeLags[i] = slices.Clone(g.NodeLags[i])
		for j := range g.NodeLags[i] {
			g.NodeLags[i][j].Gain *= factor
		}
	default:
		panic("design: unknown parameter " + string(p))
	}
}

func response(lags []model.Lag) (sum float64) {
	for _, lag := range lags {
		sum += lag.Gain
	}
	return sum
}

// Effect is one figure of the grid that a variable x sets, to Offset + Factor·x.
type Effect struct {
	Parameter      Parameter
	Index          int
	Offset, Factor float64
}

// Slot is one decision variable. It may set several figures, as new inertia also
// brings damping.
type Slot struct {
	Effects []Effect
	// Site marks something new at a node, of which there may be none at all. While
	// the site is open, the variable's lower bound stands for zero, where the
	// variances have no derivative. A closed site has both bounds at zero.
	Site bool
}

// Plain returns the slot of a variable that is the figure itself.
func Plain(p Parameter, index int) Slot {
	return Slot{Effects: []Effect{{Parameter: p, Index: index, Factor: 1}}}
}

// sets reports whether the variable sets any of the parameters.
func (s Slot) sets(parameters ...Parameter) bool {
	return slices.ContainsFunc(s.Effects, func(e Effect) bool { return slices.Contains(parameters, e.Parameter) })
}

// Space maps a vector of decision variables to grids.
type Space struct {
	minimax.Region
	Slots []Slot
	Given []float64 // the variables in the network as it was given
}

// Varies reports whether any of the parameters is set by a variable.
func (s *Space) Varies(parameters ...Parameter) bool {
	return slices.ContainsFunc(s.Slots, func(slot Slot) bool { return slot.sets(parameters...) })
}

func (s *Space) hasSites() bool {
	return slices.ContainsFunc(s.Slots, func(slot Slot) bool { return slot.Site })
}

// gridAt returns a copy of the grid with the variables at x.
func (s *Space) gridAt(base *model.Grid, x []float64) *model.Grid {
	g := base.Clone()
	for j, slot := range s.Slots {
		for _, e := range slot.Effects {
			e.Parameter.set(g, e.Index, e.Offset+e.Factor*x[j])
		}
	}
	return g
}

// gather adds, to a gradient by the variables, the slopes of a scenario's grid.
func (s *Space) gather(gradient []float64, slopes Slopes, c *scenario) {
	if c.outage != Intact {
		slopes[Capacity] = slices.Insert(slopes[Capacity], c.outage, 0)
	}
	for j, slot := range s.Slots {
		for _, e := range slot.Effects {
			gradient[j] += e.Factor * slopes[e.Parameter][e.Index]
		}
	}
}

// confine moves x into the region, changing each variable in proportion to its size.
func (s *Space) confine(x []float64) []float64 {
	const leastSize = 100 // a variable at zero moves as if it were one part in this of its Unit
	weight := make([]float64, len(x))
	for j := range x {
		weight[j] = math.Abs(x[j]) + s.Unit[j]/leastSize
	}
	s.Project(x, weight)
	return x
}

// key returns the space's parts of a cache key.
func (s *Space) key() (slots, region store.Part) {
	slots = store.List("crep.slot", s.Slots, func(slot Slot) (fields []any) {
		for _, e := range slot.Effects {
			fields = append(fields, "parameter", string(e.Parameter), "index", e.Index)
			if e.Offset != 0 || e.Factor != 1 {
				fields = append(fields, "offset", e.Offset, "factor", e.Factor)
			}
		}
		return fields
	})
	groups := store.List("minimax.Group", s.Groups, func(g minimax.Group) []any {
		return []any{"From", g.From, "To", g.To, "Total", g.Total}
	})
	return slots, store.Record("minimax.Region", "Low", s.Low, "High", s.High, "Unit", s.Unit, "Groups", groups)
}
