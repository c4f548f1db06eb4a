package main

import (
	"cmp"
	"errors"
	"math"
	"strconv"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/internal/filename"
)

// loadCase adds the flags that say how to read a network, parses the command
// line and loads CASE. It returns the arguments named by more.
func (c *call) loadCase(more ...string) (crep.Network, []string, error) {
	o := c.caseFlags()
	args, err := c.parse(append([]string{"CASE"}, more...)...)
	if err != nil {
		return crep.Network{}, nil, err
	}
	network, err := c.load(args[0], *o, args[1:]...)
	return network, args[1:], err
}

// caseFlags adds the flags that say how to read a network.
func (c *call) caseFlags() *datasets.LoadOptions {
	o := new(datasets.LoadOptions)
	c.flags.StringVar(&o.DYR, "dyr", "", "PSS/E `FILE` of machine data")
	c.flags.StringVar(&o.Dynamics, "dynamics", "", "CSV `FILE` of inertia, damping or noise by node")
	c.flags.StringVar(&o.Lines, "lines", "", "CSV `FILE` of lines, when CASE is a table of nodes")
	c.flags.StringVar(&o.Island, "island", "", "keep the island of this `BUS` (default: the largest)")
	c.flags.Float64Var(&o.Defaults.Frequency, "frequency", 0, "nominal frequency in `HZ` (default: the file's, or 60)")
	c.flags.Float64Var(&o.Defaults.MachineInertia, "machine-inertia", 0, "`H` in seconds, where machine data is missing (default 5)")
	c.flags.Float64Var(&o.Defaults.MachineDamping, "machine-damping", 0, "a turbine's settled gain `D` in pu, where no governor is read (default 20, a droop of 5%)")
	c.flags.Float64Var(&o.Defaults.LoadInertia, "load-inertia", 0, "`H` of the loads in seconds (default 0.5)")
	c.flags.Float64Var(&o.Defaults.LoadDamping, "load-damping", 0, "`D` of the loads in pu (default 1.5)")
	c.defaultFlag(&o.Defaults.LoadNoise, "load-noise", "`MW` by which a 100 MW load fluctuates over a second (default 1)")
	c.flags.StringVar((*string)(&o.Model), "model", "", "`MODEL` of a power-flow case: buses, the paper's on its topology; "+
		"classical, for real grids; or detailed, with governors and windings (default "+string(c.model)+")")
	c.flags.BoolVar(&o.NoRatings, "no-ratings", false, "ignore the lines' ratings, so that every limit is π/2")
	c.flags.Float64Var(&o.Defaults.MachineReactance, "machine-reactance", 0, "real grids: `X` in pu, where X′d is missing (default 0.3)")
	c.flags.Float64Var(&o.Defaults.LoadNoiseTime, "load-noise-time", 0, "real grids: the loads' noise time in `SECONDS` (default 10)")
	c.flags.Float64Var(&o.Defaults.RenewableNoiseTime, "renewable-noise-time", 0, "real grids: that of wind and solar in `SECONDS` (default 60)")
	c.defaultFlag(&o.Defaults.RenewableNoise, "renewable-noise", "real grids: their deviation as a `SHARE` of their output (default 0.05)")
	c.defaultFlag(&o.Defaults.RenewableCommon, "renewable-common", "real grids: the `SHARE` of their variance that is common (default 0.2)")
	c.defaultFlag(&o.Defaults.FrequencyLimit, "frequency-limit", "real grids: a machine's limit in `MHZ` (default 200)")
	c.flags.StringVar(&o.Decimal, "decimal", "", "decimal `MARK` of the tables, if it is ambiguous: . or ,")
	c.flags.StringVar(&o.Encoding, "encoding", "", "`NAME` of the files' code page, such as windows-1252, if they are not Unicode")
	c.flags.StringVar(&o.Snapshot, "snapshot", "", "PyPSA: the snapshot's `LABEL`, or its position from 0 (default: the first)")
	c.flags.BoolVar(&o.Trips, "trips", false, "add the conventional trips of units and lines")
	c.flags.StringVar(&o.TripTable, "trip-table", "", "CSV `FILE` of trips and their yearly rates")
	c.flags.StringVar((*string)(&o.Imbalance), "imbalance", "", "add a real grid's common imbalance by `NAME`: nordic, continental or british")
	return o
}

// load loads a network, once it is sure that no output, of the flags or of those
// given, would overwrite an input.
func (c *call) load(name string, o datasets.LoadOptions, outputs ...string) (crep.Network, error) {
	file := filename.Case(name)
	c.inputs = append(c.inputs, file, cmp.Or(o.Lines, filename.Lines(file)), o.DYR, o.Dynamics, o.TripTable)
	if err := c.checkOutputs(outputs); err != nil {
		return crep.Network{}, err
	}
	chosen := o
	chosen.Model = cmp.Or(o.Model, c.model)
	network, err := datasets.Load(name, chosen)
	if errors.Is(err, datasets.ErrNoCase) && chosen != o { // the default model is for cases alone
		return datasets.Load(name, o)
	}
	return network, err
}

// defaultFlag adds a flag for a figure of datasets.Defaults that may be zero.
func (c *call) defaultFlag(figure *float64, name, usage string) {
	c.flags.Func(name, usage, func(text string) (err error) {
		*figure, err = strconv.ParseFloat(text, 64)
		if err != nil || !(*figure >= 0) || math.IsInf(*figure, 0) {
			return errors.New("it must be finite, and positive or zero")
		}
		*figure = cmp.Or(*figure, datasets.None)
		return nil
	})
}
