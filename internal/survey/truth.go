package survey

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/crepkit/crepkit/internal/atomicfile"
	"github.com/crepkit/crepkit/internal/reference"
)

// The reference's effort on one case: a standard error of 2.5%, or about two seconds.
const (
	referenceHits = 1600
	tripTrials    = 4000
	referenceWork = 40_000_000 // steps times nodes and lines
)

// ReferenceOptions returns the options of the case's run in the whole survey.
func (c Case) ReferenceOptions() reference.Options {
	size := len(c.Network.Nodes) + len(c.Network.Lines)
	return reference.Options{
		Boundary: c.Boundary, Seed: uint64(c.Seed), Hits: referenceHits, Steps: int64(referenceWork / size),
	}
}

// ErrNotCached is the answer of a cache that may not simulate.
var ErrNotCached = errors.New("the reference's result is not in the cache")

// Cache keeps the reference's results in a folder, by network, options and version.
type Cache struct {
	Dir      string // empty for none
	ReadOnly bool   // simulate nothing, and return ErrNotCached instead
}

// Truth returns the case's mean hitting time: its closed form with an Error of zero, or
// else the reference's.
func (cache Cache) Truth(c Case) (reference.Result, error) {
	if mean, known := c.Exact(); known {
		return reference.Result{Mean: mean}, nil
	}
	if c.Rare {
		return reference.Result{}, fmt.Errorf("%s is out of the reference's reach", c.Name())
	}
	return cache.Simulate(c, c.ReferenceOptions())
}

// Simulate runs the reference on the case, unless the result is there.
func (cache Cache) Simulate(c Case, options reference.Options) (reference.Result, error) {
	return cache.remember(c, c.Name(), options, func() (reference.Result, error) {
		return reference.HittingTime(c.Network, options)
	})
}

// TripChance returns the reference's probability that one of the case's trips brings a hit.
func (cache Cache) TripChance(c Case, trip int) (reference.Result, error) {
	options := c.ReferenceOptions()
	options.Hits, options.Steps = tripTrials, options.Steps/2
	return cache.remember(c, c.Name()+"-"+c.Network.Trips[trip].Name, options, func() (reference.Result, error) {
		return reference.TripChance(c.Network, trip, options)
	})
}

func (cache Cache) remember(
	c Case, name string, options reference.Options, simulate func() (reference.Result, error),
) (reference.Result, error) {
	var result reference.Result
	parts := []any{reference.Version, options, c.Network.Nodes, c.Network.Lines, c.Network.Sources}
	if len(c.Network.Trips) > 0 {
		parts = append(parts, c.Network.Trips)
	}
	// Only the fields that are set count, so that a new field of a node orphans nothing.
	key, err := fingerprint(parts...)
	if err != nil {
		return result, err
	}
	path := filepath.Join(cache.Dir, fmt.Sprintf("%s-%.8x.json", name, sha256.Sum256(key)))
	if cache.Dir != "" {
		data, err := os.ReadFile(path)
		if err == nil {
			err = json.Unmarshal(data, &result)
			return result, err
		}
		if !errors.Is(err, fs.ErrNotExist) {
			return result, err
		}
	}
	if cache.ReadOnly {
		return result, ErrNotCached
	}
	result, err = simulate()
	if err != nil || cache.Dir == "" {
		return result, err
	}
	data, err := json.Marshal(result)
	if err != nil {
		return result, err
	}
	if err := os.MkdirAll(cache.Dir, 0o755); err != nil {
		return result, err
	}
	return result, atomicfile.Write(path, data)
}

// fingerprint returns the values as JSON, without the fields that are zero or empty.
func fingerprint(values ...any) ([]byte, error) {
	data, err := json.Marshal(values)
	if err != nil {
		return nil, err
	}
	var tree any
	if err := json.Unmarshal(data, &tree); err != nil {
		return nil, err
	}
	return json.Marshal(pruned(tree))
}

// pruned returns nil for a value of JSON that is zero or empty.
func pruned(value any) any {
	switch v := value.(type) {
	case []any:
		for i := range v {
			v[i] = pruned(v[i])
		}
		if len(v) == 0 {
			return nil
		}
	case map[string]any:
		for name := range v {
			v[name] = pruned(v[name])
			if v[name] == nil {
				delete(v, name)
			}
		}
		if len(v) == 0 {
			return nil
		}
	default:
		if v == 0.0 || v == "" || v == false {
			return nil
		}
	}
	return value
}
