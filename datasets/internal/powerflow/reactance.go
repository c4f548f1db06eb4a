package powerflow

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/format"
)

const (
	// A reactance below zeroReactance is zero, perhaps but for rounding.
	zeroReactance = 1e-8
	// tinyReactance stands in for zero where a phase shift forbids a merge.
	tinyReactance = 1e-4
	// mostMeshed is the most branches of a bus that may be eliminated.
	mostMeshed = 12
	// mostWork bounds the branches looked at, so that no file makes the repair run on.
	mostWork = 50_000_000
)

var errTooManyRepairs = errors.New("it has too many zero or negative reactances to mend: reduce the case first")

// mender removes the reactances that the model cannot hold: zero, which would be
// an infinite capacity, and negative, which with inertia at both ends would be
// a growing mode.
type mender struct {
	*grid
	units [][]int // generators by bus
	work  int

	merged, shifted, combined, eliminated, moved []string
	mostMoved                                    float64 // MW of load, of one bus
}

func (g *grid) mendReactances() error {
	m := &mender{grid: g, units: make([][]int, len(g.Buses))}
	for i, u := range g.Generators {
		m.units[u.Bus] = append(m.units[u.Bus], i)
	}
	// Each repair is tried on every branch before a cruder one is tried on any.
	repairs := []func(k int) bool{m.mergeZero, m.combineParallel, m.eliminatePassive, m.eliminateLoad}
	for level := 0; level < len(repairs); {
		changed := false
		for k := 0; k < len(m.Branches); k++ {
			m.work++
			if m.work > mostWork {
				return errTooManyRepairs
			}
			if b := m.Branches[k]; b.On && b.Reactance < zeroReactance && repairs[level](k) {
				changed = true
			}
		}
		level++
		if changed {
			level = 0
		}
	}
	for _, note := range []struct {
		items []string
		text  string
	}{
		{m.merged, "Buses joined by zero reactance are merged"},
		{m.shifted, "A phase shifter of zero reactance is given 0.0001 pu"},
		{m.combined, "A negative reactance is combined with a parallel branch"},
		{m.eliminated, "To remove a negative reactance, a bus without generation or load is eliminated, which is exact"},
		{m.moved, fmt.Sprintf("To remove a negative reactance, a load bus between two branches is eliminated and its load shared among its neighbours, which keeps the other branches' flows and moves up to %.3g MW", m.mostMoved)},
	} {
		if note.items != nil {
			g.Note("%s (%s): %s.", note.text, format.Count(len(note.items), "time"), format.SomeOf(note.items))
		}
	}
	return m.approximate()
}

// attached is branchesAt for a caller that may change the branches.
func (m *mender) attached(bus int) []int {
	m.work += len(m.at[bus])
	return slices.Clone(m.branchesAt(bus))
}

func (m *mender) mergeZero(k int) bool {
	if m.Branches[k].Reactance <= -zeroReactance {
		return false
	}
	if b := &m.Branches[k]; b.Shift != 0 {
		b.Reactance, m.shifted = tinyReactance, append(m.shifted, m.name(*b))
	} else {
		m.merged = append(m.merged, m.merge(m.survivor(*b)))
	}
	return true
}

// survivor returns the end of the branch that stays if the two are merged, and
// the other. It is a real bus, and among those one with a generator, or else the first.
func (m *mender) survivor(b Branch) (keep, lose int) {
	keep, lose = min(b.From, b.To), max(b.From, b.To)
	if m.Buses[keep].Internal || len(m.units[keep]) == 0 && len(m.units[lose]) > 0 {
		return lose, keep
	}
	return keep, lose
}

// take adds a share of another bus's fixed powers.
func (b *Bus) take(share float64, other Bus) {
	b.Load += share * other.Load
	b.Injection += share * other.Injection
	b.losses += share * other.losses
}

// merge moves everything from one bus to another, and returns words for that.
func (m *mender) merge(keep, lose int) string {
	m.Buses[keep].take(1, m.Buses[lose])
	for _, u := range m.units[lose] {
		m.Generators[u].Bus = keep
	}
	m.units[keep] = append(m.units[keep], m.units[lose]...)
	m.gone[lose] = true
	m.work += len(m.units[lose])
	for _, k := range m.attached(lose) {
		b := &m.Branches[k]
		if b.From == lose {
			b.From = keep
		} else {
			b.To = keep
		}
		b.On, m.at[keep] = b.From != b.To, append(m.at[keep], k)
	}
	return m.Buses[lose].ID + " into " + m.Buses[keep].ID
}

// parallel returns another branch in service between the same buses with the same shift, or −1.
func (m *mender) parallel(b Branch, except int) int {
	for _, k := range m.attached(b.From) {
		if other, shift := m.Branches[k].far(b.From); k != except && other == b.To && wrap(shift+b.Shift) == 0 {
			return k
		}
	}
	return -1
}

func (m *mender) combineParallel(k int) bool {
	b := m.Branches[k]
	other := m.parallel(b, k)
	if other < 0 || math.Abs(b.Reactance+m.Branches[other].Reactance) < zeroReactance {
		return false
	}
	both := &m.Branches[other]
	x := 1 / (1/b.Reactance + 1/both.Reactance)
	alone := *both
	both.Reactance = x
	both.flow += b.sign(both.From) * b.flow
	both.rateAs(math.Abs(alone.Reactance/x), alone, math.Abs(b.Reactance/x), b)
	m.Branches[k].On, m.combined = false, append(m.combined, m.name(b))
	return true
}

func (m *mender) eliminatePassive(k int) bool { return m.eliminateEnd(k, false, &m.eliminated) }
func (m *mender) eliminateLoad(k int) bool    { return m.eliminateEnd(k, true, &m.moved) }

// eliminateEnd replaces one of the branch's buses by a mesh among its
// neighbours (Kron reduction), if that adds no negative branch.
func (m *mender) eliminateEnd(k int, loaded bool, log *[]string) bool {
	for _, bus := range []int{m.Branches[k].To, m.Branches[k].From} {
		b, star := m.Buses[bus], m.attached(bus)
		movable := b.Load == 0 && b.Injection == 0 || loaded && len(star) == 2
		if len(m.units[bus]) > 0 || len(star) > mostMeshed || !movable {
			continue
		}
		mesh, total, ok := m.mesh(bus, star)
		if !ok {
			continue
		}
		for _, k := range star {
			neighbour, _ := m.Branches[k].far(bus)
			m.Buses[neighbour].take(1/(m.Branches[k].Reactance*total), b)
			m.Branches[k].On = false
		}
		for _, branch := range mesh {
			m.Branches = append(m.Branches, branch)
			m.attach(len(m.Branches) - 1)
		}
		m.gone[bus] = true
		m.mostMoved = max(m.mostMoved, math.Abs(b.Load-b.Injection))
		*log = append(*log, b.ID)
		return true
	}
	return false
}

// mesh returns the branches that are equivalent to a star, and the star's total
// susceptance. It refuses a star at resonance, and one of three or more branches
// whose mesh has a negative branch that no parallel one outweighs.
func (m *mender) mesh(bus int, star []int) (mesh []Branch, total float64, ok bool) {
	const resonance = 1e-6 // the share of the susceptances that may be left when they cancel
	size := 0.0
	for _, k := range star {
		total += 1 / m.Branches[k].Reactance
		size += 1 / math.Abs(m.Branches[k].Reactance)
	}
	if !(math.Abs(total) > resonance*size) {
		return nil, 0, false
	}
	for i, first := range star {
		for _, second := range star[i+1:] {
			a, b := m.Branches[first], m.Branches[second]
			from, into := a.far(bus)
			to, outOf := b.far(bus)
			if from == to {
				continue
			}
			joined := Branch{From: from, To: to, On: true, Transformer: a.Transformer || b.Transformer}
			joined.Reactance = a.Reactance * b.Reactance * total
			joined.Shift = wrap(into - outOf)
			// A flow times its reactance is the angle across it, and the two angles add up.
			joined.flow = (a.sign(from)*a.flow*a.Reactance + b.sign(bus)*b.flow*b.Reactance) / joined.Reactance
			joined.rateAs(m.share(bus, star, second, from), a, m.share(bus, star, first, to), b)
			if joined.Reactance < 0 && len(star) > 2 && !m.outweighed(joined) {
				return nil, 0, false
			}
			mesh = append(mesh, joined)
		}
	}
	return mesh, total, true
}

// outweighed tells whether a parallel branch makes the susceptance of a negative one positive.
func (m *mender) outweighed(b Branch) bool {
	other := m.parallel(b, -1)
	return other >= 0 && 1/m.Branches[other].Reactance+1/b.Reactance > 0
}

// share returns the part that branch k of a star takes of what comes in from one
// neighbour, while the other neighbours stay in phase.
func (m *mender) share(bus int, star []int, k, source int) float64 {
	total := 0.0
	for _, other := range star {
		if neighbour, _ := m.Branches[other].far(bus); neighbour != source {
			total += 1 / m.Branches[other].Reactance
		}
	}
	return math.Abs(1 / (m.Branches[k].Reactance * total))
}

// wrap leaves out an angle's whole turns, and the rounding that they leave.
func wrap(angle float64) float64 {
	const roundingOfTurn = 1e-14
	angle = math.Remainder(angle, 2*math.Pi)
	if math.Abs(angle) < roundingOfTurn {
		return 0
	}
	return angle
}
