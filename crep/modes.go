package crep

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/spectral"
	"github.com/crepkit/crepkit/internal/statespace"
)

// The limits of Modes, whose dense eigenvalue problem may take minutes past them.
const (
	maxModalNodes  = 1500 // with dynamics
	maxModalStates = 1500 // if there are lags
)

// Spectrum describes the linear stability of the synchronous state by its eigenvalues.
// For a power spectrum see [Density].
type Spectrum struct {
	// Eigenvalues are those of the Jacobian in 1/s, the slowest to decay first.
	// The zero that belongs to the common phase is left out.
	Eigenvalues []complex128
	DecayRate   float64 // the least −Re μ among them; negative if one grows
	// Lambda2 is the least non-zero eigenvalue of the weighted Laplacian, in pu/rad.
	Lambda2 float64

	// These are left out in a sweep.
	Network  Network
	Machines []string // ids of the nodes with inertia
	Modes    []Mode   // those that swing, the slowest first

	// Selection is set by [LeastDampedModes] and [SlowestModes]. Modes are then in
	// their order, and Eigenvalues and DecayRate cover those modes alone.
	Selection *ModeSelection
}

// ModeSelection says from which modes those of a [Spectrum] were taken.
type ModeSelection struct {
	ModeOptions      // with the defaults filled in
	Slowest     bool // they are the slowest, and not the least damped
	Total       int  // the number of all the modes within the options' limits
}

// Mode is one of the network's oscillations.
type Mode struct {
	Frequency    float64 // Hz
	DampingRatio float64 // negative if it grows
	Eigenvalue   complex128

	// These have an entry for each of the spectrum's Machines. Shape gives the size
	// and phase of its swing in frequency, against the widest; Participation gives
	// its share of the kinetic energy.
	Shape         []complex128
	Participation []float64
}

// Modes returns the whole spectrum of a network, stable or not, with up to 1,500 nodes
// that have inertia or damping; or with lags, up to 1,500 states. [LeastDampedModes] and
// [SlowestModes] take any size.
func Modes(network Network) (*Spectrum, error) { return ModesContext(context.Background(), network) }

// ModesContext is [Modes] with progress and cancellation.
func ModesContext(ctx context.Context, network Network) (*Spectrum, error) {
	defer progress.Wait(ctx, "modes")()
	return allModes(ctx, network, true)
}

func allModes(ctx context.Context, network Network, shapes bool) (*Spectrum, error) {
	const remedy = "use LeastDampedModes or SlowestModes, leave out the decay rate and λ2, or reduce the network"
	if err := network.checkDynamicSize(maxModalNodes, "all eigenvalues", remedy); err != nil {
		return nil, err
	}
	s, err := network.synchronize()
	if err != nil {
		return nil, err
	}
	if order := statespace.Order(s, nil); s.Uses(model.Lags) && order > maxModalStates {
		return nil, fmt.Errorf("%w: with its lags it has %d states, and the limit for all eigenvalues is %d; %s",
			ErrTooLarge, order, maxModalStates, remedy)
	}
	all, err := statespace.Modes(ctx, s, shapes)
	if err != nil {
		return nil, err
	}
	spectrum, err := newSpectrum(s, all)
	if err != nil || !shapes || len(all) == 0 {
		return spectrum, err
	}
	spectrum.setModes(network, s, all)
	slices.SortStableFunc(spectrum.Modes, func(a, b Mode) int { return cmp.Compare(a.Frequency, b.Frequency) })
	return spectrum, nil
}

// newSpectrum returns one without Modes.
func newSpectrum(s *model.State, modes []model.Mode) (*Spectrum, error) {
	lambda2, err := statespace.Lambda2(s)
	if err != nil {
		return nil, err
	}
	spectrum := &Spectrum{DecayRate: math.Inf(1), Lambda2: lambda2}
	for _, m := range modes {
		spectrum.Eigenvalues = append(spectrum.Eigenvalues, m.Eigenvalue)
		spectrum.DecayRate = min(spectrum.DecayRate, -real(m.Eigenvalue))
	}
	return spectrum, nil
}

// setModes takes those that have a shape. Without machines there are none.
func (p *Spectrum) setModes(network Network, s *model.State, modes []model.Mode) {
	var machines []int
	for i, m := range s.Inertia {
		if m > 0 {
			machines = append(machines, i)
		}
	}
	p.Network, p.Machines = network.Clone(), network.idsAt(machines)
	for _, m := range modes {
		if m.Shape != nil && machines != nil {
			p.Modes = append(p.Modes, newMode(m, machines, s.Inertia))
		}
	}
}

func newMode(m model.Mode, machines []int, inertia []float64) Mode {
	mode := Mode{
		Frequency: m.Frequency(), DampingRatio: m.DampingRatio(), Eigenvalue: m.Eigenvalue,
		Shape: make([]complex128, len(machines)), Participation: make([]float64, len(machines)),
	}
	squared := func(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
	widest := slices.MaxFunc(machines, func(i, j int) int {
		return cmp.Compare(squared(m.Shape[i]), squared(m.Shape[j]))
	})
	if m.Shape[widest] == 0 { // buses swing against their lags, and no machine feels it
		return mode
	}
	for a, i := range machines {
		mode.Shape[a] = m.Shape[i] / m.Shape[widest]
		mode.Participation[a] = inertia[i] * squared(mode.Shape[a])
	}
	floats.Scale(1/floats.Sum(mode.Participation), mode.Participation)
	return mode
}

// ModeOptions adjust [LeastDampedModes] and [SlowestModes].
type ModeOptions struct {
	Count           int     // the most modes to return; zero means 10
	MaxFrequency    float64 // in Hz; zero means no limit
	MaxDampingRatio float64 // below 1; zero means 0.7, past which a mode hardly overshoots
}

// LeastDampedModes returns the swings with the least damping ratios, those that grow
// first, for a network of any size. It counts the eigenvalues in the options' limits by
// the argument principle, so it misses none.
func LeastDampedModes(ctx context.Context, network Network, options ModeOptions) (*Spectrum, error) {
	return selectModes(ctx, network, ModeSelection{ModeOptions: options})
}

// SlowestModes is [LeastDampedModes] for the swings with the lowest frequencies.
func SlowestModes(ctx context.Context, network Network, options ModeOptions) (*Spectrum, error) {
	return selectModes(ctx, network, ModeSelection{ModeOptions: options, Slowest: true})
}

func selectModes(ctx context.Context, network Network, o ModeSelection) (*Spectrum, error) {
	const defaultCount, defaultRatio = 10, 0.7
	err := cmp.Or(checkOption("Count", o.Count), checkOption("MaxFrequency", o.MaxFrequency),
		checkOption("MaxDampingRatio", o.MaxDampingRatio))
	if err != nil {
		return nil, err
	}
	if o.MaxDampingRatio >= 1 {
		return nil, fmt.Errorf("option MaxDampingRatio is %g: give a share below 1, such as 0.05 for 5%%",
			o.MaxDampingRatio)
	}
	o.Count, o.MaxDampingRatio = cmp.Or(o.Count, defaultCount), cmp.Or(o.MaxDampingRatio, defaultRatio)
	s, err := network.synchronize()
	if err != nil {
		return nil, err
	}
	defer progress.Wait(ctx, "modes")()
	region := spectral.Region{
		MaxOmega: 2 * math.Pi * o.MaxFrequency, MaxDampingRatio: o.MaxDampingRatio, Count: o.Count, Slowest: o.Slowest,
	}
	swings, total, err := spectral.Swings(ctx, s, region, spectral.Options{})
	if err != nil {
		return nil, err
	}
	paired := slices.Clone(swings)
	for _, m := range swings {
		paired = append(paired, model.Mode{Eigenvalue: cmplx.Conj(m.Eigenvalue)})
	}
	statespace.SortByDecay(paired)
	spectrum, err := newSpectrum(s, paired)
	if err != nil {
		return nil, err
	}
	o.Total = total
	spectrum.Selection = &o
	spectrum.setModes(network, s, swings)
	return spectrum, nil
}
