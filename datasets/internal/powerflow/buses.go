package powerflow

import (
	"math"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// fastestSwing bounds, in rad/s, the swing of a bus without a machine against
// its neighbours. Faster swings mean nothing in a phasor model, and only cost time.
const fastestSwing = 1000

// addBusDynamics makes the paper's model: every bus gets inertia, from its
// machines or else its load, and every load white noise.
func (g *grid) addBusDynamics(nodes []crep.Node) {
	for _, r := range g.synchronous() {
		node := &nodes[r.Bus]
		node.Inertia += r.inertia
		node.Damping += r.damping
		node.Infinite = node.Infinite || r.infinite()
	}
	stiffness := make([]float64, len(nodes))
	for _, b := range g.Branches {
		if b.On {
			stiffness[b.From] += g.capacity(b)
			stiffness[b.To] += g.capacity(b)
		}
	}
	var raised int
	var added, total float64
	for i, b := range g.Buses {
		if g.gone[i] {
			continue
		}
		node := &nodes[i]
		node.Noise = g.loadNoise(b)
		if node.Inertia == 0 {
			own, _ := SwingConstants(g.LoadInertia, 0, math.Abs(b.Load)/g.Base, g.Frequency)
			node.Inertia = max(own, stiffness[i]/(fastestSwing*fastestSwing))
			node.Damping = node.Inertia * g.LoadDamping / (2 * g.LoadInertia)
			if node.Inertia > own {
				raised, added = raised+1, added+node.Inertia-own
			}
		}
		total += node.Inertia
	}
	g.Note("A bus without a machine gets H = %g s (--load-inertia) and D = %g pu (--load-damping) on its load.", g.LoadInertia, g.LoadDamping)
	if raised > 0 {
		g.Note("At %s with little or no load both are raised, so that no bus swings faster than about %d rad/s. That makes %.2g%% of the total inertia.",
			format.Count(raised, "bus"), fastestSwing, 100*added/total)
	}
	g.Note("The file gives no noise. A load of 100 MW is taken to fluctuate by %g MW in its one-second mean (--load-noise), others with the square root of their size, and generators not at all. Absolute probabilities rest on this guess.", g.LoadNoise)
}
