package trip

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/crossing"
)

// ranked returns the places of the outcomes, by a falling score.
func ranked(outcomes []Outcome, score func(Outcome) float64) []int {
	order := make([]int, len(outcomes))
	scores := make([]float64, len(outcomes))
	for j, o := range outcomes {
		order[j], scores[j] = j, score(o)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	return order
}

// worstOf chooses the coarse runs that are made again exactly. It takes in turn the most
// pressing doubt and, if each trip's figures are wanted, the worst by each figure.
func (t *study) worstOf(outcomes []Outcome) (worst []int) {
	loadingOf := func(e *Extreme) float64 {
		if e == nil {
			return 0
		}
		return e.Loading()
	}
	var doubtful []int
	for _, d := range t.doubts(outcomes) {
		doubtful = append(doubtful, d.trip)
	}
	rankings := [][]int{doubtful}
	if t.Each {
		rankings = append(rankings,
			ranked(outcomes, func(o Outcome) float64 { return math.Abs(o.Nadir) }),
			ranked(outcomes, func(o Outcome) float64 { return loadingOf(o.Machine) }),
			ranked(outcomes, func(o Outcome) float64 { return loadingOf(o.Line) }))
	}
	most := t.afford(exactBudget) * len(rankings) / 4
	for rank := range max(len(doubtful), len(outcomes)) {
		for _, ranking := range rankings {
			if rank < len(ranking) && len(worst) < most && !slices.Contains(worst, ranking[rank]) {
				worst = append(worst, ranking[rank])
			}
		}
	}
	return worst
}

// review is the closer look that one trip gets.
type review struct {
	trip      int
	questions []int // whose chances are found anew
	settled   bool  // with the rate of hits in the settled network
	stability bool  // that network is checked for a growing mode
}

// certain is the doubt about a chance below which it is taken as known.
const certain = 1e-6

// logDoubt returns the logarithm of the width of the first estimate's bounds.
func (c Chance) logDoubt() float64 {
	if c.logLeast >= c.logMost {
		return math.Inf(-1)
	}
	return c.logMost + math.Log(-math.Expm1(c.logLeast-c.logMost))
}

// delicate reports whether a chance is so far from 0 and 1 that a run's error could show in it.
func (c Chance) delicate() bool { return c.Log > math.Log(certain) && c.Log < -certain }

// doubt is a chance that the noise may decide.
type doubt struct {
	trip, question int
	priority       float64 // the logarithm of the share of the question's rate that may be at stake
}

// logNegligible returns the logarithm of the share of a rate that is worth no closer look.
func (t *study) logNegligible() float64 {
	const onCurve = -3.5 // 3% do not show on a logarithmic axis
	if t.Levels != nil {
		return onCurve
	}
	return crossing.LogNegligible
}

// logTotal returns the log rate beside which a trip may matter to a question.
func (t *study) logTotal(outcomes []Outcome, question int) float64 {
	total := t.logRate(outcomes, question)
	if t.LogBeside != nil {
		total = max(total, t.LogBeside[question])
	}
	return total
}

// doubts lists the chances that need a closer look, the most pressing first.
func (t *study) doubts(outcomes []Outcome) (doubts []doubt) {
	for q := range t.questions {
		total := t.logTotal(outcomes, q)
		for j, o := range outcomes {
			c := o.Chances[q]
			stake := math.Log(t.intact.State.Trips[j].Rate) - total
			matters := stake+c.logDoubt() > t.logNegligible()
			if !matters && (!t.Each || c.logDoubt() < math.Log(certain)) {
				continue
			}
			// The bounds are generous, so the estimate's own distance from 0 and 1 counts too.
			const leastMiss = 1e-12
			near := min(c.Log, math.Log(leastMiss-math.Expm1(c.Log)))
			const ofEstimate = 0.1
			priority := stake + c.logDoubt() + ofEstimate*near
			if math.IsNaN(priority) { // no trip has a rate
				priority = c.logDoubt()
			}
			doubts = append(doubts, doubt{j, q, priority})
		}
	}
	slices.SortStableFunc(doubts, func(a, b doubt) int { return cmp.Compare(b.priority, a.priority) })
	return doubts
}

// reviews shares out what the network's size affords. Chances that get none are marked.
func (t *study) reviews(outcomes []Outcome) []review {
	reviews := make([]review, len(outcomes))
	withPeaks, withSettled := t.afford(peaksBudget), t.afford(settledBudget)
	if t.Levels != nil {
		withPeaks, withSettled = t.afford(curveBudget), t.afford(curveSettledBudget)
	}
	for rank, d := range t.doubts(outcomes) {
		r := &reviews[d.trip]
		if rank >= withPeaks {
			outcomes[d.trip].Chances[d.question].Estimated = true
			continue
		}
		r.questions = append(r.questions, d.question)
		r.settled = r.settled || rank < withSettled
	}
	// A mode that grows, or nearly does, keeps a run's steps short for longest.
	suspects := ranked(outcomes, func(o Outcome) float64 { return float64(o.Steps) })
	checks := t.afford(stabilityBudget)
	if !t.Each {
		checks /= 2
	}
	for _, j := range suspects[:min(len(suspects), checks)] {
		reviews[j].stability = !outcomes[j].Checked
	}
	for j := range reviews {
		reviews[j].trip = j
	}
	return slices.DeleteFunc(reviews, func(r review) bool { return r.questions == nil && !r.stability })
}

// review makes an outcome exact.
func (t *study) review(ctx context.Context, runner *runner, r review, o *Outcome) {
	trip := t.intact.State.Trips[r.trip]
	var after *settled
	if r.settled || r.stability {
		after = t.settle(ctx, t.intact.during(trip), r.settled)
	}
	tol := exact
	delicate := slices.ContainsFunc(r.questions, func(q int) bool { return o.Chances[q].delicate() })
	if delicate && t.afford(finestBudget) > 0 {
		tol = finest
	}
	if after != nil && after.unstable != nil { // the steps must follow the mode, however small it starts
		const turn = 0.3 // rad
		tol.longest = turn / math.Hypot(real(after.unstable.Eigenvalue), imag(after.unstable.Eigenvalue))
		r.questions = r.questions[:0]
		for q := range t.questions {
			r.questions = append(r.questions, q)
		}
	}
	if len(r.questions) > 0 {
		run := runner.follow(ctx, trip, tol)
		if ctx.Err() != nil {
			return
		}
		former := o.Chances
		*o = t.glance(run, tol)
		inquiry := t.newInquiry(run, after)
		for q := range former {
			o.Chances[q].Estimated = former[q].Estimated
		}
		for _, q := range r.questions {
			o.Chances[q] = inquiry.chance(ctx, t.questions[q], o.Chances[q])
		}
	}
	if after != nil {
		o.Unstable, o.Checked = after.unstable, o.Checked || after.checked
	}
}
