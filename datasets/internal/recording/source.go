package recording

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"github.com/crepkit/crepkit/internal/filename"
)

// Source is one file of a recording.
type Source struct {
	Name string
	Open func() (io.ReadCloser, error)
	// Found is set if the file was not named, but found in a folder or an archive. It may hold no readings.
	Found bool
}

// Sources returns the files that the names stand for, those of each folder, pattern or
// archive in the order of their names, with 8 before 10.
func Sources(names []string) (sources []Source, err error) {
	for _, name := range names {
		paths := filename.Recordings(name)
		if len(paths) == 0 {
			return nil, fmt.Errorf("%s holds no file of a recording: its name should end in .csv, .txt, .gz or .zip", name)
		}
		slices.SortFunc(paths, byName())
		for _, path := range paths {
			members, err := unzip(path)
			if err != nil {
				return nil, readError(path, err)
			}
			if members == nil {
				members = []Source{{path, func() (io.ReadCloser, error) { return os.Open(path) }, path != name}}
			}
			sources = append(sources, members...)
		}
	}
	if len(sources) > maxFiles {
		return nil, fmt.Errorf("the recording has %d files, and the limit is %d: read a part of it", len(sources), maxFiles)
	}
	return sources, nil
}

func byName() func(a, b string) int { return collate.New(language.Und, collate.Numeric).CompareString }

func readError(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("cannot read %s: it is cut short; fetch it again", name)
	}
	return fmt.Errorf("cannot read %s: %w", name, err)
}

// unzip returns the tables in a ZIP archive, or nil if the file is none.
func unzip(path string) (members []Source, err error) {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return nil, err
	}
	archive, err := zip.OpenReader(path)
	if err != nil {
		return nil, nil // if it is a damaged one, its first bytes will tell
	}
	defer func() { _ = archive.Close() }()
	for k, f := range archive.File {
		if f.Name == "xl/workbook.xml" {
			return nil, errors.New("it is an Excel workbook; save its sheet as CSV")
		}
		if !f.FileInfo().IsDir() && (filename.IsRecording(f.Name) || len(archive.File) == 1) {
			members = append(members, Source{path + "/" + f.Name, func() (io.ReadCloser, error) { return openMember(path, k) }, true})
		}
	}
	if members == nil {
		return nil, errors.New("the archive holds no file whose name ends in .csv or .txt")
	}
	compare := byName()
	slices.SortFunc(members, func(a, b Source) int { return compare(a.Name, b.Name) })
	return members, nil
}

// closing reads from one thing and closes another.
type closing struct {
	io.Reader
	io.Closer
}

func openMember(path string, k int) (io.ReadCloser, error) {
	archive, err := zip.OpenReader(path)
	if err != nil {
		return nil, err
	}
	if k >= len(archive.File) {
		return nil, errors.Join(io.ErrUnexpectedEOF, archive.Close())
	}
	member, err := archive.File[k].Open()
	if err != nil {
		return nil, errors.Join(err, archive.Close())
	}
	return closing{member, archive}, nil
}

// unpack returns the text of a file that may be gzipped.
func unpack(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(r)
	start, _ := buffered.Peek(4) // an error comes again when it is read
	starts := func(mark string) bool { return bytes.HasPrefix(start, []byte(mark)) }
	switch {
	case starts("\x1f\x8b"):
		return gzip.NewReader(buffered)
	case starts("PK\x03\x04"):
		return nil, errors.New("it is a ZIP archive that is damaged, or inside another; unpack it")
	case slices.ContainsFunc([]string{"7z\xbc\xaf", "\xfd7zX", "BZh9", "Rar!", "\x28\xb5\x2f\xfd"}, starts):
		return nil, errors.New("it is packed in another way than gzip or ZIP; unpack it")
	case starts("PAR1"), starts("\x89HDF"):
		return nil, errors.New("it is Parquet or HDF5; write its times and values as CSV")
	}
	return buffered, nil
}

// stem returns a file's name without its folder and its extensions.
func stem(name string) string {
	base := filepath.Base(name)
	for filename.IsRecording(base) {
		base = strings.TrimSuffix(base, filepath.Ext(base))
	}
	return base
}
