// Package lifetime finds the mean hitting time from the likeliest paths to the
// boundary, without sampling.
//
// For each limit that matters it finds the noise u of least action S = ½∫|u|² dt
// that takes the nonlinear network there from rest. The rate of such hits is
// exp(−S), times a factor for the paths nearby, a rate of attempts, and the chance
// that no limit was passed on the way. See Grafke, Schäfer and Vanden-Eijnden,
// doi:10.1002/cpa.22177, and Schorlepp, Grafke and Grauer, arXiv:2208.08413.
package lifetime

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/crossing"
	"github.com/crepkit/crepkit/internal/gauss"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/stationary"
)

// Version is that of the method. It belongs in the key of whatever is stored of it.
const Version = 2

// notRare is the action of a limit one standard deviation away.
const notRare = 0.5

// Options adjust an estimate.
type Options struct {
	Boundary crossing.Boundary
	Workers  int
	Gradient bool
	Progress func(fraction float64) // may be nil
}

// Exit is one way out: an output and a side.
type Exit struct {
	crossing.Crossing
	Side    float64 // ±1
	Gap     float64 // from rest to the limit
	Action  float64
	LogRate float64 // of the first hits that it accounts for, per second

	Traced    bool    // its path was sought; otherwise its figures are the forecast's, adjusted
	Converged bool    // and found
	Haste     float64 // see hastened; 1 for none
	Leeway    float64 // by how much the haste may have lowered LogRate
	Slips     bool    // the path takes a line past π/2 that the boundary does not watch
	Before    []int   // the outputs that the same excursion often takes past their limits first

	rank     int     // in the forecast
	guess    float64 // the forecast's action
	memory   float64 // s over which the noise matters
	gradient *Gradient
}

// Estimate is the rate of hits, exit by exit.
type Estimate struct {
	LogRate  float64
	Exits    []Exit    // the commonest first
	Memory   float64   // s over which the noise matters to the leading exit
	Gradient *Gradient // of LogRate, if it was asked for
}

// Share returns the share of the hits that falls to the exits that pass a test.
func (e *Estimate) Share(test func(Exit) bool) (share float64) {
	for _, exit := range e.Exits {
		if test(exit) {
			share += math.Exp(exit.LogRate - e.LogRate)
		}
	}
	return share
}

// LogLeeway returns by how much the haste may have lowered LogRate.
func (e *Estimate) LogLeeway() float64 {
	logs := []float64{math.Inf(-1)}
	for _, exit := range e.Exits {
		logs = append(logs, exit.LogRate+exit.Leeway)
	}
	return floats.LogSumExp(logs) - e.LogRate
}

// Rare reports whether a hit is rare enough for the estimate to hold.
func (e *Estimate) Rare() bool {
	return e.Share(func(exit Exit) bool { return exit.Action < 2.5 }) < 0.3 && -e.LogRate > math.Log(3*e.Memory)
}

// tracer holds what the paths of one network share.
type tracer struct {
	*hastened // the network itself
	Options
	forecast crossing.Forecast
	hastes   sync.Map
}

func newTracer(s *model.State, v *stationary.Variances, options Options) (*tracer, error) {
	if v.Bounds {
		return nil, fmt.Errorf("%w for its likeliest paths, with so little damping: raise the least damping, or reduce the network", model.ErrTooLarge)
	}
	forecast, err := crossing.New(s, v, options.Boundary, true)
	return &tracer{hastened: &hastened{newSystem(s), 1, v, s.Scales()}, Options: options, forecast: forecast}, err
}

func (t *tracer) gap(culprit int, side float64) float64 {
	if culprit < t.Lines() {
		return t.AngleLimit(culprit) - side*t.Angle[culprit]
	}
	return t.FrequencyLimit(culprit-t.Lines(), t.Boundary.Epsilon)
}

// exits lists both sides of every crossing, as forecast, the commonest first.
func (t *tracer) exits() (exits []Exit) {
	for rank, c := range t.forecast {
		for side, gap := range []float64{c.Above, c.Below} {
			e := Exit{Crossing: c, Side: float64(1 - 2*side), rank: rank, guess: gap * gap / (2 * c.Variance)}
			e.Gap, e.Action, e.LogRate = t.gap(c.Culprit, e.Side), e.guess, c.LogAttempts()-e.guess
			if e.guess < notRare {
				e.LogRate = max(e.LogRate, math.Log(c.Shake*c.Shake/(2*gap*gap)))
			}
			exits = append(exits, e)
		}
	}
	slices.SortStableFunc(exits, func(a, b Exit) int { return cmp.Compare(b.LogRate, a.LogRate) })
	return exits
}

// budget returns how many of something a network of this size can afford.
func (t *tracer) budget(perUnit float64, least, most int) int {
	return max(least, min(most, int(perUnit/(float64(t.plan.Size()+len(t.lines))+t.Pattern.Work()/4))))
}

func (t *tracer) find(ctx context.Context, e *Exit) (*path, *hastened) {
	h, w, g, whole := t.windowFor(ctx, e)
	p := newPath(w, e.Culprit, e.Side, e.Gap)
	if p.precision = 1e-7; h.haste > 1 {
		p.precision = 1e-3
	}
	p.find(ctx, g, math.Sqrt(2*e.guess*e.Variance), len(w.steps) > 300 && e.Culprit < t.Lines() && e.Gap > 0.3 && t.Only(model.Paper))
	e.Traced, e.Converged, e.Haste = true, p.converged && whole, h.haste
	// The steps err alike on the linear model, whose exact variance is known.
	e.Action = (p.action - p.multiplier*p.defect()) * p.linear / e.Variance
	if h.haste > 1 && p.detunes() {
		e.Leeway = max(0, e.Action*(1-e.Variance/h.variance(e.Culprit)))
	}
	return p, h
}

// trace finds an exit's path and its rate. Where that is well below known, the
// logarithm of the rate so far, the finer factors get less work.
func (t *tracer) trace(ctx context.Context, e *Exit, known float64) {
	if e.guess < notRare {
		t.spreadOut(e)
		return
	}
	p, h := t.find(ctx, e)
	a := p.approach()
	age, power := a.age(typicalDrop)
	z := math.Sqrt(2 * e.Action)
	// A diffusion's rate goes with the Gaussian tail, and Rice's with its density.
	density, tail := -e.Action-math.Log(max(z, 0.5)*math.Sqrt(2*math.Pi)), gauss.LogTail(z)
	logRate := a.logAttempts() + (power-1)*density + (2-power)*tail
	if !(e.Action > 0) || math.IsNaN(logRate) {
		e.Action, e.Converged = e.guess, false
		return
	}
	if e.LogRate = logRate; logRate > known-9 && ctx.Err() == nil {
		eigenvalues := 2
		if logRate > known-3.5 {
			eigenvalues = 12
		}
		spread, largest := p.logSpread(h.variances.Line, eigenvalues)
		swing, _ := a.age(min(3, e.Action))
		swing = min(swing, a.ages[len(a.ages)-1])
		peaks := p.peaks(t, e.rank, swing, t.budget(3e5, 6, 64))
		e.LogRate += max(-z*z, min(z*z/2, spread)) + math.Log(max(1e-9, p.firstChance(peaks)))
		if e.Converged = e.Converged && largest < 1; h.haste > 1 {
			drop := p.lastSwing(t, swing)
			clustering := math.Log(unclustered(drop) / unclustered(drop/h.haste))
			if e.LogRate -= clustering; t.Nodes() > 2 { // other modes break up the clusters
				e.Leeway += min(1, clustering)
			}
		}
		for _, k := range peaks {
			if k.margin < 1 {
				e.Before = append(e.Before, k.culprit)
			}
		}
	}
	if e.Slips = !t.Boundary.Angle && p.slips(); t.Gradient {
		e.gradient = p.gradient(age, power, e.Action/p.action)
		floats.Scale(h.haste, e.gradient.Damping)
		floats.Scale(math.Sqrt(h.haste), e.gradient.Noise)
	}
}

// spreadOut gives a rough rate for a limit within a standard deviation of rest. It
// is reached about when the output has spread that far.
func (t *tracer) spreadOut(e *Exit) {
	r := t.newRecall(t.output(e.Culprit), e.Variance, 1, 0.3, t.scales)
	spread := min(e.Gap*e.Gap, 0.9*e.Variance)
	for steps := 0; r.gained < spread && steps < 2000; steps++ {
		r.back()
	}
	e.Traced, e.Converged, e.memory, e.LogRate = true, true, r.age, -math.Log(2*r.age*spread/r.gained)
}

func (p *path) slips() bool {
	return p.anyLine(func(l *line, moved float64) bool { return math.Abs(l.rest+moved) > math.Pi/2 })
}

// Solve estimates the rate of hits. It traces the exits in the forecast's order,
// for as long as they could matter and the network's size allows.
func Solve(ctx context.Context, s *model.State, v *stationary.Variances, options Options) (*Estimate, error) {
	t, err := newTracer(s, v, options)
	if err != nil {
		return nil, err
	}
	exits, most := t.exits(), t.budget(5e5, 8, 400)
	known, optimism, done := math.Inf(-1), 0.9, 0
	// could tells whether an exit might have a part in a thousand of the rate, were its
	// action as far below the forecast's as any so far.
	could := func(e Exit) bool { return e.LogRate+(1-optimism)*e.guess > known-7 }
	for done < min(most, len(exits)) && could(exits[done]) {
		batch := exits[done:min(done+2+2*min(3, done/8), most, len(exits))] // whatever the number of workers
		parallel.For(t.Workers, len(batch), func(i int) { t.trace(ctx, &batch[i], known) })
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for _, e := range batch {
			if known = floats.LogSumExp([]float64{known, e.LogRate}); e.Converged {
				optimism = min(optimism, 0.95*e.Action/e.guess)
			}
		}
		if done += len(batch); t.Progress != nil {
			left := slices.IndexFunc(exits[done:], func(e Exit) bool { return !could(e) })
			t.Progress(float64(done) / float64(min(most, done+max(left, 0))))
		}
	}
	adjust(exits[:done], exits[done:], t.Lines())
	return t.sum(exits), nil
}

// adjust scales the forecast for the exits that were not traced by how the later
// half of those of their kind compared with theirs.
func adjust(traced, rest []Exit, lines int) {
	for _, line := range []bool{true, false} {
		kind := slices.DeleteFunc(slices.Clone(traced), func(e Exit) bool { return e.Culprit < lines != line || !e.Traced })
		var ratios []float64
		for _, e := range kind[len(kind)/2:] {
			if math.Abs(e.Action-e.guess) < 3 { // otherwise it says nothing of the others
				ratios = append(ratios, e.LogRate-e.LogAttempts()+e.guess)
			}
		}
		for i := 0; i < len(rest) && ratios != nil; i++ {
			if rest[i].Culprit < lines == line {
				rest[i].LogRate += floats.LogSumExp(ratios) - math.Log(float64(len(ratios)))
			}
		}
	}
}

func (t *tracer) sum(exits []Exit) *Estimate {
	slices.SortStableFunc(exits, func(a, b Exit) int { return cmp.Compare(b.LogRate, a.LogRate) })
	estimate, logs := &Estimate{Exits: exits}, []float64{math.Inf(-1)}
	for _, e := range exits {
		logs, estimate.Memory = append(logs, e.LogRate), cmp.Or(estimate.Memory, e.memory)
	}
	if estimate.LogRate = floats.LogSumExp(logs); t.Gradient {
		estimate.Gradient = newGradient(t.Grid)
		covered := estimate.Share(func(e Exit) bool { return e.gradient != nil })
		for _, e := range exits {
			if e.gradient != nil {
				estimate.Gradient.addScaled(math.Exp(e.LogRate-estimate.LogRate)/covered, e.gradient)
			}
		}
	}
	return estimate
}
