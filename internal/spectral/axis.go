package spectral

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
)

const (
	// panelRatio is that of the ends of the first panels. The poles of the noise's
	// colour are no zeros of det K, so nothing checks them. They lie on the real axis of
	// s, where at this ratio they leave an error below 3^−28.
	panelRatio = 4
	// panelTolerance is the error allowed in each panel's change of log det K. A mode's
	// whole peak is a change of π.
	panelTolerance = 1e-8
	// countTolerance is the same where only whole modes are counted.
	countTolerance = 1e-3
	// windowHalfTurns is the least number of half turns of cos ωW that are integrated.
	// The rest is of the order of the inverse cube of their phase, 1e-7.
	windowHalfTurns = 64
)

// axis returns the first panels of the imaginary axis, from zero to infinity.
func axis(scales model.Scales, window float64) []panel {
	top := panelRatio * powerOfTwo(scales.Fastest)
	if window > 0 { // end where sin ωW is zero, which removes the leading term of what is left out
		top = max(windowHalfTurns, math.Ceil(top*window/math.Pi)) * math.Pi / window
	}
	panels := []panel{{from: 1 / complex(0, top), inverted: true}}
	for ; top > scales.Slowest; top /= panelRatio {
		panels = append(panels, panel{from: complex(0, top/panelRatio), to: complex(0, top)})
	}
	return append(panels, panel{to: complex(0, top)})
}

// powerOfTwo rounds a rate up. Panels that start from it stay where they are under a small
// change of the network, so a gradient is that of the value as it is computed.
func powerOfTwo(rate float64) float64 { return math.Exp2(math.Ceil(math.Log2(rate))) }

// countGrowing returns the number of zeros of det K right of the imaginary axis, by
// the argument principle: theory.md (2.15).
func countGrowing(axis []sampled) int {
	var quarterTurns float64
	for i := range axis {
		p := &axis[i]
		quarterTurns -= imag(p.change()) / (math.Pi / 2)
		if p.from == 0 {
			quarterTurns -= p.order(0)
		}
		if p.to == 0 {
			quarterTurns += p.order(1)
		}
	}
	return int(math.Round(quarterTurns / 2))
}

// alongAxis returns panels that resolve every mode, and refuses a network that is unstable.
func (q *quadrature) alongAxis(ctx context.Context, scales model.Scales) ([]sampled, error) {
	if err := q.checkCommonFrequency(); err != nil {
		return nil, err
	}
	panels, err := q.refine(ctx, axis(scales, q.Window))
	if undamped := (onPathError{}); errors.As(err, &undamped) {
		return nil, q.explainUndamped(undamped.s)
	}
	if err != nil {
		return nil, err
	}
	if growing := countGrowing(panels); growing != 0 {
		return nil, q.explainGrowth(ctx, scales, growing)
	}
	return panels, nil
}

// checkCommonFrequency refuses a network whose frequency nothing holds, so that det K
// has a double zero at s = 0.
func (y *system) checkCommonFrequency() error {
	s := y.state
	var settled float64
	drift := model.Mode{Shape: make([]complex128, s.Nodes())}
	for i, node := range s.NodeStiffness {
		settled += node.Settled()
		drift.Shape[i] = 1
	}
	if settled != 0 || s.Grounded() {
		return nil
	}
	return &model.UnstableError{Nodes: s.Leaders(drift)}
}

// PanelSeconds predicts one core's time for Solve with Panels, for a network without lags.
// A machine's peak may be as narrow as its d/2m. Even panels resolve all but the narrowest
// few, and each of those takes panels that shrink towards it by thirds.
func PanelSeconds(s *model.State) float64 {
	const (
		widthsPerPanel = 2 // at panelTolerance, and as cutting leaves them
		firstPanels    = 15
		panelsPerThird = 2 // one on each side
		triesPerPanel  = 2
	)
	var widths []float64
	for _, k := range s.NodeStiffness {
		if k.Inertia > 0 {
			widths = append(widths, k.Damping/(2*k.Inertia))
		}
	}
	slices.Sort(widths)
	swing, panels := s.Scales().Swing, math.Inf(1)
	for narrower, width := range widths {
		shrinking := float64(narrower) * panelsPerThird * math.Log(width/widths[0]) / math.Log(3)
		panels = min(panels, firstPanels+swing/(widthsPerPanel*width)+shrinking)
	}
	return panels * (panelNodes + triesPerPanel*panelPoints*inverseShare) * pointSeconds(s)
}

// solveByPanels needs no bound on the damping, and checks stability on its way.
func (v *Solution) solveByPanels(ctx context.Context) error {
	q := quadrature{system: v.system, Options: v.options, tolerance: panelTolerance}
	if v.options.Loose {
		q.tolerance = LooseTolerance
	}
	if q.Progress != nil {
		q.Progress = func(fraction float64) { v.options.Progress(inverseShare * fraction) }
	}
	panels, err := q.alongAxis(ctx, v.scales)
	if err != nil {
		return err
	}
	points := make([]point, 0, len(panels)*panelNodes)
	for _, p := range panels {
		v.Error = max(v.Error, p.err/math.Pi)
		all := p.points()
		if q.Window > 0 {
			p.weighWindow(all[:panelNodes], q.Window)
		}
		points = append(points, all[:panelNodes]...)
	}
	all := float64(len(points)) / (1 - inverseShare)
	if !q.allows(all * pointSeconds(v.state)) {
		return ErrUnsettled
	}
	progress := v.options.counter(all)
	progress(int(inverseShare * all))
	total := v.integrate(ctx, v.value, nil, points, progress)
	v.read(total)
	v.points = func(bool) []point { return points }
	if q.Window > 0 {
		v.readWindow(v.elementSums(v.value, total))
	}
	return ctx.Err()
}

func (v *Solution) readWindow(byElement []float64) {
	v.RoCoF = make([]float64, v.state.Nodes())
	v.eachElement(func(_ int, k model.Stiffness, o model.Output) {
		if k.Inertia > 0 {
			v.RoCoF[o.Index] = max(0, byElement[0])
		}
		byElement = byElement[1:]
	})
}

// CheckStable returns a *model.UnstableError if a mode grows. It takes no time for a
// passive network, and otherwise a fifth of that of Solve.
func CheckStable(ctx context.Context, s *model.State, options Options) error {
	if !s.Uses(model.Lags) {
		return nil
	}
	y, err := newSystem(s, general)
	if err != nil {
		return err
	}
	if s.Passive() {
		return y.checkCommonFrequency()
	}
	q := quadrature{system: y, Options: options, tolerance: countTolerance}
	_, err = q.alongAxis(ctx, s.Scales())
	return err
}
