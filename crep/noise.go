package crep

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/crepkit/crepkit/internal/format"
)

// maxByDistance bounds the nodes of CorrelateByDistance, which makes as many sources.
const maxByDistance = 1000

// NoiseSource is one random process that drives several nodes at once, on top
// of their own noise, such as the wind over a region.
type NoiseSource struct {
	Name      string
	NoiseTime float64            // τ in s, as at a [Node]; zero is white noise
	Noise     map[string]float64 // b in pu·√s by node id; opposite signs act in opposition
	NoiseRate float64            // jumps per second, as at a [Node]; zero is Gaussian noise
}

// AddSource returns the network with one more source of correlated noise.
func (n Network) AddSource(source NoiseSource) Network {
	return n.edit("AddSource", func(n *Network) error {
		source.Noise = maps.Clone(source.Noise)
		n.Sources = append(n.Sources, source)
		return nil
	})
}

// Correlate returns the network with the given correlation, from 0 to 1,
// between the own noise of the named nodes, or of every noisy node if none is
// named. Each keeps its variance: a share of it moves to a new source, which
// has their noise time and noise rate. A group of one changes nothing, and nor does
// an empty list that is not nil, such as ids[:0].
//
// If the noise times differ, the source has their geometric mean; variances and correlation
// still hold. White noise has no finite variance to share with coloured noise, so each kind
// is correlated within itself. The network's Assumptions tell of both.
func (n Network) Correlate(name string, correlation float64, ids ...string) Network {
	return n.edit("Correlate", func(n *Network) error {
		if !(correlation >= 0 && correlation <= 1) {
			return fmt.Errorf("the correlation is %g: give one from 0 to 1", correlation)
		}
		group, err := n.noisyGroup(ids)
		if err != nil || correlation == 0 {
			return err
		}
		for _, part := range n.byColour(name, group) {
			n.share(part.name, part.nodes, func(int) float64 { return math.Sqrt(correlation) })
			for _, i := range part.nodes {
				n.Nodes[i].Noise *= math.Sqrt(1 - correlation)
			}
		}
		return nil
	})
}

// CorrelateByDistance is [Network.Correlate] with the correlation
// exp(−distance/length) between each two nodes, at their Position. Their own
// noise moves whole to new sources, which are numbered after the name.
func (n Network) CorrelateByDistance(name string, length float64, ids ...string) Network {
	return n.edit("CorrelateByDistance", func(n *Network) error {
		group, err := n.noisyGroup(ids)
		switch {
		case err != nil:
			return err
		case !(length > 0) || !finite(length):
			return fmt.Errorf("the length is %g: give a positive one, in the unit of the positions", length)
		case len(group) > maxByDistance:
			return fmt.Errorf("%w: the limit is %d nodes, not %d; name fewer, or use Correlate for each region",
				ErrTooLarge, maxByDistance, len(group))
		case len(group) > 1 && !slices.ContainsFunc(group, func(i int) bool { return n.Nodes[i].Position != Point{} }):
			return errors.New("the nodes have no positions: give them a Position (x and y in a file), or use Correlate")
		}
		for _, part := range n.byColour(name, group) {
			if err := n.shareByDistance(part.name, part.nodes, length); err != nil {
				return err
			}
		}
		return nil
	})
}

// shareByDistance moves the group's noise to a source for each row of the Cholesky
// factor of its correlation matrix.
func (n *Network) shareByDistance(name string, group []int, length float64) error {
	correlation := mat.NewSymDense(len(group), nil)
	for a, i := range group {
		for b, j := range group[:a+1] {
			p, q := n.Nodes[i].Position, n.Nodes[j].Position
			distance := math.Hypot(p.X-q.X, p.Y-q.Y)
			if !finite(distance) {
				return fmt.Errorf("node %q has the position %v: give finite numbers", n.Nodes[i].ID, p)
			}
			correlation.SetSym(a, b, math.Exp(-distance/length))
		}
	}
	// Pivoting copes with nodes at one place, which make the matrix singular.
	var factor mat.PivotedCholesky
	const rounding = 1e-12 // a smaller pivot is taken for zero
	factor.Factorize(correlation, rounding)
	root, place := factor.RawU(), make([]int, len(group))
	for column, a := range factor.ColumnPivots(nil) {
		place[a] = column
	}
	for row := range factor.Rank() {
		n.share(name+" "+strconv.Itoa(row+1), group, func(a int) float64 { return root.At(row, place[a]) })
	}
	for _, i := range group {
		n.Nodes[i].Noise = 0
	}
	return nil
}

// noisyGroup finds nodes whose own noise can move to one source.
func (n Network) noisyGroup(ids []string) ([]int, error) {
	var group []int
	for _, id := range ids {
		i, err := n.find(Noise, id)
		switch {
		case err != nil:
			return nil, err
		case slices.Contains(group, i):
			return nil, fmt.Errorf("node %q is named twice: name it once", id)
		case n.Nodes[i].Noise == 0:
			return nil, fmt.Errorf("node %q has no noise of its own: give it some, or leave it out", id)
		}
		group = append(group, i)
	}
	if ids == nil {
		group = slices.DeleteFunc(n.items(Noise), func(i int) bool { return n.Nodes[i].Noise == 0 })
	}
	for _, i := range group {
		if first, node := n.Nodes[group[0]], n.Nodes[i]; node.NoiseRate != first.NoiseRate {
			return nil, fmt.Errorf("nodes %q and %q have the noise rates %g and %g /s: give the group one, or name its nodes",
				first.ID, node.ID, first.NoiseRate, node.NoiseRate)
		}
	}
	return group, nil
}

// noiseGroup is two or more nodes whose noise is all white or all coloured.
type noiseGroup struct {
	name  string
	nodes []int
}

// byColour splits a group into its coloured and its white part, and leaves out a part
// of fewer than two. It adds to the assumptions what unequal noise times entail.
func (n *Network) byColour(name string, group []int) []noiseGroup {
	coloured, white := noiseGroup{name: name}, noiseGroup{name: name}
	for _, i := range group {
		if n.Nodes[i].NoiseTime > 0 {
			coloured.nodes = append(coloured.nodes, i)
		} else {
			white.nodes = append(white.nodes, i)
		}
	}
	if len(coloured.nodes) > 0 && len(white.nodes) > 0 {
		white.name += " (white)"
		n.Assumptions = append(n.Assumptions, fmt.Sprintf(
			"The group %q has white noise at %s and coloured noise at %d. Each kind is correlated within itself only.",
			name, format.Count(len(white.nodes), "node"), len(coloured.nodes)))
	}
	if tau, equal := n.commonNoiseTime(coloured.nodes); !equal {
		n.Assumptions = append(n.Assumptions, fmt.Sprintf(
			"The nodes of the group %q have unequal noise times. What they share has the geometric mean, %.3g s, "+
				"and each keeps its variance.", name, tau))
	}
	return slices.DeleteFunc([]noiseGroup{coloured, white}, func(g noiseGroup) bool { return len(g.nodes) < 2 })
}

// commonNoiseTime returns the geometric mean of the nodes' noise times, and whether all have it.
func (n Network) commonNoiseTime(group []int) (tau float64, equal bool) {
	if len(group) == 0 {
		return 0, true
	}
	times := make([]float64, len(group))
	for a, i := range group {
		times[a] = n.Nodes[i].NoiseTime
	}
	if slices.Min(times) == slices.Max(times) {
		return times[0], true
	}
	return stat.GeometricMean(times, nil), false
}

// share adds a source that drives the a-th node of the group with weight(a) times the
// standard deviation of its own noise.
func (n *Network) share(name string, group []int, weight func(a int) float64) {
	tau, equal := n.commonNoiseTime(group)
	source := NoiseSource{Name: name, NoiseTime: tau, NoiseRate: n.Nodes[group[0]].NoiseRate, Noise: map[string]float64{}}
	for a, i := range group {
		node := n.Nodes[i]
		b := weight(a) * node.Noise
		if !equal {
			b *= math.Sqrt(tau / node.NoiseTime) // the variance is b²/2τ
		}
		if b != 0 {
			source.Noise[node.ID] = b
		}
	}
	n.Sources = append(n.Sources, source)
}

// noteSources adds to the assumptions what the sources inject at nodes whose own noise
// has just been set, since that edit does not reach them.
func (n *Network) noteSources(p Parameter, nodes []int) {
	if p != Noise {
		return
	}
	const mostNamed = 3
	var parts []string
	for _, source := range n.Sources {
		for _, i := range nodes {
			if id := n.Nodes[i].ID; source.Noise[id] != 0 {
				parts = append(parts, fmt.Sprintf("the source %q still injects b = %.3g pu·√s at %q", source.Name, source.Noise[id], id))
			}
		}
	}
	if len(parts) == 0 {
		return
	}
	if more := len(parts) - mostNamed; more > 0 {
		parts = append(parts[:mostNamed], fmt.Sprintf("and %d more such", more))
	}
	note := "Setting the noise changed a node's own part only: " + strings.Join(parts, "; ") + "."
	if !slices.Contains(n.Assumptions, note) {
		n.Assumptions = append(n.Assumptions, note)
	}
}
