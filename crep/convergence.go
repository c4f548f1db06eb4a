package crep

import (
	"context"
	"errors"
	"math"
)

// Convergence shows how the mean hitting time depends on the time step.
type Convergence struct {
	Runs  []*HitResult // at the step asked for, half of it and a quarter
	Order float64      // the power of the step with which the bias is taken to fall

	// Limit is the mean extrapolated to a step of zero, and Bias the first run's
	// relative error against it. Each Error is half a 95% interval.
	Limit, LimitError float64
	Bias, BiasError   float64

	Interrupted bool // fewer or shorter runs than planned
}

// CheckStep repeats [HittingTime] at half and a quarter of the step, with the
// next two seeds, and extrapolates. It takes seven times as long as one run.
func CheckStep(ctx context.Context, network Network, options HitOptions) (*Convergence, error) {
	c := new(Convergence)
	for len(c.Runs) < 3 && !c.Interrupted {
		run, err := HittingTime(ctx, network, options)
		c.Interrupted = ctx.Err() != nil
		if c.Interrupted && (err != nil || run.Censored > 0) {
			break
		}
		switch {
		case err != nil:
			return nil, err
		case run.Censored > 0:
			return nil, errors.New("some paths were censored, so there are no means to compare: " +
				"raise the horizon, or use the rare-event method")
		case run.Mean == 0:
			return nil, errors.New("a line is past its limit at rest, so the hit comes at once with any step: " +
				"relieve it, or use SetAsideOverloads")
		}
		c.Runs = append(c.Runs, run)
		options.Dt, options.Seed = run.Options.Dt/2, options.Seed+1
	}
	if len(c.Runs) == 0 {
		return nil, ctx.Err()
	}
	c.fit()
	return c, nil
}

// fit finds mean = Limit + slope·dt^Order by weighted least squares.
func (c *Convergence) fit() {
	first := c.Runs[0].Options
	c.Order = 2
	if first.Scheme == Euler {
		c.Order /= 2
	}
	if first.Boundary != AngleBoundary {
		c.Order /= 2 // frequencies are rough
	}
	var w, wx, wxx, wy, wxy float64
	for _, run := range c.Runs {
		x, half := math.Pow(run.Options.Dt/first.Dt, c.Order), (run.High-run.Low)/2
		weight := 1 / (half * half)
		w += weight
		wx += weight * x
		wxx += weight * x * x
		wy += weight * run.Mean
		wxy += weight * x * run.Mean
	}
	determinant := w*wxx - wx*wx // zero for a single run, which makes everything NaN
	c.Limit, c.LimitError = (wxx*wy-wx*wxy)/determinant, math.Sqrt(wxx/determinant)
	c.Bias, c.BiasError = (w*wxy-wx*wy)/determinant/c.Limit, math.Sqrt(w/determinant)/c.Limit
}
