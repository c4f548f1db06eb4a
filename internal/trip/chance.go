package trip

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/lifetime"
	"github.com/crepkit/crepkit/internal/model"
)

// inquiry is the closer look at one run.
type inquiry struct {
	*study
	run       *run
	after     *settled // nil if the network's size leaves no time for it
	widest    []float64
	course    *course
	along     *path // the run itself, on that course
	processes map[int]lifetime.Process
}

func (t *study) newInquiry(r *run, after *settled) *inquiry {
	history, _ := t.history()
	c := newCourse(history, r, instantShare*t.firstStep)
	return &inquiry{
		study: t, run: r, after: after, widest: t.widest(r), course: c, along: c.follow(nil, 0, r.last()),
		processes: map[int]lifetime.Process{},
	}
}

// stationary reports whether the settled network's noise is known.
func (in *inquiry) stationary() bool { return in.after != nil && in.after.variances != nil }

// sure is the margin past a limit, in deviations, from which a hit is certain.
const sure = 6

// part is what one output adds to a chance.
type part struct {
	number int
	log    float64
	action float64
}

// chance returns the probability of a hit: at one of the run's peaks, or else once the
// network has settled. The first estimate stands if the run leaves nothing to decide.
func (in *inquiry) chance(ctx context.Context, q question, estimate Chance) Chance {
	r := in.run
	if r.slip != nil && (r.slip.Collapse || !q.boundary.Angle) {
		return estimate
	}
	if in.along.collapsed || in.growsToLimit(q) {
		estimate.Log = 0
		return estimate
	}
	exits := in.nearest(r, in.widest, q, in.afford(peakBudget))
	ends := make([]int, len(exits))
	for j, e := range exits {
		ends[j] = in.settlesAt(e)
	}
	peaks := in.tracePeaks(ctx, exits, ends)
	var atPeaks []part
	for k, first := range firsts(peaks) {
		p := peaks[k]
		atPeaks = append(atPeaks, part{p.Number, p.logChance + math.Log(first), max(0, p.z) * max(0, p.z) / 2})
	}
	logPeaks := min(0, logTotal(atPeaks))
	later, known := in.settledHits(ctx, q, exits, ends, logPeaks)
	logNumber := logTotal(later)
	logLater := logChanceOf(logNumber)

	c := Chance{Log: logEither(logPeaks, logLater), Estimated: !known}
	for j := range later { // from expected numbers to chances
		later[j].log += logLater - logNumber + math.Log(-math.Expm1(logPeaks))
	}
	c.Shares = sharesOf(append(atPeaks, later...))
	if first := in.firstPassed(r, q); first != nil {
		c.Shares = first
	}
	return c
}

// growsToLimit reports whether a growing mode takes the noise to a limit in time.
func (in *inquiry) growsToLimit(q question) bool {
	if in.after == nil || in.after.unstable == nil {
		return false
	}
	growth := real(in.after.unstable.Eigenvalue) * in.run.trip.Duration
	const surplus = 10 // for the mode's share of a deviation, and for the luck of its start
	for _, e := range in.nearest(in.run, in.deviation, q, 1) {
		return math.Exp(growth) > surplus*max(1, margin(e.gap, e.usual))
	}
	return false
}

// deviationOf returns the best that is known of an output's deviation before its peaks are traced.
func (in *inquiry) deviationOf(e exit) float64 {
	if in.stationary() {
		return cmp.Or(in.after.deviation(e.Output), e.usual)
	}
	return cmp.Or(e.usual, e.widest)
}

// scaleOf returns the change of height, near a given one, that changes the rate of hits
// by the factor e.
func (in *inquiry) scaleOf(e exit, height float64) float64 {
	deviation := in.deviationOf(e)
	return deviation / max(1, margin(e.Limit-height, deviation))
}

// settlesAt returns the instant from which an exit's hits come at about the settled
// network's rate, or the run's last.
func (in *inquiry) settlesAt(e exit) int {
	const (
		near   = 0.5 // in the logarithm of the rate
		leastZ = 2   // nearer its limit, the lifetime is rough
	)
	end := in.run.last()
	if !in.stationary() || in.run.slip != nil {
		return end
	}
	rest := e.side * in.after.output(e.Output).Rest
	if !(margin(e.Limit-rest, in.deviationOf(e)) > leastZ) {
		return end
	}
	heights := in.run.heights(e.Output, e.side).values
	band := near * in.scaleOf(e, rest)
	for end > 0 && math.Abs(heights[end]-rest) < band && math.Abs(heights[end-1]-rest) < band {
		end--
	}
	return end
}

// tracePeaks returns the peaks that matter, each with its own chance, the likeliest first.
func (in *inquiry) tracePeaks(ctx context.Context, exits []exit, ends []int) []peak {
	peaks := in.findPeaks(exits, ends)
	for k := range peaks {
		in.course.linearise(&peaks[k], in.along)
	}
	peaks = slices.DeleteFunc(peaks, func(p peak) bool { return math.IsInf(p.z, 1) })
	slices.SortStableFunc(peaks, func(a, b peak) int { return cmp.Compare(a.z, b.z) })

	var traced []peak
	best := math.Inf(-1)
	for _, p := range peaks {
		// The sine and the headroom may take this much off the linear margin.
		const leastShare = 0.6
		most := withAttempts(leastShare*p.z, p.attempts*(p.heights.times[p.last]-p.heights.times[p.first]))
		if most < best+crossing.LogNegligible || best == 0 || ctx.Err() != nil {
			continue
		}
		if p.z > -sure && p.deviation > 0 {
			in.course.trace(&p)
		}
		p.logChance = in.logChanceAt(p)
		best = max(best, p.logChance)
		traced = append(traced, p)
	}
	slices.SortStableFunc(traced, func(a, b peak) int { return cmp.Compare(b.logChance, a.logChance) })
	return slices.DeleteFunc(traced, func(p peak) bool { return p.logChance < best+crossing.LogNegligible })
}

// findPeaks returns the highest peaks of the exits, up to the instants at which they settle.
func (in *inquiry) findPeaks(exits []exit, ends []int) (peaks []peak) {
	for j, e := range exits {
		heights := in.run.heights(e.Output, e.side)
		const dip = 1 // in the logarithm of the rate
		for _, p := range heights.peaks(ends[j], dip*in.scaleOf(e, e.Limit-e.gap)) {
			p.exit = e
			if in.run.slip != nil && p.height > math.Pi/2 && e.Kind == model.LineAngle {
				// What it does past π/2 says nothing of the noise that would have held it back.
				p.top = p.first + slices.IndexFunc(heights.values[p.first:], func(x float64) bool { return x > math.Pi/2 })
				p.top = max(p.first, min(p.top, p.last))
				p.height = heights.values[p.top]
			}
			p.z = margin(e.Limit-p.height, math.Sqrt(in.deviationOf(e)*e.widest))
			peaks = append(peaks, p)
		}
	}
	slices.SortStableFunc(peaks, func(a, b peak) int { return cmp.Compare(a.z, b.z) })
	return peaks[:min(len(peaks), in.afford(peakBudget))]
}

// logChanceAt returns the logarithm of a peak's own chance: theory.md (7.7). To the tail
// Ψ at its top it adds the excursions that begin while it dwells there. With B their
// number over Ψ, Rice's formula for a limit that moves on a parabola gives Ψ·√(1 + B²).
func (in *inquiry) logChanceAt(p peak) float64 {
	if p.z <= -sure {
		return 0
	}
	z := max(0, p.z)
	logTail := gauss.LogTail(z)
	dwell := p.heights.dwell(p.first, p.last, p.height, z, p.deviation)
	process, fluctuates := in.process(p.Output)
	if !(dwell > 0) || !fluctuates {
		return gauss.LogTail(p.z)
	}
	// Within a deviation of the limit, B goes with the tail's slope φ/Ψ.
	rare := max(1, z)
	b := math.Exp(process.LogExcursions(rare, dwell) - logTail + (rare*rare-z*z)/2)
	logMore := logTail + math.Log(b*b/(1+math.Hypot(1, b)))
	log := logEither(logTail, logChanceOf(logMore-gauss.LogTail(-z)))
	if p.z < 0 { // the excursions lift the top by as much as they would at the limit
		return gauss.LogTail(p.z + quantile(log))
	}
	return log
}

// process returns an output's stationary process, in the settled network if that is known.
func (in *inquiry) process(o model.Output) (process lifetime.Process, fluctuates bool) {
	if in.stationary() && in.after.deviation(o) > 0 {
		if _, known := in.processes[o.Number]; !known {
			in.processes[o.Number] = lifetime.NewProcess(in.after.state, in.after.variances, in.after.output(o))
		}
		return in.processes[o.Number], true
	}
	if in.deviation[o.Number] == 0 {
		return process, false
	}
	find := sync.OnceValue(func() lifetime.Process { return lifetime.NewProcess(in.emergency, in.variances, o) })
	shared, _ := in.study.processes.LoadOrStore(o.Number, find)
	return shared.(func() lifetime.Process)(), true
}

// settledHits returns the expected numbers of hits after the exits have settled:
// theory.md (7.10). It reports whether they are known.
func (in *inquiry) settledHits(ctx context.Context, q question, exits []exit, ends []int, logPeaks float64) (hits []part, known bool) {
	r := in.run
	if logPeaks == 0 || !in.stationary() {
		return nil, logPeaks == 0 || in.after != nil
	}
	if !slices.ContainsFunc(ends, func(end int) bool { return end < r.last() }) {
		return nil, true
	}
	logDuration := math.Log(r.trip.Duration)
	matters := func(logRate float64) bool { return logRate+logDuration > logPeaks+crossing.LogNegligible }
	estimate, err := in.after.lifetime(ctx, q, matters)
	if err != nil {
		return nil, false
	}
	for _, way := range estimate.Exits {
		logRate := way.LogRate + estimate.LogDelay // the noise is stationary from the start
		if !matters(logRate) || math.IsInf(logRate, 1) {
			continue
		}
		e := exit{Output: in.outputs[in.after.number(way.Output, r.state)], side: way.Side}
		e.Limit = way.Output.Limit
		z := math.Sqrt(2 * way.Action)
		time := r.heights(e.Output, e.side).lingers(in.settlesAt(e), e.Limit-way.Gap, z*z/way.Gap)
		hits = append(hits, part{e.Number, logRate + math.Log(time), way.Action})
	}
	return hits, true
}

// lingers returns ∫exp(slope·(height − rest)) dt from an instant on.
func (s series) lingers(first int, rest, slope float64) (time float64) {
	for n := first; n+1 < len(s.times); n++ {
		time += (s.times[n+1] - s.times[n]) * meanExponential(slope*(rest-s.values[n]), slope*(rest-s.values[n+1]))
	}
	return time
}

func logTotal(parts []part) float64 {
	logs := []float64{math.Inf(-1)}
	for _, p := range parts {
		logs = append(logs, p.log)
	}
	return floats.LogSumExp(logs)
}

// sharesOf adds up the parts by output, the largest first.
func sharesOf(parts []part) (shares []Share) {
	slices.SortStableFunc(parts, func(a, b part) int { return cmp.Compare(b.log, a.log) })
	total := logTotal(parts)
	for _, p := range parts {
		share := math.Exp(p.log - total)
		if j := slices.IndexFunc(shares, func(s Share) bool { return s.Output == p.number }); j >= 0 {
			shares[j].Share += share
		} else if share > 0 {
			shares = append(shares, Share{p.number, share, p.action})
		}
	}
	slices.SortStableFunc(shares, func(a, b Share) int { return cmp.Compare(b.Share, a.Share) })
	return shares
}
