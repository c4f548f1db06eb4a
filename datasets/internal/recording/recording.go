// Package recording reads recordings of frequency or of power, as operators publish them.
// It finds the layout from a file's first lines, and then reads row by row onto even steps.
package recording

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/table"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// The limits, which docs/recordings.md states.
const (
	maxValues  = 64_000_000 // of all series, with the gaps: two years at 1 s, in 768 MB
	maxBytes   = 8 << 30    // of text, once unpacked
	maxFiles   = 10_000
	maxColumns = 200
	// The layout is found from a file's first headLines, or more until the values have changed
	// headChanges times, within headBytes.
	headLines, headChanges, headBytes = 2000, 100, 1 << 20
	// One line in mostSkipped may hold no reading, and fewSkipped may in any file.
	mostSkipped, fewSkipped = 20, 10
	// largest bounds a value, so that it fits a float32.
	largest = 1e30
)

// Options are those of datasets.RecordingOptions.
type Options struct {
	Time                           string
	Columns                        []string
	Unit, Dates, Encoding, Decimal string
	Nominal, Step                  float64
}

func (o Options) check() error {
	unit := strings.ToLower(o.Unit)
	switch {
	case unit != "" && frequencyUnits[unit] == 0 && powerUnits[unit] == 0:
		return fmt.Errorf("unknown unit %q: use Hz, mHz or rad/s for a frequency, and W, kW, MW, GW or pu for a power", o.Unit)
	case o.Dates != "" && o.Dates != "dmy" && o.Dates != "mdy":
		return fmt.Errorf("unknown order of dates %q: use dmy or mdy", o.Dates)
	case !(o.Step >= 0 && o.Nominal >= 0) || math.IsInf(o.Step+o.Nominal, 0):
		return fmt.Errorf("the step is %g s and the nominal frequency %g Hz: give positive ones, or leave them out", o.Step, o.Nominal)
	}
	return table.CheckDecimal(o.Decimal)
}

// reader gathers the files of a recording.
type reader struct {
	Options
	crep.Recording

	calendar    calendar
	changes     []float64 // times at which the clock went back
	tracks      []*track
	layout      *layout // of the first file
	origin      float64 // time of slot 0
	first, last int     // slots
	next        int     // slot of the next row without a time
	bytes       int64

	uneven, guessedStep bool
	firstSkipped        string
	empty               []string // files without readings
}

// Read reads the files as one recording.
func Read(sources []Source, o Options) (crep.Recording, error) {
	if err := o.check(); err != nil {
		return crep.Recording{}, err
	}
	r, err := readAll(sources, o, calendar{monthFirst: o.Dates == "mdy", settled: o.Dates != ""})
	if errors.Is(err, errMonthFirst) {
		r, err = readAll(sources, o, calendar{monthFirst: true})
	}
	if err != nil {
		return crep.Recording{}, err
	}
	return r.finish(sources)
}

func readAll(sources []Source, o Options, c calendar) (*reader, error) {
	r := &reader{Options: o, calendar: c}
	for _, source := range sources {
		err := r.readFile(source)
		if errors.Is(err, errNoReadings) && source.Found && len(r.empty)+1 < len(sources) {
			r.empty = append(r.empty, source.Name)
		} else if err != nil {
			return nil, err
		}
	}
	return r, nil
}

func (r *reader) readFile(source Source) error {
	raw, err := source.Open()
	if err != nil {
		return readError(source.Name, err)
	}
	defer func() { _ = raw.Close() }()
	unpacked, err := unpack(raw)
	if err != nil {
		return readError(source.Name, err)
	}
	scanner := text.Lines(unpacked)
	head := readHead(scanner)
	if err := scanError(source.Name, scanner); err != nil {
		return err
	}
	encoding := r.Encoding
	if bytes.HasPrefix(head, []byte("\ufeff")) {
		encoding = ""
	}
	file, err := text.Decode(source.Name, head, encoding)
	if err != nil {
		return err
	}
	f, err := r.begin(file)
	if err != nil {
		return err
	}
	for line := range strings.Lines(file.Text) {
		if err := f.row([]byte(strings.TrimSuffix(line, "\n"))); err != nil {
			return err
		}
	}
	for scanner.Scan() {
		if err := f.row(scanner.Bytes()); err != nil {
			return err
		}
	}
	return cmp.Or(scanError(source.Name, scanner), f.checkSkipped())
}

// readHead returns the first lines. It reads on past an outage at the start, in which the rows all end alike.
func readHead(scanner *bufio.Scanner) (head []byte) {
	var last string
	lines, changes := 0, 0
	for (lines < headLines || changes < headChanges) && len(head) < headBytes && scanner.Scan() {
		line := scanner.Bytes()
		head = append(append(head, line...), '\n')
		lines++
		value := line[bytes.LastIndexAny(line, " \t,;|")+1:]
		if string(value) != last {
			changes++
		}
		last = string(value)
	}
	return head
}

func scanError(name string, scanner *bufio.Scanner) error {
	switch err := scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return fmt.Errorf("%s has a line longer than the limit of %d MiB: write a row for each time", name, text.MaxLine>>20)
	case err != nil:
		return readError(name, err)
	}
	return nil
}

// begin finds a file's layout, and checks it against that of the files before.
func (r *reader) begin(file text.File) (*fileReader, error) {
	l, err := findLayout(file, r.Options)
	if err != nil {
		return nil, err
	}
	f := &fileReader{reader: r, file: file, clock: clock{layout: l, calendar: &r.calendar, previous: math.NaN()}}
	times, err := f.headTimes()
	if err != nil {
		return nil, err
	}
	step, uneven := stepOf(times)
	if r.layout == nil {
		r.layout = l
		r.Recording.Step = cmp.Or(r.Options.Step, step, 1)
		r.guessedStep = r.Options.Step == 0 && step == 0
		r.uneven = uneven
		if len(times) > 0 {
			r.origin = times[0]
		}
	}
	const sameStep = 1.25 // uneven steps differ so much from file to file
	before, now := r.layout.values[0], l.values[0]
	switch ratio := cmp.Or(r.Options.Step, step, r.Recording.Step) / r.Recording.Step; {
	case l.time != none && step == 0:
		return nil, fmt.Errorf("%s has the same time in every row: name the column of the times (--time)", file.Name)
	case before.frequency != now.frequency || before.nominal != now.nominal || (l.time == none) != (r.layout.time == none):
		return nil, fmt.Errorf("%s differs from the files before it in its quantity, its nominal frequency or in having times: "+
			"read it on its own", file.Name)
	case ratio > sameStep || ratio < 1/sameStep:
		return nil, fmt.Errorf("%s has steps of %g s, and the files before it %g s: read it on its own, or give the longer step (--step)",
			file.Name, step, r.Recording.Step)
	}
	// Files without dates follow each other, unless they are powers, which may be recorded together.
	if len(times) > 0 && !l.dated && now.frequency && r.tracks != nil && r.slot(times[0]) <= float64(r.last) {
		f.offset = r.origin + float64(r.last+1)*r.Recording.Step - times[0]
	}
	for _, v := range l.values {
		f.targets = append(f.targets, r.trackFor(v, file.Name, times))
	}
	if len(r.tracks) > maxColumns {
		return nil, fmt.Errorf("%s brings the powers to more than the limit of %d: name fewer (--column)", file.Name, maxColumns)
	}
	return f, nil
}

func (r *reader) slot(t float64) float64 { return math.Round((t - r.origin) / r.Recording.Step) }

// trackFor returns the track that a column continues. A power whose file starts together
// with an earlier one's is another plant's, and gets a track of its own.
func (r *reader) trackFor(v series, file string, times []float64) *track {
	for _, t := range slices.Backward(r.tracks) {
		together := len(times) > 0 && r.slot(times[0]) >= float64(t.first) && r.slot(times[0]) < float64(t.first+t.last)/2
		if v.frequency || t.name == v.name && t.file != file && !together && (v.name != "" || t.place == v.place) {
			return t
		}
	}
	t := &track{series: v, file: file}
	r.tracks = append(r.tracks, t)
	return t
}

// stepOf returns the usual step between the times, or zero, and whether the steps are uneven.
func stepOf(times []float64) (step float64, uneven bool) {
	const (
		gapFrom   = 2.5  // medians, from which a step is a gap
		evenly    = 1e-3 // the share by which even steps differ, through rounding
		mostlyAll = 0.9
	)
	var steps []float64
	for i := 1; i < len(times); i++ {
		if step := math.Abs(times[i] - times[i-1]); step > 0 && !math.IsInf(step, 0) {
			steps = append(steps, step)
		}
	}
	if steps == nil {
		return 0, false
	}
	slices.Sort(steps)
	median := steps[len(steps)/2]
	var sum, count, evenSum, evenCount float64
	for _, step := range steps {
		if multiple := math.Round(step / median); multiple > 0 && math.Abs(step/median-multiple) < evenly {
			evenSum += step / multiple
			evenCount++
		}
		if step < gapFrom*median {
			sum += step
			count++
		}
	}
	if evenCount >= mostlyAll*float64(len(steps)) {
		return format.Round(evenSum/evenCount, 6), false
	}
	return format.Round(sum/count, 3), true
}
