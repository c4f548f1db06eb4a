package trip

import (
	"context"
	"math"

	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/stationary"
)

// NoisePoint is the part of the noise alone at one level of a hazard curve.
type NoisePoint struct {
	LogRate float64 // per second
	Rare    bool    // the lifetime's premise holds at the nearest level that was traced
}

// NoiseCurve returns the noise's rates at rising levels of one kind. Those below the given
// logarithm need no precision.
//
// The linear model forecasts every level. The likeliest paths are traced at a few, and
// their ratio to the forecast, which changes slowly, is interpolated between.
func NoiseCurve(
	ctx context.Context, s *model.State, v *stationary.Variances, levels []Level, logLeast float64, workers int,
) ([]NoisePoint, error) {
	const (
		logForecastError = 7
		logNever         = 20 // below the least: the levels from there on get a rate of zero
	)
	solve := func(ctx context.Context, j, workers int, traced bool) (*lifetime.Estimate, error) {
		limited, boundary := levels[j].On(s)
		matters := func(logRate float64) bool { return traced && logRate > logLeast-2*logForecastError }
		return lifetime.Solve(ctx, limited, v, lifetime.Options{Boundary: boundary, Workers: workers, Matters: matters})
	}
	points := make([]NoisePoint, len(levels))
	var live []int
	for j := range levels {
		points[j] = NoisePoint{LogRate: math.Inf(-1), Rare: true}
		if j > 0 && points[j-1].LogRate < logLeast-logNever {
			continue
		}
		e, err := solve(ctx, j, workers, false)
		if err != nil {
			return nil, err
		}
		points[j].LogRate = e.LogRate
		if e.LogRate > logLeast-logForecastError && e.LogRate < math.Inf(1) {
			live = append(live, j)
		}
	}
	anchors := spreadOver(live, anchorCount(s))
	if len(anchors) == 0 {
		return points, nil
	}
	ratio := series{make([]float64, len(anchors)), make([]float64, len(anchors))}
	rare := series{ratio.times, make([]float64, len(anchors))}
	err := progress.Batch(ctx, "the noise's hazard", false, workers, len(anchors), func(ctx context.Context, i, workers int) error {
		e, err := solve(ctx, anchors[i], workers, true)
		if err != nil {
			return err
		}
		ratio.times[i], ratio.values[i] = float64(anchors[i]), e.LogRate-points[anchors[i]].LogRate
		if e.Rare() {
			rare.values[i] = 1
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, j := range live {
		points[j].LogRate += ratio.straightAt(float64(j))
		points[j].Rare = rare.straightAt(float64(j)) >= 0.5
	}
	return points, ctx.Err()
}

// anchorCount returns at how many levels of a curve a network can afford its likeliest paths.
func anchorCount(s *model.State) int {
	const (
		most         = 4
		nodesOverAll = 800 // which keeps a curve near two seconds
	)
	return max(1, min(most, nodesOverAll/s.Nodes()))
}

// spreadOver returns so many of the items, evenly from the first to the last, or the middle one.
func spreadOver(items []int, count int) []int {
	if len(items) <= count {
		return items
	}
	if count == 1 {
		return items[len(items)/2:][:1]
	}
	chosen := make([]int, count)
	for i := range chosen {
		chosen[i] = items[i*(len(items)-1)/(count-1)]
	}
	return chosen
}
