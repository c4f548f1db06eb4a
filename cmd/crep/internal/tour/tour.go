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

	library string // a folder that holds Source already; tests name the checkout, which Go has compiled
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
	if o.library == "" {
		if o.library, err = source.Unpack(o.Source); err != nil {
			return err
		}
	}
	r, err := newRunner(o.library, scratch)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(o.Out, 0o777); err != nil {
		return fmt.Errorf("%w: choose another folder for the pages", err)
	}
	for _, s := range stops {
		start := time.Now()
		if err := s.visit(ctx, r, o, stops); err != nil {
			return fmt.Errorf("%s: %w", filepath.Base(s.path), err)
		}
		o.Log("%s: %.0f s", filepath.Base(s.path), time.Since(start).Seconds())
	}
	return writeIndex(o.Out, stops)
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

func (s stop) visit(ctx context.Context, r *runner, o Options, stops []stop) error {
	if err := r.execute(ctx, s.Notebook, filepath.Dir(s.path)); err != nil {
		return err
	}
	if err := s.writePage(o.Out, stops); err != nil || !o.Refresh {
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
