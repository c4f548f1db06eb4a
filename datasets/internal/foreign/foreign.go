// Package foreign recognises the formats that are not read, so that the error can
// name the format and a way in, and the files of exporters that distort a case.
package foreign

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/text"
)

// The ways in. bench/readers.py runs those that are code.
const (
	viaANDES  = "load the RAW and DYR files or the MATPOWER case that it came from"
	viaExport = "export it from the tool that made it as PSS/E RAW, as a MATPOWER case, or as pandapower's JSON"
	viaPyPSA  = `write it out with pypsa.Network(FILE).export_to_csv_folder("grid"), and load that folder`
	viaExcel  = `convert it with pandapower.to_json(pandapower.from_excel(FILE), "net.json"), and load net.json`
	viaTables = "write it as lines.csv, with the columns from, to and capacity, " +
		"beside a nodes.csv with id, power, inertia, damping and noise, and load their folder"
)

// textWithin and workbookWithin are how many bytes are searched for a format's mark.
const textWithin, workbookWithin = 1 << 13, 1 << 20

func refuse(name, format, way string) error {
	return fmt.Errorf("%s is %s, which crepkit does not read: %s", name, format, way)
}

// Folder returns an error if the folder holds a network in another format.
func Folder(path string) error {
	entries, _ := os.ReadDir(path)
	holdsTables := slices.ContainsFunc(entries, func(e os.DirEntry) bool { return e.Name() == "nodes.csv" })
	if !holdsTables && slices.ContainsFunc(entries, func(e os.DirEntry) bool { return cgmesPart.MatchString(e.Name()) }) {
		return refuse(path, "a CGMES model", viaExport)
	}
	return nil
}

var cgmesPart = regexp.MustCompile(`(?i)(^|_)(EQ|TP|SSH|SV)(_.*)?\.(xml|zip)$`)

// Binary returns an error if the data is in a binary format that is known.
func Binary(name string, data []byte) error {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case starts("\x89HDF"), starts("CDF\x01"), starts("CDF\x02"), starts("CDF\x05"):
		return refuse(name, "a netCDF or HDF5 file, as PyPSA writes", viaPyPSA)
	case starts("PK\x03\x04"):
		return archive(name, data)
	case starts("FuP_pHyS"):
		return refuse(name, "a PSS/E saved case", "save it from PSS/E as RAW, version 30 to 35")
	}
	return nil
}

func archive(name string, data []byte) error {
	files, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil
	}
	if workbook, err := files.Open("xl/workbook.xml"); err == nil {
		sheets, _ := io.ReadAll(io.LimitReader(workbook, workbookWithin))
		has := func(sheet string) bool { return bytes.Contains(sheets, []byte(`name="`+sheet+`"`)) }
		switch {
		case has("Bus") && (has("PQ") || has("Slack") || has("PV")):
			return refuse(name, "an ANDES workbook", viaANDES)
		case has("bus") && has("ext_grid"):
			return refuse(name, "a pandapower workbook", viaExcel)
		}
		return refuse(name, "an Excel workbook", "save its sheets as nodes.csv and lines.csv, and load their folder")
	}
	if slices.ContainsFunc(files.File, func(f *zip.File) bool { return cgmesPart.MatchString(f.Name) }) {
		return refuse(name, "a CGMES model", viaExport)
	}
	return refuse(name, "a ZIP archive", "unpack it, and load the case inside")
}

// textFormats are tried in order on the start of a text.
var textFormats = []struct {
	mark        *regexp.Regexp
	format, way string
}{
	{regexp.MustCompile(`^\{[^\[]*"(network|caseid)"\s*:\s*\{[^\[]*"fields"`), "PSS/E RAWX", "save it from PSS/E as RAW"},
	{regexp.MustCompile(`^\{\s*"[A-Z_]\w*"\s*:\s*\[\s*\{(?s:.*)"idx"\s*:`), "ANDES JSON", viaANDES},
	{regexp.MustCompile(`^\{\s*"directed"\s*:`), "a NetworkX graph", viaTables},
	{regexp.MustCompile(`^<(?s:.*)<graphml`), "GraphML", "read it with networkx.read_graphml, " + viaTables},
	{regexp.MustCompile(`^<(?s:.*)<rdf:RDF`), "part of a CGMES model", viaExport},
	{regexp.MustCompile(`^<(?s:.*)iidm`), "a PowSyBl network", viaExport},
	{regexp.MustCompile(`^##[CN]\b`), "UCTE-DEF", viaExport},
	{regexp.MustCompile(`(?m)^BUS DATA FOLLOWS`), "the IEEE Common Data Format", viaExport},
}

// Text returns an error if the text is in a format that is known, and not read.
func Text(file text.File) error {
	start := strings.TrimSpace(file.Text[:min(len(file.Text), textWithin)])
	for _, f := range textFormats {
		if f.mark.MatchString(start) {
			return refuse(file.Name, f.format, f.way)
		}
	}
	if isEdgeList(start) {
		return refuse(file.Name, "an edge list", viaTables)
	}
	return nil
}

var (
	edge       = regexp.MustCompile(`^[\pL\pN_.-]+[ \t,;]+[\pL\pN_.-]+([ \t,;]+([-+.\deE]+|\{.*\}))?$`)
	edgeHeader = regexp.MustCompile(`(?i)^"?(from|source|src|u|node ?1)"?[ \t,;]+"?(to|target|dst|v|node ?2)\b`)
)

// isEdgeList looks for rows of two names and perhaps a weight, or for their header.
func isEdgeList(start string) bool {
	const enough = 20 // rows
	lines := slices.DeleteFunc(strings.Split(start, "\n"), func(line string) bool {
		return line == "" || line[0] == '#' || line[0] == '%'
	})
	lines = lines[:min(len(lines), enough)]
	return len(lines) > 0 && (edgeHeader.MatchString(lines[0]) ||
		!slices.ContainsFunc(lines, func(line string) bool { return !edge.MatchString(strings.TrimSpace(line)) }))
}
