package swing

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/swing/abi"
)

// Form is a linear function y of the state, which stands for the two values
// y + Upper and Lower − y.
type Form struct {
	// The weights. Phase and Frequency go by node, and Phase goes on with the coloured
	// channels' ξ. Lags, which may be nil, are on the filtered rates (θ − z)/T of the
	// nodes' lags and then of the lines'.
	Phase, Frequency, Lags []float64
	Upper, Lower           float64
}

// Forms is a set of forms in the kernels' layout.
type Forms struct {
	blocks int
	words  []float32
}

// NewForms packs one or more forms.
func (y *System) NewForms(forms []Form) *Forms {
	f := &Forms{blocks: (len(forms) + abi.FormBlock - 1) / abi.FormBlock}
	blockWords := (y.slots + 1) * 2 * abi.FormBlock
	f.words = make([]float32, f.blocks*blockWords)
	lagRows := y.lagRows()
	for number := range f.blocks * abi.FormBlock {
		form := forms[min(number, len(forms)-1)] // the last form fills up the last block
		words := f.words[number/abi.FormBlock*blockWords+number%abi.FormBlock:]
		put := func(row int, weight float64) {
			if math.Abs(weight) > tiny { // less would make slow, subnormal products
				words[(2*(row/abi.StateRows)+row%abi.StateRows)*abi.FormBlock] = float32(weight)
			}
		}
		for slot, weight := range form.Phase {
			put(phaseRow(slot), weight)
		}
		for slot, weight := range form.Frequency {
			put(frequencyRow(slot), weight)
		}
		for j, weight := range form.Lags {
			put(lagRows[j], weight)
		}
		put(phaseRow(y.slots), form.Upper) // the offsets follow the last slot
		put(frequencyRow(y.slots), form.Lower)
	}
	return f
}

// lagRows lists the states of the nodes' lags and then of the lines'.
func (y *System) lagRows() []int {
	if y.general == nil {
		return nil
	}
	rows := slices.Concat(y.general.nodeLagRows...)
	for k, own := range y.general.lineLagRows {
		rows = append(rows, own[:len(y.State.LineStiffness[k].Lags)]...)
	}
	return rows
}

// Largest sets largest, of length Lanes, to each lane's largest value of the forms.
func (b *Batch) Largest(forms *Forms, largest []float32) {
	for lane := range b.Lanes {
		largest[lane] = -far
	}
	b.kernel.score(b, forms, largest)
}
