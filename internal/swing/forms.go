package swing

import "github.com/crepkit/crepkit/internal/swing/abi"

// Form is a linear function y of the state, which stands for the two scores
// y + Upper and Lower − y.
type Form struct {
	Phase, Frequency []float64 // weights, one for each node
	Upper, Lower     float64
}

// Forms is a set of forms in the kernels' layout.
type Forms struct {
	blocks int
	words  []float32
}

// NewForms packs one or more forms.
func NewForms(forms []Form) *Forms {
	f := &Forms{blocks: (len(forms) + abi.FormBlock - 1) / abi.FormBlock}
	for block := range f.blocks {
		put := func(word func(Form) float64) {
			for i := range abi.FormBlock { // the last form fills up the last block
				f.words = append(f.words, float32(word(forms[min(block*abi.FormBlock+i, len(forms)-1)])))
			}
		}
		for node := range forms[0].Phase {
			put(func(form Form) float64 { return form.Phase[node] })
			put(func(form Form) float64 { return form.Frequency[node] })
		}
		put(func(form Form) float64 { return form.Upper })
		put(func(form Form) float64 { return form.Lower })
	}
	return f
}

// Score sets best, of length Lanes, to each lane's largest score.
func (b *Batch) Score(forms *Forms, best []float32) {
	for lane := range b.Lanes {
		best[lane] = -far
	}
	b.kernel.score(b, forms, best)
}
