package table

import (
	"cmp"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/text"
)

// The first columns of each table are required.
const requiredOfNodes, requiredOfLines, requiredOfDynamics = 5, 3, 1

var (
	idColumn      = column{"id", "node bus nodeid busid busi busnumber", ""}
	inertiaColumn = column{"inertia", "m", "pu pus²rad pus2rad"}
	dampingColumn = column{"damping", "d", "pu pusrad"}
	noiseColumn   = column{"noise", "b", "pu pus pusqrts"}
	timeColumn    = column{"noisetime", "tau τ", "s"}
	rateColumn    = column{"noiserate", "", "1s s1 hz"}
	nodeLimit     = column{"limit", "frequencylimit", "rads hz mhz"}

	nodeColumns = []column{
		idColumn, {"power", "p", "pu"}, inertiaColumn, dampingColumn, noiseColumn,
		{"infinite", "infinitebus", ""}, {"phase", "", "rad deg degrees °"}, {"x", "", "m km deg"}, {"y", "", "m km deg"},
		timeColumn, rateColumn, nodeLimit,
	}
	lineColumns = []column{
		{"from", "frombus fromnode fbus source", ""}, {"to", "tobus tonode tbus target", ""}, {"capacity", "l k", "pu"},
		{"shift", "phaseshift", "rad deg degrees °"}, {"id", "line lineid", ""}, {"limit", "anglelimit", "rad deg degrees °"},
	}
	dynamicsColumns = []column{
		idColumn, inertiaColumn, {"damping", "", dampingColumn.units}, noiseColumn, timeColumn, rateColumn, nodeLimit,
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
	switch s.units["limit"] {
	case "hz":
		return 2 * math.Pi
	case "mhz":
		return 2 * math.Pi / 1000
	}
	return 1
}

// largestLimit is π/2, as it may have been rounded up: 1.571.
const largestLimit = math.Pi/2 + 1e-3

// angleLimit returns a line's limit. A rounded π/2 counts as π/2.
func (s *sheet) angleLimit(r row) float64 {
	limit := s.positive(r, "limit", s.angle(r, "limit"))
	if limit > largestLimit {
		s.fail(r, "the limit is %s: give an angle up to 90°, or leave it empty", s.text(r, "limit"))
	}
	return min(limit, math.Pi/2)
}

// dropPowerLimits leaves out a column "limit" of lines that cannot hold angles.
func (s *sheet) dropPowerLimits() {
	if s.units["limit"] == "" && slices.ContainsFunc(s.rows, func(r row) bool {
		x, ok := Parse(s.text(r, "limit"), s.decimal)
		return s.text(r, "limit") != "" && (!ok || x > largestLimit)
	}) {
		delete(s.places, "limit")
		const note = `The column "limit" of %s is not used, since it does not hold angles up to π/2 rad. ` +
			`For degrees, head it "limit (deg)".`
		s.note(note, s.file.Base())
	}
}

func (s *sheet) flag(r row, name string) bool {
	cell := canonical(strings.ToLower(s.text(r, name)))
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
	d[id] = id
	if d[canonical(id)] == "" {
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
	network := crep.Network{
		Name:   strings.TrimSuffix(name, filepath.Ext(name)),
		Source: "tables " + name + " and " + lineFile.Base(),
	}
	nodes, err := read(nodeFile, nodeColumns, requiredOfNodes, decimal)
	if err != nil {
		return network, err
	}
	lines, err := read(lineFile, lineColumns, requiredOfLines, decimal)
	if err != nil {
		return network, err
	}
	dropNetworkSummaries(nodes, lines)
	lines.dropPowerLimits()
	seen, known := map[string]int{}, directory{}
	var ids, lineIDs []string
	for _, r := range nodes.rows {
		node := nodes.node(r)
		if first, repeated := seen[node.ID]; repeated {
			nodes.fail(r, "node %q is repeated from line %d: rename or remove one", node.ID, first)
		}
		known.add(node.ID)
		seen[node.ID] = r.line
		ids = append(ids, node.ID)
		network.Nodes = append(network.Nodes, node)
	}
	for _, r := range lines.rows {
		line := lines.line(r)
		for _, end := range []*string{&line.From, &line.To} {
			if known.find(*end) == "" {
				lines.fail(r, "node %q is not in %s: add it there, correct the id, or name the files' encoding (--encoding)",
					*end, name)
			}
			*end = known.find(*end)
		}
		lineIDs = append(lineIDs, line.ID)
		network.Lines = append(network.Lines, line)
	}
	network.Assumptions = slices.Concat(nodes.notes, nodeFile.Doubt(ids...), lines.notes, lineFile.Doubt(lineIDs...))
	return network, cmp.Or(nodes.err, lines.err)
}

func (s *sheet) node(r row) crep.Node {
	node := crep.Node{ID: s.name(r, "id"), Infinite: s.flag(r, "infinite"), Phase: s.angle(r, "phase")}
	node.Position.X, _ = s.optional(r, "x")
	node.Position.Y, _ = s.optional(r, "y")
	if node.Infinite {
		return node
	}
	node.Power = s.number(r, "power")
	node.Inertia = s.positive(r, "inertia", s.number(r, "inertia"))
	node.Damping = s.positive(r, "damping", s.number(r, "damping"))
	node.Noise = s.positive(r, "noise", s.number(r, "noise"))
	if node.Inertia > 0 && node.Damping == 0 {
		s.fail(r, "the damping is 0: it must be positive where there is inertia")
	}
	s.overlayNoise(r, &node)
	s.set(r, "limit", &node.Limit, s.toRadiansPerSecond())
	return node
}

func (s *sheet) line(r row) crep.Line {
	return crep.Line{
		From: s.name(r, "from"), To: s.name(r, "to"), ID: s.text(r, "id"),
		Capacity: s.positive(r, "capacity", s.number(r, "capacity")),
		Shift:    s.angle(r, "shift"),
		Limit:    s.angleLimit(r),
	}
}
