package store

import (
	"crypto/sha256"
	"fmt"
	"math"
	"testing"
)

// The text behind a key is part of the stored format, so it is spelled out here.
func TestKeyIsTheDigestOfFixedText(t *testing.T) {
	items := List("item", []int{1, 2}, func(i int) []any { return []any{"N", i} })
	got := Key(1, 0.5, "a", []bool{true}, Record("r", "X", 2.0), items)
	text := `[]interface {}{1, 0.5, "a", []bool{true}, r{X:2}, []item{item{N:1}, item{N:2}}}`
	if want := fmt.Sprintf("%x", sha256.Sum256([]byte(text)))[:32]; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestKeysOfNearValuesDiffer(t *testing.T) {
	seen := map[string][]any{}
	for _, values := range [][]any{
		{1.0}, {math.Nextafter(1, 2)}, {"1"}, {1, 2}, {2, 1}, {12}, {"a", "b"}, {"a, b"}, {`a", "b`},
		{[]int{1}, []int{2, 3}}, {[]int{1, 2}, []int{3}}, {Record("r", "X", 1)}, {Record("r", "Y", 1)},
	} {
		if other, taken := seen[Key(values...)]; taken {
			t.Errorf("%v and %v share a key", values, other)
		}
		seen[Key(values...)] = values
	}
}

func TestKeyRefusesWhatDependsOnTheSource(t *testing.T) {
	type named int
	for _, value := range []any{record{}, new(int), map[int]int{}, []named{}, []any{record{}}} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("a %T is taken", value)
				}
			}()
			Key(value)
		}()
	}
}

func TestDigestIgnoresAddedFieldsUntilTheyAreSet(t *testing.T) {
	type oldItem struct{ A, B float64 }
	type newItem struct {
		List    []int
		B, C, A float64
	}
	layout := Layout{"Items": "A B"}
	old := layout.Digest("Items", []oldItem{{A: 1, B: math.Inf(1)}})
	if layout.Digest("Items", &[]newItem{{A: 1, B: math.Inf(1), List: []int{}}}) != old {
		t.Error("fields that are moved, or added and empty, change the digest")
	}
	for _, item := range []newItem{{A: 1, B: math.Inf(-1)}, {A: 1, B: math.Inf(1), C: 1}, {A: 1, B: math.Inf(1), List: []int{0}}} {
		if layout.Digest("Items", []newItem{item}) == old {
			t.Errorf("%+v has the old digest", item)
		}
	}
}
