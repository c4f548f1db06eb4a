package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/jsonfile"
	"github.com/crepkit/crepkit/datasets/internal/matpower"
	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/psse"
	"github.com/crepkit/crepkit/datasets/internal/table"
	"github.com/crepkit/crepkit/datasets/internal/text"
)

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
}

// Defaults are the figures that a power-flow case lacks. A zero field takes the
// value in its comment.
type Defaults struct {
	Frequency float64 // Hz: the file's, or else 60

	MachineInertia float64 // H in s on the unit's rating: 5
	MachineDamping float64 // D in pu on that rating, also where a DYR file has 0: 20, a droop of 5%

	LoadInertia float64 // H in s on the load of a bus without a machine: 0.5
	LoadDamping float64 // D in pu on that load: 1.5
	LoadNoise   float64 // MW by which the one-second mean of a 100 MW load fluctuates: 1
}

// Load returns the network in a file, or the built-in network of that name, such
// as "paper39", "ieee118" or "ring:20". At most one set of options may be given.
//
// It reads the JSON network file, MATPOWER cases (.m), PSS/E RAW files and CSV
// tables, the last also as a folder with nodes.csv and lines.csv. Files may be up
// to 64 MiB. What had to be assumed or repaired is in the network's Assumptions.
func Load(name string, options ...LoadOptions) (crep.Network, error) {
	if len(options) > 1 {
		return crep.Network{}, errors.New("got several LoadOptions: merge them into one")
	}
	o := cmp.Or(options...)
	network, c, err := o.read(name)
	if err == nil && c == nil && (o.DYR != "" || o.Island != "" || o.Defaults != Defaults{}) {
		err = fmt.Errorf("%s is already a swing-model network, so DYR data, an island and defaults do not apply: leave them out, or lay a dynamics table over it", name)
	}
	if err == nil && o.Dynamics != "" {
		var file text.File
		if file, err = text.Read(o.Dynamics, o.Encoding); err == nil {
			err = table.Overlay(&network, file, o.Decimal, c)
		}
	}
	if err != nil {
		return crep.Network{}, err
	}
	if err := wellFormed(network); err != nil {
		return crep.Network{}, fmt.Errorf("%s: %w", name, err)
	}
	return network, nil
}

// read returns the network, and the power-flow case behind it if there is one.
func (o LoadOptions) read(name string) (network crep.Network, c *powerflow.Case, err error) {
	info, err := os.Stat(name)
	if err != nil || info.IsDir() {
		if network, found, err := builtin(name); found {
			return network, nil, cmp.Or(err, o.noLines(name))
		}
	}
	if errors.Is(err, fs.ErrNotExist) {
		return network, nil, fmt.Errorf("%q is neither a file nor a built-in network: check the path, or use one of %s", name, builtinNames())
	}
	if err == nil && info.IsDir() {
		name = filepath.Join(name, "nodes.csv")
	}
	file, err := text.Read(name, o.Encoding)
	if err != nil {
		return network, nil, err
	}
	kind := formatOf(file)
	switch kind {
	case ".json":
		network, err = jsonfile.Decode(file)
	case ".m":
		c, err = matpower.Read(file)
	case ".raw":
		c, err = psse.ReadRAW(file)
	case ".csv":
		network, err = o.readTables(file)
		return network, nil, err
	default:
		err = fmt.Errorf("%s holds %s", name, kind)
	}
	if err = cmp.Or(err, o.noLines(name)); err == nil && c != nil {
		network, err = o.convert(c)
	}
	return network, c, err
}

func (o LoadOptions) noLines(name string) error {
	if o.Lines != "" {
		return fmt.Errorf("%s has its own lines: leave the table of lines out", name)
	}
	return nil
}

var (
	looksLikeMATPOWER = regexp.MustCompile(`(?m)^\s*(function\b|(\w+\.)?baseMVA\s*=)`)
	looksLikeRAW      = regexp.MustCompile(`^\s*(@!|0[\s,]+[\d.]+[\s,]+\d+\b)`)
)

// formatOf returns the usual extension of the file's format, judged by its own
// extension or else its content, or says why it holds no network.
func formatOf(file text.File) string {
	switch extension, start := strings.ToLower(filepath.Ext(file.Name)), strings.TrimSpace(file.Text); {
	case start == "":
		return "nothing: check that it was saved whole"
	case extension == ".dyr":
		return "machine data alone: load the RAW file, and name this one as its DYR file (--dyr)"
	case extension == ".json", extension == ".m", extension == ".raw", extension == ".csv":
		return extension
	case start[0] == '{':
		return ".json"
	case looksLikeRAW.MatchString(start):
		return ".raw"
	case looksLikeMATPOWER.MatchString(start):
		return ".m"
	}
	return ".csv"
}

func (o LoadOptions) convert(c *powerflow.Case) (crep.Network, error) {
	if o.DYR != "" {
		file, err := text.Read(o.DYR, o.Encoding)
		if err == nil {
			err = psse.ApplyDYR(c, file)
		}
		if err != nil {
			return crep.Network{}, err
		}
	}
	return powerflow.Convert(c, powerflow.Options{Island: o.Island, Defaults: powerflow.Defaults(o.Defaults)})
}

func (o LoadOptions) readTables(nodes text.File) (crep.Network, error) {
	if o.Lines == "" {
		dir, base := filepath.Split(nodes.Name)
		o.Lines = dir + strings.NewReplacer("nodes", "lines", "Nodes", "Lines", "NODES", "LINES").Replace(base)
	}
	if o.Lines == nodes.Name {
		return crep.Network{}, fmt.Errorf("%s is taken for a table of nodes, which needs a table of lines: name that (--lines), or call the two nodes.csv and lines.csv", nodes.Name)
	}
	lines, err := text.Read(o.Lines, o.Encoding)
	if err != nil {
		return crep.Network{}, fmt.Errorf("%w; name the table of lines (--lines)", err)
	}
	return table.Network(nodes, lines, o.Decimal)
}
