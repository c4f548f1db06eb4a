package datasets

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/foreign"
	"github.com/crepkit/crepkit/datasets/internal/jsonfile"
	"github.com/crepkit/crepkit/datasets/internal/matfile"
	"github.com/crepkit/crepkit/datasets/internal/matpower"
	"github.com/crepkit/crepkit/datasets/internal/pandapower"
	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/psse"
	"github.com/crepkit/crepkit/datasets/internal/pypsa"
	"github.com/crepkit/crepkit/datasets/internal/table"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/filename"
)

// open reads a file or a folder of tables. It holds either a network, or a
// power-flow case that is still to be converted.
func (o LoadOptions) open(name string) (network crep.Network, c *powerflow.Case, err error) {
	if folder, found := o.pypsaFolder(name); found {
		c, err = pypsa.Read(folder, o.Snapshot)
		return network, c, cmp.Or(err, o.noLines(name))
	}
	if o.Snapshot != "" {
		return network, nil, fmt.Errorf("%s is no PyPSA folder, and has no snapshots: leave the snapshot out", name)
	}
	if err := foreign.Folder(name); err != nil {
		return network, nil, err
	}
	path := filename.Case(name)
	data, err := text.Bytes(path)
	if err != nil {
		return network, nil, err
	}
	if matfile.Is(data) {
		c, err = matpower.ReadSaved(path, data)
		if err == nil {
			err = foreign.Export(c, data)
		}
		return network, c, cmp.Or(err, o.noLines(name))
	}
	file, err := text.Decode(path, data, o.Encoding)
	err = cmp.Or(foreign.Binary(path, data), err)
	if err == nil && pandapower.Is(file) {
		c, err = pandapower.Read(file)
		return network, c, cmp.Or(err, o.noLines(name))
	}
	err = cmp.Or(err, foreign.Text(file))
	if err != nil && strings.EqualFold(filepath.Ext(path), ".mat") {
		err = fmt.Errorf("%s is not a MAT-file of level 5: save the case with -v7", path)
	}
	if err != nil {
		return network, nil, err
	}
	switch kind := kindOf(file); kind {
	case ".json":
		network, err = jsonfile.Decode(file)
	case ".m":
		c, err = matpower.Read(file)
	case ".raw":
		c, err = psse.ReadRAW(file)
	case ".csv":
		network, err = o.openTables(file)
		foreign.Tables(&network)
		return network, nil, err
	default:
		err = fmt.Errorf("%s holds %s", file.Name, kind)
	}
	return network, c, cmp.Or(err, o.noLines(name))
}

// pypsaFolder returns the export of PyPSA that the name stands for: a folder with a
// buses.csv and no nodes.csv, or a buses.csv for which no table of lines is named.
func (o LoadOptions) pypsaFolder(name string) (folder pypsa.Folder, found bool) {
	dir := name
	if filepath.Base(name) == "buses.csv" && o.Lines == "" {
		dir = filepath.Dir(name)
	}
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		folder.Files = append(folder.Files, entry.Name())
	}
	folder.Name = filepath.Clean(dir)
	folder.Decimal = o.Decimal
	folder.Open = func(base string) (text.File, error) { return text.Read(filepath.Join(dir, base), o.Encoding) }
	return folder, slices.Contains(folder.Files, "buses.csv") && (dir != name || !slices.Contains(folder.Files, "nodes.csv"))
}

var (
	startsMATPOWER = regexp.MustCompile(`(?m)^\s*(function\b|(\w+\.)?baseMVA\s*=)`)
	startsRAW      = regexp.MustCompile(`^\s*(@!|0[\s,]+[\d.]+([\s,]+\d+\b|[ \t,]*[/\n]))`)
)

// kindOf returns the usual extension of the file's format, judged by its own
// extension or else its content, or says why it holds no network.
func kindOf(file text.File) string {
	extension := strings.ToLower(filepath.Ext(file.Name))
	start := strings.TrimSpace(file.Text)
	switch {
	case start == "":
		return "nothing: check that it was saved whole"
	case extension == ".dyr":
		return "machine data alone: load the RAW file, and name this one as its DYR file (--dyr)"
	case extension == ".json", extension == ".m", extension == ".raw", extension == ".csv":
		return extension
	case start[0] == '{':
		return ".json"
	case startsRAW.MatchString(start):
		return ".raw"
	case startsMATPOWER.MatchString(start):
		return ".m"
	}
	return ".csv"
}

func (o LoadOptions) openTables(nodes text.File) (crep.Network, error) {
	name := cmp.Or(o.Lines, filename.Lines(nodes.Name))
	if name == "" || name == nodes.Name {
		return crep.Network{}, fmt.Errorf("%s is taken for a table of nodes, which needs a table of lines: "+
			"name that (--lines), or call the two nodes.csv and lines.csv", nodes.Name)
	}
	lines, err := text.Read(name, o.Encoding)
	if err != nil {
		return crep.Network{}, fmt.Errorf("%w; name the table of lines (--lines)", err)
	}
	return table.Network(nodes, lines, o.Decimal)
}
