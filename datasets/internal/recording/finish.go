package recording

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// finish cleans the tracks, and says what was assumed and repaired.
func (r *reader) finish(sources []Source) (crep.Recording, error) {
	r.Name = stem(sources[0].Name)
	if files := len(sources) - len(r.empty); files > 1 {
		r.Name += " and " + format.Count(files-1, "more file")
	}
	first, last := math.MaxInt, math.MinInt
	for _, t := range r.tracks {
		if t.pages == nil {
			return crep.Recording{}, fmt.Errorf("%s has no value in column %d that could be used: "+
				"name the column (--column) and its unit (--unit)", t.file, t.place+1)
		}
		first, last = min(first, t.first), max(last, t.last)
	}
	if r.layout.dated {
		r.Start = time.UnixMilli(int64(math.Round(1000 * (r.origin + float64(first)*r.Recording.Step)))).UTC()
	}
	for _, t := range r.tracks {
		values := t.values(first, last)
		r.Hold = max(r.Hold, clean(values, r.Recording.Step, t.frequency, &r.Repairs))
		if t.frequency {
			r.Frequency = values
			r.Recording.Nominal = t.nominal
			continue
		}
		r.Powers = append(r.Powers, crep.RecordedPower{Name: r.nameOf(t), Values: values, PerUnit: t.unit == "pu"})
		if t.unit == "" {
			r.warn("The file gives no unit for %q, which is taken as a power in MW (--unit).", r.nameOf(t))
		}
	}
	r.Repairs.RepeatedHours = len(r.changes)
	r.noteLayout()
	r.noteRepairs()
	return r.Recording, nil
}

// nameOf names a power by its heading, or by its file if that does not tell it from the others.
func (r *reader) nameOf(t *track) string {
	switch {
	case t.name != "" && !slices.ContainsFunc(r.tracks, func(other *track) bool { return other != t && other.name == t.name }):
		return t.name
	case !slices.ContainsFunc(r.tracks, func(other *track) bool { return other != t && other.file == t.file }):
		return stem(t.file)
	}
	return stem(t.file) + " " + cmp.Or(t.name, strconv.Itoa(t.place+1))
}

func (r *reader) note(sentence string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(sentence, args...))
}

func (r *reader) warn(sentence string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(sentence, args...))
}

func (r *reader) noteLayout() {
	if r.guessedStep {
		r.warn("The file has no times, so its rows are taken to be 1 s apart (--step).")
	}
	if c := r.calendar; c.example != "" && !c.settled {
		order, reason := "day", "Within one day that changes only the date."
		if c.monthFirst {
			order = "month"
		}
		if c.continuous {
			reason = "That way its days follow each other."
		}
		r.warn("The date in %q could be read two ways, and is read with the %s first (--dates dmy or mdy). %s", c.example, order, reason)
	}
	if r.uneven {
		r.note("The times are uneven. Each value is put on the nearest step of %g s.", r.Recording.Step)
	}
	if r.layout.unused != nil {
		r.note("These columns are not used (--column): %s.", format.SomeOf(r.layout.unused))
	}
	if r.empty != nil {
		r.note("These files hold no readings: %s.", format.SomeOf(r.empty))
	}
	if r.Hold > 1 {
		r.note("The meter holds each value for about %s.", format.Seconds(float64(r.Hold)*r.Recording.Step))
	}
}

func (r *reader) noteRepairs() {
	c := r.Repairs
	if c.SkippedLines > 0 {
		r.note("Skipped, holding no reading: %s, the first at %s.", format.Count(c.SkippedLines, "line"), r.firstSkipped)
	}
	if c.RepeatedHours > 0 {
		r.note("The clock goes back an hour %s. Both hours are kept, one after the other.", format.Count(c.RepeatedHours, "time"))
	}
	var dropped []string
	for _, kind := range []struct {
		count int
		what  string
	}{
		{c.Repeated, "at a time already taken"}, {c.Dropouts, "in dropouts"}, {c.Spikes, "in spikes"}, {c.Frozen, "that stood still"},
	} {
		if kind.count > 0 {
			dropped = append(dropped, format.Count(kind.count, "value")+" "+kind.what)
		}
	}
	if dropped != nil {
		r.note("Dropped: %s.", strings.Join(dropped, ", "))
	}
	if c.Filled > 0 {
		r.note("Interpolated, in gaps of one or two steps: %s.", format.Count(c.Filled, "value"))
	}
	if c.Missing > 0 {
		share := float64(c.Missing) * r.Recording.Step / (r.Duration() * float64(len(r.tracks)))
		r.note("Left open, in longer gaps: %s, %s%% of the recording.", format.Count(c.Missing, "value"), format.Number(100*share, 2))
	}
}
