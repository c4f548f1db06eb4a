package statespace

import (
	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/model"
)

// Channel is one independent noise: a node's own, or a source.
type Channel struct {
	model.Source
	Own bool
}

// Channels lists the nodes' own noises in their order, then the sources. A
// machine has a channel even if it is silent.
func (r *Reduced) Channels() []Channel {
	var channels []Channel
	for i, b := range r.Noise {
		if b != 0 || r.Inertia[i] > 0 {
			channels = append(channels, Channel{model.Source{Time: r.NoiseTime[i], Nodes: []int{i}, Noise: []float64{b}}, true})
		}
	}
	for _, source := range r.Sources {
		channels = append(channels, Channel{Source: source})
	}
	return channels
}

// Input returns what a unit of the channel does at once: the rate that it gives
// the state, and the phase that it gives each balancing bus.
func (r *Reduced) Input(c Channel) (rate, phase []float64) {
	force, phase := make([]float64, r.Nodes()), make([]float64, r.Nodes())
	passedOn := false
	for j, i := range c.Nodes {
		if r.Balances(i) {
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

// Matrices returns dx = A x dt + B dW and y = C x. The state is extended by
// each coloured channel's process, W has an entry for each channel, and y holds
// the line angles, then the nodes' frequencies, zero without inertia.
func (r *Reduced) Matrices(channels []Channel) (a, b, c *mat.Dense) {
	n, size := len(r.Dynamic), r.Size()
	for _, channel := range channels {
		if channel.Time > 0 {
			size++
		}
	}
	a, b, c = mat.NewDense(size, size, nil), mat.NewDense(size, len(channels), nil), mat.NewDense(r.Lines()+r.Nodes(), size, nil)
	a.Copy(r.Jacobian())
	for k, from := range r.From {
		for j := range n {
			c.Set(k, j, r.Follow.At(from, j)-r.Follow.At(r.To[k], j))
		}
	}
	for j, i := range r.Dynamic[:r.Machines] {
		c.Set(r.Lines()+i, n+j, 1)
	}
	process := r.Size()
	for column, channel := range channels {
		rate, phase := r.Input(channel)
		if channel.Time == 0 {
			for j, x := range rate {
				b.Set(j, column, x)
			}
			continue
		}
		for j, x := range rate {
			a.Set(j, process, x)
		}
		for k, from := range r.From {
			c.Set(k, process, phase[from]-phase[r.To[k]])
		}
		a.Set(process, process, -1/channel.Time)
		b.Set(process, column, 1/channel.Time)
		process++
	}
	return a, b, c
}
