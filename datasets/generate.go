package datasets

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/crepkit/crepkit/crep"
)

// regular returns n nodes on a circle and no lines. With n below 2 or above
// limit the network is one that crep refuses, and its name says why.
func regular(kind string, n, limit int) crep.Network {
	if n > limit {
		return crep.Network{Name: fmt.Sprintf("%s of %d nodes, past the limit of %d", kind, n, limit)}
	}
	network := crep.Network{Name: fmt.Sprintf("%s of %d nodes", kind, n)}
	for i := range n {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(n))
		node := crep.Node{ID: strconv.Itoa(i + 1), Inertia: 1, Damping: 1, Noise: 0.5, Position: crep.Point{X: sin, Y: cos}}
		if i < n-n%2 {
			node.Power = float64(1 - 2*(i%2))
		}
		network.Nodes = append(network.Nodes, node)
	}
	return network
}

// join adds a line of capacity 4 between the nodes at places i and j.
func join(network *crep.Network, i, j int) {
	network.Lines = append(network.Lines, crep.Line{From: network.Nodes[i].ID, To: network.Nodes[j].ID, Capacity: 4})
}

// Ring returns nodes "1" to n in a cycle. They give and draw 1 pu in turn (the
// last of an odd number does neither) and have m = 1, d = 1 and b = 0.5. Every
// capacity is 4. Sizes from 2 to [crep.MaxNodes] make a valid network.
func Ring(n int) crep.Network {
	network := regular("Ring", n, crep.MaxNodes)
	for i := range network.Nodes {
		join(&network, i, (i+1)%n)
	}
	return network
}

// Star returns the nodes of [Ring], each joined to node "1".
func Star(n int) crep.Network {
	network := regular("Star", n, crep.MaxNodes)
	for i := 1; i < len(network.Nodes); i++ {
		join(&network, 0, i)
		network.Nodes[0].Position = crep.Point{}
	}
	return network
}

// Complete returns the nodes of [Ring] with every pair joined, for n up to
// [crep.MaxDenseNodes].
func Complete(n int) crep.Network {
	network := regular("Complete graph", n, crep.MaxDenseNodes)
	for i := range network.Nodes {
		for j := range i {
			join(&network, j, i)
		}
	}
	return network
}

// Random returns a network that resembles a transmission grid, the same for the
// same seed. Its n nodes are scattered over a square. Each is joined to the
// nearest earlier node, and about one in three to the second nearest too. The
// parameters vary from node to node, and a synchronous state always exists.
func Random(n int, seed uint64) crep.Network {
	network := regular("Random network", n, crep.MaxNodes)
	network.Source = fmt.Sprintf("datasets.Random(%d, %d)", n, seed)
	rng := rand.New(rand.NewPCG(seed, 0))
	between := func(low, high float64) float64 { return low + (high-low)*rng.Float64() }
	for i := range network.Nodes {
		node := &network.Nodes[i]
		node.Power = 0
		node.Inertia = between(0.5, 2)
		node.Damping = between(0.8, 2)
		node.Noise = between(0.3, 1)
		node.Position = crep.Point{X: rng.Float64(), Y: rng.Float64()}
		for rank, j := range nearestTwo(network.Nodes[:i], node.Position) {
			if rank == 1 && rng.Float64() > 1.0/3 {
				break
			}
			// The powers come from chosen phases, which are thus the synchronous state.
			other, capacity := &network.Nodes[j], between(4, 8)
			flow := capacity * math.Sin(randomPhase(seed, i)-randomPhase(seed, j))
			node.Power += flow
			other.Power -= flow
			network.Lines = append(network.Lines, crep.Line{From: other.ID, To: node.ID, Capacity: capacity})
		}
	}
	return network
}

func randomPhase(seed uint64, node int) float64 {
	return 0.5 * rand.New(rand.NewPCG(seed, uint64(node+1))).Float64()
}

// nearestTwo returns the places of up to two nodes, the nearest to p first.
func nearestTwo(nodes []crep.Node, p crep.Point) []int {
	distance := func(i int) float64 {
		dx, dy := nodes[i].Position.X-p.X, nodes[i].Position.Y-p.Y
		return dx*dx + dy*dy
	}
	var nearest []int
	for i := range nodes {
		if len(nearest) < 2 || distance(i) < distance(nearest[1]) {
			nearest = append(nearest[:min(1, len(nearest))], i)
			slices.SortFunc(nearest, func(a, b int) int { return cmp.Compare(distance(a), distance(b)) })
		}
	}
	return nearest
}
