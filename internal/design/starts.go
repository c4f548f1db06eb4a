package design

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
)

// smallPart says when a variable is small: at one part in this of its Unit. Where a
// variable counts by its logarithm, that much is added, so that zero is not special.
const smallPart = 10

// pilotStarts is how many of the default starts go ahead. If they come to one place the
// others are not tried. That is not so for power, where starts that have met can
// still miss a better optimum.
const pilotStarts = 2

// effort returns the number of starts and the evaluations allowed to each. The defaults
// are heuristics: a larger network has more variables to settle, and dearer starts.
func (p *Problem) effort() (starts, evaluations int) {
	const smallNetwork, mediumNetwork = 60, 150 // nodes
	switch n := p.Base.Nodes(); {
	case n <= smallNetwork:
		starts, evaluations = 8, 1000
	case n <= mediumNetwork:
		starts, evaluations = 2, 4000
	default:
		starts, evaluations = 1, 8000
	}
	if p.Objective.Form == Escape && p.Base.Uses(model.Jumps) {
		starts = 1 // its tails cost hundreds of Gaussian analyses
	}
	return cmp.Or(p.Starts, starts), cmp.Or(p.Evaluations, evaluations)
}

// randomStart scatters the start, and draws it back until it is feasible.
func (p *Problem) randomStart(scenarios []*scenario, start []float64, number int) []float64 {
	const (
		scatter    = 0.7 // the deviation of each variable's logarithm: a factor of 2
		leastShare = 1e-3
	)
	rng := rand.New(rand.NewPCG(p.Seed, uint64(number)))
	away := slices.Clone(start)
	for j := range away {
		size := away[j] + math.Copysign(p.Unit[j]/smallPart, away[j])
		away[j] = size * math.Exp(scatter*rng.NormFloat64())
	}
	floats.Sub(p.confine(away), start)
	for share := 1.0; share > leastShare; share /= 2 {
		x := p.confine(floats.AddScaledTo(make([]float64, len(away)), start, share, away))
		if p.feasibleIn(scenarios, x) {
			return x
		}
	}
	return start
}

// near reports whether two designs are at one place.
func (p *Problem) near(a, b []float64) bool {
	const tolerance = 0.25 // of the root mean square difference, in Units; well below the starts' scatter
	difference := floats.SubTo(make([]float64, len(a)), a, b)
	floats.Div(difference, p.Unit)
	return floats.Norm(difference, 2) < tolerance*math.Sqrt(float64(len(a)))
}
