package datasets_test

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// madeUp is the deviation in mHz of a made-up recording's i-th value.
func madeUp(i int) float64 { return math.Round(40*math.Sin(float64(i)/9) + 3*math.Sin(float64(i)*2.1)) }

var madeUpStart = time.Date(2016, 3, 1, 23, 58, 0, 0, time.UTC)

// rows writes 300 of them, a step apart, from the time, the frequency in Hz and the position.
func rows(step time.Duration, row func(t time.Time, hz float64, i int) string) string {
	var b strings.Builder
	for i := range 300 {
		b.WriteString(row(madeUpStart.Add(time.Duration(i)*step), 50+madeUp(i)/1000, i) + "\n")
	}
	return b.String()
}

// stamped returns rows of a time in the layout, the separator and a frequency.
func stamped(layout, separator string) string {
	return rows(time.Second, func(t time.Time, hz float64, _ int) string {
		return fmt.Sprintf("%s%s%.3f", t.Format(layout), separator, hz)
	})
}

func recorded(t *testing.T, path string, options ...datasets.RecordingOptions) crep.Recording {
	t.Helper()
	r, err := datasets.LoadRecording(path, options...)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func isMadeUp(t *testing.T, r crep.Recording, step float64) {
	t.Helper()
	if len(r.Frequency) != 300 || r.Step != step {
		t.Fatalf("%d values at %g s: %q", len(r.Frequency), r.Step, r.Notes)
	}
	for i, x := range r.Frequency {
		if !(math.Abs(x-madeUp(i)) < 1e-3) {
			t.Fatalf("value %d is %g, want %g", i, x, madeUp(i))
		}
	}
}

func says(t *testing.T, sentences []string, part string) {
	t.Helper()
	if !strings.Contains(strings.Join(sentences, "\n"), part) {
		t.Errorf("%q is not in %q", part, sentences)
	}
}

func gzipped(content string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	crep.Must(io.WriteString(w, content))
	return crep.Must(&b, w.Close()).String()
}

func TestRecordingsAsPublished(t *testing.T) {
	neso := "dtm,f\n" + stamped(time.DateTime, ",")
	numbered := func(format string, origin, unit, offset, scale float64) string {
		return rows(time.Second, func(_ time.Time, hz float64, i int) string {
			return fmt.Sprintf(format, origin+float64(i)*unit, (hz-offset)*scale)
		})
	}
	for name, content := range map[string]string{
		"NESO":          neso,
		"bare midnight": strings.Replace(neso, "2016-03-02 00:00:00", "2016-03-02", 1),
		"offsets":       "dtm,f\n" + strings.Replace(stamped("2006-01-02 15:04:05 -0700", ","), "2016-03-02 00:00:07 +0000", "2016-03-02 01:00:07 +0100", 1),
		"comments":      "# 540 rows, 1 Hz\n#\nutc_time,frequency_hz\r\n" + stamped(time.RFC3339, ","),
		"Elexon":        "HDR,SYSTEM FREQUENCY DATA\n" + stamped("FREQ,20060102150405", ",") + "FTR,300",
		"RTE":           "Une notice, \xe0 lire\nDATE;FREQUENCE_RETENUE(EN Hz);\n" + strings.NewReplacer(".", ",", "\n", ";\n").Replace(stamped("02/01/2006 15:04:05", ";")) + "Une notice",
		"month first":   stamped("1/2/2006 3:04:05 PM", ","),
		"date and time": "Datum\tZeit\tFrequenz\n" + stamped("02.01.2006\t15:04:05", "\t"),
		"blanks":        stamped(time.DateTime, "   "),
		"time of day":   stamped(time.TimeOnly, ";"),
		"month's name":  stamped("02-Jan-06 15:04:05.000", "|"),
		"quoted":        strings.NewReplacer("\n", "\"\n", ".", ",").Replace(stamped(`"2006-01-02 15:04:05"`, `,"`)),
		"meter":         numbered("%.2f,%+.10E", 1646764151.66, 1, 0, 1),
		"milliseconds":  numbered("%.0f,%.0f", 1646764151000, 1000, 0, 1000),
		"deviation":     "time (s),deviation (mHz)\n" + numbered("%.0f,%.0f", 0, 1, 50, 1000),
		"units below":   "t,df\nms,Hz\n" + numbered("%.0f,%.3f", 0, 1000, 50, 1),
		"spreadsheet":   "time,f\n" + numbered("%.10f,%.3f", 42430, 1.0/86400, 0, 1),
		"pandas": ",Time,Voltage,Value\n" + rows(time.Second, func(t time.Time, hz float64, i int) string {
			return fmt.Sprintf("%d,%s,231,%.3f", i, t.Format(time.DateTime), hz)
		}),
		"one column": rows(time.Second, func(_ time.Time, hz float64, _ int) string {
			return strings.Replace(fmt.Sprintf("%.3f", hz), ".", ",", 1)
		}),
		"newest first": rows(-time.Second, func(t time.Time, _ float64, i int) string {
			return fmt.Sprint(t.Format(time.DateTime), ",", 60+madeUp(299-i)/1000)
		}),
		"UTF-16 and CR":   crep.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(neso, "\n", "\r"))),
		"byte-order mark": "\ufeff" + stamped(time.DateTime, ","),
		"gzip":            gzipped(neso),
		"ZIP":             zipped("f 2016 3.csv", neso),
	} {
		t.Run(name, func(t *testing.T) { isMadeUp(t, recorded(t, write(t, "a.csv", content)), 1) })
	}
	r := recorded(t, write(t, "a.csv", neso))
	if !r.Start.Equal(madeUpStart) || r.Nominal != 50 || r.Repairs != (crep.Repairs{}) || r.Notes != nil || r.Warnings != nil {
		t.Errorf("a clean file gives %v, %g Hz, %+v, %q, %q", r.Start, r.Nominal, r.Repairs, r.Notes, r.Warnings)
	}
}

func TestRecordingInSeveralFiles(t *testing.T) {
	lines := strings.SplitAfter(rows(100*time.Millisecond, func(t time.Time, hz float64, _ int) string {
		return fmt.Sprintf("%s,%.3f", t.Format("2006-01-02 15:04:05.000"), hz)
	}), "\n")
	dir := filepath.Dir(write(t, "readme.txt", "Frequency, by day"))
	for name, part := range map[string][]string{"day 9.csv": lines[:120], "day 10.csv": lines[110:]} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte("Time,Value\n"+strings.Join(part, "")), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for _, r := range []crep.Recording{
		recorded(t, dir), recorded(t, filepath.Join(dir, "day*.csv")),
		recorded(t, filepath.Join(dir, "day 10.csv"), datasets.RecordingOptions{More: []string{filepath.Join(dir, "day 9.csv")}}),
	} {
		isMadeUp(t, r, 0.1)
		near(t, "repeated values", float64(r.Repairs.Repeated), 10)
	}
}

func TestAmbiguousDatesAreToldSo(t *testing.T) {
	for layout, order := range map[string]string{"02/01/2006 15:04:05": "day first", "01/02/2006 15:04:05": "month first"} {
		r := recorded(t, write(t, "a.csv", stamped(layout, ",")))
		says(t, r.Warnings, "could be read two ways, and is read with the "+order)
		if !r.Start.Equal(madeUpStart) {
			t.Errorf("%s starts at %v", layout, r.Start)
		}
	}
	r := recorded(t, write(t, "a.csv", stamped("02/01/2006 15:04:05", ",")), datasets.RecordingOptions{Dates: "mdy"})
	if r.Start.Month() != time.January || r.Warnings != nil {
		t.Errorf("read as told, it starts at %v: %q", r.Start, r.Warnings)
	}
}

func TestRepeatedHourIsKept(t *testing.T) {
	autumn := time.Date(2014, 10, 26, 0, 0, 0, 0, time.UTC)
	r := recorded(t, write(t, "a.csv", "dtm,f\n"+rows(0, func(_ time.Time, hz float64, i int) string {
		if i >= 120 {
			i -= 60
		}
		return fmt.Sprintf("%s,%.3f", autumn.Add(time.Duration(i)*time.Minute).Format("02/01/2006 15:04:05"), hz)
	})))
	isMadeUp(t, r, 60)
	if r.Repairs != (crep.Repairs{RepeatedHours: 1}) || r.Warnings != nil {
		t.Errorf("%+v, %q", r.Repairs, r.Warnings)
	}
}

func TestFaultsAreCountedAndEventsKept(t *testing.T) {
	event := func(i int) float64 { // in mHz: a fall of 400 mHz in one second, and a recovery over ten
		if i < 200 {
			return 0
		}
		return -400 * math.Exp(-float64(i-200)/10)
	}
	r := recorded(t, write(t, "a.csv", rows(time.Second, func(t time.Time, hz float64, i int) string {
		value := fmt.Sprintf("%.4f", hz+event(i)/1000)
		switch {
		case i == 10, i == 11, i == 12:
			value = "0"
		case i == 0, i == 20:
			value = "52.7"
		case i == 30, i == 31:
			value = "49.7"
		case i == 40:
			value = "N/A"
		case i >= 50 && i < 55:
			return ""
		case i >= 100 && i < 170:
			value = "50.0005"
		case i == 180:
			value += "\n" + t.Format(time.DateTime) + ",50.1\nmeter restarted"
		}
		return t.Format(time.DateTime) + "," + value
	})))
	if want := (crep.Repairs{SkippedLines: 1, Repeated: 1, Dropouts: 3, Spikes: 4, Frozen: 70, Filled: 4, Missing: 79}); r.Repairs != want {
		t.Errorf("got %+v, want %+v", r.Repairs, want)
	}
	for i := 190; i < 300; i++ {
		if !(math.Abs(r.Frequency[i]-madeUp(i)-event(i)) < 0.1) {
			t.Fatalf("value %d of the event is %g", i, r.Frequency[i])
		}
	}
	held := recorded(t, write(t, "a.csv", rows(time.Second, func(_ time.Time, _ float64, i int) string { return fmt.Sprint(50 + madeUp(i/5*5)/1000) })))
	near(t, "hold", float64(held.Hold), 5)
	says(t, held.Warnings, "1 s apart")
}

func TestRecordingThatStartsInAnOutage(t *testing.T) {
	for _, value := range []string{"0", "", "N/A"} {
		var outage strings.Builder
		for i := 2500; i > 0; i-- {
			outage.WriteString(madeUpStart.Add(-time.Duration(i)*time.Second).Format(time.DateTime) + "," + value + "\n")
		}
		isMadeUp(t, recorded(t, write(t, "a.csv", "Time,Value\n"+outage.String()+stamped(time.DateTime, ","))), 1)
	}
}

func TestUnevenSteps(t *testing.T) {
	r := recorded(t, write(t, "a.csv", rows(0, func(_ time.Time, hz float64, i int) string {
		return fmt.Sprintf("%.2f,%.3f", 1646764151+2*float64(i)+0.3*math.Sin(float64(i*i)), hz)
	})))
	isMadeUp(t, r, 2)
	says(t, r.Notes, "uneven")
}

func TestRecordingsOfPower(t *testing.T) {
	plant := func(heading string, factor float64) string {
		return "time," + heading + "\n" + rows(time.Second, func(t time.Time, _ float64, i int) string {
			return fmt.Sprint(t.Format(time.DateTime), strings.Repeat(fmt.Sprint(",", factor*(50+madeUp(i)/100)), 1+strings.Count(heading, ",")))
		})
	}
	for _, r := range []crep.Recording{
		recorded(t, write(t, "a.csv", plant("north (kW),south_kW", 1000))),
		recorded(t, write(t, "north.csv", plant("P [MW]", 1)), datasets.RecordingOptions{More: []string{write(t, "south.csv", plant("P [MW]", 1))}}),
	} {
		if len(r.Powers) != 2 || r.Powers[0].Name != "north" || r.Powers[1].Name != "south" || math.Abs(r.Powers[1].Values[9]-50-madeUp(9)/100) > 1e-4 {
			t.Errorf("got %v", r.Powers)
		}
	}
	says(t, recorded(t, write(t, "a.csv", rows(0, func(_ time.Time, _ float64, i int) string { return fmt.Sprint(i * i % 97) }))).Warnings, "--unit")
}

func TestRecordingErrorsGiveTheRemedy(t *testing.T) {
	clean := stamped(time.DateTime, ",")
	for _, c := range [][]string{
		{"", "no rows of numbers"},
		{"t,f1,f2\n" + stamped(time.DateTime, ",50.01,"), `"f1", "f2"`, "--column"},
		{"t,x\n" + rows(0, func(_ time.Time, _ float64, i int) string { return fmt.Sprint(i, ",", madeUp(i)) }), "--unit"},
		{clean + "2061-03-02 00:03:00,50\n", "line 301", "64 million"},
		{clean + strings.Repeat("soon,50\n", 40), "line 301", "40 lines"},
		{stamped("Monday 15h04m05", ","), "line 1", "no time that is known"},
		{gzipped(clean)[:600], "cut short"}, {"7z\xbc\xaf", "unpack"}, {strings.Repeat("1,", 1<<20), "longer than the limit"},
	} {
		_, err := datasets.LoadRecording(write(t, "a.csv", c[0]))
		says(t, []string{fmt.Sprint(err)}, "a.csv")
		for _, part := range c[1:] {
			says(t, []string{fmt.Sprint(err)}, part)
		}
	}
	chosen := datasets.RecordingOptions{Columns: []string{"F2"}}
	isMadeUp(t, recorded(t, write(t, "a.csv", "t,f1,f2\n"+stamped(time.DateTime, ",50.01,")), chosen), 1)
}

func ExampleLoadRecording() {
	recording := crep.Must(datasets.LoadRecording("testdata/recording.csv")) // made up
	fmt.Println(recording, recording.Nominal, "Hz")
	fmt.Println(recording.Frequency)
	// Output:
	// recording (6 s at 1 s) 50 Hz
	// [12 9 4 -1 -8 -11]
}

// BenchmarkYear reads a year at 1 s in NESO's layout.
func BenchmarkYear(b *testing.B) {
	file := crep.Must(os.Create(filepath.Join(b.TempDir(), "year.csv")))
	w := bufio.NewWriter(file)
	var row []byte
	for i := range 365 * 86400 {
		row = madeUpStart.Add(time.Duration(i)*time.Second).AppendFormat(row[:0], time.DateTime)
		crep.Must(w.Write(append(row, ',', '5', '0', '.', '0', '0'+byte(i/10%10), '0'+byte(i%10), '\n')))
	}
	if err := cmp.Or(w.Flush(), file.Close()); err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		crep.Must(datasets.LoadRecording(file.Name()))
	}
}
