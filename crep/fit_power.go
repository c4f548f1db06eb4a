package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/fit"
	"github.com/crepkit/crepkit/internal/format"
)

// The default course, in s and in steps.
const defaultCourse, fewestCourseSteps = 3600, 16

// fitPowers sets the noise of a node from each power.
func (r *FitResult) fitPowers(ctx context.Context, o FitOptions) error {
	recording := r.Recording
	n := o.Network.Clone()
	nodes, err := o.nodesFor(recording.Powers)
	if err != nil {
		return err
	}
	course := cmp.Or(o.Course, max(defaultCourse, fewestCourseSteps*recording.Step))
	if course < fewestCourseSteps*recording.Step {
		return fmt.Errorf("a course of %g s is less than %d steps of the recording: give a longer one", course, fewestCourseSteps)
	}
	var rests [][]float64
	for _, power := range recording.Powers {
		f := FittedSeries{Name: power.Name, Unit: "MW"}
		base := n.BaseMVA
		if power.PerUnit {
			f.Unit = "pu"
			base = 1
		}
		if base == 0 {
			return errors.New("the network has no base in MVA, so it cannot take a power in MW: " +
				"give it one, or give the recording in per unit (--unit pu)")
		}
		rest, response := fit.Detrend(fit.Series{Values: power.Values, Step: recording.Step, Hold: recording.Hold}, course)
		m, err := r.compare(ctx, &f, fitJob{
			series: rest,
			// What is left of a noise slower than the course no longer depends on its time.
			model: func(s fit.Series) (*fit.Model, error) { return fit.Power(s, response, course/(2*math.Pi)) },
			rare:  noLifetime,
		}, o)
		if err != nil {
			return err
		}
		noise := m.Noises[0]
		f.Noises = []FittedNoise{{power.Name, noise.Time, noise.Rate, noise.Strength / base, f.ModelledDeviation}}
		r.Powers = append(r.Powers, f)
		rests = append(rests, rest.Values)
	}
	r.FittedSeries = r.Powers[0]
	r.Correlation = correlations(rests)
	r.setNoises(&n, nodes)
	n.Assumptions = append(n.Assumptions, fmt.Sprintf("The noise of %s is fitted to the recording %s, less what changes more slowly "+
		"than in %s (--course). It takes the place of all their other noise, but for a common imbalance.",
		format.SomeOf(n.idsAt(slices.Compact(slices.Clone(nodes)))), recording, format.Seconds(course)))
	r.Network = n
	return nil
}

// nodesFor returns the node of each power.
func (o FitOptions) nodesFor(powers []RecordedPower) (nodes []int, err error) {
	var names []string
	for _, power := range powers {
		names = append(names, power.Name)
	}
	ids := o.Nodes
	if len(ids) == 0 {
		ids = names
	}
	if len(ids) != len(powers) {
		return nil, fmt.Errorf("got %s for the powers %s: name one for each", format.Count(len(ids), "node"), format.SomeOf(names))
	}
	for _, id := range ids {
		i, err := o.Network.find(Noise, id)
		if err != nil {
			return nil, fmt.Errorf("%w; name the node of each of the powers %s (--nodes)", err, format.SomeOf(names))
		}
		nodes = append(nodes, i)
	}
	return nodes, nil
}

// correlations returns the correlation of each two series, whose means are zero. A gap counts
// as no deviation, which keeps the matrix positive semidefinite.
func correlations(series [][]float64) [][]float64 {
	products := make([][]float64, len(series))
	for a := range series {
		products[a] = make([]float64, len(series))
		for b := range a + 1 {
			for t, x := range series[a] {
				if product := x * series[b][t]; !math.IsNaN(product) {
					products[a][b] += product
				}
			}
		}
	}
	for a := range series {
		for b := range a {
			products[a][b] /= math.Sqrt(products[a][a] * products[b][b])
			products[b][a] = products[a][b]
		}
	}
	for a := range series {
		products[a][a] = 1
	}
	return products
}

// setNoises gives the nodes the powers' noises, with their correlation R: theory.md (8.8).
//
// With λ the least eigenvalue of R, each power keeps the share λ of its variance as its own,
// with its own time. The rest, R − λI, goes to sources of one time.
func (r *FitResult) setNoises(n *Network, nodes []int) {
	n.quieten(nodes)
	var eigen mat.EigenSym
	eigen.Factorize(mat.NewSymDense(len(nodes), slices.Concat(r.Correlation...)), true)
	values := eigen.Values(nil)
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	own := max(0, values[0])
	logTime, spacing := 0.0, 0.0 // the means of the noises' log times, and of the times between their jumps
	for _, power := range r.Powers {
		noise := power.Noises[0]
		logTime += math.Log(noise.NoiseTime) / float64(len(nodes))
		if noise.NoiseRate > 0 {
			spacing += 1 / noise.NoiseRate / float64(len(nodes))
		}
	}
	taken := map[int]bool{}
	for a, i := range nodes {
		noise := r.Powers[a].Noises[0]
		strength := noise.Noise * math.Sqrt(own)
		if taken[i] { // by another power at this node
			at := map[string]float64{n.Nodes[i].ID: strength}
			n.addRecorded(NoiseSource{NoiseTime: noise.NoiseTime, NoiseRate: noise.NoiseRate, Noise: at})
			continue
		}
		taken[i] = true
		n.Nodes[i].Noise = strength
		n.Nodes[i].NoiseTime = noise.NoiseTime
		n.Nodes[i].NoiseRate = noise.NoiseRate
	}
	for k := len(nodes) - 1; k > 0; k-- {
		source := NoiseSource{NoiseTime: math.Exp(logTime), Noise: map[string]float64{}}
		if spacing > 0 {
			source.NoiseRate = 1 / spacing
		}
		for a, i := range nodes {
			noise := r.Powers[a].Noises[0]
			sameVariance := noise.Noise * math.Sqrt(source.NoiseTime/noise.NoiseTime) // it is b²/2τ
			source.Noise[n.Nodes[i].ID] += sameVariance * vectors.At(a, k) * math.Sqrt(max(0, values[k]-own))
		}
		n.addRecorded(source)
	}
}

// quieten takes the nodes out of every source but those of a common imbalance.
func (n *Network) quieten(nodes []int) {
	n.Sources = slices.DeleteFunc(n.Sources, func(s NoiseSource) bool {
		for _, i := range nodes {
			if !s.isImbalance() {
				delete(s.Noise, n.Nodes[i].ID)
			}
		}
		return len(s.Noise) == 0
	})
}

// addRecorded adds a source under the first free name "recorded 1", "recorded 2" and so on.
func (n *Network) addRecorded(source NoiseSource) {
	for k := 1; source.Name == "" || slices.ContainsFunc(n.Sources, func(s NoiseSource) bool { return s.Name == source.Name }); k++ {
		source.Name = "recorded " + strconv.Itoa(k)
	}
	n.Sources = append(n.Sources, source)
}
