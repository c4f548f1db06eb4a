// Package tour executes notebooks without Jupyter and writes them as web pages.
package tour

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/crepkit/crepkit/cmd/crep/internal/notebook"
	"github.com/crepkit/crepkit/cmd/crep/internal/source"
	"github.com/crepkit/crepkit/internal/atomicfile"
)

// Options describe a tour.
type Options struct {
	Source  fs.FS    // the library, with the built-in notebooks
	Files   []string // paths, or names of built-in lessons; none means every lesson
	Out     string   // folder for the pages
	Refresh bool     // also write the new outputs into the notebooks
	Log     func(format string, args ...any)
}

// stop is one notebook of the tour.
type stop struct {
	path, page string
	original   []byte
	*notebook.Notebook
}

// Run executes the notebooks in order, and stops at the first error.
func Run(ctx context.Context, o Options) error {
	scratch, err := os.MkdirTemp("", "crep-tour-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	files, err := o.find(filepath.Join(scratch, "notebooks"))
	if err != nil {
		return err
	}
	stops, err := read(files)
	if err != nil {
		return err
	}
	library, err := source.Unpack(o.Source)
	if err != nil {
		return err
	}
	r, err := newRunner(library, scratch)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(o.Out, 0o777); err != nil {
		return fmt.Errorf("%w: choose another folder for the pages", err)
	}
	for _, s := range stops {
		start := time.Now()
		if err := s.visit(ctx, r, o); err != nil {
			return fmt.Errorf("%s: %w", filepath.Base(s.path), err)
		}
		o.Log("%s: %.0f s", filepath.Base(s.path), time.Since(start).Seconds())
	}
	return writeIndex(o.Out, stops)
}

// Lessons returns the names of the built-in notebooks, such as "01-smib".
func Lessons(tree fs.FS) []string {
	names, _ := fs.Glob(tree, "notebooks/*.ipynb") // the pattern is well formed
	for i, name := range names {
		names[i] = strings.TrimSuffix(filepath.Base(name), ".ipynb")
	}
	return names
}

// find returns the notebooks' paths. Built-in lessons are copied to dir.
func (o Options) find(dir string) ([]string, error) {
	builtin, err := CopyNotebooks(o.Source, dir)
	if err != nil {
		return nil, err
	}
	files, lessons := slices.Clone(o.Files), Lessons(o.Source)
	for i, name := range files {
		if info, err := os.Stat(name); err == nil && !info.IsDir() {
			continue
		}
		k := slices.IndexFunc(lessons, func(lesson string) bool { return name == lesson || name == lesson+".ipynb" || name == lesson[:2] })
		if k < 0 {
			return nil, fmt.Errorf("%q is neither a file nor a built-in lesson: check the path, or use one of %s", name, strings.Join(lessons, ", "))
		}
		files[i] = builtin[k]
	}
	if len(files) == 0 {
		files = builtin
	}
	if o.Refresh && slices.ContainsFunc(files, func(path string) bool { return slices.Contains(builtin, path) }) {
		return nil, errors.New("a built-in lesson has no file to refresh: name the files, or run in the folder that holds notebooks/")
	}
	return files, nil
}

func read(files []string) ([]stop, error) {
	var stops []stop
	for _, path := range files {
		s := stop{path: path, page: strings.TrimSuffix(filepath.Base(path), ".ipynb") + ".html"}
		var err error
		if s.original, err = os.ReadFile(path); err != nil {
			return nil, err
		}
		if s.Notebook, err = notebook.Parse(s.original); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		if s.page == indexPage || slices.ContainsFunc(stops, func(other stop) bool { return other.page == s.page }) {
			return nil, fmt.Errorf("%s: another page is already named %s: rename the notebook", path, s.page)
		}
		stops = append(stops, s)
	}
	return stops, nil
}

func (s stop) visit(ctx context.Context, r *runner, o Options) error {
	if err := r.execute(ctx, s.Notebook, filepath.Dir(s.path)); err != nil {
		return err
	}
	if err := s.writePage(o.Out); err != nil || !o.Refresh {
		return err
	}
	if now, err := os.ReadFile(s.path); err != nil || !slices.Equal(now, s.original) {
		return errors.New("it changed during the tour, so its outputs were not refreshed: run the tour again")
	}
	data, err := s.Encode()
	if err != nil {
		return err
	}
	return atomicfile.Write(s.path, data)
}

// CopyNotebooks puts the built-in notebooks into dir and returns their paths.
// It leaves alone any file that is already there.
func CopyNotebooks(tree fs.FS, dir string) ([]string, error) {
	names, err := fs.Glob(tree, "notebooks/*.ipynb")
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	var paths []string
	for _, name := range names {
		path := filepath.Join(dir, filepath.Base(name))
		paths = append(paths, path)
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			continue
		}
		data, err := fs.ReadFile(tree, name)
		if err != nil {
			return nil, err
		}
		if err := atomicfile.Write(path, data); err != nil {
			return nil, err
		}
	}
	return paths, nil
}
