package datasets

import (
	"errors"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/jsonfile"
	"github.com/crepkit/crepkit/internal/atomicfile"
	"github.com/crepkit/crepkit/internal/filename"
	"github.com/crepkit/crepkit/internal/notice"
)

// Save writes the network as a JSON network file, which [Load] reads back
// exactly. The file is replaced atomically.
func Save(path string, network crep.Network) error { return notice.Saved(path, save(path, network)) }

func save(path string, network crep.Network) error {
	if err := filename.CheckNetwork(path); err != nil {
		return err
	}
	if err := wellFormed(network); err != nil {
		return err
	}
	data, err := jsonfile.Encode(network)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, data)
}

// wellFormed is Validate, except that it lets islands and imbalance pass: such
// a network can be stored, loaded and then mended by edits.
func wellFormed(network crep.Network) error {
	if err := network.Validate(); !errors.Is(err, crep.ErrDisconnected) && !errors.Is(err, crep.ErrUnbalanced) {
		return err
	}
	return nil
}
