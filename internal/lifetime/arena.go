package lifetime

import "sync"

// arena hands out numbers that last while one exit is traced, from memory that the next
// exit uses again. At 39 nodes, fresh memory and its collection would take a third of the time.
type arena struct {
	memory []float64
	used   int
}

// arenaSize is that of a core's second cache or two, in numbers. What does not fit is allocated.
const arenaSize = 1 << 18

var arenas = sync.Pool{New: func() any { return &arena{memory: make([]float64, arenaSize)} }}

func (a *arena) release() {
	a.used = 0
	arenas.Put(a)
}

// take returns n zeros. A nil arena allocates them.
func (a *arena) take(n int) []float64 {
	if a == nil || a.used+n > len(a.memory) {
		return make([]float64, n)
	}
	numbers := a.memory[a.used : a.used+n : a.used+n]
	a.used += n
	clear(numbers)
	return numbers
}

// table is a matrix with a row for each step or instant.
type table struct {
	width int
	data  []float64
}

func (a *arena) newTable(rows, width int) table { return table{width, a.take(rows * width)} }

func (t table) row(n int) []float64 { return t.data[n*t.width:][:t.width:t.width] }
