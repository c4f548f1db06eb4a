// Package atomicfile replaces files so that a reader, or a crash, finds either
// the old content or the new and never a part.
package atomicfile

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Write stores data at path. An existing file keeps its permissions, and a
// symbolic link keeps pointing at it. A device or pipe is written to directly.
func Write(path string, data []byte) error {
	if err := write(path, data); err != nil {
		return explain(path, err)
	}
	return nil
}

// Check returns the error that Write would give for a folder that is missing or
// read-only, so that a long computation can fail before it starts.
func Check(path string) error {
	info, err := os.Stat(path)
	if path == "" || err == nil && info.IsDir() {
		return fmt.Errorf("cannot write %q: name a file", path)
	} else if err == nil && !info.Mode().IsRegular() {
		return nil
	}
	probe, err := os.CreateTemp(filepath.Dir(path), ".tmp-")
	if err != nil {
		return explain(path, err)
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

func explain(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // its path is the temporary file's, which means nothing to the user
	}
	return fmt.Errorf("cannot write %s: %w; check that its folder exists and can be written to", path, err)
}

func write(path string, data []byte) error {
	old, statErr := os.Stat(path)
	if statErr == nil && !old.Mode().IsRegular() {
		return os.WriteFile(path, data, 0o666)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	temp := filepath.Join(filepath.Dir(path), ".tmp-"+rand.Text())
	f, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(temp) }() // already gone after a successful rename
	if statErr == nil {
		err = f.Chmod(old.Mode().Perm())
	}
	if err == nil {
		_, err = f.Write(data)
	}
	if err == nil {
		err = f.Sync()
	}
	if err := cmp.Or(err, f.Close()); err != nil {
		return err
	}
	return os.Rename(temp, path)
}
