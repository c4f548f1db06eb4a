package statespace

import "github.com/crepkit/crepkit/internal/model"

// Input returns what a unit of the channel does at once: the rate that it gives
// the state, and the phase that it gives each algebraic bus.
func (r *Reduced) Input(c model.Channel) (rate, phase []float64) {
	force, phase := make([]float64, r.Nodes()), make([]float64, r.Nodes())
	passedOn := false
	for j, i := range c.Nodes {
		if r.Algebraic(i) {
			phase[i], passedOn = c.Noise[j], true
		} else {
			force[i] = c.Noise[j]
		}
	}
	if passedOn {
		r.Balance(phase)
		r.eachEnd(func(i, other int, w float64) { force[i] += w * phase[other] })
	}
	rate = make([]float64, r.Size())
	for a, i := range r.Dynamic {
		variable, mass := r.Driven(a)
		rate[variable] = force[i] / mass
	}
	return rate, phase
}
