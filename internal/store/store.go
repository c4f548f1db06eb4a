// Package store defines the files in which results and checkpoints are kept.
//
// A file is one text line, "crepkit KIND VERSION SHA256", and then a gob
// stream. gob matches fields by name, so a record may gain fields within a
// version; renaming one or changing its meaning needs a new version and a
// migration.
package store

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/crepkit/crepkit/internal/atomicfile"
)

// Format identifies a kind of record.
type Format struct {
	Kind    string
	Version int
}

// Write stores a record at path, atomically.
func (f Format) Write(path string, record any) error {
	var body bytes.Buffer
	if err := gob.NewEncoder(&body).Encode(record); err != nil {
		return err
	}
	header := fmt.Appendf(nil, "crepkit %s %d %x\n", f.Kind, f.Version, sha256.Sum256(body.Bytes()))
	return atomicfile.Write(path, append(header, body.Bytes()...))
}

// Read loads the record at path.
func (f Format) Read(path string, record any) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if err := f.decode(data, record); err != nil {
		return fmt.Errorf("%s %w", path, err)
	}
	return nil
}

func (f Format) decode(data []byte, record any) error {
	header, body, _ := bytes.Cut(data, []byte("\n"))
	var found Format
	var sum []byte
	_, err := fmt.Sscanf(string(header), "crepkit %s %d %x", &found.Kind, &found.Version, &sum)
	switch actual := sha256.Sum256(body); {
	case err != nil || found.Kind != f.Kind:
		return fmt.Errorf("is damaged, or is not a %s file", f.Kind)
	case found.Version != f.Version:
		return fmt.Errorf("has format version %d, and this release reads version %d: update crepkit", found.Version, f.Version)
	case !bytes.Equal(sum, actual[:]):
		return errors.New("is damaged: its checksum does not match")
	}
	if err := gob.NewDecoder(bytes.NewReader(body)).Decode(record); err != nil {
		return fmt.Errorf("is damaged: %w", err)
	}
	return nil
}

type cacheKey struct{}

// WithCache returns a context that carries the cache's folder.
func WithCache(ctx context.Context, dir string) context.Context {
	return context.WithValue(ctx, cacheKey{}, dir)
}

// Entry returns the place of a key in the context's cache.
func (f Format) Entry(ctx context.Context, key string) Entry {
	dir, _ := ctx.Value(cacheKey{}).(string)
	return Entry{f, dir, key}
}

// Entry is one place in a cache folder. With no folder it holds nothing.
type Entry struct {
	Format
	Dir, Key string
}

func (e Entry) path() string { return filepath.Join(e.Dir, e.Kind+"-"+e.Key) }

// Load reports whether the entry holds an intact record, and reads it.
func (e Entry) Load(record any) bool { return e.Dir != "" && e.Read(e.path(), record) == nil }

// Save replaces the entry's record.
func (e Entry) Save(record any) error {
	if e.Dir == "" {
		return nil
	}
	if err := os.MkdirAll(e.Dir, 0o777); err != nil {
		return err
	}
	return e.Write(e.path(), record)
}

// NotCached starts the warning that Save failed.
const NotCached = "The result could not be cached: "
