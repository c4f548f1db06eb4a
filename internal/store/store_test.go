package store

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"
)

type record struct {
	Name   string
	Values []float64
}

var (
	trial  = Format{Kind: "trial", Version: 2}
	sample = record{"a\nb", []float64{1, math.Inf(-1), 5e-324}}
)

func written(t *testing.T) (path string, data []byte) {
	path = filepath.Join(t.TempDir(), "file")
	if err := trial.Write(path, sample); err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return path, data
}

func TestFileIsAsDocumented(t *testing.T) {
	path, data := written(t)
	header, body, _ := bytes.Cut(data, []byte("\n"))
	if want := fmt.Sprintf("crepkit trial 2 %x", sha256.Sum256(body)); string(header) != want {
		t.Errorf("the header is %q, want %q", header, want)
	}
	var grown struct { // a record may gain fields within a version
		Added  int
		Values []float64
		Name   string
	}
	if err := trial.Read(path, &grown); err != nil || !reflect.DeepEqual(record{grown.Name, grown.Values}, sample) {
		t.Errorf("read %+v, %v", grown, err)
	}
}

func TestEveryDamageIsRefused(t *testing.T) {
	_, data := written(t)
	for i := range data {
		flipped := bytes.Clone(data)
		flipped[i] ^= 1
		if trial.decode(flipped, new(record)) == nil {
			t.Errorf("a flipped bit in byte %d passes", i)
		}
		if trial.decode(data[:i], new(record)) == nil {
			t.Errorf("a file cut after %d bytes passes", i)
		}
	}
}

func TestErrorsNameTheFileAndTheCause(t *testing.T) {
	path, _ := written(t)
	for format, want := range map[Format]string{{"shard", 2}: "not a shard file", {"trial", 1}: "update crepkit"} {
		err := format.Read(path, new(record))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%v: got %v, want %q", format, err, want)
		}
	}
}

func TestEntries(t *testing.T) {
	nowhere := trial.Entry(t.Context(), "key")
	if err := nowhere.Save(sample); err != nil || nowhere.Load(new(record)) {
		t.Errorf("without a cache, an entry holds something, or saving fails: %v", err)
	}
	ctx := WithCache(t.Context(), filepath.Join(t.TempDir(), "new", "folder"))
	entry := trial.Entry(ctx, "key")
	if err := entry.Save(sample); err != nil {
		t.Fatal(err)
	}
	for _, other := range []Entry{trial.Entry(ctx, "other"), Format{"other", 2}.Entry(ctx, "key"), Format{"trial", 3}.Entry(ctx, "key")} {
		if other.Load(new(record)) {
			t.Errorf("%+v holds the record of %+v", other, entry)
		}
	}
	var group sync.WaitGroup
	for range 4 { // as processes that share the folder do
		group.Go(func() {
			for range 3 {
				var got record
				if err := entry.Save(sample); err != nil || !entry.Load(&got) || !reflect.DeepEqual(got, sample) {
					t.Errorf("read %+v, %v", got, err)
				}
			}
		})
	}
	group.Wait()
}
