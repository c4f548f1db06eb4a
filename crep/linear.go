package crep

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/internal/lyapunov"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// maxOutputs bounds lines plus nodes in a dense matrix over the outputs: 800 MB.
const maxOutputs = 10_000

// Linearization is the network's linear model dx = A x dt + B dW, y = C x. The
// state x holds the deviations of the machines' phases, then their frequencies;
// the output y holds the line angles, then the nodes' frequencies.
type Linearization struct {
	Machines  []string      // ids of the nodes in the state: all but the infinite buses
	Laplacian *mat.SymDense // over the machines, with weights l·cos(angle)
	A, B, C   *mat.Dense
}

// Linearize returns the linear model around the synchronous state.
func Linearize(network Network) (*Linearization, error) {
	s, err := network.synchronizeDense("dense matrices")
	if err != nil {
		return nil, err
	}
	machines, place := machinesOf(s.Grid)
	n := len(machines)
	l := &Linearization{
		Laplacian: laplacian(s), A: mat.NewDense(2*n, 2*n, nil), B: mat.NewDense(2*n, n, nil),
		C: mat.NewDense(s.Lines()+s.Nodes(), 2*n, nil),
	}
	for a, i := range machines {
		l.Machines = append(l.Machines, network.Nodes[i].ID)
		l.A.Set(a, n+a, 1)
		for b := range n {
			l.A.Set(n+a, b, -l.Laplacian.At(a, b)/s.Inertia[i])
		}
		l.A.Set(n+a, n+a, -s.Damping[i]/s.Inertia[i])
		l.B.Set(n+a, a, s.Noise[i]/s.Inertia[i])
		l.C.Set(s.Lines()+i, n+a, 1)
	}
	for k := range s.From {
		if a := place[s.From[k]]; a >= 0 {
			l.C.Set(k, a, 1)
		}
		if b := place[s.To[k]]; b >= 0 {
			l.C.Set(k, b, -1)
		}
	}
	return l, nil
}

// synchronizeDense is synchronize for results that hold a row for every output.
func (n Network) synchronizeDense(what string) (*model.State, error) {
	if err := n.checkDense(what); err != nil {
		return nil, err
	}
	if outputs := len(n.Lines) + len(n.Nodes); outputs > maxOutputs {
		return nil, fmt.Errorf("%w: it has %d lines and nodes and the limit for %s is %d; use Analyze for the variances", ErrTooLarge, outputs, what, maxOutputs)
	}
	return n.synchronize()
}

// machinesOf lists the nodes that move, and gives each node's place in that
// list, or −1 for an infinite bus.
func machinesOf(g *model.Grid) (machines, place []int) {
	place = make([]int, g.Nodes())
	for i, fixed := range g.Fixed {
		place[i] = -1
		if !fixed {
			place[i] = len(machines)
			machines = append(machines, i)
		}
	}
	return machines, place
}

// laplacian returns the weighted Laplacian's rows and columns for the machines.
func laplacian(s *model.State) *mat.SymDense {
	machines, place := machinesOf(s.Grid)
	l := mat.NewSymDense(len(machines), nil)
	stiffness := s.Stiffness(s.Weight)
	for a, i := range machines {
		l.SetSym(a, a, stiffness[i])
	}
	for k, w := range s.Weight {
		if a, b := place[s.From[k]], place[s.To[k]]; a >= 0 && b >= 0 {
			l.SetSym(a, b, l.At(a, b)-w)
		}
	}
	return l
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
	x, err := stationary.Dense(context.Background(), s, lyapunov.Options{})
	if err != nil {
		return nil, err
	}
	defer x.Release()
	m, n := s.Lines(), s.Nodes()
	c := &OutputCovariance{Lines: network.LineNames(), Nodes: network.nodeIDs(), Matrix: mat.NewSymDense(m+n, nil)}
	// with(a, j) is the covariance of output a with state variable j.
	with := func(a, j int) float64 {
		if a < m {
			return x.At(s.From[a], j) - x.At(s.To[a], j)
		}
		return x.At(n+a-m, j)
	}
	for a := range m + n {
		for b := a; b < m+n; b++ {
			if b < m {
				c.Matrix.SetSym(a, b, with(a, s.From[b])-with(a, s.To[b]))
			} else {
				c.Matrix.SetSym(a, b, with(a, n+b-m))
			}
		}
	}
	return c, nil
}
