// Package source unpacks the library's embedded source for the Go compiler.
package source

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/internal/atomicfile"
	"github.com/crepkit/crepkit/internal/home"
)

// Module is the library's module path.
const Module = "github.com/crepkit/crepkit"

// Unpack writes the library's files to a folder named after their content, and
// returns it. Files that are missing or changed there are restored.
func Unpack(tree fs.FS) (string, error) {
	files := map[string][]byte{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || strings.HasSuffix(name, "_test.go") {
			return err
		}
		if entry.Name() == "notebooks" || entry.Name() == "testdata" {
			return fs.SkipDir
		}
		if !entry.IsDir() {
			files[name], err = fs.ReadFile(tree, name)
		}
		return err
	})
	if err != nil {
		return "", err
	}
	var digests []byte
	for _, name := range slices.Sorted(maps.Keys(files)) {
		digests = fmt.Appendf(digests, "%s %x\n", name, sha256.Sum256(files[name]))
	}
	dir, err := home.Dir("source", fmt.Sprintf("%.8x", sha256.Sum256(digests)))
	if err != nil {
		return "", err
	}
	for name, data := range files {
		path := filepath.Join(dir, name)
		if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, data) {
			continue
		}
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return "", err
		}
		if err := atomicfile.Write(path, data); err != nil {
			return "", err
		}
	}
	return dir, nil
}
