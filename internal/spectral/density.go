package spectral

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
)

// Densities returns the one-sided spectra, per Hz, of the line angles and of the
// frequencies at ω rad/s.
func Densities(s *model.State, omega float64) (line, node []float64, err error) {
	y, err := newSystem(s, formFor(s))
	if err != nil {
		return nil, nil, err
	}
	w := y.newWorker(y.value, nil)
	defer w.release()
	v := Solution{system: y}
	v.read(w.sum(context.Background(), []point{{s: complex(0, omega), weight: 2}}, band{}, func(int) {}))
	return v.Line, v.Node, nil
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
	omega := pastFastest * s.Scales().Fastest
	near, _, err := Densities(s, omega)
	if err != nil {
		return nil, err
	}
	far, _, err := Densities(s, 2*omega)
	floor := rounding * floats.Max(near)
	for k, density := range far {
		if density > leastKept*near[k] && density > floor {
			shakes[k] = 2 * omega * math.Sqrt(density/2)
		}
	}
	return shakes, err
}

// Frequencies returns up to count frequencies in rad/s that span the spectra and,
// if that many can, resolve every peak.
func Frequencies(s *model.State, count int) (omegas []float64) {
	r := newRule(s.Scales())
	low, high := r.Slowest/10, 10*r.Fastest
	for i := range count {
		if omega, _ := r.at(r.end * float64(i) / float64(count)); omega > low && omega < high {
			omegas = append(omegas, omega)
		}
	}
	return omegas
}
