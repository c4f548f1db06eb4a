// Package storetest checks that the files which releases have written still open whole.
//
// The samples are under crep/testdata/stored, in a folder for each release. Beside each
// is a listing, NAME.txt, of the values that the release put into it, made by [List].
package storetest

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/internal/store"
)

// OpensWhole reads every sample of a format into a record of type R, and fails if a value
// in its listing is lost or changed. root is the way to the module's root. superseded names
// the fields that held only the working state of a method that is no longer run.
func OpensWhole[R any](t *testing.T, root string, format store.Format, superseded ...string) {
	t.Helper()
	listings, err := filepath.Glob(filepath.Join(root, "crep", "testdata", "stored", "*", format.Kind+"*.txt"))
	if err != nil || len(listings) == 0 {
		t.Fatalf("there is no sample of a %s file (%v)", format.Kind, err)
	}
	for _, listing := range listings {
		var record R
		if err := format.Read(strings.TrimSuffix(listing, ".txt"), &record); err != nil {
			t.Error(err)
			continue
		}
		text, err := os.ReadFile(listing)
		if err != nil {
			t.Fatal(err)
		}
		read := List(record)
		for line := range strings.Lines(string(text)) {
			line = strings.TrimSpace(line)
			within := func(field string) bool { return strings.HasPrefix(line, "."+field+".") }
			if !slices.Contains(read, line) && !slices.ContainsFunc(superseded, within) {
				t.Errorf("%s: lost or changed: %s", listing, line)
			}
		}
	}
}

// List gives a line for each exported value in a record that is not zero, sorted.
func List(record any) []string {
	lines := list(nil, "", reflect.ValueOf(record))
	slices.Sort(lines)
	return lines
}

func list(lines []string, path string, v reflect.Value) []string {
	switch kind := v.Kind(); {
	case v.IsZero():
	case kind == reflect.Pointer:
		return list(lines, path, v.Elem())
	case kind == reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() {
				lines = list(lines, path+"."+field.Name, value)
			}
		}
	case kind == reflect.Slice || kind == reflect.Array || kind == reflect.Map:
		for key, value := range v.Seq2() {
			lines = list(lines, fmt.Sprintf("%s[%v]", path, key), value)
		}
	case kind == reflect.String:
		return append(lines, fmt.Sprintf("%s = %q", path, v.String()))
	case v.CanInt():
		return append(lines, fmt.Sprintf("%s = %d", path, v.Int()))
	default:
		return append(lines, fmt.Sprintf("%s = %v", path, v))
	}
	return lines
}
