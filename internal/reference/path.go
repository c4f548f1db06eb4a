package reference

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/crepkit/crepkit/crep"
)

// The rules for the step. `bench/survey -checks step` measures what they leave.
const (
	// A full step moves no watched output by more than this share of its distance from the
	// limit, and no line by more than this in rad. That gives a swing 22 steps or more.
	stepShare = 0.08
	// Under weaker noise than puts the nearest limit this many deviations away, the
	// steps stay as they are, since the paths that hit are no smaller.
	usualDeviations = 3.5
	// A step is halved while the product of an output's distances from the limit, at its two
	// ends, is below this times the variance of its middle. A Brownian bridge that
	// passes this test crosses with a probability below exp(−doubt/2).
	doubt = 25
	// Halving ends when the middle strays by less than this share of the distance at rest.
	// At z deviations a diffusion then misses the share 1.2·z²·resolution of its hits.
	resolution = 2e-4
	// finestLevel is the most halvings. A step that fails there has met a bus that cannot balance.
	finestLevel = 24
	// While a line that feeds a balancing bus is past π/2 unwatched, the bus is taken to
	// be this share of the line's distance at rest from the point where it cannot balance.
	foldShare = 0.02
	// After a trip, the full step is at most this share of the fastest mode's time.
	transientStep = 0.25
)

// watch is an output whose nearness to a limit shortens the steps.
type watch struct {
	output int
	node   int // −1 for a line
	limit  float64
	gap    float64 // at rest
	ends   bool    // reaching the limit is a hit; if not, a bus may cease to balance there

	sinLimit, cosRest float64 // of a line
}

// distance is how far an output is from its limit.
type distance struct {
	plain float64
	// byFlow is less for a line near π/2. It is the flow to spare over the weight at rest,
	// which counts where noise moves the flow evenly, and so the angle ever faster.
	byFlow float64
}

func (w *watch) distance(x *state) distance {
	if w.node >= 0 {
		left := w.limit - math.Abs(x.frequency[w.node])
		return distance{left, left}
	}
	angle := x.angle[w.output]
	if !w.ends {
		angle = math.Remainder(angle, 2*math.Pi)
	}
	left := w.limit - math.Abs(angle)
	switch {
	case left > 0:
		return distance{left, min(left, (w.sinLimit-math.Abs(x.sin[w.output]))/w.cosRest)}
	case w.ends:
		return distance{left, left}
	}
	return distance{foldShare * w.gap, foldShare * w.gap}
}

// test says when a step of one length is halved for one watch.
type test struct {
	least  float64 // for the product of the distances at its ends
	byFlow bool
}

// path follows the network from rest, again and again.
type path struct {
	*stepper
	random  *rand.Rand
	full    float64 // the longest step
	watches []watch
	tests   [][]test // by level and watch

	now, next           *state
	distances, upcoming []distance  // by watch, of now and next
	increments          [][]float64 // of W, by level and channel
	due                 []float64   // by channel and then by trip: the time of the next
	time                float64
	steps               int64  // tried, over all paths
	culprit             string // the line, node or trip that hit

	outputs []Output
	quiet   bool // the noise is off
	trips   []*trip
}

func newPath(l *Linear, o Options) *path {
	s := l.system
	p := &path{
		stepper: newStepper(s), random: rand.New(rand.NewPCG(o.Seed, Version)),
		now: s.newState(), next: s.newState(), due: make([]float64, len(s.channels)),
		watches: l.watches(o), outputs: l.Outputs,
	}
	p.distances = make([]distance, len(p.watches))
	p.upcoming = make([]distance, len(p.watches))

	nearest := math.Inf(1)
	for _, w := range p.watches {
		nearest = min(nearest, w.gap/math.Sqrt(l.Outputs[w.output].Variance))
	}
	magnified := max(1, nearest/usualDeviations)
	moves := make([]float64, len(l.Outputs))
	for k, output := range l.Outputs {
		moves[k] = math.Inf(1)
		if output.Line {
			moves[k] = stepShare
		}
	}
	for _, w := range p.watches {
		moves[w.output] = min(moves[w.output], stepShare*w.gap/magnified)
	}
	p.full = l.TimeToMove(moves)
	if s.jumps() { // a jump can ring a mode that holds little of the variance
		p.full = min(p.full, 1/l.FastestRate())
	}
	if s.tripped {
		p.full = min(p.full, transientStep/l.FastestRate())
	}
	p.full *= cmp.Or(o.StepFactor, 1)

	for level, bridge := range l.bridges(p.full) {
		tests := make([]test, len(p.watches))
		for j, w := range p.watches {
			tests[j].least = math.Inf(-1)
			tests[j].byFlow = w.node < 0 && !s.sluggish(s.lines[w.output], math.Ldexp(p.full, -level))
			if stray := magnified * math.Sqrt(bridge[w.output]); stray > resolution*w.gap {
				tests[j].least = doubt * stray * stray
			}
		}
		p.tests = append(p.tests, tests)
		p.increments = append(p.increments, make([]float64, len(s.channels)))
	}
	return p
}

// sluggish reports whether inertia and damping, and not the lines, decide how far a
// line's ends move in a step.
func (s *system) sluggish(l line, h float64) bool {
	const dominance = 4
	resistance := make([]float64, s.size+1)
	for i, m := range s.inertia {
		resistance[i] = 4 * m / (h * h)
	}
	for _, d := range s.dampers {
		if d.to == s.size {
			resistance[d.from] += 2 * d.gain / h
		}
	}
	for _, other := range s.lines {
		resistance[other.from] -= dominance * other.capacity
		resistance[other.to] -= dominance * other.capacity
	}
	resistance[s.size] = math.Inf(1)
	return min(resistance[l.from], resistance[l.to]) > 0
}

func (l *Linear) watches(o Options) []watch {
	s := l.system
	angles := o.Boundary != crep.FrequencyBoundary
	frequencies := o.Boundary == crep.FrequencyBoundary || o.Boundary == crep.BothBoundaries
	var watches []watch
	for k, output := range l.Outputs {
		w := watch{output: k, node: -1, ends: true}
		switch {
		case output.Line && angles:
			w.limit = s.lines[k].limit
		case output.Line && (s.balances(s.lines[k].from) || s.balances(s.lines[k].to)):
			w.limit, w.ends = math.Pi/2, false
		case !output.Line && frequencies:
			w.node = output.node
			w.limit = cmp.Or(o.Epsilon, s.limit[w.node], crep.DefaultEpsilon)
		default:
			continue
		}
		w.gap = w.limit - math.Abs(output.Rest)
		w.sinLimit, w.cosRest = math.Sin(w.limit), math.Cos(output.Rest)
		watches = append(watches, w)
	}
	return watches
}

// run follows one path from rest until it hits, or the steps tried reach the given count.
func (p *path) run(mostSteps int64) (hit bool) {
	p.reset(p.next)
	return p.start(true) || p.follow(math.Inf(1), mostSteps)
}

// start begins a path in the state next.
func (p *path) start(balanced bool) (hit bool) {
	p.time = 0
	p.measure()
	if p.accept(balanced) {
		return true
	}
	for event := range p.due {
		p.due[event] = p.wait(event)
	}
	return false
}

// wait draws the time until a channel jumps, or a trip comes.
func (p *path) wait(event int) float64 {
	var rate float64
	if event < len(p.channels) {
		rate = p.channels[event].rate
	} else {
		rate = p.trips[event-len(p.channels)].rate
	}
	if rate == 0 {
		return math.Inf(1)
	}
	return p.random.ExpFloat64() / rate
}

// follow goes on until a hit, the given time, or the given count of steps.
func (p *path) follow(until float64, mostSteps int64) (hit bool) {
	for p.steps < mostSteps {
		h, event := p.full, -1
		for j, due := range p.due {
			if due-p.time < h {
				h, event = due-p.time, j
			}
		}
		if left := until - p.time; left <= h {
			return p.drift(left)
		}
		if p.drift(h) || event >= 0 && p.happen(event) {
			return true
		}
	}
	return false
}

func (p *path) happen(event int) (hit bool) {
	p.due[event] += p.wait(event)
	if event < len(p.channels) {
		return p.jump(event, p.normal()/math.Sqrt(p.channels[event].rate), 0)
	}
	return p.force(p.trips[event-len(p.channels)])
}

func (p *path) normal() float64 {
	if p.quiet {
		return 0
	}
	return p.random.NormFloat64()
}

// drift advances by a time in which nothing jumps.
func (p *path) drift(h float64) (hit bool) {
	level := 0
	for span := p.full / 2; h <= span; span /= 2 {
		level++
		if level == finestLevel {
			return false // too short to matter
		}
	}
	for j, c := range p.channels {
		p.increments[level][j] = 0
		if c.rate == 0 {
			p.increments[level][j] = math.Sqrt(h) * p.normal()
		}
	}
	return p.advance(h, level)
}

// advance takes a step under the level's increments. If it fails or may have missed a
// crossing, its two halves take its place. W in the middle is drawn given its ends
// (Lévy's construction), so the noise stays the same Brownian path.
func (p *path) advance(h float64, level int) (hit bool) {
	whole := p.increments[level]
	solved := p.try(h, whole)
	if level == finestLevel || solved && !p.doubtful(level) {
		p.time += h
		return p.accept(solved)
	}
	half := p.increments[level+1]
	for j, c := range p.channels {
		half[j] = 0
		if c.rate == 0 {
			half[j] = whole[j]/2 + math.Sqrt(h)/2*p.normal()
		}
	}
	if p.advance(h/2, level+1) {
		return true
	}
	for j := range half {
		half[j] = whole[j] - half[j]
	}
	return p.advance(h/2, level+1)
}

// jump adds to one channel's W in a step of next to no time. If that fails it does so
// in two halves, which keeps the buses on the solution that they are on.
func (p *path) jump(channel int, size float64, level int) (hit bool) {
	increments := p.increments[0]
	clear(increments)
	increments[channel] = size
	solved := p.try(math.Ldexp(p.full, -finestLevel), increments)
	if solved || level == finestLevel {
		return p.accept(solved)
	}
	for range 2 {
		if p.jump(channel, size/2, level+1) {
			return true
		}
	}
	return false
}

func (p *path) try(h float64, increments []float64) (solved bool) {
	p.steps++
	if !p.step(p.now, p.next, h, increments) {
		return false
	}
	p.measure()
	return true
}

func (p *path) measure() {
	for j := range p.watches {
		p.upcoming[j] = p.watches[j].distance(p.next)
	}
}

func (p *path) doubtful(level int) bool {
	for j, t := range p.tests[level] {
		product := p.distances[j].plain * p.upcoming[j].plain
		if t.byFlow {
			product = p.distances[j].byFlow * p.upcoming[j].byFlow
		}
		if product < t.least {
			return true
		}
	}
	return false
}

// accept moves on to the next state, and reports whether that is a hit. A bus that
// cannot balance is one, which goes to the widest line at a bus without inertia.
func (p *path) accept(solved bool) (hit bool) {
	if !solved {
		least := math.Inf(1)
		for k, l := range p.lines {
			if (p.balances(l.from) || p.balances(l.to)) && p.now.cos[k] < least {
				p.culprit, least = l.name, p.now.cos[k]
			}
		}
		return true
	}
	p.now, p.next = p.next, p.now
	p.distances, p.upcoming = p.upcoming, p.distances
	for j, distance := range p.distances {
		if distance.plain <= 0 {
			p.culprit = p.outputs[p.watches[j].output].Name
			return true
		}
	}
	return p.tripped && slices.ContainsFunc(p.now.angle, func(angle float64) bool { return math.Abs(angle) >= math.Pi })
}
