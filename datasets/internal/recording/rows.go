package recording

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// fileReader puts one file's rows on the recording's tracks.
type fileReader struct {
	reader  *reader
	file    text.File // with its first lines
	clock             // and its layout
	targets []*track  // by value of the layout

	cells         [][]byte
	line, skipped int
	firstSkipped  error
}

// headTimes returns the times in the file's first lines.
func (f *fileReader) headTimes() (times []float64, err error) {
	if f.time == none {
		return nil, nil
	}
	calendar := *f.calendar
	trial := f.clock
	trial.calendar = &calendar
	for _, line := range strings.Split(f.file.Text, "\n")[f.first:] {
		t, err := trial.read(split(nil, []byte(line), f.delimiter))
		if err != nil {
			return nil, err
		}
		if !math.IsNaN(t) {
			times = append(times, t)
		}
	}
	return times, nil
}

// row reads the next line.
func (f *fileReader) row(line []byte) error {
	r := f.reader
	f.line++
	r.bytes += int64(len(line)) + 1
	if r.bytes > maxBytes {
		return f.file.Errorf(f.line, "the recording is larger than the limit of %d GiB of text: read a part of it", maxBytes>>30)
	}
	if f.line <= f.first || isComment(line) && !isMissing(line) || isBlank(line) {
		return nil
	}
	f.cells = split(f.cells[:0], line, f.delimiter)
	slot := float64(r.next)
	if f.time == none {
		r.next++
	} else {
		t, err := f.read(f.cells)
		if err != nil {
			return err
		}
		if math.IsNaN(t) {
			f.skip(line)
			return nil
		}
		slot = r.slot(f.advance(t, r.Recording.Step, &r.changes))
	}
	span := max(slot, float64(r.last)) - min(slot, float64(r.first)) + 1
	if !(span*float64(len(r.tracks)) <= maxValues) {
		return f.file.Errorf(f.line, "with %.60q the recording spans %s, more than the limit of %d million values: "+
			"correct that time, read a part, or give a longer step (--step)", line, format.Seconds(span*r.Recording.Step), maxValues/1_000_000)
	}
	f.put(int(slot), line)
	return nil
}

// isBlank tells whether a line has nothing but blanks and delimiters.
func isBlank(line []byte) bool {
	return (len(line) == 0 || !isDigit(line[0])) && len(bytes.Trim(line, " \t,;|\"\x1a")) == 0
}

func (f *fileReader) put(slot int, line []byte) {
	r := f.reader
	for k, v := range f.values {
		if v.place >= len(f.cells) {
			continue
		}
		cell := f.cells[v.place]
		x, ok := number(cell, f.mark)
		x = x*v.scale - v.offset
		switch {
		case !ok && isMissing(cell):
		case !ok || math.Abs(x) > largest:
			f.skip(line)
			return
		case v.frequency && math.Abs(x) > dropout*1000*cmp.Or(v.nominal, nominals[0]):
			r.Repairs.Dropouts++
		case f.targets[k].put(slot, x):
			r.first = min(r.first, slot)
			r.last = max(r.last, slot)
		default:
			r.Repairs.Repeated++
		}
	}
}

func (f *fileReader) skip(line []byte) {
	f.skipped++
	f.reader.Repairs.SkippedLines++
	if f.firstSkipped == nil {
		f.firstSkipped = f.file.Errorf(f.line, "%.60q", bytes.ToValidUTF8(line, []byte("?")))
		f.reader.firstSkipped = cmp.Or(f.reader.firstSkipped, f.firstSkipped.Error())
	}
}

// checkSkipped refuses a file of which more than titles and notices could not be read.
func (f *fileReader) checkSkipped() error {
	if f.skipped > max(fewSkipped, f.line/mostSkipped) {
		return fmt.Errorf("%w is the first of %d lines whose time or value cannot be read: write all rows like the first ones, "+
			"or name the order of the dates (--dates)", f.firstSkipped, f.skipped)
	}
	return nil
}
