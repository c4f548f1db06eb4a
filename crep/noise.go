package crep

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"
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
// has their noise time and noise rate.
func (n Network) Correlate(name string, correlation float64, ids ...string) Network {
	return n.edit("Correlate", func(n *Network) error {
		if !(correlation >= 0 && correlation <= 1) {
			return fmt.Errorf("the correlation is %g: give one from 0 to 1", correlation)
		}
		group, err := n.noisyGroup(ids)
		if err != nil || correlation == 0 {
			return err
		}
		n.share(name, group, func(int) float64 { return math.Sqrt(correlation) })
		for _, i := range group {
			n.Nodes[i].Noise *= math.Sqrt(1 - correlation)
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
		case !slices.ContainsFunc(group, func(i int) bool { return n.Nodes[i].Position != Point{} }):
			return errors.New("the nodes have no positions: give them a Position (x and y in a file), or use Correlate")
		}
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
	})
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
	if len(ids) == 0 {
		group = slices.DeleteFunc(n.items(Noise), func(i int) bool { return n.Nodes[i].Noise == 0 })
	}
	if len(group) < 2 {
		return nil, errors.New("it takes two nodes with noise of their own: name more, or give them some")
	}
	first := n.Nodes[group[0]]
	for _, i := range group {
		switch node := n.Nodes[i]; {
		case node.NoiseTime != first.NoiseTime:
			return nil, fmt.Errorf("nodes %q and %q have the noise times %g and %g s: give the group one, or name its nodes",
				first.ID, node.ID, first.NoiseTime, node.NoiseTime)
		case node.NoiseRate != first.NoiseRate:
			return nil, fmt.Errorf("nodes %q and %q have the noise rates %g and %g /s: give the group one, or name its nodes",
				first.ID, node.ID, first.NoiseRate, node.NoiseRate)
		}
	}
	return group, nil
}

// share adds a source that drives the a-th node of the group with weight(a) times its own noise.
func (n *Network) share(name string, group []int, weight func(a int) float64) {
	first := n.Nodes[group[0]]
	source := NoiseSource{Name: name, NoiseTime: first.NoiseTime, NoiseRate: first.NoiseRate, Noise: map[string]float64{}}
	for a, i := range group {
		if w := weight(a); w != 0 {
			source.Noise[n.Nodes[i].ID] = w * n.Nodes[i].Noise
		}
	}
	n.Sources = append(n.Sources, source)
}
