package crep

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/spectral"
)

// Density is the power spectrum of one line's angle or one node's frequency. For the
// eigenvalues see [Spectrum].
type Density struct {
	Network Network
	Name    string // of the line or the node
	Line    bool   // Name is a line's

	Frequencies []float64 // Hz, ascending, and closer together where there may be peaks
	Values      []float64 // rad²/Hz or (rad/s)²/Hz; their integral is the variance
}

// LineDensity returns the spectrum of the named line's angle.
func LineDensity(network Network, name string) (*Density, error) {
	return LineDensityContext(context.Background(), network, name)
}

// LineDensityContext is [LineDensity] with progress and cancellation.
func LineDensityContext(ctx context.Context, network Network, name string) (*Density, error) {
	k, err := network.findLine(name)
	if err != nil {
		return nil, cmp.Or(network.err, err)
	}
	d := &Density{Network: network.Clone(), Name: network.LineNames()[k], Line: true}
	return d.fill(ctx, func(s *model.State) model.Output { return s.LineOutput(k, model.Boundary{}) })
}

// FrequencyDensity returns the spectrum of a machine's frequency.
func FrequencyDensity(network Network, id string) (*Density, error) {
	return FrequencyDensityContext(context.Background(), network, id)
}

// FrequencyDensityContext is [FrequencyDensity] with progress and cancellation.
func FrequencyDensityContext(ctx context.Context, network Network, id string) (*Density, error) {
	i, err := network.find(Inertia, id)
	if err == nil && network.Nodes[i].Inertia == 0 {
		err = fmt.Errorf("node %q has no inertia, and so no frequency of its own: choose a machine", id)
	}
	if err != nil {
		return nil, cmp.Or(network.err, err)
	}
	d := &Density{Network: network.Clone(), Name: id}
	return d.fill(ctx, func(s *model.State) model.Output { return s.NodeOutput(i, model.Boundary{}) })
}

func (d *Density) fill(ctx context.Context, output func(*model.State) model.Output) (*Density, error) {
	const (
		fewest, most = 300, 3000 // frequencies: a smooth curve, and more than a figure can show
		work         = 300_000   // frequencies times nodes: a few hundredths of a second
	)
	s, err := d.Network.synchronize()
	if err != nil {
		return nil, err
	}
	defer progress.Wait(ctx, "spectrum")()
	omegas, values, err := spectral.Density(ctx, s, output(s), max(fewest, min(most, work/s.Nodes())))
	if err != nil {
		return nil, d.Network.nameUnstable(err)
	}
	d.Frequencies, d.Values = floats.ScaleTo(omegas, 1/(2*math.Pi), omegas), values
	return d, nil
}
