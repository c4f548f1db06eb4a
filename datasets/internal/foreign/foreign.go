// Package foreign recognises the formats that are not read, so that the error
// can name the format and a way in. docs/formats.md spells the ways out.
package foreign

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/text"
)

const (
	viaPandapower = `convert it with pandapower, to_mpc(pandapower.from_json(FILE), "case.mat", init="flat"), and load case.mat`
	viaANDES      = `load the RAW and DYR files that it came from, or convert it with scipy.io.savemat("case.mat", {"mpc": andes.io.matpower.system2mpc(andes.load(FILE))})`
	viaPowSyBl    = `convert it with pypowsybl.network.load(FILE).save("case.mat", format="MATPOWER"), and load case.mat`
	viaPyPSA      = `write it as nodes.csv and lines.csv with the script under "Other formats" in docs/formats.md, and load their folder`
	viaTables     = `write it as lines.csv, with the columns from, to and capacity, beside a nodes.csv with id, power, inertia, damping and noise, and load their folder`
)

func refuse(name, format, way string) error {
	return fmt.Errorf("%s is %s, which crepkit does not read: %s", name, format, way)
}

// Folder returns an error if the folder holds a network in another format.
func Folder(path string) error {
	holds := func(name string) bool {
		_, err := os.Stat(filepath.Join(path, name))
		return err == nil
	}
	entries, _ := os.ReadDir(path)
	switch {
	case holds("nodes.csv"):
	case holds("buses.csv"):
		return refuse(path, "a PyPSA folder", viaPyPSA)
	case slices.ContainsFunc(entries, func(e os.DirEntry) bool { return cgmesPart.MatchString(e.Name()) }):
		return refuse(path, "a CGMES model", "pack its files into one ZIP file, "+viaPowSyBl)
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
		sheets, _ := io.ReadAll(io.LimitReader(workbook, 1<<20))
		has := func(sheet string) bool { return bytes.Contains(sheets, []byte(`name="`+sheet+`"`)) }
		switch {
		case has("Bus") && (has("PQ") || has("Slack") || has("PV")):
			return refuse(name, "an ANDES workbook", viaANDES)
		case has("bus") && has("ext_grid"):
			return refuse(name, "a pandapower workbook", strings.Replace(viaPandapower, "from_json", "from_excel", 1))
		}
		return refuse(name, "an Excel workbook", "save its sheets as nodes.csv and lines.csv, and load their folder")
	}
	if slices.ContainsFunc(files.File, func(f *zip.File) bool { return cgmesPart.MatchString(f.Name) }) {
		return refuse(name, "a CGMES model", viaPowSyBl)
	}
	return refuse(name, "a ZIP archive", "unpack it, and load the case inside")
}

// textFormats are tried in order on the start of a text.
var textFormats = []struct {
	mark        *regexp.Regexp
	format, way string
}{
	{regexp.MustCompile(`^\{\s*"_module"\s*:\s*"pandapower|^\{[^{]*"_class"\s*:\s*"pandapowerNet"`), "pandapower JSON", viaPandapower},
	{regexp.MustCompile(`^\{[^\[]*"(network|caseid)"\s*:\s*\{[^\[]*"fields"`), "PSS/E RAWX", "save it from PSS/E as RAW, or " + viaPowSyBl},
	{regexp.MustCompile(`^\{\s*"[A-Z_]\w*"\s*:\s*\[\s*\{(?s:.*)"idx"\s*:`), "ANDES JSON", viaANDES},
	{regexp.MustCompile(`^\{\s*"directed"\s*:`), "a NetworkX graph", viaTables},
	{regexp.MustCompile(`^<(?s:.*)<graphml`), "GraphML", "read it with networkx.read_graphml, " + viaTables},
	{regexp.MustCompile(`^<(?s:.*)<rdf:RDF`), "part of a CGMES model", "pack all its parts into one ZIP file, " + viaPowSyBl},
	{regexp.MustCompile(`^<(?s:.*)iidm`), "a PowSyBl network", viaPowSyBl},
	{regexp.MustCompile(`^##[CN]\b`), "UCTE-DEF", viaPowSyBl},
	{regexp.MustCompile(`(?m)^BUS DATA FOLLOWS`), "the IEEE Common Data Format", "convert it with MATPOWER's cdf2mpc, or name it .txt and " + viaPowSyBl},
}

// Text returns an error if the text is in a format that is known, and not read.
func Text(file text.File) error {
	start := strings.TrimSpace(file.Text[:min(len(file.Text), 1<<13)])
	for _, f := range textFormats {
		if f.mark.MatchString(start) {
			return refuse(file.Name, f.format, f.way)
		}
	}
	if file.Base() == "buses.csv" && strings.Contains(start, "v_nom") {
		return refuse(file.Name, "part of a PyPSA folder", viaPyPSA)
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
	lines := slices.DeleteFunc(strings.Split(start, "\n"), func(line string) bool { return line == "" || line[0] == '#' || line[0] == '%' })
	if len(lines) > 20 {
		lines = lines[:20]
	}
	return len(lines) > 0 && (edgeHeader.MatchString(lines[0]) ||
		!slices.ContainsFunc(lines, func(line string) bool { return !edge.MatchString(strings.TrimSpace(line)) }))
}
