package model

import "github.com/crepkit/crepkit/internal/store"

// Key returns the grid's part of a cache key.
func (g *Grid) Key() store.Part {
	fields := []any{
		"Power", g.Power, "Inertia", g.Inertia, "Damping", g.Damping, "Noise", g.Noise, "Fixed", g.Fixed, "FixedPhase", g.FixedPhase,
		"From", g.From, "To", g.To, "Capacity", g.Capacity, "Shift", g.Shift,
	}
	if !g.Plain() || g.Limited() { // otherwise the key is that of version 1
		sources := store.List("source", g.Sources, func(s Source) []any { return []any{"Time", s.Time, "Nodes", s.Nodes, "Noise", s.Noise} })
		fields = append(fields, "NoiseTime", g.NoiseTime, "NodeLimit", g.NodeLimit, "LineLimit", g.LineLimit, "Sources", sources)
	}
	return store.Record("model.Grid", fields...)
}
