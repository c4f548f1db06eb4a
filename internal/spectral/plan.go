package spectral

import (
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

// plan is the symbolic part of the elimination. It depends on the topology
// alone and never changes, so solves may share it.
type plan struct {
	abi.Structure
	pattern *sparse.Pattern
	fixed   []bool
	column  []int32 // of each node; the infinite buses are the ground
	entry   []int32 // of each line
	longest int     // entries in a column
}

func (p *plan) columns() int { return len(p.Start) - 1 }

func (p *plan) serves(s *model.State) bool {
	return p.pattern == s.Pattern && slices.Equal(p.fixed, s.Fixed)
}

func newPlan(s *model.State) *plan {
	p := &plan{pattern: s.Pattern, fixed: s.Fixed, column: make([]int32, s.Nodes()), entry: make([]int32, s.Lines())}
	column, steps := postorder(s)
	ground := int32(len(steps))
	p.Start, p.Row = make([]int32, 1, ground+1), make([]int32, 0, s.Pattern.Fill()+len(steps))
	for i := range p.column {
		p.column[i] = ground
	}
	for j, step := range steps {
		node, rows := s.Pattern.Column(int(step))
		p.column[node] = int32(j)
		for _, r := range rows {
			if column[r] != ground {
				p.Row = append(p.Row, column[r])
			}
		}
		p.Row = append(p.Row, ground)
		p.Start = append(p.Start, int32(len(p.Row)))
		p.longest = max(p.longest, len(p.rows(j)))
	}
	for k, from := range s.From {
		a, b := p.column[from], p.column[s.To[k]]
		p.entry[k] = int32(len(p.Row)) // between infinite buses: a spare entry, which no column holds
		if a != b {
			offset, _ := slices.BinarySearch(p.rows(int(min(a, b))), max(a, b))
			p.entry[k] = p.Start[min(a, b)] + int32(offset)
		}
	}
	p.listPairs()
	return p
}

func (p *plan) rows(j int) []int32 { return p.Row[p.Start[j]:p.Start[j+1]] }

// postorder renumbers the pattern's steps so that each subtree of the elimination
// is contiguous, which keeps the columns that it updates in cache. It returns
// the column of each step, and the step of each column.
func postorder(s *model.State) (column, steps []int32) {
	n := s.Nodes()
	free := func(step int32) bool {
		node, _ := s.Pattern.Column(int(step))
		return !s.Fixed[node]
	}
	parent, size := make([]int32, n), make([]int32, n+1)
	for j := range int32(n) {
		if !free(j) {
			continue
		}
		_, rows := s.Pattern.Column(int(j))
		parent[j] = int32(n)
		if first := slices.IndexFunc(rows, free); first >= 0 {
			parent[j] = rows[first]
		}
		size[j]++
		size[parent[j]] += size[j]
	}
	// Once a step has its column, size becomes the end of the room for its children.
	column, steps = make([]int32, n), make([]int32, size[n])
	for j := int32(n) - 1; j >= 0; j-- {
		if column[j] = int32(len(steps)); free(j) {
			column[j] = size[parent[j]] - 1
			size[parent[j]] -= size[j]
			size[j], steps[column[j]] = column[j], j
		}
	}
	return column, steps
}

// listPairs fills Pairs. A column whose rows are those of the one before it, less
// itself, shares the end of that one's list, so a dense block of c columns takes
// c² places and not c³.
func (p *plan) listPairs() {
	p.FirstPair = make([]int32, p.columns())
	shares := func(j int) bool {
		return j > 0 && p.rows(j - 1)[0] == int32(j) && len(p.rows(j-1)) == len(p.rows(j))+1
	}
	total := 0
	for j := range p.FirstPair {
		if c := len(p.rows(j)); !shares(j) {
			total += c * (c - 1) / 2
		}
	}
	p.Pairs = make([]int32, 0, total)
	for j := range p.FirstPair {
		rows := p.rows(j)
		if shares(j) {
			p.FirstPair[j] = p.FirstPair[j-1] + int32(len(rows))
			continue
		}
		p.FirstPair[j] = int32(len(p.Pairs))
		for i, a := range rows[:len(rows)-1] {
			entry := p.Start[a]
			for _, b := range rows[i+1:] {
				for p.Row[entry] != b {
					entry++
				}
				p.Pairs = append(p.Pairs, entry)
			}
		}
	}
}
