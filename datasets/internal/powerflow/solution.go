package powerflow

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/format"
)

const (
	// mostMismatch is the most by which the stored flows may miss the buses' powers, in all
	// and as a share of the load, for a case to count as solved. Angles printed to 0.01°
	// leave about 1%, and a flat start leaves 100% or more.
	mostMismatch = 0.1
	// converterLosses is the largest share of a DC line's power that its ends are taken to lose.
	converterLosses = 0.1
)

// losses returns the MW that a branch loses in the stored solution.
func (b Branch) losses() float64 { return real(b.Stored[0] + b.Stored[1]) }

// tie tells whether a branch is so short that the stored voltages do not tell its flow.
// PSS/E gives both ends of such a branch one voltage.
func (b Branch) tie() bool { return math.Abs(b.Reactance) <= tinyReactance }

// keepsFlows tells whether the network is to carry the stored flows at rest.
func (g *grid) keepsFlows() bool { return g.solved && g.Classical }

func (g *grid) hasBranches() bool {
	return slices.ContainsFunc(g.Branches, func(b Branch) bool { return b.On })
}

// hasAngles tells whether the stored angles are more than a flat start.
func (g *grid) hasAngles() bool {
	turned := func(b Branch) bool { return b.On && g.Buses[b.From].Angle != g.Buses[b.To].Angle }
	return slices.ContainsFunc(g.Branches, turned)
}

// mismatches returns, by bus, the MW that the stored flows carry off beyond the bus's
// own power. Buses that are joined by ties count as one: the reference among them,
// or else the first.
func (g *grid) mismatches() []float64 {
	mismatch := make([]float64, len(g.Buses))
	for i, b := range g.Buses {
		if !g.gone[i] {
			mismatch[i] = b.Load - b.Injection
		}
	}
	for _, u := range g.Generators {
		mismatch[u.Bus] -= u.Power
	}
	for _, b := range g.Branches {
		if b.On {
			mismatch[b.From] += real(b.Stored[0])
			mismatch[b.To] += real(b.Stored[1])
		}
	}
	seen := make([]bool, len(g.Buses))
	for start := range g.Buses {
		if seen[start] {
			continue
		}
		group := g.tiedTo(start, seen)
		head := group[max(0, slices.IndexFunc(group, func(i int) bool { return g.Buses[i].Reference }))]
		for _, i := range group {
			if i != head {
				mismatch[head] += mismatch[i]
				mismatch[i] = 0
			}
		}
	}
	return mismatch
}

// tiedTo marks and lists the buses that ties join to one.
func (g *grid) tiedTo(start int, seen []bool) []int {
	group := []int{start}
	seen[start] = true
	for next := 0; next < len(group); next++ {
		for _, k := range g.branchesAt(group[next]) {
			if other, _ := g.Branches[k].far(group[next]); g.Branches[k].tie() && !seen[other] {
				seen[other] = true
				group = append(group, other)
			}
		}
	}
	return group
}

// storesSolution tells whether the stored flows balance the buses. The reference does
// not count, since many files keep its output from before the power flow.
func (g *grid) storesSolution() bool {
	var missed, load float64
	for i, mismatch := range g.mismatches() {
		if b := g.Buses[i]; !g.gone[i] && !b.Reference {
			missed += math.Abs(mismatch)
			load += math.Abs(b.Load - b.Injection)
		}
	}
	load = max(load, g.total(func(u Generator) float64 {
		if g.Buses[u.Bus].Reference {
			return 0
		}
		return math.Abs(u.Power)
	}))
	return missed < mostMismatch*load
}

// takeSolution draws each branch's losses at its ends, half at each, so that a lossless
// line can carry the mean of the two ends' flows. The reference gets its solved output.
func (g *grid) takeSolution() {
	for i, mismatch := range g.mismatches() {
		bus := &g.Buses[i]
		here := func(u Generator) float64 {
			if u.Bus != i {
				return 0
			}
			return g.size(u)
		}
		switch {
		case g.gone[i], bus.Reference && g.spread(mismatch, here):
		case math.Abs(mismatch) <= converterLosses*math.Abs(bus.Injection):
			bus.Injection += mismatch
		}
	}
	total := 0.0
	for k := range g.Branches {
		if b := &g.Branches[k]; b.On {
			b.flow = real(b.Stored[0]-b.Stored[1]) / 2
			g.Buses[b.From].losses += b.losses() / 2
			g.Buses[b.To].losses += b.losses() / 2
			total += b.losses()
		}
	}
	g.Note("The case stores a solution, and the lines keep its active flows, as the mean of their two ends. "+
		"Its losses of %s MW are fixed loads, half at each end of a branch.", format.Number(math.Round(1000*total)/1000, 4))
}

// keepFlows gives the lines the least phase shifts with which they carry the stored flows.
//
// First the flows are made to balance the buses, by a linear power flow of what they
// miss. Each line then needs the angle asin(flow/capacity). Around a loop those angles
// do not quite add up, since the real branches have resistance; a second linear flow
// spreads what is left over the loop's lines, in proportion to their reactances.
func (g *grid) keepFlows() error {
	if !g.keepsFlows() || !g.hasBranches() {
		return nil
	}
	missed := g.injections()
	for _, b := range g.Branches {
		if b.On {
			missed[b.From] -= b.flow / g.Base
			missed[b.To] += b.flow / g.Base
		}
	}
	dc, err := g.dcModel()
	if err != nil {
		return err
	}
	correction, err := dc.solve(missed, make([]float64, len(g.Branches)))
	if err != nil {
		return err
	}
	g.noteFlowError(correction)
	for k := range g.Branches {
		g.Branches[k].flow += correction.flow[k] * g.Base
	}
	needed := func(b Branch) float64 { return b.Shift + math.Asin(max(-1, min(b.flow/g.Base/g.capacity(b), 1))) }
	circulation, err := dc.solve(make([]float64, len(g.Buses)), g.loopShifts(needed))
	if err != nil {
		return err
	}
	const noShift = 1e-10 // rad; less is rounding, as on a line that is in no loop
	largest := 0.0
	for k := range g.Branches {
		b := &g.Branches[k]
		if shift := circulation.flow[k] / g.capacity(*b); b.On && math.Abs(shift) > noShift {
			b.Shift += shift
			largest = max(largest, math.Abs(shift))
		}
	}
	if largest > 0 {
		g.Note("Phase shifts of up to %.2g° make the flows divide among parallel paths as they do with the resistances.", largest/degree)
	}
	return nil
}

// noteFlowError says how far the flows at rest are from the stored ones: in MW, and as
// a share of the line's rating for active power.
func (g *grid) noteFlowError(correction *dcFlow) {
	var most, mostShare float64
	var where, whereShare string
	for k, b := range g.Branches {
		if !b.On || b.tie() {
			continue
		}
		moved := math.Abs(correction.flow[k]) * g.Base
		if moved > most {
			most, where = moved, g.name(b)
		}
		if b.Rating > 0 && moved/b.Rating > mostShare {
			mostShare, whereShare = moved/b.Rating, g.name(b)
		}
	}
	const printed = 0.005 // MW; less rounds to nothing in a file
	if most < printed {
		return
	}
	if mostShare == 0 {
		g.Note("The stored flows do not quite balance the buses, so the flows at rest differ from them by up to %.3g MW, on %q.", most, where)
		return
	}
	g.Note("The stored flows do not quite balance the buses, so the flows at rest differ from them by up to %.3g MW, on %q, and %.2g%% of a rating, on %q.",
		most, where, 100*mostShare, whereShare)
}
