package swing

import "slices"

// operation is row to = a·row first + b·row second.
type operation struct {
	to, first, second int
	a, b              float64
}

// program is a sequence of operations on rows.
type program []operation

func (p *program) set(to int, a float64, first int, b float64, second int) {
	*p = append(*p, operation{to, first, second, a, b})
}

// add is row to += b·row second.
func (p *program) add(to int, b float64, second int) {
	if b != 0 {
		p.set(to, 1, to, b, second)
	}
}

// pack returns the program as the kernels take it. Each operation moves up to just
// after the last that it depends on, so that neighbours seldom wait for each other.
func (y *System) pack(p program) (words []float32) {
	written, read, depth, order := map[int]int{}, map[int]int{}, make([]int, len(p)), make([]int, len(p))
	for i, op := range p {
		order[i], depth[i] = i, 1+max(written[op.first], written[op.second], written[op.to], read[op.to]-1)
		written[op.to], read[op.first], read[op.second] = depth[i], max(read[op.first], depth[i]), max(read[op.second], depth[i])
	}
	slices.SortStableFunc(order, func(a, b int) int { return depth[a] - depth[b] })
	for _, i := range order {
		words = append(words, y.offset(p[i].to), y.offset(p[i].first), y.offset(p[i].second), float32(p[i].a), float32(p[i].b))
	}
	return words
}
