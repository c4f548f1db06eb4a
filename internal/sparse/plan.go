package sparse

import (
	"slices"
	"sync"
)

// Structure is the pattern of the factor. Every column ends with the row of the
// ground, whose number follows the last column's.
type Structure struct {
	Start []int32 // column j holds entries Start[j] to Start[j+1]
	Row   []int32 // of each entry
	// Pairs lists from FirstPair[j] on, for each row a of column j and then each
	// later row b, the entry of b in column a.
	Pairs, FirstPair []int32
}

// Plan is the symbolic part of the elimination. It depends on the topology
// alone and never changes, so solves may share it.
type Plan struct {
	Structure
	held    []bool
	Column  []int32 // of each node; the held ones are the ground
	Entry   []int32 // of each line
	Rank    []int32 // of each line, in the order of their entries
	Longest int     // entries in a column

	scheduled sync.Once
	byHeight  []int32 // the columns
	links     []Link
}

// Columns returns the number of nodes that are not held, which is also the ground's column.
func (p *Plan) Columns() int { return len(p.Start) - 1 }

// Plan returns the plan in which the held nodes are the ground. The last one is
// kept, which spares the solves of an optimisation their symbolic work.
func (p *Pattern) Plan(held []bool) *Plan {
	plan := p.plan.Load()
	if plan == nil || !slices.Equal(plan.held, held) {
		plan = newPlan(p, held)
		p.plan.Store(plan)
	}
	return plan
}

func newPlan(s *Pattern, held []bool) *Plan {
	p := &Plan{held: slices.Clone(held), Column: make([]int32, len(s.order)), Entry: make([]int32, len(s.from))}
	column, steps := postorder(s, held)
	ground := int32(len(steps))
	p.Start, p.Row = make([]int32, 1, ground+1), make([]int32, 0, s.Fill()+len(steps))
	for i := range p.Column {
		p.Column[i] = ground
	}
	for j, step := range steps {
		node, rows := s.eliminated(int(step))
		p.Column[node] = int32(j)
		for _, r := range rows {
			if column[r] != ground {
				p.Row = append(p.Row, column[r])
			}
		}
		p.Row = append(p.Row, ground)
		p.Start = append(p.Start, int32(len(p.Row)))
		p.Longest = max(p.Longest, len(p.rows(j)))
	}
	for k, from := range s.from {
		a, b := p.Column[from], p.Column[s.to[k]]
		p.Entry[k] = int32(len(p.Row)) // between held nodes: a spare entry, which no column holds
		if a != b {
			offset, _ := slices.BinarySearch(p.rows(int(min(a, b))), max(a, b))
			p.Entry[k] = p.Start[min(a, b)] + int32(offset)
		}
	}
	p.rankLines()
	p.listPairs()
	return p
}

// rankLines is a counting sort.
func (p *Plan) rankLines() {
	before := make([]int32, len(p.Row)+2)
	for _, entry := range p.Entry {
		before[entry+1]++
	}
	for entry := range len(p.Row) {
		before[entry+1] += before[entry]
	}
	p.Rank = make([]int32, len(p.Entry))
	for k, entry := range p.Entry {
		p.Rank[k] = before[entry]
		before[entry]++
	}
}

// Parent returns a column's in the elimination tree, whose root is the ground.
func (p *Plan) Parent(column int32) int32 { return p.Row[p.Start[column]] }

func (p *Plan) rows(j int) []int32 { return p.Row[p.Start[j]:p.Start[j+1]] }

// postorder renumbers the pattern's steps so that each subtree of the elimination
// is contiguous, which keeps the columns that it updates in cache. It returns
// the column of each step, and the step of each column.
func postorder(s *Pattern, held []bool) (column, steps []int32) {
	n := len(s.order)
	free := func(step int32) bool {
		node, _ := s.eliminated(int(step))
		return !held[node]
	}
	parent, size := make([]int32, n), make([]int32, n+1)
	for j := range int32(n) {
		if !free(j) {
			continue
		}
		_, rows := s.eliminated(int(j))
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
		column[j] = int32(len(steps))
		if free(j) {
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
func (p *Plan) listPairs() {
	p.FirstPair = make([]int32, p.Columns())
	shares := func(j int) bool {
		return j > 0 && p.rows(j - 1)[0] == int32(j) && len(p.rows(j-1)) == len(p.rows(j))+1
	}
	total := 0
	for j := range p.FirstPair {
		if !shares(j) {
			c := len(p.rows(j))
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
