package crep

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/statespace"
	"github.com/crepkit/crepkit/internal/stationary"
)

// maxOutputs bounds the rows of a dense matrix over the outputs, the noises or the
// state: 800 MB if it is square.
const maxOutputs = 10_000

// Linearization is the network's linear model dx = A x dt + B dW, y = C x. The
// state x holds the deviations of the machines' phases, then their frequencies;
// the output y holds the line angles, then the nodes' frequencies.
//
// Buses that balance at every instant are eliminated. The phases of first-order
// buses follow those of the machines. Each lag adds a state after the frequencies, and
// each coloured noise a last one. States, Inputs and Outputs name every row and column.
type Linearization struct {
	// Machines holds the ids of the nodes whose phases lead the state. Unlike
	// [Spectrum.Machines], it includes the buses of first order.
	Machines  []string
	Laplacian *mat.SymDense // over those, with weights l·cos(angle)
	A, B, C   *mat.Dense    // B is nil if there is neither a machine nor noise

	// States names the entries of x: "phase G1", "frequency G1", "lag 1 of node G1",
	// "lag 1 of line G1-1", and a coloured noise by its name in Inputs.
	States []string
	// Inputs names the entries of W: "noise 7" for each machine and each other node that
	// has noise of its own, then "source wind" for each source.
	Inputs []string
	// Outputs names the entries of y: "angle 1-2" for each line, then "frequency 7" for
	// each node. That of a node without inertia is zero.
	Outputs []string
}

// Linearize returns the linear model around the synchronous state, also if that is unstable.
func Linearize(network Network) (*Linearization, error) {
	s, err := network.synchronizeDense("dense matrices")
	if err != nil {
		return nil, err
	}
	if dynamic, _ := statespace.Count(s.Grid); dynamic == 0 {
		return nil, errors.New("no node has inertia or damping, so the phases are no state: " +
			"give a node some, or use Covariance")
	}
	if len(s.Sources) > maxOutputs {
		return nil, fmt.Errorf("%w: it has more than %d sources; merge some", ErrTooLarge, maxOutputs)
	}
	if order := statespace.Order(s, nil); order > maxOutputs {
		return nil, fmt.Errorf("%w: with its lags it has %d states, and the limit for dense matrices is %d; "+
			"reduce the network", ErrTooLarge, order, maxOutputs)
	}
	defer progress.Wait(context.Background(), "linear model")()
	channels := statespace.WithSilentMachines(s)
	system, err := statespace.NewSystem(s, channels)
	if err != nil {
		return nil, err
	}
	r := statespace.Reduce(s)
	l := &Linearization{Machines: network.idsAt(r.Dynamic), Laplacian: r.Kron}
	l.A, l.B = system.A, system.B
	l.C = system.Outputs()
	l.name(network, system.Variables, channels)
	return l, nil
}

// name sets States, Inputs and Outputs.
func (l *Linearization) name(network Network, state []statespace.Variable, channels []model.Channel) {
	ids, lines := network.nodeIDs(), network.LineNames()
	for _, channel := range channels {
		name := "source " + channel.Name
		if channel.Own {
			name = "noise " + ids[channel.Nodes[0]]
		}
		l.Inputs = append(l.Inputs, name)
	}
	for _, v := range state {
		var name string
		switch v.Kind {
		case statespace.Phase:
			name = "phase " + ids[v.Index]
		case statespace.Frequency:
			name = "frequency " + ids[v.Index]
		case statespace.Difference:
			name = fmt.Sprintf("phase %s less %s", ids[v.Index], ids[v.Other])
		case statespace.NodeLag:
			name = fmt.Sprintf("lag %d of node %s", v.Other+1, ids[v.Index])
		case statespace.LineLag:
			name = fmt.Sprintf("lag %d of line %s", v.Other+1, lines[v.Index])
		case statespace.ColouredNoise:
			name = l.Inputs[v.Index]
		}
		l.States = append(l.States, name)
	}
	for _, line := range lines {
		l.Outputs = append(l.Outputs, "angle "+line)
	}
	for _, id := range ids {
		l.Outputs = append(l.Outputs, "frequency "+id)
	}
}

func (n Network) idsAt(nodes []int) (ids []string) {
	for _, i := range nodes {
		ids = append(ids, n.Nodes[i].ID)
	}
	return ids
}

func (n Network) lineNamesAt(lines []int) (names []string) {
	all := n.LineNames()
	for _, k := range lines {
		names = append(names, all[k])
	}
	return names
}

// synchronizeDense is synchronize for results that hold a row for every output.
func (n Network) synchronizeDense(what string) (*model.State, error) {
	const remedy = "reduce the network, or use Analyze for the variances"
	if err := n.checkDynamicSize(MaxDenseNodes, what, remedy); err != nil {
		return nil, err
	}
	if outputs := len(n.Lines) + len(n.Nodes); outputs > maxOutputs {
		return nil, fmt.Errorf("%w: it has %d lines and nodes and the limit for %s is %d; %s",
			ErrTooLarge, outputs, what, maxOutputs, remedy)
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
	return CovarianceContext(context.Background(), network)
}

// CovarianceContext is [Covariance] with progress and cancellation.
func CovarianceContext(ctx context.Context, network Network) (*OutputCovariance, error) {
	s, err := network.synchronizeDense("the full covariance")
	if err != nil {
		return nil, err
	}
	defer progress.Wait(ctx, "covariance")()
	matrix, err := stationary.Covariance(ctx, s)
	if err != nil {
		return nil, network.nameUnstable(err)
	}
	return &OutputCovariance{Lines: network.LineNames(), Nodes: network.nodeIDs(), Matrix: matrix}, nil
}
