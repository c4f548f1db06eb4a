package swing

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/sparse"
)

// laneSolver treats the buses' equations in one lane at a time, in float64 and with
// their true Jacobian. It serves the few steps that come near a limit, where the
// matrix at rest no longer describes the network.
type laneSolver struct {
	*Batch
	buses *busEquations

	phase, shunt, residual []float64 // by node
	angle, weight          []float64 // by line
	flow, slope            []float64 // capacity·sin and capacity·cos of the angle; zero if the line is open
	restFlow               []float64
	factor                 sparse.Shares
	definite               bool      // the Jacobian is positive definite
	byColumn               []float64 // a right-hand side, and then its solution

	// These serve the bridge test.
	restFactor     sparse.Shares // found on demand
	restResponse   []float64     // by line, likewise; see noiseResponse
	adjoint, shape []float64     // by line
	byChannel      []float64
}

func (b *Batch) solver() *laneSolver {
	if b.laneSolver != nil {
		return b.laneSolver
	}
	s, e := b.State, b.general.buses
	byNode := func() []float64 { return make([]float64, s.Nodes()) }
	byLine := func() []float64 { return make([]float64, s.Lines()) }
	b.laneSolver = &laneSolver{
		Batch: b, buses: e, phase: byNode(), shunt: byNode(), residual: byNode(),
		angle: byLine(), weight: byLine(), flow: byLine(), slope: byLine(),
		factor: make(sparse.Shares, e.plan.Size()), byColumn: make([]float64, e.plan.Columns()+1),
		restResponse: byLine(), adjoint: byLine(), shape: byLine(), byChannel: make([]float64, len(s.Channels)),
	}
	for k, angle := range s.Angle {
		b.laneSolver.restFlow = append(b.laneSolver.restFlow, s.Capacity[k]*math.Sin(angle))
	}
	return b.laneSolver
}

// linearise finds the lines' flows and the Jacobian's entries at v.phase, and each
// node's residual without its load and lags.
func (v *laneSolver) linearise() {
	s := v.State
	copy(v.shunt, v.buses.shunt)
	for i, phase := range v.phase {
		v.residual[i] = -v.shunt[i] * phase
	}
	for k, rest := range s.Angle {
		from, to := s.From[k], s.To[k]
		v.angle[k] = rest + v.phase[from] - v.phase[to]
		if v.Event.opens(k) {
			continue
		}
		sin, cos := math.Sincos(v.angle[k])
		v.flow[k], v.slope[k] = s.Capacity[k]*sin, s.Capacity[k]*cos
		change := v.flow[k] - v.restFlow[k]
		v.residual[from] -= change
		v.residual[to] += change
	}
	copy(v.weight, v.slope)
}

// addLoads completes the residuals and the Jacobian, within a step.
func (v *laneSolver) addLoads(lane int) {
	for _, i := range v.buses.nodes {
		for _, load := range v.buses.loads[i] {
			v.residual[i] += load.coefficient * v.at(load.row, lane)
		}
	}
	for _, a := range v.buses.lagged {
		angle := v.phase[a.from]
		if a.line != none {
			angle -= v.phase[a.to]
		}
		wanted := v.at(a.historyRow, lane) + a.stiffness*angle
		drawn := min(max(wanted, a.low), a.high)
		v.residual[a.from] -= drawn
		if a.line != none {
			v.residual[a.to] += drawn
		}
		if drawn == wanted {
			a.addStiffness(v.weight, v.shunt)
		}
	}
}

func (v *laneSolver) readPhases(lane int) {
	for i := range v.phase {
		v.phase[i] = v.at(phaseRow(i), lane)
	}
}

// entry returns a node's place in byColumn. Held nodes share the ground's, where the
// solution is zero.
func (v *laneSolver) entry(node int) *float64 { return &v.byColumn[v.buses.plan.Column[node]] }

// across returns the solution's difference across a line.
func (v *laneSolver) across(k int) float64 {
	return *v.entry(v.State.From[k]) - *v.entry(v.State.To[k])
}

const (
	// newtonReach is the most that an iteration moves an angle, in rad. It is short
	// against the sine's curvature, so the iterates follow the buses as their loads rise.
	newtonReach = 0.1
	// newtonRounds cover a half turn at that pace, and then the halving of the error at a fold.
	newtonRounds = 60
	// recoveryRounds are allowed to get back from a start that lies past a fold.
	recoveryRounds = 10
	// descentFloor is a line's least weight meanwhile, as a share of its capacity.
	descentFloor = 1e-3
)

// settle balances the buses of a lane by Newton's method, from where they were at the
// start of the step, moved with the common drift. If their
// branch of solutions ends in a fold, the lane has collapsed.
func (v *laneSolver) settle(lane int) {
	v.readPhases(lane)
	var drift float64
	if !v.buses.balances(v.anchor) {
		drift = v.phase[v.anchor] - v.at(v.general.previous[v.anchor], lane)
	}
	for _, i := range v.buses.nodes {
		v.phase[i] = v.at(v.general.previous[i], lane) + drift
		v.set(phaseRow(i), lane, v.phase[i])
	}
	first, wasDefinite := none, false
	for round := range newtonRounds {
		v.linearise()
		v.addLoads(lane)
		definite := v.buses.factorize(v.factor, v.weight, v.shunt)
		if !definite && (wasDefinite || round >= recoveryRounds || !v.factorizeForDescent()) {
			break
		}
		wasDefinite = definite
		length, share := v.findStep()
		if first == none {
			first = v.firstToGiveWay(share)
		}
		for _, i := range v.buses.nodes {
			v.phase[i] += share * *v.entry(i)
		}
		if definite && length < float64(v.general.tolerance[0]) {
			for _, i := range v.buses.nodes {
				v.set(phaseRow(i), lane, v.phase[i])
			}
			return
		}
	}
	if first == none {
		first = v.widestLine()
	}
	v.collapsed |= 1 << lane
	v.gaveWay[lane] = v.Outputs[first].Number
}

// factorizeForDescent gives every closed line a positive weight, so that the step
// goes down the buses' energy.
func (v *laneSolver) factorizeForDescent() bool {
	for k, capacity := range v.State.Capacity {
		if !v.Event.opens(k) {
			v.weight[k] = max(v.weight[k], descentFloor*capacity)
		}
	}
	return v.buses.factorize(v.factor, v.weight, v.shunt)
}

// findStep solves for Newton's step. It returns the most that this moves a phase or
// an angle, and the share of it to take.
func (v *laneSolver) findStep() (length, share float64) {
	for _, i := range v.buses.nodes {
		*v.entry(i) = v.residual[i]
	}
	v.buses.plan.Solve(v.factor, v.byColumn)
	var widest float64
	for k := range v.angle {
		widest = max(widest, math.Abs(v.across(k)))
	}
	length = max(widest, slices.Max(v.byColumn), -slices.Min(v.byColumn))
	return length, min(1, newtonReach/widest)
}

// limit returns a line's limit, or π/2 if the boundary does not watch it.
func (v *laneSolver) limit(k int) float64 {
	if v.Outputs[k].Watched {
		return v.Outputs[k].Limit
	}
	return math.Pi / 2
}

// firstToGiveWay returns the first line that the given share of the step takes to its limit, or none.
func (v *laneSolver) firstToGiveWay(share float64) int {
	first := none
	for k, angle := range v.angle {
		move := v.across(k)
		needed := (math.Copysign(v.limit(k), move) - angle) / move
		if move != 0 && needed < share && !v.Event.opens(k) {
			first, share = k, needed
		}
	}
	return first
}

func (v *laneSolver) widestLine() (line int) {
	var widest float64
	for k, angle := range v.angle {
		if math.Abs(angle) > widest && !v.Event.opens(k) {
			line, widest = k, math.Abs(angle)
		}
	}
	return line
}
