package crep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/spectral"
	"github.com/crepkit/crepkit/internal/statespace"
	"github.com/crepkit/crepkit/internal/stationary"
)

// maxOutputs bounds lines plus nodes in a dense matrix over the outputs: 800 MB.
const maxOutputs = 10_000

// Linearization is the network's linear model dx = A x dt + B dW, y = C x. The
// state x holds the deviations of the machines' phases, then their frequencies;
// the output y holds the line angles, then the nodes' frequencies.
//
// Buses that balance at every instant are eliminated. The phases of first-order
// buses follow those of the machines, and each coloured noise adds a last state.
type Linearization struct {
	Machines  []string      // ids of the nodes whose phases are in the state
	Laplacian *mat.SymDense // over those, with weights l·cos(angle)
	A, B, C   *mat.Dense    // B has a column for each node's own noise, then for each source
}

// Linearize returns the linear model around the synchronous state.
func Linearize(network Network) (*Linearization, error) {
	s, err := network.synchronizeDense("dense matrices")
	if err != nil {
		return nil, err
	}
	if dynamic, _ := statespace.Count(s.Grid); dynamic == 0 {
		return nil, errors.New("no node has inertia or damping, so the phases are no state: give a node some, or use Covariance")
	} else if len(s.Sources) > maxOutputs {
		return nil, fmt.Errorf("%w: it has more than %d sources; merge some", ErrTooLarge, maxOutputs)
	}
	defer progress.Wait(context.Background(), "linear model")()
	r := statespace.Reduce(s)
	l := &Linearization{Machines: network.idsAt(r.Dynamic), Laplacian: r.Kron}
	l.A, l.B, l.C = r.Matrices(r.Channels())
	return l, nil
}

func (n Network) idsAt(nodes []int) (ids []string) {
	for _, i := range nodes {
		ids = append(ids, n.Nodes[i].ID)
	}
	return ids
}

// synchronizeDense is synchronize for results that hold a row for every output.
func (n Network) synchronizeDense(what string) (*model.State, error) {
	if err := n.checkDynamicSize(MaxDenseNodes, what, "reduce the network, or use Analyze for the variances"); err != nil {
		return nil, err
	}
	if outputs := len(n.Lines) + len(n.Nodes); outputs > maxOutputs {
		return nil, fmt.Errorf("%w: it has %d lines and nodes and the limit for %s is %d; use Analyze for the variances", ErrTooLarge, outputs, what, maxOutputs)
	}
	return n.synchronize()
}

// OutputCovariance is the paper's Qy: the stationary covariance of the line
// angles and the frequencies.
type OutputCovariance struct {
	Lines, Nodes []string      // the names of the rows: lines first, then nodes
	Matrix       *mat.SymDense // rad² among lines, rad²/s² among nodes, rad²/s between
}

// Covariance returns the full matrix of which [Analyze] uses the diagonal.
func Covariance(network Network) (*OutputCovariance, error) {
	s, err := network.synchronizeDense("the full covariance")
	if err != nil {
		return nil, err
	}
	defer progress.Wait(context.Background(), "covariance")()
	matrix, err := stationary.Covariance(context.Background(), s)
	if err != nil {
		return nil, err
	}
	return &OutputCovariance{Lines: network.LineNames(), Nodes: network.nodeIDs(), Matrix: matrix}, nil
}

// Density is the power spectrum of one line's angle or one node's frequency.
type Density struct {
	Network Network
	Name    string
	Line    bool

	Frequencies []float64 // Hz, ascending, and closer together where there may be peaks
	Values      []float64 // rad²/Hz or (rad/s)²/Hz; their integral is the variance
}

// LineDensity returns the spectrum of the named line's angle.
func LineDensity(network Network, name string) (*Density, error) {
	k, err := network.findLine(name)
	if err != nil {
		return nil, cmp.Or(network.err, err)
	}
	return density(&Density{Network: network.Clone(), Name: network.LineNames()[k], Line: true}, k)
}

// FrequencyDensity returns the spectrum of a machine's frequency.
func FrequencyDensity(network Network, id string) (*Density, error) {
	i, err := network.find(Inertia, id)
	if err == nil && network.Nodes[i].Inertia == 0 {
		err = fmt.Errorf("node %q has no inertia, and so no frequency of its own: choose a machine", id)
	}
	if err != nil {
		return nil, cmp.Or(network.err, err)
	}
	return density(&Density{Network: network.Clone(), Name: id}, len(network.Lines)+i)
}

func density(d *Density, output int) (*Density, error) {
	s, err := d.Network.synchronize()
	if err != nil {
		return nil, err
	}
	defer progress.Wait(context.Background(), "spectrum")()
	for _, omega := range spectral.Frequencies(s, max(300, min(3000, 300_000/s.Nodes()))) {
		lines, nodes, err := spectral.Densities(s, omega)
		if err != nil {
			return nil, err
		}
		d.Frequencies, d.Values = append(d.Frequencies, omega/(2*math.Pi)), append(d.Values, append(lines, nodes...)[output])
	}
	return d, nil
}

func (n Network) lineNamesAt(lines []int) (names []string) {
	all := n.LineNames()
	for _, k := range lines {
		names = append(names, all[k])
	}
	return names
}
