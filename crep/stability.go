package crep

import (
	"context"
	"errors"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/progress"
	"github.com/crepkit/crepkit/internal/stationary"
)

// CheckStable returns an error that wraps [ErrUnstable] if a mode of the network grows,
// and names that mode and its machines. It works at any size. Only a lag of negative
// gain can make a mode grow, and [Analyze] makes this check itself.
func CheckStable(ctx context.Context, network Network) error {
	s, err := network.synchronize()
	if err != nil {
		return err
	}
	defer progress.Wait(ctx, "stability")()
	return network.nameUnstable(stationary.CheckStable(ctx, s, 0))
}

// nameUnstable puts the nodes' ids into an engine's refusal of an unstable network. It
// passes any other error on, and must be called before the error is wrapped.
func (n Network) nameUnstable(err error) error {
	var unstable *model.UnstableError
	if errors.As(err, &unstable) {
		unstable.Names = n.idsAt(unstable.Nodes)
	}
	return err
}
