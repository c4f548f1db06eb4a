package crep

import (
	"fmt"
	"math"
	"strings"

	"github.com/crepkit/crepkit/internal/fit"
	"github.com/crepkit/crepkit/internal/format"
)

const (
	// fewestRelaxations is how many of its correlation times a recording must span. Its variance
	// is then known to 14%, and a hitting time at three deviations to a factor of two.
	fewestRelaxations = 100
	// shortestFrequency, in s, is a day. A grid's imbalance follows the hours of its market.
	shortestFrequency = secondsPerDay
	// missFactor is the ratio of times or of spectra past which a model has failed.
	missFactor = 2
	// fewestHits is the least on which a model is judged, unless the interval excludes it.
	fewestHits = 5
	// lopsided is the skewness from which one side has most of the far hits. No fitted noise has any.
	lopsided = 0.5
	// mostMissed is the share of the variance that may lie in missed bands, as a market's hourly peak does.
	mostMissed = 0.2
	// offCentre is the mean, in deviations, that changes a hitting time at three of them by a half.
	offCentre = 0.3
)

func (r *FitResult) warn(sentence string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(sentence, args...))
}

// judge warns of each way in which the recording falls short, or the model fails it.
func (r *FitResult) judge(f *FittedSeries, m *fit.Model) {
	subject := "the frequency"
	if f.Unit != "mHz" {
		subject = fmt.Sprintf("the power %q", f.Name)
	}
	figure := func(x float64) string { return format.Number(x, 2) }
	switch needed := fewestRelaxations * m.Relaxation; {
	case m.Duration < needed:
		r.warn("The recording is too short: it holds %s of %s, which takes about %s to forget its past. Record for %s or more.",
			format.Seconds(m.Duration), subject, format.Seconds(m.Relaxation), format.Seconds(needed))
	case f.Unit == "mHz" && m.Duration < 0.9*shortestFrequency:
		r.warn("The recording is too short for a real grid: %s miss its slow imbalance and its rare jumps. Record for a week or more.",
			format.Seconds(m.Duration))
	}
	if m.Own > m.Variance {
		r.warn("The network's own noise already moves its frequency by %s mHz, and the recording has %s. "+
			"Lower that noise, or strengthen the response, and fit again.", figure(math.Sqrt(m.Own)), figure(f.Deviation))
	}
	if m.Kurtosis < fit.ThinKurtosis {
		r.warn("The tails of %s are thinner than a Gaussian's (kurtosis %s against 3), as under a control that is not linear. "+
			"No noise of this model has such tails, so it reaches far limits too soon.", subject, figure(m.Kurtosis))
	}
	if math.Abs(m.Skewness) > lopsided {
		r.warn("The distribution of %s is lopsided (skewness %s), and the model is symmetric. One event may rule it.", subject, figure(m.Skewness))
	}
	if math.Abs(m.Mean) > offCentre*f.Deviation {
		r.warn("The mean of %s is %s %s off, which the model leaves out.", subject, figure(m.Mean), f.Unit)
	}
	if missed := missedLevels(f.Levels, f.Unit); missed != "" {
		r.warn("The model fails for %s at %s.", subject, missed)
	}
	for half, name := range []string{"first", "second"} {
		if missed := missedLevels(f.Halves[half], f.Unit); missed != "" {
			r.warn("Fitted to the other half alone, it fails on the %s half at %s.", name, missed)
		}
	}
	if share := f.Spectrum.missedShare(); share > mostMissed {
		r.warn("The spectrum of %s is missed by more than a factor of two in bands that hold %.0f%% of its variance.", subject, 100*share)
	}
}

// missedLevels lists the limits whose modelled time is off by more than a factor of two, and by more than chance.
func missedLevels(levels []FitLevel, unit string) string {
	var missed []string
	for _, l := range levels {
		ratio := l.Modelled / l.Recorded
		significant := l.Hits >= fewestHits || l.Modelled < l.Low || l.Modelled > l.High
		at := format.Number(l.Limit, 4) + " " + unit
		switch {
		case math.IsNaN(l.Modelled) && l.Hits > 1:
			missed = append(missed, at+" (hit in the recording, and hardly ever in the model)")
		case !significant, math.IsNaN(l.Modelled):
		case l.Hits == 0:
			missed = append(missed, at+" (hit in the model, and never in the recording)")
		case ratio > missFactor:
			missed = append(missed, fmt.Sprintf("%s (%s times too long)", at, format.Number(ratio, 2)))
		case ratio < 1.0/missFactor:
			missed = append(missed, fmt.Sprintf("%s (%s times too short)", at, format.Number(1/ratio, 2)))
		}
	}
	return strings.Join(missed, ", ")
}

// missedShare returns the share of a recorded spectrum's variance that lies in bands which the model misses.
// It leaves out the first few, whose recorded values are mostly chance.
func (c FitCurve) missedShare() float64 {
	const chanceBands = 8
	var missed, all float64
	for i, hz := range c.X {
		weight := c.Recorded[i] * hz // the bands are logarithmic
		all += weight
		if ratio := c.Modelled[i] / c.Recorded[i]; i >= chanceBands && (ratio > missFactor || ratio < 1.0/missFactor) {
			missed += weight
		}
	}
	return missed / all
}
