// Package layout places the nodes of a graph in the plane so that distance on
// the page follows distance along the lines.
//
// gonum's layouts take cubic time or tangle at a few hundred nodes. This one
// starts from pivot MDS (Brandes and Pich) and refines it by sparse stress
// majorisation (Ortmann, Klimenta and Brandes), in time linear in the nodes.
package layout

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	pivotCount = 60  // far nodes that every node keeps its distance from
	ballSize   = 60  // near nodes, likewise
	exactUpTo  = 200 // nodes, up to which every pair has a term
	sweeps     = 60
	room       = 0.55 // between two nodes, where a line is about 1 long
)

type graph [][]int

// term asks for a node to lie at a distance from another.
type term struct {
	other            int
	distance, weight float64
}

// Place returns coordinates for n nodes with edges from[k]–to[k]. The same
// graph always gets the same layout.
func Place(n int, from, to []int) (x, y []float64) {
	g := make(graph, n)
	for k, a := range from {
		g[a], g[to[k]] = append(g[a], to[k]), append(g[to[k]], a)
	}
	if n < 3 {
		return []float64{0, 1}[:n], make([]float64, n)
	}
	pivots, distances := g.pivots()
	x, y = scale(distances)
	terms := make([][]term, n)
	ball := ballSize
	if n <= exactUpTo {
		ball = n
	}
	for i := range terms {
		near := g.hops(i, ball)
		for _, h := range near[1:] {
			terms[i] = append(terms[i], term{h.node, h.distance, 1 / (h.distance * h.distance)})
		}
		// Each pivot stands for an equal share of the nodes outside the ball.
		share := float64(n-len(near)) / float64(len(pivots))
		for p, pivot := range pivots {
			if d := distances[p][i]; d > near[len(near)-1].distance {
				terms[i] = append(terms[i], term{pivot, d, share / (d * d)})
			}
		}
	}
	relax(terms, x, y)
	if g.untwist(terms, x, y) {
		relax(terms, x, y)
	}
	separate(terms, x, y)
	return x, y
}

// relax moves each node in turn to where its terms are best met.
func relax(terms [][]term, x, y []float64) {
	for range sweeps {
		for i := range terms {
			var sumX, sumY, total float64
			for _, t := range terms[i] {
				dx, dy := x[i]-x[t.other], y[i]-y[t.other]
				stretch := t.distance / math.Sqrt(dx*dx+dy*dy+1e-12)
				sumX += t.weight * (x[t.other] + stretch*dx)
				sumY += t.weight * (y[t.other] + stretch*dy)
				total += t.weight
			}
			if total > 0 {
				x[i], y[i] = sumX/total, sumY/total
			}
		}
	}
}

// untwist parts crowded nodes, each towards its own neighbours. Relaxation alone
// cannot undo a cycle that started as a figure of eight.
func (g graph) untwist(terms [][]term, x, y []float64) (moved bool) {
	centre := func(i int) (cx, cy float64) {
		for _, j := range g[i] {
			cx, cy = cx+x[j]/float64(len(g[i])), cy+y[j]/float64(len(g[i]))
		}
		return cx, cy
	}
	crowded(terms, x, y, func(i, j int, _ float64) {
		ax, ay := centre(i)
		bx, by := centre(j)
		if gap := math.Hypot(ax-bx, ay-by); gap > 0.1 {
			dx, dy := (ax-bx)/(2*gap), (ay-by)/(2*gap)
			x[i], y[i] = x[i]+dx, y[i]+dy
			x[j], y[j] = x[j]-dx, y[j]-dy
			moved = true
		}
	})
	return moved
}

// separate pushes crowded nodes apart, so that their marks do not overlap.
func separate(terms [][]term, x, y []float64) {
	for range sweeps / 4 {
		crowded(terms, x, y, func(i, j int, gap float64) {
			push := (room - gap) / (2*gap + 1e-12)
			dx, dy := push*(x[i]-x[j]), push*(y[i]-y[j])
			x[i], y[i] = x[i]+dx, y[i]+dy
			x[j], y[j] = x[j]-dx, y[j]-dy
		})
	}
}

// crowded visits the pairs that share a term and have too little room.
func crowded(terms [][]term, x, y []float64, visit func(i, j int, gap float64)) {
	for i := range terms {
		for _, t := range terms[i] {
			if dx, dy := x[i]-x[t.other], y[i]-y[t.other]; dx*dx+dy*dy < room*room {
				visit(i, t.other, math.Hypot(dx, dy))
			}
		}
	}
}

type hop struct {
	node     int
	distance float64
}

// hops lists up to limit nodes in order of their distance from start.
func (g graph) hops(start, limit int) []hop {
	found, seen := []hop{{start, 0}}, map[int]bool{start: true}
	for k := 0; k < len(found); k++ {
		for _, next := range g[found[k].node] {
			if len(found) == limit {
				return found
			}
			if !seen[next] {
				seen[next] = true
				found = append(found, hop{next, found[k].distance + 1})
			}
		}
	}
	return found
}

// pivots picks nodes far from each other, and returns their distances to all nodes.
func (g graph) pivots() (pivots []int, distances [][]float64) {
	nearest := slices.Repeat([]float64{math.Inf(1)}, len(g))
	for range min(pivotCount, len(g)) {
		pivot := floats.MaxIdx(nearest)
		reached := g.hops(pivot, len(g))
		row := slices.Repeat([]float64{reached[len(reached)-1].distance + 2}, len(g)) // other islands lie just beyond
		for _, h := range reached {
			row[h.node] = h.distance
		}
		for i, d := range row {
			nearest[i] = min(nearest[i], d)
		}
		pivots, distances = append(pivots, pivot), append(distances, row)
	}
	return pivots, distances
}

// scale is classical multidimensional scaling on the distances to the pivots.
func scale(distances [][]float64) (x, y []float64) {
	k, n := len(distances), len(distances[0])
	c, columnMean := mat.NewDense(k, n, nil), make([]float64, n)
	for p, row := range distances {
		squares := floats.MulTo(c.RawRowView(p), row, row)
		floats.AddConst(-floats.Sum(squares)/float64(n), squares)
		floats.AddScaled(columnMean, 1/float64(k), squares)
	}
	for p := range k {
		floats.Sub(c.RawRowView(p), columnMean)
	}
	var gram mat.SymDense
	gram.SymOuterK(1, c)
	var eigen mat.EigenSym
	axes := [2][]float64{make([]float64, n), make([]float64, n)}
	if eigen.Factorize(&gram, true) {
		for a, axis := range axes {
			mat.NewVecDense(n, axis).MulVec(c.T(), mat.NewVecDense(k, mat.Col(nil, k-1-a, eigen.RawQ())))
		}
	}
	factor := floats.Max(distances[1]) / (floats.Max(axes[0]) - floats.Min(axes[0]) + 1e-12)
	for a, axis := range axes {
		for i := range axis {
			axis[i] = factor*axis[i] + 0.1*math.Sin(float64(i*i+2*a*i+a)) // parts nodes with equal distances
		}
	}
	return axes[0], axes[1]
}
