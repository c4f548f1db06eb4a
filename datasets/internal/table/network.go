package table

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/text"
)

var (
	idColumn      = column{"id", "node bus nodeid busid busi busnumber", ""}
	inertiaColumn = column{"inertia", "m", "pu pus²rad pus2rad"}
	dampingColumn = column{"damping", "d", "pu pusrad"}
	noiseColumn   = column{"noise", "b", "pu pus pusqrts"}
	timeColumn    = column{"noisetime", "tau τ", "s"}
	nodeLimit     = column{"limit", "frequencylimit", "rads hz mhz"}

	nodeColumns = []column{
		idColumn, {"power", "p", "pu"}, inertiaColumn, dampingColumn, noiseColumn,
		{"infinite", "infinitebus", ""}, {"phase", "", "rad deg degrees °"}, {"x", "", "m km deg"}, {"y", "", "m km deg"},
		timeColumn, nodeLimit,
	}
	lineColumns = []column{
		{"from", "frombus fromnode fbus source", ""}, {"to", "tobus tonode tbus target", ""}, {"capacity", "l k", "pu"},
		{"shift", "phaseshift", "rad deg degrees °"}, {"id", "line lineid", ""}, {"limit", "anglelimit", "rad deg degrees °"},
	}
	dynamicsColumns = []column{
		idColumn, inertiaColumn, {"damping", "", dampingColumn.units}, noiseColumn, timeColumn, nodeLimit,
		{"h", "", "s"}, {"d", "", "pu"}, {"mva", "mbase rating", "mva"},
	}
)

// angle returns an optional angle in radians.
func (s *sheet) angle(r row, name string) float64 {
	x, _ := s.optional(r, name)
	if unit := s.units[name]; unit != "" && unit != "rad" {
		return x * math.Pi / 180
	}
	return x
}

// toRadiansPerSecond returns the factor for the unit of the nodes' limits.
func (s *sheet) toRadiansPerSecond() float64 {
	return cmp.Or(map[string]float64{"hz": 2 * math.Pi, "mhz": 2 * math.Pi / 1000}[s.units["limit"]], 1)
}

// angleLimit returns a line's limit. A rounded π/2 counts as π/2.
func (s *sheet) angleLimit(r row) float64 {
	limit := s.positive(r, "limit", s.angle(r, "limit"))
	if limit > math.Pi/2+1e-3 {
		s.fail(r, "the limit is %s: give an angle up to 90°, or leave it empty", s.text(r, "limit"))
	}
	return min(limit, math.Pi/2)
}

// dropPowerLimits leaves out a column "limit" of lines that cannot hold angles.
func (s *sheet) dropPowerLimits() {
	if s.units["limit"] == "" && slices.ContainsFunc(s.rows, func(r row) bool {
		x, ok := parse(s.text(r, "limit"), s.decimal)
		return s.text(r, "limit") != "" && (!ok || x > math.Pi/2+1e-3)
	}) {
		delete(s.places, "limit")
		s.notes = append(s.notes, fmt.Sprintf(`The column "limit" of %s is not used, since it does not hold angles up to π/2 rad. For degrees, head it "limit (deg)".`, s.file.Base()))
	}
}

func (s *sheet) flag(r row, name string) bool {
	cell := strings.ToLower(s.text(r, name))
	yes := slices.Contains([]string{"true", "yes", "y", "1", "x"}, cell)
	if !yes && !slices.Contains([]string{"false", "no", "n", "0", ""}, cell) {
		s.fail(r, "%s is %.40q: write true or false", name, cell)
	}
	return yes
}

// positive refuses here, where the line is known, what the model would refuse later.
func (s *sheet) positive(r row, name string, x float64) float64 {
	if x < 0 || x == 0 && (name == "capacity" || name == "mva") {
		s.fail(r, "the %s is %g: it must be positive", name, x)
	}
	return x
}

// directory finds the ids that another table refers to. A reference may differ
// from its id by how accents are encoded, or by the ".0" of a numeric cell.
type directory map[string]string

var zeroFraction = regexp.MustCompile(`^(\d+)[.,]0{1,2}$`)

func canonical(id string) string { return zeroFraction.ReplaceAllString(norm.NFC.String(id), "$1") }

func (d directory) add(id string) {
	if d[id] = id; d[canonical(id)] == "" {
		d[canonical(id)] = id
	}
}

// find returns the id, or "" if there is none.
func (d directory) find(reference string) string {
	return cmp.Or(d[reference], d[canonical(reference)])
}

// Network reads a table of nodes and a table of lines.
func Network(nodeFile, lineFile text.File, decimal string) (crep.Network, error) {
	name := nodeFile.Base()
	network := crep.Network{Name: strings.TrimSuffix(name, filepath.Ext(name)), Source: "tables " + name + " and " + lineFile.Base()}
	nodes, err := read(nodeFile, nodeColumns, 5, decimal)
	if err != nil {
		return network, err
	}
	lines, err := read(lineFile, lineColumns, 3, decimal)
	if err != nil {
		return network, err
	}
	nodes.dropSummaries(lines)
	lines.dropPowerLimits()
	seen, known := map[string]int{}, directory{}
	var ids, lineIDs []string
	for _, r := range nodes.rows {
		node := crep.Node{ID: nodes.name(r, "id"), Infinite: nodes.flag(r, "infinite"), Phase: nodes.angle(r, "phase")}
		node.Position.X, _ = nodes.optional(r, "x")
		node.Position.Y, _ = nodes.optional(r, "y")
		if !node.Infinite {
			node.Power = nodes.number(r, "power")
			figure := func(name string) float64 { return nodes.positive(r, name, nodes.number(r, name)) }
			node.Inertia, node.Damping, node.Noise = figure("inertia"), figure("damping"), figure("noise")
			if node.Inertia > 0 && node.Damping == 0 {
				nodes.fail(r, "the damping is 0: it must be positive where there is inertia")
			}
			node.NoiseTime, _ = nodes.optional(r, "noisetime")
			node.Limit, _ = nodes.optional(r, "limit")
			node.NoiseTime, node.Limit = nodes.positive(r, "noise time", node.NoiseTime), nodes.positive(r, "limit", node.Limit)*nodes.toRadiansPerSecond()
		}
		if first, repeated := seen[node.ID]; repeated {
			nodes.fail(r, "node %q is repeated from line %d: rename or remove one", node.ID, first)
		}
		known.add(node.ID)
		seen[node.ID], ids, network.Nodes = r.line, append(ids, node.ID), append(network.Nodes, node)
	}
	for _, r := range lines.rows {
		line := crep.Line{
			From: lines.name(r, "from"), To: lines.name(r, "to"), ID: lines.text(r, "id"),
			Capacity: lines.positive(r, "capacity", lines.number(r, "capacity")), Shift: lines.angle(r, "shift"),
			Limit: lines.angleLimit(r),
		}
		for _, end := range []*string{&line.From, &line.To} {
			if known.find(*end) == "" {
				lines.fail(r, "node %q is not in %s: add it there, correct the id, or name the files' encoding (--encoding)", *end, name)
			}
			*end = known.find(*end)
		}
		lineIDs, network.Lines = append(lineIDs, line.ID), append(network.Lines, line)
	}
	network.Assumptions = slices.Concat(nodes.notes, nodeFile.Doubt(ids...), lines.notes, lineFile.Doubt(lineIDs...))
	return network, cmp.Or(nodes.err, lines.err)
}
