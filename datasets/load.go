package datasets

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/psse"
	"github.com/crepkit/crepkit/datasets/internal/table"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/progress"
)

// Model is a way to turn a power-flow case into a network.
type Model string

// The models. docs/conversion.md describes them.
const (
	// Buses is the paper's model on the case's topology: a node with inertia and
	// white noise for each bus.
	Buses Model = "buses"
	// Classical is a model of the real grid's flows and modes: machines behind their
	// transient reactances, buses without inertia, coloured noise, and ratings.
	Classical Model = "classical"
	// Detailed adds the machines' governors and rotor windings to Classical. It is the
	// one for the frequency: its deviation, its rate of change and its nadir.
	Detailed Model = "detailed"
)

func (m Model) realGrid() bool { return m == Classical || m == Detailed }

// ErrNoCase reports options for a power-flow case that were given for a network
// that needs no conversion.
var ErrNoCase = errors.New("not a power-flow case")

// LoadOptions adjust [Load].
type LoadOptions struct {
	// DYR names a PSS/E file of machine data, for a RAW or MATPOWER case.
	DYR string
	// Dynamics names a CSV table of inertia, damping or noise by node, to lay over
	// any network.
	Dynamics string
	// Lines names the table of lines that goes with a table of nodes. By default it
	// is the nodes' file name with "lines" for "nodes".
	Lines string

	// Island names a bus of the island to keep of a power-flow case; by default the largest.
	Island   string
	Defaults Defaults

	Encoding string // of files that are not Unicode, such as "windows-1252"
	Decimal  string // "." or ",", for a table in which it is ambiguous

	// Snapshot chooses the snapshot of a PyPSA network, by its label or its position
	// from 0; by default the first.
	Snapshot string

	Model     Model // default Buses
	NoRatings bool  // every line's limit is π/2

	// Trips adds the conventional trips of machines and lines to any network; see
	// [crep.Network.AddConventionalTrips].
	Trips bool
	// TripTable names a CSV table of trips with the user's own rates. With Trips, the
	// others keep the conventional ones.
	TripTable string
	// Imbalance adds a real grid's common imbalance to any network; see [crep.Network.AddImbalance].
	Imbalance crep.Imbalance
}

// Defaults are the figures that a power-flow case lacks. A zero field takes the
// value in its comment.
type Defaults struct {
	Frequency float64 // Hz: the file's, or else 60

	MachineInertia float64 // H in s on the unit's rating: 5
	// MachineDamping is a turbine's settled gain in pu on that rating: 20, a droop of 5%. It
	// adds to the machine's own D, or in the detailed model sets the typical governors' gain.
	MachineDamping float64

	LoadInertia float64 // H in s on the load of a bus without a machine: 0.5
	LoadDamping float64 // D in pu on that load: 1.5
	LoadNoise   float64 // MW by which the one-second mean of a 100 MW load fluctuates: 1

	// The rest belong to the classical and detailed models, which have no use for
	// LoadInertia and LoadDamping.
	MachineReactance   float64 // X′d in pu on the unit's rating: 0.3
	FrequencyLimit     float64 // mHz by which a machine's frequency may deviate: 200
	LoadNoiseTime      float64 // τ in s: 10
	RenewableNoise     float64 // standard deviation of a wind or solar plant, as a share of its output: 0.05
	RenewableNoiseTime float64 // τ in s: 60
	RenewableCommon    float64 // share of that variance that all plants of a kind have in common: 0.2
}

// None stands for zero in LoadNoise, FrequencyLimit, RenewableNoise and
// RenewableCommon of [Defaults].
const None = powerflow.None

// Load returns the network in a file, or the built-in network of that name, such
// as "paper39", "ieee118" or "ring:20". At most one set of options may be given.
//
// It reads the JSON network file, MATPOWER cases (.m, .mat), PSS/E RAW files,
// pandapower's JSON, PyPSA's CSV folder, and CSV tables, also as a folder with
// nodes.csv and lines.csv. Files may be up to 64 MiB.
// What had to be assumed or repaired is in the network's Assumptions.
func Load(name string, options ...LoadOptions) (crep.Network, error) {
	if len(options) > 1 {
		return crep.Network{}, errors.New("got several LoadOptions: merge them into one")
	}
	defer progress.Wait(context.Background(), "reading "+name)()
	o := cmp.Or(options...)
	network, c, err := o.read(name)
	if err != nil {
		return crep.Network{}, err
	}
	network, err = o.applyModel(name, network, c)
	if err != nil {
		return crep.Network{}, err
	}
	if err := o.overlay(&network, c); err != nil {
		return crep.Network{}, err
	}
	if err := wellFormed(network); err != nil {
		return crep.Network{}, fmt.Errorf("%s: %w", name, err)
	}
	return o.addEvents(name, network)
}

// addEvents adds the trips and the imbalance that the options ask for.
func (o LoadOptions) addEvents(name string, network crep.Network) (crep.Network, error) {
	if o.TripTable != "" {
		file, err := text.Read(o.TripTable, o.Encoding)
		if err != nil {
			return crep.Network{}, err
		}
		network, err = table.Trips(network, file, o.Decimal)
		if err != nil {
			return crep.Network{}, err
		}
	}
	if o.Trips {
		network = network.AddConventionalTrips()
	}
	if o.Imbalance == "" {
		return network, nil
	}
	network = network.AddImbalance(o.Imbalance)
	if err := wellFormed(network); err != nil {
		return crep.Network{}, fmt.Errorf("%s: %w", name, err)
	}
	return network, nil
}

// applyModel converts a case. It passes on a network that needs no conversion.
func (o LoadOptions) applyModel(name string, network crep.Network, c *powerflow.Case) (crep.Network, error) {
	switch {
	case o.Model != "" && o.Model != Buses && !o.Model.realGrid():
		return network, fmt.Errorf("unknown model %q: use buses, classical or detailed", o.Model)
	case c != nil:
		return o.convert(c)
	case o.DYR != "" || o.Island != "" || o.Defaults != Defaults{} || o.Model.realGrid():
		return network, fmt.Errorf("%s is already a swing-model network, %w, so a model, DYR data, an island and defaults do not apply: "+
			"leave them out, or lay a dynamics table over it", name, ErrNoCase)
	case o.NoRatings:
		return network.SetAll(crep.AngleLimit, 0), nil
	}
	return network, nil
}

// overlay lays the dynamics table, if there is one, over the network.
func (o LoadOptions) overlay(network *crep.Network, c *powerflow.Case) error {
	if o.Dynamics == "" {
		return nil
	}
	file, err := text.Read(o.Dynamics, o.Encoding)
	if err != nil {
		return err
	}
	return table.Overlay(network, file, o.Decimal, c)
}

// read returns the named network, or else a power-flow case that is still to be converted.
func (o LoadOptions) read(name string) (network crep.Network, c *powerflow.Case, err error) {
	info, err := os.Stat(name)
	if err != nil || info.IsDir() {
		if c := publishedCase(strings.ToLower(name), o.Model); c != nil {
			return network, c, o.noLines(name)
		}
		if network, found, err := builtin(name); found {
			return network, nil, cmp.Or(err, o.noLines(name))
		}
	}
	if errors.Is(err, fs.ErrNotExist) {
		return network, nil, fmt.Errorf("%q is neither a file nor a built-in network: check the path, or use one of %s", name, builtinNames())
	}
	return o.open(name)
}

func (o LoadOptions) noLines(name string) error {
	if o.Lines != "" {
		return fmt.Errorf("%s has its own lines: leave the table of lines out", name)
	}
	return nil
}

func (o LoadOptions) convert(c *powerflow.Case) (crep.Network, error) {
	if o.DYR != "" {
		file, err := text.Read(o.DYR, o.Encoding)
		if err != nil {
			return crep.Network{}, err
		}
		for i := range c.Generators {
			c.Generators[i].Machine = nil // a built-in case may bring its own
		}
		if err := psse.ApplyDYR(c, file); err != nil {
			return crep.Network{}, err
		}
	}
	return powerflow.Convert(c, powerflow.Options{
		Classical: o.Model.realGrid(),
		Detailed:  o.Model == Detailed,
		NoRatings: o.NoRatings,
		Island:    o.Island,
		Defaults:  powerflow.Defaults(o.Defaults),
	})
}
