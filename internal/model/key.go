package model

import (
	"slices"

	"github.com/crepkit/crepkit/internal/store"
)

// Key returns the grid's part of a cache key. Optional fields enter only where
// they are used, so a grid without them keeps the key under which it is stored.
func (g *Grid) Key() store.Part {
	fields := []any{
		"Power", g.Power, "Inertia", g.Inertia, "Damping", g.Damping, "Noise", g.Noise,
		"Fixed", g.Fixed, "FixedPhase", g.FixedPhase,
		"From", g.From, "To", g.To, "Capacity", g.Capacity, "Shift", g.Shift,
	}
	optional := func(used bool, more ...any) {
		if used {
			fields = append(fields, more...)
		}
	}
	sources := store.List("source", g.Sources, func(s Source) []any {
		fields := []any{"Time", s.Time, "Nodes", s.Nodes, "Noise", s.Noise}
		if s.Rate != 0 {
			fields = append(fields, "Rate", s.Rate)
		}
		return fields
	})
	optional(g.Uses(Classical) || g.Limited(),
		"NoiseTime", g.NoiseTime, "NodeLimit", g.NodeLimit, "LineLimit", g.LineLimit, "Sources", sources)
	optional(anySet(g.NoiseRate), "NoiseRate", g.NoiseRate)
	if g.Uses(Lags) {
		optional(true, "NodeLags", lagsKey(g.NodeLags), "LineLags", lagsKey(g.LineLags), "LineDamping", g.LineDamping)
	}
	optional(anySet(g.MinPower) || anySet(g.MaxPower), "MinPower", g.MinPower, "MaxPower", g.MaxPower)
	optional(anySet(g.EmergencyLimit), "EmergencyLimit", g.EmergencyLimit)
	optional(slices.Contains(g.Internal, true), "Internal", g.Internal)
	optional(len(g.Trips) > 0, "Trips", tripsKey(g.Trips))
	return store.Record("model.Grid", fields...)
}

func lagsKey(lags [][]Lag) store.Part {
	return store.List("lags", lags, func(list []Lag) []any {
		var figures []float64
		for _, lag := range list {
			figures = append(figures, lag.Gain, lag.Time)
		}
		return []any{"GainsAndTimes", figures}
	})
}
