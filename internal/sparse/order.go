package sparse

import (
	"math"
	"slices"
)

// This file orders the elimination by the approximate mean local fill (Rothberg and
// Eisenstat, 1998). At 70,000 buses that leaves two thirds of the work that the minimum
// degree does, or METIS's nested dissection.

// graph is what the elimination has left so far.
type graph struct {
	neighbours [][]int32 // these may still list nodes that are gone
	degree     []int
	// signature is a sum of hashes over a node and its neighbours. Twins, which have the
	// same, go together for the fill of one.
	signature []uint64
	gone      []bool
	queue     queue
	score     []float32

	seen  []int // the latest visit in which each node was met
	visit int
}

func newGraph(n int, from, to []int) *graph {
	g := &graph{
		neighbours: make([][]int32, n), degree: make([]int, n), signature: make([]uint64, n),
		gone: make([]bool, n), score: make([]float32, n), seen: make([]int, n),
	}
	for k, a := range from {
		g.degree[a]++
		g.degree[to[k]]++
	}
	room := make([]int32, 2*len(from))
	for i, degree := range g.degree {
		g.neighbours[i], room = room[:0:degree], room[degree:]
	}
	for k, a := range from {
		g.neighbours[a] = append(g.neighbours[a], int32(to[k]))
		g.neighbours[to[k]] = append(g.neighbours[to[k]], int32(a))
	}
	for i, list := range g.neighbours {
		g.neighbours[i], g.signature[i] = list[:0], hash(int32(i))
		g.join(int32(i), list) // which drops parallel edges
		g.enqueue(int32(i), pairs(g.degree[i]))
	}
	return g
}

// hash is the mixing step of SplitMix64 (Steele, Lea and Flood, 2014), shortened.
func hash(node int32) uint64 {
	z := uint64(node+1) * 0x9e3779b97f4a7c15
	return (z ^ z>>30) * 0xbf58476d1ce4e5b9
}

func pairs(count int) float64 { return float64(count) * float64(count-1) / 2 }

func (g *graph) enqueue(node int32, score float64) {
	g.score[node] = float32(math.Abs(score)) // no pairs come to −0
	g.queue.push(g.key(node))
}

// key orders by the score, whose bits rise with it, and then by the node.
func (g *graph) key(node int32) uint64 {
	return uint64(math.Float32bits(g.score[node]))<<32 | uint64(node)
}

// next returns the node of the least score.
func (g *graph) next() int32 {
	for {
		key := g.queue.pop()
		if node := int32(key); !g.gone[node] && key == g.key(node) {
			return node
		}
	}
}

// present returns a node's neighbours that are not gone.
func (g *graph) present(node int32) []int32 {
	g.neighbours[node] = slices.DeleteFunc(g.neighbours[node], func(i int32) bool { return g.gone[i] })
	return g.neighbours[node]
}

// join makes a node the neighbour of the others.
func (g *graph) join(node int32, others []int32) {
	list := g.present(node)
	g.visit++
	g.seen[node] = g.visit
	for _, i := range list {
		g.seen[i] = g.visit
	}
	for _, i := range others {
		if g.seen[i] != g.visit {
			g.seen[i] = g.visit
			list = append(list, i)
			g.signature[node] += hash(i)
		}
	}
	g.neighbours[node], g.degree[node] = list, len(list)
}

// remove takes out a node, whose neighbours are given.
func (g *graph) remove(node int32, neighbours []int32) {
	g.gone[node], g.neighbours[node] = true, nil
	for _, i := range neighbours {
		g.degree[i]--
		g.signature[i] -= hash(node)
	}
}

// rescore estimates the fill that each node of a clique would make: the pairs of its
// neighbours, less those within the clique. Twins share it. Dividing by the root of their
// number gave less work on every ACTIVSg grid than dividing by the number.
func (g *graph) rescore(clique []int32) {
	for _, i := range clique {
		twins := 0
		for _, j := range clique {
			if g.signature[j] == g.signature[i] {
				twins++
			}
		}
		fill := pairs(g.degree[i]-twins+1) - pairs(len(clique)-twins)
		g.enqueue(i, fill/math.Sqrt(float64(twins)))
	}
}

// eliminate removes the node of the least fill and joins its neighbours, until the rest
// is so dense that its order no longer matters.
func (p *Pattern) eliminate(g *graph) error {
	const dense = 0.75 // of the nodes that are left, as one node's neighbours
	n := len(g.gone)
	record := func(node int32, column []int32) {
		p.step[node] = len(p.order)
		p.order = append(p.order, int(node))
		p.row = append(p.row, column...)
		p.start = append(p.start, len(p.row))
	}
	for len(p.order) < n {
		node := g.next()
		clique := g.present(node)
		if len(p.row)+len(clique)*len(clique)/2 > maxFill {
			return ErrFill
		}
		if float64(len(clique)) > dense*float64(n-len(p.order)) {
			break
		}
		record(node, clique)
		g.remove(node, clique)
		for _, i := range clique {
			if len(clique) > 1 { // a leaf adds no fill, which matters at the hub of a star
				g.join(i, clique)
			}
		}
		// Those with no neighbour outside the clique follow at no cost.
		for at, i := range slices.Backward(clique) {
			if g.degree[i] == len(clique)-1 {
				clique = slices.Delete(clique, at, at+1)
				record(i, clique)
				g.remove(i, clique)
			}
		}
		g.rescore(clique)
	}
	var rest []int32
	for i, gone := range g.gone {
		if !gone {
			rest = append(rest, int32(i))
		}
	}
	if len(p.row)+len(rest)*len(rest)/2 > maxFill {
		return ErrFill
	}
	for k, node := range rest {
		record(node, rest[k+1:])
	}
	return nil
}

// queue is a binary heap, the least key first. container/heap, which boxes its keys, would
// take half of the ordering's time.
type queue []uint64

func (q *queue) push(key uint64) {
	*q = append(*q, key)
	heap, at := *q, len(*q)-1
	for parent := (at - 1) / 2; at > 0 && heap[parent] > key; parent = (at - 1) / 2 {
		heap[at], at = heap[parent], parent
	}
	heap[at] = key
}

func (q *queue) pop() uint64 {
	heap := *q
	least, last := heap[0], heap[len(heap)-1]
	*q = heap[:len(heap)-1]
	at := 0
	for child := 1; child < len(*q); child = 2*at + 1 {
		if heap[child+1] < heap[child] {
			child++
		}
		if heap[child] >= last {
			break
		}
		heap[at], at = heap[child], child
	}
	heap[at] = last
	return least
}
