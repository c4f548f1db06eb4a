package matpower

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
)

// kindLists are the variables that name each generator's fuel and type.
var kindLists = []string{"genfuel", "gentype"}

// kinds holds the entries of those lists that settle whether a unit has a
// synchronous rotor. The type overrules the fuel: a solar steam plant has one.
var kinds = map[string]powerflow.Kind{
	"wind": powerflow.Wind, "solar": powerflow.Solar, "ess": powerflow.Battery, "dl": powerflow.Demand,
	"wt": powerflow.Wind, "ws": powerflow.Wind, "w1": powerflow.Wind, "w2": powerflow.Wind, "w3": powerflow.Wind, "w4": powerflow.Wind,
	"pv": powerflow.Solar, "ba": powerflow.Battery, "fc": powerflow.Static, "fw": powerflow.Static, "dc": powerflow.Static, "sv": powerflow.Static,
	"st": powerflow.Synchronous, "cp": powerflow.Synchronous, "ce": powerflow.Synchronous, "ps": powerflow.Synchronous,
}

// fuels holds the entries that say what turns a synchronous unit. Here too the type
// overrules the fuel, so that a steam turbine which burns gas is one.
var fuels = map[powerflow.Fuel]string{
	powerflow.Steam:     "coal biomass geothermal refuse rfo wasteheat wood st ca cp bt",
	powerflow.Nuclear:   "nuclear nb nh np",
	powerflow.Gas:       "ng lng dfo jetfuel gt ct cs cc ic it je",
	powerflow.Hydro:     "hydro hydrops hy ps",
	powerflow.NoTurbine: "syncgen sc",
}

// mark applies an entry of one of the lists to its unit.
func mark(unit *powerflow.Generator, list, entry string) {
	if kind, settles := kinds[entry]; settles {
		unit.Kind = kind
	}
	if list == "gentype" && entry == "ng" { // as a type, a graphite reactor
		entry = "nuclear"
	}
	for fuel, entries := range fuels {
		if slices.Contains(strings.Fields(entries), entry) {
			unit.Fuel = fuel
		}
	}
}

func (s *script) markKinds(c *powerflow.Case) {
	for _, name := range kindLists {
		list, listed := s.lists[s.prefix+name]
		if !listed && s.unknown[s.prefix+name] == nil {
			continue
		}
		if len(list) != len(c.Generators) {
			c.Note("%s is not a plain list with an entry for each generator, so it is not used, and wind and solar plants may be taken for machines.", name)
			continue
		}
		for i, entry := range list {
			mark(&c.Generators[i], name, strings.ToLower(strings.TrimSpace(entry)))
		}
	}
}

// textList reads the rest of "name = {'a'; 'b'}" or "name{3} = 'c'", if that is
// what follows and the name is one of kindLists.
func (s *script) textList(name string) bool {
	if !slices.Contains(kindLists, strings.TrimPrefix(name, s.prefix)) {
		return false
	}
	start := s.scanner
	list := s.lists[name]
	if entry := listEntry.FindStringSubmatch(s.restOfLine()); entry != nil {
		if i, _ := strconv.Atoi(entry[1]); i >= 1 && i <= len(list) {
			list[i-1], s.at = entry[2], s.at+len(entry[0])
			return true
		}
	}
	delete(s.lists, name)
	list = nil
	assigns := s.accept("=")
	s.blanks()
	if assigns && s.accept("{") {
		for s.err == nil && (s.atStatementEnd() && s.peek() != 0 || s.peek() == '\'' || s.peek() == '"') {
			if s.atStatementEnd() {
				s.next()
			} else {
				list = append(list, s.quoted())
			}
		}
		if (s.accept("}'") || s.accept("}")) && s.atStatementEnd() {
			s.lists[name] = list
			return true
		}
	}
	s.scanner = start
	return false
}

var listEntry = regexp.MustCompile(`^\{\s*(\d+)\s*\}\s*=\s*'([^']*)'`)
