package swing

// general is the step for any network, theory.md (3.1) to (3.6).
//
// Machines move as in the paper's model, and coloured noise by its exact law. The
// other buses then balance, the first-order ones by the trapezoid rule. That is a
// chord iteration, on one factor at rest that serves every lane. The lags follow
// by the trapezoid rule too.
type general struct {
	layout

	// The programs, in the order in which they run.
	jumps       jumpPrograms
	move        []float32 // moves the machines and the noise, and predicts the buses
	lagDraws    []float32 // in each round: the power that the lags draw,
	headroom    []float32 // its limits,
	solve       []float32 // its part in the forces, and each bus's change of phase
	corrections []float32
	lagUpdate   []float32
	observe     []float32 // gives the frequencies at the end of the step

	watchers     []watcher
	watcherWords []float32
	refines      bool // some watcher's test needs refining

	buses     *busEquations // nil if every node is a machine or an infinite bus
	tolerance [2]float32    // of a bus's phase: absolute and relative

	// Rows. Those by node are zero where the node has none.
	zero, one int   // there are two rows of zeros
	previous  []int // each phase at the start of the step; nil without buses or lags
	observed  []int // each machine's frequency at its end
}

// chordRounds is the most rounds of the chord iteration. A lane that needs more is
// near the most power that some bus can take, and is left to Newton's method. At 39
// nodes that costs about as much as these rounds.
const chordRounds = 16

func (b *Batch) generalStep() (hit uint32) {
	g, k := b.general, &b.kernel
	k.draw(b)
	if g.jumps.counts != nil {
		b.drawJumps()
	}
	k.combine(b, g.move)
	hit = b.balance()
	if g.lagUpdate != nil {
		k.combine(b, g.lagUpdate)
	}
	if b.Boundary.Frequency || b.NonAbsorbing {
		k.combine(b, g.observe)
	}
	if g.watchers != nil {
		suspects := k.watch(b, g.watcherWords, b.spareRows())
		suspects &^= hit | b.Unwatched
		if suspects != 0 && g.refines {
			suspects = b.refine(suspects)
		}
		hit |= suspects
	}
	return hit&^b.Unwatched | b.collapsed
}

// balance settles the buses without inertia, and leaves the forces of the lines and
// the lags. A lane that has settled is left alone, so it does not depend on the
// others. It returns the lanes with a watched angle past π/2.
func (b *Batch) balance() (hit uint32) {
	g := b.general
	if g.buses == nil {
		return b.findForces()
	}
	b.collapsed = 0
	var unsettled uint32
	for range chordRounds {
		hit = b.findForces()
		unsettled = b.kernel.correct(b, g.corrections, &g.tolerance)
		if unsettled == 0 {
			return hit
		}
	}
	for lane := range Lanes(unsettled) {
		b.solver().settle(lane)
	}
	return b.findForces()
}

func (b *Batch) findForces() (hit uint32) {
	g, k := b.general, &b.kernel
	hit = k.pull(b)
	if g.lagDraws != nil {
		k.combine(b, g.lagDraws)
		k.clamp(b, g.headroom)
	}
	if g.solve != nil {
		k.combine(b, g.solve)
	}
	return hit
}

// Collapsed reports whether some bus could not balance its power in the lane's last
// step. That is a hit under any boundary, and the path cannot go on.
func (b *Batch) Collapsed(lane int) bool { return b.collapsed>>lane&1 == 1 }
