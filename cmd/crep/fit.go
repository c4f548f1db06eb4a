package main

import (
	"context"
	"flag"
	"os"
	"strings"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/internal/filename"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting"
)

func init() {
	commands["fit"] = command{"RECORDING... [CASE]", "give a network the noise that reproduces a recording", runFit}
}

func (c *call) recordingFlags() *datasets.RecordingOptions {
	o := new(datasets.RecordingOptions)
	c.flags.StringVar(&o.Time, "time", "", "the `COLUMN` of the times, by heading or by position from 1")
	c.flags.Func("column", "a `COLUMN` of values, likewise; may be repeated for powers", func(name string) error {
		o.Columns = append(o.Columns, name)
		return nil
	})
	c.flags.StringVar(&o.Unit, "unit", "", "the values' `UNIT`: Hz, mHz or rad/s; or W, kW, MW, GW or pu")
	c.flags.Float64Var(&o.Step, "step", 0, "`SECONDS` between the rows of a file without times")
	c.flags.StringVar(&o.Dates, "dates", "", "the `ORDER` of a date such as 01/03/2016: dmy or mdy")
	return o
}

func (c *call) areaFlags(a *crep.Area) {
	c.flags.Float64Var(&a.Load, "area-load", 0, "without CASE: the grid's load in `MW` (default 40000)")
	c.flags.Float64Var(&a.Inertia, "area-inertia", 0, "without CASE: `H` in seconds on that load (default 5)")
	c.flags.Float64Var(&a.Response, "area-response", 0, "without CASE: the governors' `MW/HZ` (default: 10% of the load)")
	c.flags.Float64Var(&a.ResponseTime, "area-response-time", 0, "without CASE: the `SECONDS` that they take (default 5)")
	c.flags.Float64Var(&a.LoadResponse, "area-load-response", 0, "without CASE: the loads' `MW/HZ` (default: 2% of the load)")
}

func runFit(ctx context.Context, c *call) error {
	load := c.caseFlags()
	var ofCase []string
	c.flags.VisitAll(func(f *flag.Flag) {
		if f.Name != "frequency" && f.Name != "encoding" && f.Name != "decimal" { // the recording has these too
			ofCase = append(ofCase, f.Name)
		}
	})
	var o crep.FitOptions
	var out, figure string
	reading := c.recordingFlags()
	c.areaFlags(&o.Area)
	c.flags.Func("nodes", "the `NODES` of the powers, or the machine whose frequency was recorded", func(list string) error {
		o.Nodes = split[string](list)
		return nil
	})
	c.flags.Float64Var(&o.Course, "course", 0, "a power's changes over more than `SECONDS` are its course (default 3600)")
	c.numbersFlag(&o.Limits, "limits", "the `LIMITS` to compare, in mHz or MW, such as 100,150,200")
	c.outputFlag("out", "save the fitted network as `FILE`", output{&out, true, filename.CheckNetwork})
	c.outputFlag("figure", "save the comparison as `FILE`, .png, .svg, .pdf or .html",
		output{path: &figure, check: extension(".png", ".svg", ".pdf", ".html")})
	c.workersFlag(&o.Workers)
	c.tableFlag()
	asJSON := c.jsonFlag()
	names, err := c.parseAll()
	if err != nil {
		return err
	}
	if len(names) == 0 {
		return usagef("RECORDING is missing")
	}
	if last := len(names) - 1; last > 0 && (load.Lines != "" || isCase(names[last])) {
		o.Network, err = c.load(names[last], *load)
		names = names[:last]
	} else {
		o.Area.Frequency = load.Defaults.Frequency
		err = c.needs("a CASE", ofCase...)
	}
	if err != nil {
		return err
	}
	for _, name := range names {
		c.inputs = append(c.inputs, filename.Recordings(name)...)
	}
	if err := c.checkOutputs(nil); err != nil {
		return err
	}
	reading.More = names[1:]
	reading.Nominal = load.Defaults.Frequency
	reading.Encoding, reading.Decimal = load.Encoding, load.Decimal
	recording, err := datasets.LoadRecording(names[0], *reading)
	if err != nil {
		return err
	}
	start := time.Now()
	r, err := crep.Fit(c.context(ctx), recording, o)
	if err != nil {
		return err
	}
	results := []any{r}
	if out != "" {
		err = datasets.Save(out, r.Network)
		results = append(results, "Saved as "+format.Printable(out))
	}
	if figure != "" && err == nil {
		err = plotting.FitCurves(r).Save(figure)
	}
	if err != nil {
		return err
	}
	return c.report(*asJSON, fitObject(r, out), start, results...)
}

// isCase tells whether the last argument is a network, and not one more file of the recording.
func isCase(name string) bool {
	info, err := os.Stat(name)
	if err == nil && info.IsDir() {
		_, tables := os.Stat(filename.Case(name))
		_, pypsa := os.Stat(name + "/buses.csv")
		return tables == nil || pypsa == nil
	}
	isTable := filename.Lines(name) != "" || strings.HasSuffix(name, "buses.csv")
	return isTable || !filename.IsRecording(name)
}

func fitObject(r *crep.FitResult, out string) object {
	o := seriesObject(r.FittedSeries)
	repairs := r.Recording.Repairs
	o["recording"] = object{
		"step": r.Recording.Step, "duration": r.Recording.Duration(), "nominal": r.Recording.Nominal, "hold": r.Recording.Hold,
		"skipped_lines": repairs.SkippedLines, "repeated_hours": repairs.RepeatedHours, "repeated": repairs.Repeated,
		"dropouts": repairs.Dropouts, "spikes": repairs.Spikes, "frozen": repairs.Frozen, "filled": repairs.Filled,
		"missing": repairs.Missing, "notes": list(r.Recording.Notes),
	}
	powers := []object{}
	for _, f := range r.Powers {
		powers = append(powers, seriesObject(f))
	}
	o["powers"] = powers
	o["correlation"] = list(r.Correlation)
	o["out"] = out
	o["warnings"] = list(r.Warnings)
	o["assumptions"] = list(r.Network.Assumptions)
	return o
}

func seriesObject(f crep.FittedSeries) object {
	levels := func(all []crep.FitLevel) []object {
		objects := []object{}
		for _, l := range all {
			objects = append(objects, object{
				"limit_" + strings.ToLower(f.Unit): l.Limit, "hits": l.Hits, "recorded": number(l.Recorded),
				"ci_low": number(l.Low), "ci_high": number(l.High), "modelled": number(l.Modelled),
			})
		}
		return objects
	}
	noises := []object{}
	for _, n := range f.Noises {
		noises = append(noises, object{
			"name": n.Name, "noise_time": n.NoiseTime, "noise_rate": n.NoiseRate, "noise": n.Noise, "deviation": n.Deviation,
		})
	}
	return object{
		"name": f.Name, "unit": f.Unit, "noises": noises,
		"deviation": f.Deviation, "modelled_deviation": f.ModelledDeviation,
		"kurtosis": number(f.Kurtosis), "modelled_kurtosis": number(f.ModelledKurtosis),
		"levels": levels(f.Levels), "first_half": levels(f.Halves[0]), "second_half": levels(f.Halves[1]),
	}
}
