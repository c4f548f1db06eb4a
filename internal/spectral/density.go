package spectral

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/spectral/abi"
)

// Density returns the one-sided spectrum of an output, per Hz, at about count ascending
// frequencies in rad/s. They span the spectrum and, if that many can, resolve every peak.
func Density(ctx context.Context, s *model.State, o model.Output, count int) (omegas, values []float64, err error) {
	const span = 10 // past the slowest and the fastest rate
	f, scales := formFor(s), s.Scales()
	y, err := newSystem(s, f)
	if err != nil {
		return nil, nil, err
	}
	if f == quadratic {
		omegas = newRule(scales).frequencies(count)
	} else if omegas, err = y.panelFrequencies(ctx, scales, count); err != nil {
		return nil, nil, err
	}
	omegas = slices.DeleteFunc(omegas, func(omega float64) bool {
		return omega <= scales.Slowest/span || omega >= span*scales.Fastest
	})
	branch := y.branchOf(o)
	w := y.newWorker(y.value, nil)
	defer w.release()
	for vector := range slices.Chunk(omegas, y.lanes) {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		w.densities(vector)
		for lane := range vector {
			values = append(values, w.density(branch, lane))
		}
	}
	return omegas, values, nil
}

// densities evaluates the spectra at up to one vector of frequencies.
func (w *worker) densities(omegas []float64) {
	points := make([]point, len(omegas))
	for j, omega := range omegas {
		points[j] = point{s: complex(0, omega), weight: 2} // both signs of ω
	}
	clear(w.integrals)
	w.place(points, band{})
	w.evaluate()
}

// density returns the one-sided spectrum of a line's angle, or of a node's frequency.
func (w *worker) density(branch, lane int) float64 {
	return max(0, w.Integrals[branch*abi.ValueIntegrals*w.system.lanes+lane])
}

// frequencies returns count values of ω, evenly spaced in t.
func (r rule) frequencies(count int) []float64 {
	omegas := make([]float64, count)
	for i := range omegas {
		omegas[i], _ = r.at(r.end * float64(i) / float64(count))
	}
	return omegas
}

// panelFrequencies gives each panel of the axis an even share of count frequencies.
func (y *system) panelFrequencies(ctx context.Context, scales model.Scales, count int) (omegas []float64, err error) {
	const fewest = 4 // a panel is about two peaks wide
	q := quadrature{system: y, tolerance: panelTolerance}
	panels, err := q.alongAxis(ctx, scales)
	for _, p := range panels {
		for _, piece := range p.split(max(fewest, count/len(panels))) {
			s, _ := piece.at(0.5)
			omegas = append(omegas, imag(s))
		}
	}
	slices.Sort(omegas)
	return omegas, err
}

// Shakes returns each line angle's diffusion coefficient: the weight of dW in its
// change, which is zero if the angle is smooth. Its square is the limit of ω² times
// the two-sided spectrum.
func Shakes(s *model.State) ([]float64, error) {
	const (
		pastFastest = 1e3   // the limit is then met to 1e-6
		rounding    = 1e-13 // of the largest density
		// From ω to 2ω a density that goes as 1/ω² keeps a quarter, and the next power a sixteenth.
		leastKept = 0.2
	)
	shakes := make([]float64, s.Lines())
	if !s.Rough() {
		return shakes, nil
	}
	y, err := newSystem(s, formFor(s))
	if err != nil {
		return nil, err
	}
	w := y.newWorker(y.value, nil)
	defer w.release()
	omega := pastFastest * s.Scales().Fastest
	omegas := []float64{omega, 2 * omega}
	var densities [][]float64
	for vector := range slices.Chunk(omegas, y.lanes) {
		w.densities(vector)
		for lane := range vector {
			values := make([]float64, s.Lines())
			for k := range values {
				values[k] = w.density(y.line(k), lane)
			}
			densities = append(densities, values)
		}
	}
	near, far := densities[0], densities[1]
	floor := rounding * floats.Max(near)
	for k, density := range far {
		if density > leastKept*near[k] && density > floor {
			shakes[k] = 2 * omega * math.Sqrt(density/2)
		}
	}
	return shakes, nil
}
