package datasets

import (
	"context"
	"errors"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/recording"
	"github.com/crepkit/crepkit/internal/progress"
)

// RecordingOptions adjust [LoadRecording]. Each is found from the file unless it is set.
type RecordingOptions struct {
	More []string // further files of the same recording

	// Time and Columns name the columns of the times and of the values, by heading or by
	// position from 1. Several columns of power are plants that were recorded together.
	Time    string
	Columns []string

	Unit    string  // of the values: Hz, mHz or rad/s for a frequency; W, kW, MW, GW or pu for a power
	Nominal float64 // Hz
	Step    float64 // s between rows, for a file without times
	Dates   string  // "dmy" or "mdy", for dates such as 01/03/2016

	Encoding, Decimal string // as in [LoadOptions]
}

// LoadRecording reads a recording of frequency or of power as operators publish it: a
// table of text, also gzipped or zipped, a folder of them, or a pattern such as "2019-*.csv".
// Gaps, repeated hours, held values, dropouts and spikes are handled, and counted in
// the result. docs/recordings.md has the layouts and the limits.
func LoadRecording(name string, options ...RecordingOptions) (crep.Recording, error) {
	if len(options) > 1 {
		return crep.Recording{}, errors.New("got several RecordingOptions: merge them into one")
	}
	var o RecordingOptions
	if len(options) == 1 {
		o = options[0]
	}
	defer progress.Wait(context.Background(), "reading "+name)()
	sources, err := recording.Sources(append([]string{name}, o.More...))
	if err != nil {
		return crep.Recording{}, err
	}
	return recording.Read(sources, recording.Options{
		Time: o.Time, Columns: o.Columns, Unit: o.Unit, Nominal: o.Nominal, Step: o.Step,
		Dates: o.Dates, Encoding: o.Encoding, Decimal: o.Decimal,
	})
}
