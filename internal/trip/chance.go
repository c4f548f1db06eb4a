package trip

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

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
	probed    map[[2]int]float64 // deviations, by an output's number and an instant

	later      *course // see stay
	laterAlong *path
}

func (t *study) newInquiry(r *run, after *settled) *inquiry {
	history, _ := t.history()
	c := newCourse(history, r, instantShare*t.firstStep)
	c.along = c.follow(nil, 0, r.last())
	c.variances = t.variances.Line
	return &inquiry{
		study: t, run: r, after: after, widest: t.widest(r), course: c, along: c.along,
		processes: map[int]lifetime.Process{}, probed: map[[2]int]float64{},
	}
}

// stationary reports whether the settled network's noise is known.
func (in *inquiry) stationary() bool { return in.after != nil && in.after.variances != nil }

// sure is the margin past a limit, in deviations, from which a hit is certain.
const sure = 6

// leastZ is the margin from which a hit is rare enough for the lifetime, and for a peak that lasts.
const leastZ = 2.2

// logNearlySure is the logarithm of a chance, 99%, that leaves no room for error.
const logNearlySure = -0.01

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
	profiles := in.profiles(q)
	peaks := in.tracePeaks(ctx, profiles)
	var atPeaks []part
	for k, first := range firsts(peaks) {
		p := peaks[k]
		atPeaks = append(atPeaks, part{p.Number, p.logChance + math.Log(first), max(0, p.z) * max(0, p.z) / 2})
	}
	logPeaks := min(0, logTotal(atPeaks))
	later, known := in.laterHits(ctx, q, profiles, logPeaks)
	logNumber := logTotal(later)
	logLater := logChanceOf(logNumber)

	c := Chance{Log: logEither(logPeaks, logLater), Estimated: !known}
	c.Rough = len(peaks) > 0 && peaks[0].rough() || logLater > logPeaks && logLater < logNearlySure && common(later)
	c.strong = slices.ContainsFunc(profiles, profile.strong)
	for j := range later { // from expected numbers to chances
		later[j].log += logLater - logNumber + math.Log(-math.Expm1(logPeaks))
	}
	c.Shares = sharesOf(append(atPeaks, later...))
	if first := in.firstPassed(r, q); first != nil {
		c.Shares = first
	}
	return c
}

// rough reports whether the peak lasts so near its limit that its formula is in doubt.
func (p peak) rough() bool { return p.broad && p.z < leastZ && p.logChance < logNearlySure }

// common reports whether the settled network has an exit that is hardly a large deviation.
func common(later []part) bool {
	const leastAction = 3.5 // at 3, slow noise left a chance a third too low
	return slices.ContainsFunc(later, func(p part) bool { return p.action < leastAction })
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

// The sine and the headroom are taken to leave at least this share of a linear margin.
const leastShare = 0.6

// mayMatter reports whether an exit, z deviations from its limit for some time, could
// matter beside the logarithm of another's chance.
func (e exit) mayMatter(z, time, logOther float64) bool {
	return logOther < 0 && withAttempts(z, e.attempts*time) > logOther+logMinor
}

// logMinor is the logarithm of the share of a chance, a third of a percent, that a peak may add unseen.
const logMinor = -5.7

// profiles returns those of the exits that may matter. Each is first probed at its top alone.
func (in *inquiry) profiles(q question) (profiles []profile) {
	best := math.Inf(-1)
	for _, e := range in.nearest(in.run, in.widest, q, in.afford(peakBudget)) {
		if !e.mayMatter(margin(e.gap, e.widest), in.run.trip.Duration, best) {
			continue
		}
		p := in.newProfile(e, 1)
		z := p.margin(slices.Max(p.levels.values))
		if in.stationary() {
			z = min(z, p.margin(p.heights.final()))
		}
		if !e.mayMatter(leastShare*z, in.run.trip.Duration, best) {
			continue
		}
		if z > -sure {
			p = in.newProfile(e, in.afford(probeBudget))
		}
		profiles = append(profiles, p)
		best = max(best, p.logRice(p.levels, slices.Max(p.levels.values), p.reference))
	}
	return profiles
}

// tracePeaks returns the peaks that matter, each with its own chance, the likeliest first.
func (in *inquiry) tracePeaks(ctx context.Context, profiles []profile) (traced []peak) {
	var peaks []peak
	for _, p := range profiles {
		peaks = append(peaks, p.peaks()...)
	}
	slices.SortStableFunc(peaks, func(a, b peak) int { return cmp.Compare(a.z, b.z) })
	best := math.Inf(-1)
	softening := map[int]float64{} // by output: the share of the margin that its first peak kept
	for _, p := range peaks {
		kept, known := softening[p.Number]
		if !known {
			kept = leastShare
		}
		span := p.heights.times[p.last] - p.heights.times[p.first]
		if !p.mayMatter(kept*p.z, span, best) || len(traced) == in.afford(peakBudget) || ctx.Err() != nil {
			continue
		}
		in.course.linearise(&p, in.along)
		if math.IsInf(p.z, 1) {
			continue
		}
		linear := p.z
		const logSlight = -3 // a peak with a twentieth of another's chance softens as its output's first did
		switch {
		case known && linear > 0 && !p.mayMatter(kept*linear, span, best-logMinor+logSlight):
			p.z *= kept
		case p.z > -sure && p.deviation > 0:
			in.course.trace(&p)
			p.z -= p.rise
		}
		if !known && linear > 0 {
			softening[p.Number] = min(1, p.z/linear)
		}
		p.logChance = in.logChanceAt(p)
		p.broad = p.logChance > gauss.LogTail(p.z)+math.Ln2
		best = max(best, p.logChance)
		traced = append(traced, p)
	}
	slices.SortStableFunc(traced, func(a, b peak) int { return cmp.Compare(b.logChance, a.logChance) })
	return slices.DeleteFunc(traced, func(p peak) bool { return p.logChance < best+logMinor })
}

// logChanceAt returns the logarithm of a peak's own chance: theory.md (7.5). To the tail
// Ψ at its top it adds the excursions that begin while it dwells there. With B their
// number over Ψ, Rice's formula for a limit that moves on a parabola gives Ψ·√(1 + B²).
func (in *inquiry) logChanceAt(p peak) float64 {
	if p.z <= -sure {
		return 0
	}
	z := max(0, p.z)
	logTail := gauss.LogTail(z)
	dwell := p.levels.dwell(p.first, p.last, p.level, z, p.reference)
	if p.deviation > p.reference && !in.stationary() {
		// The intact network's process stands in, and its noise takes longer to cross a wider deviation.
		dwell *= p.reference * p.reference / (p.deviation * p.deviation)
	}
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
