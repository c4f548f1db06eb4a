package shard

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestSharesDealEveryItemOnce(t *testing.T) {
	for total := range 12 {
		for count := 1; count < 15; count++ {
			shares := make([][]int, count)
			for item := range total {
				shares[item%count] = append(shares[item%count], item)
			}
			for index, want := range shares {
				s := Share{index, count}
				var got []int
				for i := range s.Size(total) {
					got = append(got, s.Number(i))
				}
				if !s.Valid() || !slices.Equal(got, want) {
					t.Fatalf("%v of %d items holds %v, want %v", s, total, got, want)
				}
			}
			joined := Interleave(shares, func(items []int) []int { return items })
			if len(joined) != total || !slices.IsSorted(joined) {
				t.Fatalf("%d items in %d shares join as %v", total, count, joined)
			}
		}
	}
	for _, s := range []Share{{}, {-1, 2}, {2, 2}, {0, Most + 1}} {
		if s.Valid() {
			t.Errorf("%v is valid", s)
		}
	}
}

// named is a record that its file's name describes, such as "1/3 seed7".
type named struct {
	share Share
	run   string
}

func (n named) Share() Share { return n.share }

func (n named) Differs(other named) string {
	if n.run != other.run {
		return "another run"
	}
	return ""
}

var errUnreadable = errors.New("unreadable")

func readName(path string) (n named, err error) {
	if _, err := fmt.Sscanf(path, "%d/%d %s", &n.share.Index, &n.share.Count, &n.run); err != nil {
		return n, fmt.Errorf("%s is %w", path, errUnreadable)
	}
	return n, nil
}

func TestGatherSorts(t *testing.T) {
	got, err := Gather([]string{"2/3 a", "0/3 a", "1/3 a"}, readName)
	if want := []named{{Share{0, 3}, "a"}, {Share{1, 3}, "a"}, {Share{2, 3}, "a"}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestGatherNamesWhatIsWrong(t *testing.T) {
	for want, paths := range map[string][]string{
		"nothing to merge":                              nil,
		"missing 2 shards (0/3, 2/3)":                   {"1/3 a"},
		"shard 1 of 2 is repeated":                      {"1/2 a", "0/2 a", "1/2 a"},
		"1/2 b does not belong with 0/2 a: another run": {"0/2 a", "1/2 b"},
		"one of 5 shards, not of 2":                     {"0/2 a", "4/5 a"},
		"junk is unreadable; compute that shard again":  {"0/2 a", "junk"},
		"there is no shard 2 of 2":                      {"0/2 a", "2/2 a"},
		"there is no shard 0 of -1":                     {"0/-1 a"},
	} {
		if _, err := Gather(paths, readName); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", paths, err, want)
		}
	}
	if _, err := Gather([]string{"junk"}, readName); !errors.Is(err, errUnreadable) {
		t.Errorf("the reader's error is lost in %v", err)
	}
}
