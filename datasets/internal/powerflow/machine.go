package powerflow

import (
	"fmt"
	"math"

	"github.com/crepkit/crepkit/internal/format"
)

// Machine holds the constants of a dynamic model, on the generator's base.
type Machine struct {
	H, D               float64
	Direct, Quadrature Axis
	Classical          bool // a voltage behind the generator's source reactance, without windings
	Infinite           bool
}

// Axis holds the standard parameters of one of a rotor's axes. Zero is not known.
type Axis struct {
	Reactances [3]float64 // X, X′ and X″
	Times      [2]float64 // T′₀ and T″₀, on open circuit
}

// Transient returns X′d, or zero if the generator's source reactance stands for it.
func (m Machine) Transient() float64 { return m.Direct.Reactances[1] }

const (
	// condenserDamping, in per unit, is the D of a machine that has no turbine and none in
	// its data. The swing model needs some; this is of the order of friction and windage.
	condenserDamping = 0.1
	// noOutput is the share of its rating below which a unit's limit and output count as zero.
	noOutput = 0.01
	// leastInertia, in s, is the least H that a fleet of real units has on their ratings.
	// Hydro units have 2 to 4 s, and thermal units more (Kundur, 1994, table 3.2).
	leastInertia = 2
	// mostLoading is how far a unit's output may pass its base before that is in doubt.
	mostLoading = 1.25
)

// SwingConstants converts H in seconds and D in per unit, on a base of size
// times the system base, to the swing model's inertia and damping.
func SwingConstants(h, d, size, frequency float64) (inertia, damping float64) {
	speed := 2 * math.Pi * frequency
	return 2 * h * size / speed, d * size / speed
}

// rotor is a synchronous unit with its gaps filled, in per unit on the system base.
type rotor struct {
	Generator
	inertia, damping float64
}

func (r rotor) infinite() bool { return r.Machine != nil && r.Machine.Infinite }

// condenser tells whether a synchronous unit has no turbine.
func (u Generator) condenser() bool {
	least := 0.0
	if u.Machine != nil {
		least = noOutput * u.Base
	}
	return u.Power <= least && u.Limit <= least
}

// synchronous returns the units that have a rotor. But for the detailed model, their
// damping includes a stand-in for the governor.
func (g *grid) synchronous() []rotor {
	g.checkBases()
	var rotors []rotor
	var condensers []string
	for _, u := range g.Generators {
		if u.Kind != Synchronous {
			continue
		}
		machine, base := Machine{H: g.MachineInertia}, g.size(u)
		if u.Machine != nil {
			machine, base = *u.Machine, u.Base
		}
		switch {
		case machine.Infinite, g.Detailed && !u.condenser():
		case !u.condenser():
			machine.D += g.MachineDamping * g.standInShare(u)
		default:
			condensers = append(condensers, u.Name)
			if machine.D == 0 && !g.Detailed {
				machine.D = condenserDamping
			}
		}
		inertia, damping := SwingConstants(machine.H, machine.D, base/g.Base, g.Frequency)
		rotors = append(rotors, rotor{u, inertia, damping})
	}
	g.noteMissingData(rotors)
	if !g.Detailed && len(rotors) > len(condensers) {
		g.noteStandIn()
	}
	if condensers != nil {
		g.noteCondensers(condensers)
	}
	return rotors
}

// standInShare returns the size on which a unit's governor acts, over the base of its D.
func (g *grid) standInShare(u Generator) float64 {
	if u.Machine == nil || !g.Classical {
		return 1
	}
	return g.realSize(u) / u.Base
}

func (g *grid) noteMissingData(rotors []rotor) {
	var missing, unread []string
	for _, r := range rotors {
		if r.Machine == nil {
			missing = append(missing, r.Name)
		}
		if r.Machine == nil && r.UnreadModel != "" {
			unread = append(unread, fmt.Sprintf("%q (%.20q)", r.Name, r.UnreadModel))
		}
	}
	if missing != nil {
		g.Note("Machine data is missing for %d of %s. They get H = %g s (--machine-inertia), on a rating taken from the unit's limit or output: %s.",
			len(missing), format.Count(len(rotors), "generator"), g.MachineInertia, Names(missing))
	}
	if unread != nil {
		g.Note("Some of them have a record of a machine model, or of a form of one, that is not read. "+
			"Give their H and D in a GENCLS record or a dynamics table, or an inverter a REGCA1 record: %s.", List(unread))
	}
}

func (g *grid) noteStandIn() {
	g.Note("Each turbine adds D = %g pu (--machine-damping) to its machine's own, as a stand-in for its governor; governor records are not used. "+
		"That gives the frequency at which a disturbance settles. It acts at once, so the frequency's deviation and nadir can be "+
		"several times too small, and swings are overdamped: for those use --model detailed.", g.MachineDamping)
}

func (g *grid) noteCondensers(names []string) {
	damping := fmt.Sprintf(", and D = %g pu if it has none", condenserDamping)
	if g.Detailed {
		damping = ""
	}
	g.Note("A unit that can give no active power is a synchronous condenser, with no governor%s: %s.", damping, Names(names))
}

// checkBases looks for machine data on a base that is not the unit's own. Data on the
// system base is common, and has a large H. Data that was meant for the unit's rating,
// but is read on a placeholder, leaves the units with less inertia than any real ones.
func (g *grid) checkBases() {
	var doubtful []int
	var names []string
	var energy, size float64 // MW·s and MVA of those units
	for i, u := range g.Generators {
		overloaded := math.Abs(u.Power) > mostLoading*u.Base
		if u.Machine != nil && !u.Machine.Infinite && (g.placeholderBase(u) || overloaded) {
			doubtful = append(doubtful, i)
			names = append(names, u.Name)
			energy += u.Machine.H * u.Base
			size += g.size(u)
		}
	}
	h := energy / size
	switch {
	case doubtful == nil:
	case h >= leastInertia:
		g.Note("The base of %s is less than its size. Its machine data is read on that base, which makes a plausible H of %.2g s on average on the units' size: %s.",
			format.Count(len(names), "unit"), h, Names(names))
	case g.GuessedBases:
		for _, i := range doubtful {
			g.Generators[i].Base = g.size(g.Generators[i])
		}
		g.Note("Warning: the mBase of %s is less than its size, and on it the machine data would make an H of only %.2g s. "+
			"The data is read on a rating taken from the unit's limit or output instead; put the true MBASE into the case: %s.",
			format.Count(len(names), "unit"), h, Names(names))
	default:
		g.Note("Warning: the MBASE of %s is less than its size, and on it the machine data makes an H of only %.2g s. "+
			"If the data is meant for the units' own ratings, correct their MBASE: %s.", format.Count(len(names), "unit"), h, Names(names))
	}
}
