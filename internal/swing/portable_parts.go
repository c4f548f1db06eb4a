package swing

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/swing/abi"
)

func (b *Batch) rowAt(word float32) *row { return rowOf(b.state, rowNumber(word)) }

func (b *Batch) operands(op []float32) (to, first, second *row) {
	return b.rowAt(op[abi.Target]), b.rowAt(op[abi.First]), b.rowAt(op[abi.Second])
}

func combinePortable(b *Batch, program []float32) {
	for len(program) > 0 {
		end := abi.SumWords + (2+int(math.Float32bits(program[abi.MoreTerms])))*abi.TermWords
		var sum row
		for t := range slices.Chunk(program[abi.SumWords:end], abi.TermWords) {
			coefficient := t[abi.Coefficient]
			for lane, x := range b.rowAt(t[abi.Row]) {
				sum[lane] += coefficient * x
			}
		}
		*b.rowAt(program[abi.Sum]) = sum
		program = program[end:]
	}
}

func multiplyPortable(b *Batch, program []float32) {
	for op := range slices.Chunk(program, abi.OperationWords) {
		to, first, second := b.operands(op)
		for lane := range to {
			to[lane] = first[lane] * second[lane]
		}
	}
}

func gatePortable(b *Batch, program []float32) {
	for op := range slices.Chunk(program, abi.OperationWords) {
		to, first, second := b.operands(op)
		for lane, sum := range first {
			if second[lane] > op[abi.A] {
				sum += op[abi.B]
			}
			to[lane] = sum
		}
	}
}

func clampPortable(b *Batch, program []float32) {
	for op := range slices.Chunk(program, abi.OperationWords) {
		to, first, _ := b.operands(op)
		for lane := range to {
			to[lane] = min(max(first[lane], op[abi.A]), op[abi.B])
		}
	}
}

// pullPortable sets the forces to the lines' pull, and returns the lanes with an angle past π/2.
func pullPortable(b *Batch) uint32 {
	for i := range b.State.Nodes() {
		*rowOf(b.state, i*abi.StateRows+abi.Force) = row{}
	}
	return b.pullLines()
}

// correctPortable returns the lanes in which some operation's second row, a change,
// is beyond the absolute and relative tolerance. In those it adds each to its first.
func correctPortable(b *Batch, program []float32, tolerance *[2]float32) (unsettled uint32) {
	for op := range slices.Chunk(program, abi.OperationWords) {
		phase, change := b.rowAt(op[abi.First]), b.rowAt(op[abi.Second])
		for lane := range phase {
			if size(change[lane])-tolerance[1]*size(phase[lane]) > tolerance[0] {
				unsettled |= 1 << lane
			}
		}
	}
	for op := range slices.Chunk(program, abi.OperationWords) {
		phase, change := b.rowAt(op[abi.First]), b.rowAt(op[abi.Second])
		for lane := range phase {
			phase[lane] += float32(unsettled>>lane&1) * change[lane]
		}
	}
	return unsettled
}

// watchPortable returns the lanes in which a watcher's margin is below an
// exponential variate: half the sum of squares of the two spare rows.
func watchPortable(b *Batch, watchers, spare []float32) (hit uint32) {
	y, z := rowOf(spare, 0), rowOf(spare, 1)
	for w := range slices.Chunk(watchers, abi.WatcherWords) {
		plus, minus := b.rowAt(w[abi.Plus]), b.rowAt(w[abi.Minus])
		last, margin := b.rowAt(w[abi.Last]), b.rowAt(w[abi.Margin])
		for lane := range plus {
			d := w[abi.Limit] - size(plus[lane]-minus[lane]+w[abi.Offset])
			d *= w[abi.Linear] + w[abi.Square]*size(d)
			margin[lane] = d * last[lane]
			last[lane] = max(d, tiny)
			if margin[lane] < (y[lane]*y[lane]+z[lane]*z[lane])/2 {
				hit |= 1 << lane
			}
		}
	}
	return hit
}
