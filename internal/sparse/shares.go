package sparse

import "slices"

// Shares is a factor on a plan, made to be computed again and again in place: the
// share of each entry, a spare number, and then each column's inverse pivot.
type Shares []float64

// Link is an entry of the factor that is not in the ground's row.
type Link struct{ Entry, Row, Column int32 }

// Size returns the length of the plan's Shares.
func (p *Plan) Size() int { return len(p.Row) + 1 + p.Columns() }

// Inverses returns the inverse pivots.
func (p *Plan) Inverses(f Shares) []float64 { return f[len(p.Row)+1:] }

// Factorize completes a factor whose entries hold the edges' weights. The shunt
// goes by column.
func (p *Plan) Factorize(f Shares, shunt []float64) {
	p.scheduled.Do(p.schedule)
	inverse := p.Inverses(f)
	for _, c := range p.byHeight {
		column := f[p.Start[c]:p.Start[c+1]]
		column[len(column)-1] += shunt[c]
		pivot := 0.0
		for _, w := range column {
			pivot += w
		}
		scale, pairs := 1/pivot, p.Pairs[p.FirstPair[c]:]
		inverse[c] = scale
		for ; len(column) > 1; column = column[1:] {
			share := column[0] * scale
			column[0] = share
			for b, w := range column[1:] {
				f[pairs[b]] += w * share
			}
			pairs = pairs[len(column)-1:]
		}
	}
}

// Solve replaces x, which goes by column and ends with the ground, by the solution.
func (p *Plan) Solve(f Shares, x []float64) {
	links := p.Links()
	for _, l := range links {
		x[l.Row] += f[l.Entry] * x[l.Column]
	}
	for c, inverse := range p.Inverses(f) {
		x[c] *= inverse
	}
	for i := len(links) - 1; i >= 0; i-- {
		l := links[i]
		x[l.Column] += f[l.Entry] * x[l.Row]
	}
	x[p.Columns()] = 0
}

// Links returns the links in an order of elimination.
func (p *Plan) Links() []Link {
	p.scheduled.Do(p.schedule)
	return p.links
}

// schedule orders the columns by their height in the elimination tree, so that one
// seldom waits for the one before.
func (p *Plan) schedule() {
	height := make([]int32, p.Columns())
	p.byHeight = make([]int32, p.Columns())
	for c := range height {
		p.byHeight[c] = int32(c)
		if parent := p.Parent(int32(c)); int(parent) < len(height) {
			height[parent] = max(height[parent], height[c]+1)
		}
	}
	slices.SortStableFunc(p.byHeight, func(a, b int32) int { return int(height[a] - height[b]) })
	p.links = make([]Link, 0, len(p.Row)-p.Columns())
	for _, c := range p.byHeight {
		for e := p.Start[c]; e < p.Start[c+1]-1; e++ {
			p.links = append(p.links, Link{e, p.Row[e], c})
		}
	}
}
