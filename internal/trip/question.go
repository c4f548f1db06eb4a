package trip

import (
	"cmp"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/model"
)

// question is a boundary for which chances are wanted.
type question struct {
	boundary  model.Boundary
	lineLimit []float64 // as in model.Grid
	watched   []watch
}

// watch is an output that a question watches.
type watch struct {
	number   int
	limit    float64
	attempts float64 // per second in the intact network: the rate of hits over exp(−z²/2)
}

// ask sets up the questions.
func (t *study) ask() error {
	forecast, err := crossing.New(t.emergency, t.variances, model.Boundary{Angle: true, Frequency: true}, false)
	if err != nil {
		return err
	}
	attempts := make([]float64, len(t.outputs))
	for _, c := range forecast {
		const usualZ = 3 // at which a rough output's attempts are taken
		c.Above, c.Below = usualZ*math.Sqrt(c.Variance), math.Inf(1)
		for _, number := range append([]int{c.Output.Number}, c.Twins...) {
			attempts[number] = math.Exp(c.LogAttempts())
		}
	}
	add := func(s *model.State, b model.Boundary) {
		q := question{boundary: b, lineLimit: s.LineLimit}
		for _, o := range s.Outputs(b) {
			if o.Watched {
				q.watched = append(q.watched, watch{o.Number, o.Limit, attempts[o.Number]})
			}
		}
		t.questions = append(t.questions, q)
	}
	if t.Levels == nil {
		add(t.emergency, t.Boundary)
	}
	for _, level := range t.Levels {
		add(level.On(t.emergency))
	}
	return nil
}

// exit is an output and a side, with how near a run comes to that limit.
type exit struct {
	model.Output // with the question's limit
	side         float64
	gap          float64 // from the run's extreme to the limit; negative if it passes
	attempts     float64
	// usual is the output's deviation in the intact network, and widest a generous guess
	// at that during the trip.
	usual, widest float64
}

// margin returns a gap in deviations. Without noise it is infinite.
func margin(gap, deviation float64) float64 {
	if gap == 0 && deviation == 0 {
		return math.Inf(-1)
	}
	return gap / deviation
}

// By how much a trip and the sine are taken to widen a deviation at most. These decide
// only which trips and outputs get a closer look.
const (
	lineWidening      = 1.5
	frequencyWidening = 2
	imbalanceWidening = 3 // governors at their limits no longer hold the frequency
)

// widest returns each output's widest deviation during a run. A line also takes over the
// noise of one that trips, in the share in which it takes over its flow.
func (t *study) widest(r *run) []float64 {
	s := r.State
	widest := make([]float64, len(t.outputs))
	var flow, noise float64 // of the line that trips
	if r.trip.Kind == model.LineTrip {
		k := r.trip.Index
		flow, noise = s.Capacity[k]*math.Abs(math.Sin(s.Angle[k])), s.Weight[k]*t.deviation[k]
	}
	for k, rest := range s.Angle {
		moved := max(r.high[k]-rest, rest-r.low[k], 0)
		taken := 1.0
		if flow > noise { // otherwise its flow tells too little
			taken = min(1, s.Weight[k]*moved/flow)
		}
		// Near π/2 the sine gives way: its chord to there has half its slope.
		furthest := min(math.Pi/2, math.Abs(rest)+moved)
		const flattest = 0.2
		softening := s.Weight[k] / s.Capacity[k] / max(flattest, math.Cos((furthest+t.outputs[k].Limit)/2))
		widest[k] = lineWidening * softening * (t.deviation[k] + taken*noise/s.Weight[k])
	}
	widening := float64(frequencyWidening)
	if r.excess(0) != 0 {
		widening = imbalanceWidening
	}
	for number := s.Lines(); number < len(widest); number++ {
		widest[number] = widening * t.deviation[number]
	}
	return widest
}

// nearest returns the exits that a run comes nearest to, in their widest deviations.
func (t *study) nearest(r *run, widest []float64, q question, count int) (exits []exit) {
	order := func(e exit, z float64) int {
		if margin(e.gap, e.widest) > z {
			return 1
		}
		return -1
	}
	furthest := math.Inf(1) // of a full list
	for _, w := range q.watched {
		for _, side := range [...]float64{1, -1} {
			gap := w.limit - r.high[w.number]
			if side < 0 {
				gap = w.limit + r.low[w.number]
			}
			z := margin(gap, widest[w.number])
			if !(z < furthest) {
				continue
			}
			e := exit{t.outputs[w.number], side, gap, w.attempts, t.deviation[w.number], widest[w.number]}
			e.Limit = w.limit
			place, _ := slices.BinarySearchFunc(exits, z, order)
			exits = slices.Insert(exits, place, e)
			if len(exits) >= count {
				exits = exits[:count]
				furthest = margin(exits[count-1].gap, exits[count-1].widest)
			}
		}
	}
	return exits
}

// glance returns a run's figures, and a first estimate of its chances.
func (t *study) glance(r *run, tol tolerance) Outcome {
	o := Outcome{Figures: t.figures(r), Chances: make([]Chance, len(t.questions))}
	o.Coarse = o.Coarse || tol == coarse
	o.Checked = r.State.Passive() || r.aftermath.Dead
	widest := t.widest(r)
	for j, q := range t.questions {
		o.Chances[j] = t.estimate(r, widest, q, o.Coarse)
	}
	return o
}

// estimate takes the chance from the intact network's noise, at the few nearest exits:
// the tail at the peak, and Rice's formula for a moving limit, theory.md (7.3).
func (t *study) estimate(r *run, widest []float64, q question, coarsely bool) Chance {
	const count = 4
	never := math.Inf(-1)
	c := Chance{Log: never, logLeast: never, logMost: never}
	for _, e := range t.nearest(r, widest, q, count) {
		blur := 0.0
		if coarsely {
			moved := math.Abs(e.Limit - e.gap - e.side*e.Rest)
			blur = min(coarseError/t.perLimit[e.Number], coarseOwnError*moved)
		}
		z := margin(e.gap, e.usual)
		if log := e.logRice(r.heights(e.Output, e.side), e.Limit-e.gap, e.usual); log > c.Log {
			c.Log = log
			c.Shares = []Share{{Output: e.Number, Share: 1, Action: max(0, z) * max(0, z) / 2}}
		}
		c.logMost = max(c.logMost, withAttempts(margin(e.gap-blur, e.widest), e.attempts*r.trip.Duration), c.Log)
		if e.gap+blur <= 0 {
			c.logLeast = max(c.logLeast, gauss.LogTail(margin(e.gap+blur, e.widest)))
		}
	}
	if t.Levels == nil { // a curve has no use for the shares
		if first := t.firstPassed(r, q); first != nil {
			c.Shares = first
		}
	}
	if r.slip != nil {
		c.Log, c.logMost = 0, 0
		if r.slip.Collapse || !q.boundary.Angle || c.logLeast == never {
			c.logLeast = 0
		} else { // a swing that slips may have been only just too wide
			const overshoot = 0.5 // rad past π/2, at which such a swing would have turned
			c.logLeast = min(c.logLeast, gauss.LogTail(margin(-overshoot, widest[r.slip.Line])))
		}
	}
	return c
}

// logRice returns the logarithm of the chance at one exit, if its deviation is constant.
func (e exit) logRice(heights series, top, deviation float64) float64 {
	const far = 40 // from here on the time near the top hardly shows in the logarithm
	z := margin(e.Limit-top, deviation)
	if !(z > 0 && z < far) {
		return gauss.LogTail(z)
	}
	return withAttempts(z, e.attempts*heights.dwell(0, len(heights.times)-1, top, z, deviation))
}

// withAttempts returns the logarithm of the chance of being past z at the start, or of
// passing it in so many attempts.
func withAttempts(z, attempts float64) float64 {
	if z <= 0 {
		return 0
	}
	return logEither(gauss.LogTail(z), logChanceOf(math.Log(attempts)-z*z/2))
}

// firstPassed gives all the hits to the output that a run takes past its limit first, or
// that loses synchrony. It returns nil if there is none.
func (t *study) firstPassed(r *run, q question) []Share {
	type passage struct {
		number                int
		limit, severity, time float64
	}
	var passages []passage
	const mostCompared = 32 // among so many it hardly matters
	for _, w := range q.watched {
		furthest := max(r.high[w.number], -r.low[w.number])
		if furthest >= w.limit {
			passages = append(passages, passage{number: w.number, limit: w.limit, severity: furthest / w.limit})
		}
	}
	slices.SortStableFunc(passages, func(a, b passage) int { return cmp.Compare(b.severity, a.severity) })
	passages = passages[:min(len(passages), mostCompared)]
	for j, p := range passages {
		o := t.outputs[p.number]
		passages[j].time = min(r.heights(o, 1).reaches(p.limit), r.heights(o, -1).reaches(p.limit))
	}
	if r.slip != nil && r.slip.Line >= 0 {
		passages = append(passages, passage{number: r.slip.Line, time: r.slip.Time})
	}
	if len(passages) == 0 {
		return nil
	}
	first := slices.MinFunc(passages, func(a, b passage) int { return cmp.Compare(a.time, b.time) })
	return []Share{{Output: first.number, Share: 1}}
}

// logChanceOf returns the logarithm of 1 − exp(−n), the chance of any event where n are
// expected, from that of n.
func logChanceOf(logNumber float64) float64 {
	const small = -30 // the chance is then the number, to rounding
	if logNumber < small {
		return logNumber
	}
	return math.Log(-math.Expm1(-math.Exp(logNumber)))
}

// logEither returns the logarithm of the chance of either of two independent events.
func logEither(a, b float64) float64 {
	larger, smaller := max(a, b), min(a, b)
	if math.IsInf(smaller, -1) {
		return larger
	}
	return min(0, larger+math.Log1p(math.Exp(smaller-larger)*-math.Expm1(larger)))
}
