package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/fit"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/progress"
)

// FitOptions adjust [Fit].
type FitOptions struct {
	// Network is the one that gets the noise. Without one, Area describes the grid.
	Network Network
	Area    Area

	// Nodes says where the recording was made. For a frequency it may name a machine; the
	// default is the centre of inertia. For powers it names a node for each; by default
	// they go to the nodes of their own names.
	Nodes []string
	// Course, in s, parts a power's noise from its daily course, which changes more slowly.
	// The default is an hour, or 16 steps if that is longer.
	Course float64

	// Limits are those whose hitting times are compared, in mHz or MW. The default is
	// round figures from one to about six deviations.
	Limits  []float64
	Workers int // default: every core. The result does not depend on it.
}

// FitResult is the outcome of [Fit].
type FitResult struct {
	Network   Network // with the fitted noise
	Recording Recording

	// The frequency, or the first power.
	FittedSeries
	// Powers has every power of a recording of power, and Correlation that between each two.
	Powers      []FittedSeries
	Correlation [][]float64

	// Warnings say where the model fails, or the recording is too short.
	Warnings []string
}

// FittedSeries sets a recorded series against its model. A power is taken less its course.
type FittedSeries struct {
	Name string // "frequency", or that of the power
	Unit string // mHz, MW or pu

	Noises []FittedNoise
	// The standard deviation in Unit, and the kurtosis, which is 3 for Gaussian noise.
	Deviation, ModelledDeviation float64
	Kurtosis, ModelledKurtosis   float64

	Levels []FitLevel
	// Halves check the fit on what it did not see. Each has one half's hits, against a model that
	// was fitted to the other half alone. They are nil if the recording is too short for that.
	Halves [2][]FitLevel

	Spectrum     FitCurve // one-sided, in Unit²/Hz by Hz
	Distribution FitCurve // the probability density, by deviation in Unit
}

// FittedNoise is one source of the fitted noise.
type FittedNoise struct {
	Name      string
	NoiseTime float64 // τ in s
	NoiseRate float64 // jumps per second; zero for Gaussian noise
	Noise     float64 // b in pu·√s, of all nodes together
	Deviation float64 // that it alone gives the recorded series, in its Unit
}

// FitLevel compares the mean hitting times of one limit, in seconds. A life starts when the
// deviation crosses zero, and ends when it first reaches the limit on either side.
type FitLevel struct {
	Limit     float64
	Hits      int     // in the recording
	Recorded  float64 // its time alive over its hits; +Inf without a hit
	Low, High float64 // the 95% interval of Recorded
	// Modelled is counted in the same way on a long simulation of the linear model. Where that
	// sees fewer than ten hits it is the fitted network's [Lifetime], if the two agree. It is NaN
	// if they do not, and there are fewer than five.
	Modelled float64
}

// FitCurve holds recorded and modelled values at the same points.
type FitCurve struct{ X, Recorded, Modelled []float64 }

// Fit gives a network the noise that reproduces a recording.
//
// A recording of frequency gives it a common imbalance: sources of slow and fast Gaussian noise
// for the spectrum, and one with jumps for the tails. The network's other noise stays, and counts.
// A recording of power sets a node's own noise, and several also give their correlation.
// It is an extension of the paper's method; docs/recordings.md gives its accuracy.
func Fit(ctx context.Context, recording Recording, options FitOptions) (*FitResult, error) {
	o, err := options.prepare(recording)
	if err != nil {
		return nil, err
	}
	defer progress.Wait(ctx, "fitting")()
	r := &FitResult{Recording: recording, Warnings: slices.Clone(recording.Warnings)}
	if len(recording.Powers) > 0 {
		err = r.fitPowers(ctx, o)
	} else {
		err = r.fitFrequency(ctx, o)
	}
	if err != nil {
		return nil, err
	}
	return r, r.Network.Validate()
}

// mostLimits bounds FitOptions.Limits.
const mostLimits = 100

// prepare checks the options, and puts the area in place of a network that is not given.
func (o FitOptions) prepare(recording Recording) (FitOptions, error) {
	err := cmp.Or(recording.check(), checkOption("Course", o.Course), checkOption("Workers", o.Workers), o.Network.err)
	if err != nil {
		return o, err
	}
	if len(o.Limits) > mostLimits || slices.ContainsFunc(o.Limits, func(x float64) bool { return !(x > 0) || !finite(x) }) {
		return o, fmt.Errorf("option Limits takes up to %d positive limits: correct it, or leave it out", mostLimits)
	}
	o.Limits = slices.Compact(slices.Sorted(slices.Values(o.Limits)))
	switch {
	case len(o.Network.Nodes) == 0:
		o.Area.Frequency = cmp.Or(o.Area.Frequency, recording.Nominal)
		o.Network = o.Area.Network().Named(recording.Name)
		if len(o.Nodes) == 0 {
			o.Nodes = slices.Repeat([]string{"area"}, len(recording.Powers))
		}
	case o.Area != Area{}:
		return o, errors.New("an area stands in for a network: give one of the two")
	}
	return o, o.Network.Validate()
}

func (r *FitResult) fitFrequency(ctx context.Context, o FitOptions) error {
	if len(o.Nodes) > 1 || o.Course != 0 {
		return errors.New("a frequency is recorded at one machine, and has no course: name one node at most, and leave the course out")
	}
	c, err := newCommon(ctx, o.Network, cmp.Or(o.Nodes...))
	if err != nil {
		return err
	}
	if recorded, own := r.Recording.Nominal, o.Network.NominalFrequency; recorded != 0 && own != 0 && recorded != own {
		r.warn("The recording is of a %g Hz grid, and the network has %g Hz (--frequency).", recorded, own)
	}
	origin := fmt.Sprintf("is fitted to the recording %s", r.Recording)
	job := fitJob{
		series: fit.Series{Values: r.Recording.Frequency, Step: r.Recording.Step, Hold: r.Recording.Hold},
		model: func(s fit.Series) (*fit.Model, error) {
			return fit.Imbalance(ctx, s, c.response, c.white)
		},
		rare: func(m *fit.Model, limit float64) float64 {
			options := LifetimeOptions{Boundary: FrequencyBoundary, Epsilon: limit / mHz, Workers: 1}
			life, err := Lifetime(WithProgress(ctx, nil), c.with(m.Noises, origin), options)
			if err != nil {
				return math.NaN()
			}
			return life.Mean
		},
	}
	r.FittedSeries = FittedSeries{Name: "frequency", Unit: "mHz"}
	m, err := r.compare(ctx, &r.FittedSeries, job, o)
	if err != nil {
		return err
	}
	r.Network = c.with(m.Noises, origin)
	for _, noise := range m.Noises {
		r.Noises = append(r.Noises, FittedNoise{
			Name: imbalanceName(noise), NoiseTime: noise.Time, NoiseRate: noise.Rate,
			Noise: noise.Strength, Deviation: math.Sqrt(noise.Variance),
		})
	}
	return nil
}

// fitJob is a series, and the way to fit it or a part of it.
type fitJob struct {
	series fit.Series
	model  func(fit.Series) (*fit.Model, error)
	rare   func(m *fit.Model, limit float64) float64 // the mean hitting time that a surrogate is too short for
}

func noLifetime(*fit.Model, float64) float64 { return math.NaN() }

// fewestSampledHits is the least from which a surrogate gives a time, within about a third.
const fewestSampledHits = 10

// levels sets a model against a series.
func (j fitJob) levels(m *fit.Model, sample fit.Sample, s fit.Series, limits []float64) (levels []FitLevel) {
	for k, lives := range fit.Count(s.Values, s.Step, limits) {
		level := FitLevel{Limit: limits[k], Hits: lives.Hits, Recorded: lives.Mean(), Modelled: sample.Lives[k].Mean()}
		level.Low, level.High = lives.Interval()
		if sampled := sample.Lives[k]; sampled.Hits < fewestSampledHits {
			low, high := sampled.Interval()
			switch lifetime := j.rare(m, limits[k]); {
			case low <= lifetime && lifetime <= high:
				level.Modelled = lifetime
			case sampled.Hits < fewestSampledHits/2:
				level.Modelled = math.NaN()
			}
		}
		levels = append(levels, level)
	}
	return levels
}

// compare fits the series and each half of it, fills in f, and returns the model of the whole.
func (r *FitResult) compare(ctx context.Context, f *FittedSeries, job fitJob, o FitOptions) (*fit.Model, error) {
	parts := []fit.Series{job.series, job.series, job.series}
	middle := len(job.series.Values) / 2
	parts[1].Values = job.series.Values[:middle]
	parts[2].Values = job.series.Values[middle:]
	against := []fit.Series{parts[0], parts[2], parts[1]}
	limits, bins := defaultLimits(job.series.Values)
	if len(o.Limits) > 0 {
		limits = o.Limits
	}
	var outcomes [3]struct {
		model  *fit.Model
		sample fit.Sample
		levels []FitLevel
		err    error
	}
	parallel.For(parallel.Workers(o.Workers), len(parts), func(i int) {
		out := &outcomes[i]
		out.model, out.err = job.model(parts[i])
		if out.err == nil {
			out.sample, out.err = out.model.Sample(ctx, limits, bins)
		}
		if out.err == nil {
			job := job
			if i > 0 { // the halves are judged where there are hits, and so need no lifetimes
				job.rare = noLifetime
			}
			out.levels = job.levels(out.model, out.sample, against[i], limits)
		}
	})
	whole := outcomes[0]
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(whole.err, fit.ErrTooFew):
		return nil, fmt.Errorf("%s is too short: its %s %w, and a fit needs %d; record for a day or more",
			r.Recording, f.Name, whole.err, fit.FewestValues)
	case whole.err != nil:
		return nil, fmt.Errorf("%s: its %s %w: check the column that was read", r.Recording, f.Name, whole.err)
	}
	m := whole.model
	f.Deviation = math.Sqrt(m.Variance)
	variance := m.Own
	for _, noise := range m.Noises {
		variance += noise.Variance
	}
	f.ModelledDeviation = math.Sqrt(variance)
	f.Kurtosis, f.ModelledKurtosis = m.Kurtosis, whole.sample.Kurtosis
	f.Levels = whole.levels
	if outcomes[1].err == nil && outcomes[2].err == nil {
		f.Halves = [2][]FitLevel{outcomes[2].levels, outcomes[1].levels}
	}
	f.Spectrum.X, f.Spectrum.Recorded, f.Spectrum.Modelled = m.Spectrum()
	f.Distribution = FitCurve{bins.Centres(), bins.Density(job.series.Values), whole.sample.Density}
	r.judge(f, m)
	return m, nil
}

// defaultLimits returns round limits from one deviation up to six, or to the first past the
// largest value if that is between four and six, and bins that hold every value.
func defaultLimits(values []float64) (limits []float64, bins fit.Bins) {
	const least, most, binCount = 4, 6, 61
	var squares, count, largest float64
	for _, x := range values {
		if !math.IsNaN(x) {
			squares += x * x
			count++
			largest = max(largest, math.Abs(x))
		}
	}
	if largest == 0 {
		return nil, bins
	}
	deviation := math.Sqrt(squares / count)
	step := roundUp(deviation / 2)
	end := max(least*deviation, min(most*deviation, largest))
	for k := math.Ceil(deviation / step); (k-1)*step < end; k++ {
		limits = append(limits, k*step)
	}
	// A round width is a whole number of the meter's own steps, which would otherwise show as a comb.
	width := roundUp(2 * max(largest, least*deviation) / binCount)
	return limits, fit.Bins{Count: 2*int(max(largest, least*deviation)/width+1) + 1, Width: width}
}

// roundUp returns the next of 1, 2.5 and 5 times a power of ten.
func roundUp(x float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(x)))
	for _, factor := range []float64{1, 2.5, 5} {
		if factor*power >= x {
			return factor * power
		}
	}
	return 10 * power
}
