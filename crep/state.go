package crep

import (
	"errors"
	"fmt"
	"slices"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/stationary"
)

// Limits on the size of a network.
const (
	// MaxDenseNodes is the most nodes with dynamics for which the Lyapunov equation
	// is solved, in O(n³) time and about 140·n² bytes. Past it [Analyze] integrates
	// over frequency, and gives upper bounds only if the damping is too light for that.
	MaxDenseNodes = stationary.MaxDenseNodes
	// MaxNodes is the most nodes that any computation accepts.
	MaxNodes = 100_000
)

// checkSize refuses a network of more than limit nodes, before any work is done.
func (n Network) checkSize(limit int, what, remedy string) error {
	if len(n.Nodes) > limit {
		return fmt.Errorf("%w: it has %d nodes and the limit for %s is %d; %s", ErrTooLarge, len(n.Nodes), what, limit, remedy)
	}
	return nil
}

// synchronize validates the network and finds its synchronous state.
func (n Network) synchronize() (*model.State, error) {
	s, err := n.trySynchronize()
	if errors.Is(err, model.ErrOverloaded) {
		return nil, n.explainOverload(s)
	}
	return s, err
}

// trySynchronize is synchronize without the costly explanation of an overload:
// it returns model.ErrOverloaded and the overloaded state.
func (n Network) trySynchronize() (*model.State, error) {
	if err := n.checkSize(MaxNodes, "any computation", "reduce the network"); err != nil {
		return nil, err
	}
	g, err := n.compile()
	if err != nil {
		return nil, err
	}
	pattern, err := g.Pattern()
	if err != nil {
		return nil, fmt.Errorf("%w: %w; remove lines or reduce the network", ErrTooLarge, err)
	}
	s, err := g.Synchronize(pattern)
	if errors.Is(err, model.ErrNotConverged) {
		return nil, fmt.Errorf("%w: %w near line %q; check that the powers and capacities are in the same unit",
			ErrInaccurate, err, n.LineNames()[s.WidestLine()])
	}
	return s, err
}

func (n Network) explainOverload(s *model.State) error {
	factor, line := s.LoadingLimit(s.Pattern)
	name := n.LineNames()[line]
	if factor == 0 {
		return fmt.Errorf("%w: line %q is past π/2 even with no power flowing; check the phase shifts and the phases of the infinite buses",
			ErrNoSynchronousState, name)
	}
	scope := ""
	if s.Meshed() {
		scope = " (states in which power circulates round a loop are not sought)"
	}
	return fmt.Errorf("%w%s: line %q reaches π/2 at %.4g%% of the given power, so the network is %.3g%% over its limit; scale the power by less than %.4g or add capacity there",
		ErrNoSynchronousState, scope, name, 100*factor, 100*(1/factor-1), factor)
}

// checkDynamicSize is checkSize for computations that eliminate the buses without dynamics.
func (n Network) checkDynamicSize(limit int, what, remedy string) error {
	n.Nodes = slices.DeleteFunc(slices.Clone(n.Nodes), Node.instant)
	return n.checkSize(limit, what, remedy)
}
