package sparse

import "gonum.org/v1/gonum/floats"

// Factor is the factorisation (I − S) D (I − S)ᵀ of a Laplacian plus a diagonal,
// where S is strictly lower triangular and non-negative.
type Factor struct {
	*Pattern
	share   []float64 // the entries of S
	inverse []float64 // 1/D, and zero at a held node
}

// Factor factorises the Laplacian with the given positive edge weights plus
// diag(shunt); shunt may be nil. Held nodes stay at zero in every solution.
// Every component of the graph needs a held node or a positive shunt.
//
// Each pivot is a sum of positive terms (Grassmann, Taksar and Heyman, 1985), so it
// is accurate however widely the weights differ.
func (p *Pattern) Factor(weight, shunt []float64, held []bool) *Factor {
	n := len(p.order)
	f := &Factor{Pattern: p, share: make([]float64, len(p.row)), inverse: make([]float64, n)}
	ground := make([]float64, n) // weight from each node to the held ones
	for i, s := range shunt {
		ground[p.step[i]] = s
	}
	for k, w := range weight {
		if a, b := p.from[k], p.to[k]; held[a] || held[b] {
			ground[p.step[a]] += w
			ground[p.step[b]] += w
		} else {
			f.share[p.slot[k]] += w
		}
	}
	// Left-looking: waiting[j] heads the list of earlier columns whose next
	// unused entry, cursor[column], lies in row j. Links count from 1.
	waiting, link := make([]int, n), make([]int, n)
	cursor := make([]int, n)
	enlist := func(column, entry int) {
		if entry < p.start[column+1] {
			r := p.row[entry]
			cursor[column] = entry
			link[column], waiting[r] = waiting[r], column+1
		}
	}
	work, pivots := make([]float64, n), make([]float64, n)
	for j := range n {
		for next := waiting[j]; next != 0; {
			column := next - 1
			next = link[column]
			entry := cursor[column]
			ground[j] += f.share[entry] * ground[column]
			w := f.share[entry] * pivots[column]
			shares := f.share[entry+1 : p.start[column+1]]
			for e, r := range p.row[entry+1 : p.start[column+1]] {
				work[r] += w * shares[e]
			}
			enlist(column, entry+1)
		}
		rows, shares := f.column(j)
		for e, r := range rows {
			shares[e] += work[r]
			work[r] = 0
		}
		if !held[p.order[j]] {
			pivots[j] = ground[j] + floats.Sum(shares)
			f.inverse[j] = 1 / pivots[j]
			floats.Scale(f.inverse[j], shares)
			enlist(j, p.start[j])
		}
	}
	return f
}

func (f *Factor) column(j int) ([]int32, []float64) {
	return f.row[f.start[j]:f.start[j+1]], f.share[f.start[j]:f.start[j+1]]
}

// Solve replaces the right-hand side x by the solution.
func (f *Factor) Solve(x []float64) {
	for j, node := range f.order {
		rows, shares := f.column(j)
		for e, r := range rows {
			x[f.order[r]] += shares[e] * x[node]
		}
	}
	for j := len(f.order) - 1; j >= 0; j-- {
		sum := x[f.order[j]] * f.inverse[j]
		rows, shares := f.column(j)
		for e, r := range rows {
			sum += shares[e] * x[f.order[r]]
		}
		x[f.order[j]] = sum
	}
}

// SolveRows is Solve for many right-hand sides, the columns of a matrix whose
// i-th row is row(i).
func (f *Factor) SolveRows(row func(i int) []float64) {
	for j, node := range f.order {
		rows, shares := f.column(j)
		for e, r := range rows {
			floats.AddScaled(row(f.order[r]), shares[e], row(node))
		}
	}
	for j := len(f.order) - 1; j >= 0; j-- {
		x := row(f.order[j])
		floats.Scale(f.inverse[j], x)
		rows, shares := f.column(j)
		for e, r := range rows {
			floats.AddScaled(x, shares[e], row(f.order[r]))
		}
	}
}

// Resistances returns the effective resistance across every edge. It needs the
// inverse only on the factor's pattern, which Takahashi's recurrence gives at
// the cost of the factorisation.
func (f *Factor) Resistances() []float64 {
	n := len(f.order)
	diagonal, entries := make([]float64, n), make([]float64, len(f.row))
	share, sum := make([]float64, n), make([]float64, n)
	for j := n - 1; j >= 0; j-- {
		rows, shares := f.column(j)
		for e, r := range rows {
			share[r], sum[r] = shares[e], shares[e]*diagonal[r]
		}
		for e, a := range rows {
			for t := f.start[a]; t < f.start[a+1]; t++ {
				b := f.row[t] // outside column j, share[b] is zero and sum[b] unused
				sum[a] += share[b] * entries[t]
				sum[b] += shares[e] * entries[t]
			}
		}
		diagonal[j] = f.inverse[j]
		for e, r := range rows {
			entries[f.start[j]+e] = sum[r]
			diagonal[j] += shares[e] * sum[r]
			share[r] = 0
		}
	}
	resistance := make([]float64, len(f.slot))
	for k, slot := range f.slot {
		resistance[k] = diagonal[f.step[f.from[k]]] + diagonal[f.step[f.to[k]]] - 2*entries[slot]
	}
	return resistance
}
