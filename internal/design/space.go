package design

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/minimax"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/store"
)

// Slot is the place of one decision variable in the grid.
type Slot struct {
	Parameter string
	Index     int
	// New marks inertia or damping at a bus that has none. Its lower bound stands
	// for zero, where the variances have no derivative.
	New bool
	// Tie is the damping that each unit of new inertia brings with it.
	Tie float64
}

// Space maps a vector of decision variables to grids.
type Space struct {
	minimax.Region
	Slots []Slot
}

func field(g *model.Grid, parameter string) []float64 {
	switch parameter {
	case "power":
		return g.Power
	case "inertia":
		return g.Inertia
	case "damping":
		return g.Damping
	case "noise":
		return g.Noise
	}
	return g.Capacity
}

// Read returns the grid's own values of the variables.
func (s *Space) Read(g *model.Grid) []float64 {
	x := make([]float64, len(s.Slots))
	for j, at := range s.Slots {
		x[j] = field(g, at.Parameter)[at.Index]
	}
	return x
}

// gridAt returns a copy of the grid with the variables at x.
func (s *Space) gridAt(base *model.Grid, x []float64) *model.Grid {
	g := base.Clone()
	for j, at := range s.Slots {
		if field(g, at.Parameter)[at.Index] = x[j]; at.Tie > 0 {
			g.Damping[at.Index] = at.Tie * x[j]
		}
	}
	return g
}

// gather adds to a gradient by the variables the slopes of a grid without the given line.
func (s *Space) gather(gradient []float64, slopes Slopes, outage int) {
	if outage != Intact {
		slopes["capacity"] = slices.Insert(slopes["capacity"], outage, 0)
	}
	for j, at := range s.Slots {
		if gradient[j] += slopes[at.Parameter][at.Index]; at.Tie > 0 {
			gradient[j] += at.Tie * slopes["damping"][at.Index]
		}
	}
}

// confine moves x into the region, changing larger values more.
func (s *Space) confine(x []float64) []float64 {
	weight := make([]float64, len(x))
	for j := range x {
		weight[j] = math.Abs(x[j]) + s.Unit[j]/100
	}
	s.Project(x, weight)
	return x
}

// Varies reports whether any of the parameters is among the variables.
func (s *Space) Varies(parameters ...string) bool {
	return slices.ContainsFunc(s.Slots, func(at Slot) bool { return slices.Contains(parameters, at.Parameter) })
}

func (s *Space) key() (slots, region store.Part) {
	slots = store.List("crep.slot", s.Slots, func(at Slot) []any {
		if at.New {
			return []any{"parameter", at.Parameter, "index", at.Index, "tie", at.Tie}
		}
		return []any{"parameter", at.Parameter, "index", at.Index}
	})
	groups := store.List("minimax.Group", s.Groups, func(g minimax.Group) []any { return []any{"From", g.From, "To", g.To, "Total", g.Total} })
	return slots, store.Record("minimax.Region", "Low", s.Low, "High", s.High, "Unit", s.Unit, "Groups", groups)
}
