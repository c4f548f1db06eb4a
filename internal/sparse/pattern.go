// Package sparse solves linear systems in a weighted graph Laplacian plus a
// non-negative diagonal. gonum has no sparse factorisation, and a dense one of
// 10,000 nodes would need 800 MB.
package sparse

import (
	"container/heap"
	"errors"
	"slices"
	"sync/atomic"
)

// maxFill bounds the factor's entries, and with them time and memory. It admits
// a complete graph of 4,000 nodes, or a real grid of any size in use.
const maxFill = 8 << 20

// ErrFill reports a graph whose factor would be too large.
var ErrFill = errors.New("its lines tie distant parts together so densely that " +
	"the sparse factor would pass 8 million entries")

// Pattern is the elimination order of a graph and the places of its factor's
// entries. It does not change after Analyze, so goroutines may share it.
type Pattern struct {
	from, to []int
	order    []int // node eliminated at each step
	step     []int // step of each node
	start    []int // column j holds entries start[j] to start[j+1]
	row      []int32
	slot     []int // entry of each edge
	work     float64
	plan     atomic.Pointer[Plan]
}

// Analyze orders the n nodes of the graph with edges from[k]–to[k] by minimum degree.
func Analyze(n int, from, to []int) (*Pattern, error) {
	p := &Pattern{from: from, to: to, step: make([]int, n), start: make([]int, 1, n+1), slot: make([]int, len(from))}
	if err := p.eliminate(adjacency(n, from, to)); err != nil {
		return nil, err
	}
	for e, node := range p.row {
		p.row[e] = int32(p.step[node])
	}
	for j := range n {
		slices.Sort(p.row[p.start[j]:p.start[j+1]])
		length := float64(p.start[j+1] - p.start[j])
		p.work += length * (length + 1) / 2
	}
	for k := range from {
		a, b := p.step[from[k]], p.step[to[k]]
		column := min(a, b)
		offset, _ := slices.BinarySearch(p.row[p.start[column]:p.start[column+1]], int32(max(a, b)))
		p.slot[k] = p.start[column] + offset
	}
	return p, nil
}

func adjacency(n int, from, to []int) [][]int32 {
	neighbours := make([][]int32, n)
	for k, a := range from {
		neighbours[a] = append(neighbours[a], int32(to[k]))
		neighbours[to[k]] = append(neighbours[to[k]], int32(a))
	}
	for i, list := range neighbours {
		slices.Sort(list)
		neighbours[i] = slices.Compact(list)
	}
	return neighbours
}

// eliminate removes a node of least degree and joins its neighbours, until the
// rest is so dense that its order no longer matters.
func (p *Pattern) eliminate(neighbours [][]int32) error {
	n := len(neighbours)
	done := make([]bool, n)
	record := func(node int, column []int32) {
		done[node], p.step[node] = true, len(p.order)
		p.order = append(p.order, node)
		p.row = append(p.row, column...)
		p.start = append(p.start, len(p.row))
	}
	queue := make(degreeQueue, n)
	for i, list := range neighbours {
		queue[i] = candidate{len(list), i}
	}
	heap.Init(&queue)
	var merged []int32
	for len(p.order) < n {
		c := heap.Pop(&queue).(candidate)
		if done[c.node] || c.degree != len(neighbours[c.node]) {
			continue // superseded by a later entry
		}
		if len(p.row)+c.degree*c.degree/2 > maxFill {
			return ErrFill
		}
		if 2*c.degree > n-len(p.order) {
			break
		}
		clique := neighbours[c.node]
		record(c.node, clique)
		for _, i := range clique {
			if len(clique) == 1 { // a leaf adds no fill, which matters at the hub of a star
				at, _ := slices.BinarySearch(neighbours[i], int32(c.node))
				neighbours[i] = slices.Delete(neighbours[i], at, at+1)
			} else {
				merged = union(merged[:0], neighbours[i], clique, i, int32(c.node))
				neighbours[i] = append(neighbours[i][:0], merged...)
			}
			heap.Push(&queue, candidate{len(neighbours[i]), int(i)})
		}
		neighbours[c.node] = nil
	}
	var rest []int32
	for i := range n {
		if !done[i] {
			rest = append(rest, int32(i))
		}
	}
	if len(p.row)+len(rest)*len(rest)/2 > maxFill {
		return ErrFill
	}
	for k, node := range rest {
		record(int(node), rest[k+1:])
	}
	return nil
}

// union appends the sorted union of a and b, without x and y, to dst.
func union(dst, a, b []int32, x, y int32) []int32 {
	for len(a) > 0 || len(b) > 0 {
		var next int32
		switch {
		case len(b) == 0 || len(a) > 0 && a[0] < b[0]:
			next, a = a[0], a[1:]
		case len(a) == 0 || b[0] < a[0]:
			next, b = b[0], b[1:]
		default:
			next = a[0]
			a, b = a[1:], b[1:]
		}
		if next != x && next != y {
			dst = append(dst, next)
		}
	}
	return dst
}

type candidate struct{ degree, node int }

// degreeQueue is a heap of candidates, least degree first.
type degreeQueue []candidate

func (q degreeQueue) Len() int      { return len(q) }
func (q degreeQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q degreeQueue) Less(i, j int) bool {
	return q[i].degree < q[j].degree || q[i].degree == q[j].degree && q[i].node < q[j].node
}
func (q *degreeQueue) Push(c any) { *q = append(*q, c.(candidate)) }
func (q *degreeQueue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

// Fill returns the number of entries below a factor's diagonal.
func (p *Pattern) Fill() int { return len(p.row) }

// eliminated returns the node eliminated at step j, and the later steps that its
// column of the factor reaches, ascending.
func (p *Pattern) eliminated(j int) (node int, rows []int32) {
	return p.order[j], p.row[p.start[j]:p.start[j+1]]
}

// Work returns the number of updates in a factorisation.
func (p *Pattern) Work() float64 { return p.work }

// Without returns the pattern of the graph less edge k, in the same order.
func (p *Pattern) Without(k int) *Pattern {
	less := func(list []int) []int { return slices.Delete(slices.Clone(list), k, k+1) }
	return &Pattern{
		from: less(p.from), to: less(p.to), slot: less(p.slot),
		order: p.order, step: p.step, start: p.start, row: p.row, work: p.work,
	}
}
