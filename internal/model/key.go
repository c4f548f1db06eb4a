package model

import "github.com/crepkit/crepkit/internal/store"

// Key returns the grid's part of a cache key.
func (g *Grid) Key() store.Part {
	fields := []any{
		"Power", g.Power, "Inertia", g.Inertia, "Damping", g.Damping, "Noise", g.Noise, "Fixed", g.Fixed, "FixedPhase", g.FixedPhase,
		"From", g.From, "To", g.To, "Capacity", g.Capacity, "Shift", g.Shift,
	}
	return store.Record("model.Grid", fields...)
}
