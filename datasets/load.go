package datasets

import (
	"cmp"
	"fmt"
	"os"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/jsonfile"
	"github.com/crepkit/crepkit/datasets/internal/text"
)

// LoadOptions adjust [Load].
type LoadOptions struct {
	Encoding string
}

// Load returns the network in a file.
func Load(name string, options ...LoadOptions) (crep.Network, error) {
	if _, err := os.Stat(name); err != nil {
		network, found, err := builtin(name)
		if !found {
			err = fmt.Errorf("%q is neither a file nor a built-in network: check the path, or use one of %s", name, builtinNames())
		}
		return network, err
	}
	file, err := text.Read(name, cmp.Or(options...).Encoding)
	if err != nil {
		return crep.Network{}, err
	}
	return jsonfile.Decode(file)
}
