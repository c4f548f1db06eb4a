package tour

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/cmd/crep/internal/notebook"
	"github.com/crepkit/crepkit/internal/atomicfile"
)

// Entry is the built-in notebook that lays out the course, and on which the lab opens.
const Entry = "00-course.ipynb"

// starter is the frame for a user's own work.
const starter = "00-starter.ipynb"

// SetupCell returns the cell that every built-in notebook begins with.
func SetupCell(tree fs.FS) (string, error) {
	data, err := fs.ReadFile(tree, "notebooks/"+starter)
	if err != nil {
		return "", err
	}
	n, err := notebook.Parse(data)
	if err != nil {
		return "", err
	}
	return string(n.Cells[1].Source), nil
}

// Lessons returns the names of the built-in notebooks, such as "01-smib".
func Lessons(tree fs.FS) []string {
	names, _ := fs.Glob(tree, "notebooks/*.ipynb") // the pattern is well formed
	for i, name := range names {
		names[i] = strings.TrimSuffix(filepath.Base(name), ".ipynb")
	}
	return names
}

// CopyNotebooks puts the built-in notebooks into dir and returns their paths.
// It leaves alone any file that is already there.
func CopyNotebooks(tree fs.FS, dir string) ([]string, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	var paths []string
	for _, lesson := range Lessons(tree) {
		name := lesson + ".ipynb"
		path := filepath.Join(dir, name)
		paths = append(paths, path)
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			continue
		}
		data, err := fs.ReadFile(tree, "notebooks/"+name)
		if err != nil {
			return nil, err
		}
		if err := atomicfile.Write(path, data); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// lessonIndex finds a lesson by its name or number, or returns −1. Of several with one
// number it takes the last, so that "00" is the starter.
func lessonIndex(lessons []string, name string) int {
	for k, lesson := range slices.Backward(lessons) {
		number, _, _ := strings.Cut(lesson, "-")
		if name == lesson || name == lesson+".ipynb" || name == number {
			return k
		}
	}
	return -1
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
		k := lessonIndex(lessons, name)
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
