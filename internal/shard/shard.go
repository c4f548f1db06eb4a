// Package shard deals numbered items out to equal shares, and joins the files
// that hold the shares again.
package shard

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/internal/format"
)

// Most is the largest number of shares.
const Most = 100_000

// Share holds the items numbered Index, Index + Count, and so on.
type Share struct{ Index, Count int }

// Whole is the share that holds every item.
var Whole = Share{0, 1}

// Valid reports whether there is such a share.
func (s Share) Valid() bool { return s.Index >= 0 && s.Index < s.Count && s.Count <= Most }

// Size returns how many of total items fall to the share.
func (s Share) Size(total int) int { return (total + s.Count - 1 - s.Index) / s.Count }

// Number returns the number of the share's i-th item.
func (s Share) Number(i int) int { return s.Index + i*s.Count }

// Interleave puts the items of a complete set of records back in order.
func Interleave[R, T any](records []R, items func(R) []T) []T {
	var all []T
	for round := range items(records[0]) {
		for _, r := range records {
			if share := items(r); round < len(share) {
				all = append(all, share[round])
			}
		}
	}
	return all
}

// Record is the content of a shard file.
type Record[R any] interface {
	Share() Share
	// Differs says why another record is not of the same computation, or returns "".
	Differs(other R) string
}

// Gather reads a complete set of records, and returns them in order. It names
// any file that is missing, repeated, unreadable or from another computation.
func Gather[R Record[R]](paths []string, read func(path string) (R, error)) ([]R, error) {
	if len(paths) == 0 {
		return nil, errors.New("there is nothing to merge: name the shard files")
	}
	var first R
	var records []R
	var sources []string
	for i, path := range paths {
		r, err := read(path)
		if err != nil {
			return nil, fmt.Errorf("%w; compute that shard again", err)
		}
		s := r.Share()
		if !s.Valid() {
			return nil, fmt.Errorf("%s is damaged: there is no shard %d of %d; compute it again", path, s.Index, s.Count)
		}
		if i == 0 {
			first = r
			records = make([]R, s.Count)
			sources = make([]string, s.Count)
		}
		difference := first.Differs(r)
		if s.Count != len(records) {
			difference = fmt.Sprintf("it is one of %d shards, not of %d; use one number of shards", s.Count, len(records))
		}
		if difference != "" {
			return nil, fmt.Errorf("%s does not belong with %s: %s", path, paths[0], difference)
		}
		if sources[s.Index] != "" {
			return nil, fmt.Errorf("shard %d of %d is repeated, in %s and %s: leave one out", s.Index, s.Count, sources[s.Index], path)
		}
		records[s.Index], sources[s.Index] = r, path
	}
	var missing []string
	for index, source := range sources {
		if source == "" {
			missing = append(missing, strconv.Itoa(index)+"/"+strconv.Itoa(len(sources)))
		}
	}
	if len(missing) > 0 {
		return nil, fmt.Errorf("missing %s (%.200s): compute what is missing and merge again", format.Count(len(missing), "shard"), strings.Join(missing, ", "))
	}
	return records, nil
}
