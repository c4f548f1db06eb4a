package plotting

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/plotting/internal/study"
)

// basis says in a line what was studied.
func (p *page) basis() string {
	n := p.network
	lines := len(slices.DeleteFunc(slices.Clone(n.Lines), func(l crep.Line) bool { return l.Internal }))
	size := fmt.Sprintf("%s and %s", format.Count(len(n.Nodes), "node"), format.Count(lines, "line"))
	if units := len(n.Lines) - lines; units > 0 {
		size = fmt.Sprintf("%s buses, %s and %s",
			rounded(float64(len(n.Nodes)-units), 6), format.Count(units, "unit"), format.Count(lines, "line"))
	}
	if name := p.modelName(); name != "" {
		size = fmt.Sprintf("The %s model of %s", name, size)
	}
	causes := "its noise, and no trips"
	if len(n.Trips) > 0 {
		causes = "its noise and " + format.Count(len(n.Trips), "possible trip")
	}
	return fmt.Sprintf("%s, under %s. The assumptions are at the end.", size, causes)
}

// answerRisk fills in how often a limit is passed, and why.
func (p *page) answerRisk(ctx context.Context) (err error) {
	r := p.risk
	p.Headline = "This grid passes a limit " + howOften(r.PerYear) + "."
	switch {
	case p.overloaded():
		p.Headline = fmt.Sprintf("This grid %s. It passes any other limit %s.", p.fullLinesText(ctx), howOften(r.PerYear))
	case r.PerYear < study.Never && len(r.Trips) > 0:
		p.Headline = "Neither the noise nor any one trip takes this grid past a limit."
	case r.PerYear < study.Never:
		p.Headline = "The noise alone never takes this grid past a limit."
	}
	if r.PerYear >= study.Never {
		p.answer(askWhy, p.why()...)
	}
	if text := p.noiseAlone(ctx); text != nil {
		p.answer(askNoise, text...)
	}
	p.caution()
	p.Limits, err = pageHTML(p.limitTable())
	return err
}

// fullLinesText says how often the lines that are full at rest pass their rating.
func (p *page) fullLinesText(ctx context.Context) string {
	if over := len(p.report.OverloadedLines()); over > 0 {
		return "is past the rating of " + format.Count(over, "line") + " all the time"
	}
	lines := format.Count(len(p.full), "nearly full line")
	life, err := crep.Lifetime(ctx, p.network.WithoutTrips(), crep.LifetimeOptions{})
	if err != nil {
		return "has " + lines
	}
	return fmt.Sprintf("passes the rating of %s %s", lines, howOften(format.Year/life.Mean))
}

func (p *page) caution() {
	r := p.risk
	if r.WatchesBand() && r.Report.SuggestedEpsilon > 0 {
		p.Cautions = append(p.Cautions, fmt.Sprintf(
			"The frequency is outside its band most of the time, which hides every other risk. "+
				"The noise needs a band of about ±%s (--epsilon %g).",
			p.frequency(r.Report.SuggestedEpsilon), r.Report.SuggestedEpsilon))
	}
	if p.modelName() != "" && p.machines() == 1 {
		p.Cautions = append(p.Cautions, "One unit feeds this grid, so it is studied as an island. If that unit stands for "+
			"a substation, the outer grid holds the frequency, and only the figures on the lines apply.")
	}
	if len(r.Doubts) > 0 {
		doubt, _, _ := strings.Cut(r.Doubts[0], ". ") // its advice is for the Go call
		text := withinExponents(strings.TrimSuffix(doubt, ".")) + "."
		if len(r.Trips) == 0 {
			text += " To check it by simulation, run " + p.command("hit --boundary "+string(r.Options.Boundary)) + "."
		}
		p.Cautions = append(p.Cautions, text)
	}
	if r.Report.UpperBounds {
		p.Cautions = append(p.Cautions, boundsNote)
	}
}

func (p *page) limitTable() *Table {
	r := p.risk
	t := NewTable("", "times a year", "limit", "what counts")
	rated := len(slices.DeleteFunc(slices.Clone(r.Network.Lines), func(l crep.Line) bool { return l.Limit == 0 }))
	meanings := map[study.Limit]string{
		study.Band:      "a machine deviates by " + p.frequency(r.TightestBand()),
		study.Rating:    "a line is overloaded",
		study.Synchrony: "a machine slips, or a line's angle reaches 90°",
	}
	wider := func(n crep.Node) bool { return n.Inertia > 0 && n.Limit > r.TightestBand() }
	if p.epsilon == 0 && slices.ContainsFunc(r.Network.Nodes, wider) {
		meanings[study.Band] = "a machine leaves its own, of " + p.frequency(r.TightestBand()) + " or more"
	}
	var sum float64
	for _, limit := range study.Limits {
		rate := r.PerYearOf(limit)
		sum += rate
		switch {
		case limit == study.Band && !r.WatchesBand():
			t.Add("–", limitNames[limit], "none is given (--epsilon sets one)")
		case limit == study.Band && r.TightestBand() == 0:
			t.Add("–", limitNames[limit], "there is no machine")
		case limit == study.Rating && rated == 0 && p.overloaded():
			t.Add("–", limitNames[limit], "no other line has one")
		case limit == study.Rating && rated == 0:
			t.Add("–", limitNames[limit], "no line has one to pass")
		default:
			t.Add(rateText(rate), limitNames[limit], meanings[limit])
		}
	}
	if sum > 1.01*r.PerYear {
		t.note("A trip that passes several limits counts in each row, and once in the total.")
	}
	return t
}

func (p *page) why() []string {
	r := p.risk
	rates := map[crep.Cause]float64{crep.NoiseAlone: r.NoisePerYear}
	for _, t := range r.Trips {
		rates[t.Kind()] += t.HitsPerYear()
	}
	var shares []string
	for _, j := range ranking(each(causes, func(c crep.Cause) float64 { return rates[c] }), len(causes)) {
		if share := rates[causes[j]] / r.PerYear; share >= 0.005 {
			shares = append(shares, fmt.Sprintf("%s (%s)", causeNames[causes[j]], shareText(share)))
		}
	}
	text := []string{sentence(listOf(shares))}
	if len(r.Trips) == 0 {
		text = []string{"Its noise, since no trips are counted."}
	}
	if trips := r.Causes(); len(trips) > 0 && r.NoisePerYear < r.PerYear/2 {
		return append(text, fmt.Sprintf("Foremost, %s %s.", p.tripText(trips[0]), p.effectText(trips[0])))
	}
	if len(r.NoiseExits) > 0 {
		first := r.NoiseExits[0]
		text = append(text, fmt.Sprintf("The noise most often reaches %s (%s of its hits).", p.exitText(first), shareText(first.Share)))
	}
	return text
}

// noiseAlone words the noise's own risk, unless the headline has said all.
func (p *page) noiseAlone(ctx context.Context) (text []string) {
	r := p.risk
	switch {
	case math.IsInf(r.LogNoiseMean, 1):
		return []string{"The network has no noise that moves it towards a limit."}
	case r.NoisePerYear < study.Never:
		text = []string{"It never reaches a limit."}
	case len(r.Trips) > 0 || r.Report.Jumps:
		text = []string{"It reaches a limit " + howOften(r.NoisePerYear) + "."}
	}
	if r.NoisePerYear < 0.5 {
		growth, err := r.NoiseGrowth(ctx)
		if err != nil {
			return append(text, "The factor by which it would have to grow is left out: "+reason(err)+".")
		}
		text = append(text, fmt.Sprintf("It would have to grow by a factor of %s to reach one once a year: %s.",
			rounded(growth.Factor, 2), p.exitText(growth.Exit)))
	}
	if r.Report.Jumps {
		life, err := crep.Lifetime(ctx, r.Network.WithoutTrips().SetAll(crep.NoiseRate, 0), r.Options)
		if err != nil {
			return append(text, "The figure for Gaussian noise is left out: "+reason(err)+".")
		}
		text = append(text, "This noise has jumps. Gaussian noise of the same strength would reach a limit "+
			howOften(format.Year/life.Mean)+".")
	}
	return text
}

// answerUnstable fills in the first screen of a network with a mode that grows.
func (p *page) answerUnstable(ctx context.Context, mode *model.UnstableError) {
	p.Headline = "This grid is unstable: it cannot keep synchrony, even with no trip."
	motion, growth := "A drift", "never dies down"
	if hertz := math.Abs(imag(mode.Eigenvalue)) / (2 * math.Pi); hertz > 0 {
		motion = "A swing at " + rounded(hertz, 2) + " Hz"
	}
	if rate := real(mode.Eigenvalue); rate > 0 {
		growth = "doubles every " + format.Seconds(math.Ln2/rate)
	}
	if len(mode.Names) > 0 {
		growth += ", mostly at " + listOf(mode.Names)
	}
	p.answer(askWhy, motion+" "+growth+".", "Governors or windings feed it faster than the damping drains it.",
		"So there is no normal operation, and no yearly rate.")
	m, err := study.Stabilise(ctx, p.network, mode)
	switch {
	case err != nil:
		p.answer(askRemedy, "Left out: "+reason(err)+".")
	case m.Size == 0:
		p.answer(askRemedy, "Damping at those machines does not make it stable. Check the gains and times of their lags.")
	default:
		p.answer(askRemedy, sentence(p.measureText(m)), "That makes it stable.",
			"If the real grid is stable, its stabilisers are missing from the data.")
	}
}
