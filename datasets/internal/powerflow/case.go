// Package powerflow turns a power-flow case into a network of the swing model.
// It is the one conversion behind every reader; docs/conversion.md explains it.
package powerflow

import (
	"fmt"
	"math"
	"math/cmplx"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/governor"
	"github.com/crepkit/crepkit/datasets/internal/text"
)

// Case is what the readers extract. Powers are in MW and reactances in per unit
// on Base.
type Case struct {
	File         text.File
	Format       string
	Name, Credit string  // of a built-in case; a file is known by its name
	Base         float64 // MVA
	Frequency    float64 // Hz; zero if the file has none
	// GuessedBases says that the units' bases need not be those of their machine data,
	// which was written for another file.
	GuessedBases bool
	ExactRatings bool // the format has no placeholders, so a rating of 9999 is one

	Buses      []Bus
	Generators []Generator
	Branches   []Branch
	Notes      []string

	index  map[string]int
	rotors map[string][]string
}

// Bus is a bus with everything on it but generators.
type Bus struct {
	ID       string  // any text; it becomes the node's id
	Voltage  float64 // pu
	Angle    float64 // rad
	SetPoint float64 // pu, at which a generator in service holds the bus; zero for none

	// The bus draws Load + Current·V + Conductance·V². Convert sums that up in Load.
	Load, Current, Conductance float64
	Injection                  float64 // from DC lines

	Position *crep.Point // on a map; nil if the file has none

	Reference bool
	Regulated bool // of type 2 or 3
	Isolated  bool
	Internal  bool // the star point of a transformer
	Line      int  // of the file

	losses float64 // half of those of its branches, in the stored solution
}

// Generator is a generating unit.
type Generator struct {
	Bus             int
	ID              string // among the units of its bus
	Name            string // of its node; by default it is named after its bus
	Kind            Kind
	Fuel            Fuel
	Power, Reactive float64
	Minimum, Limit  float64 // of Power; they may be infinite
	Base            float64 // MVA
	Source, StepUp  float64 // reactances on Base; zero if the file has none
	On              bool

	Machine     *Machine         // nil without dynamic data
	Governor    *governor.Record // nil without one
	UnreadModel string           // the model of a machine record that is not read
}

// Branch is a line, a transformer or a switch.
type Branch struct {
	From, To    int
	Name        string  // of its line; by default it is named after its ends
	Reactance   float64 // x times the turns ratios
	Shift       float64 // rad; the flow grows with the angle at From, less that at To, less Shift
	On          bool
	Transformer bool

	// The ratings are in MVA, and zero or a placeholder for none. Ratings that are
	// currents are given as the MVA that they carry at 1 pu of voltage.
	Rating, Emergency float64
	Current           bool

	// Stored is the power in MVA that enters the branch at From and at To, in the
	// solution that the file stores. It is zero if there is none. The conversion uses
	// it only if it balances the buses. Its losses must not be in a bus's Conductance too.
	Stored [2]complex128

	// flow is what the lossless line is to carry, in MW: the mean of the two ends.
	flow float64
}

// Phasor returns a bus's stored voltage, in per unit.
func (b Bus) Phasor() complex128 { return cmplx.Rect(b.Voltage, b.Angle) }

// Radians converts a shift in degrees, leaving out whole turns.
func Radians(degrees float64) float64 { return math.Remainder(degrees, 360) * math.Pi / 180 }

// Machines returns the ids of the nodes that the classical conversion made of a
// bus's synchronous units. After the other conversion there are none.
func (c *Case) Machines(bus string) []string { return c.rotors[bus] }

// Note records an assumption or a repair.
func (c *Case) Note(format string, args ...any) {
	c.Notes = append(c.Notes, fmt.Sprintf(format, args...))
}

// mostListed is the most items that a note lists: every unit of a usual test system,
// and still a paragraph for a continent.
const mostListed = 60

// List joins items for a note.
func List(items []string) string {
	list := strings.Join(items[:min(len(items), mostListed)], ", ")
	if len(items) > mostListed {
		list += fmt.Sprintf(" and %d more", len(items)-mostListed)
	}
	return list
}

// Names is [List] for names from a file, which it quotes.
func Names(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = strconv.Quote(name)
	}
	return List(quoted)
}

// AddBus adds a bus of the given type, numbered as in MATPOWER and PSS/E.
func (c *Case) AddBus(b Bus, kind float64) error {
	if first, repeated := c.index[b.ID]; repeated {
		return c.File.Errorf(b.Line, "bus %s is repeated from %s: renumber or remove one", b.ID, c.File.Place(c.Buses[first].Line))
	}
	if kind = math.Abs(kind); kind != 1 && kind != 2 && kind != 3 && kind != 4 {
		return c.File.Errorf(b.Line, "bus %s has type %g: use 1, 2, 3 or 4", b.ID, kind)
	}
	b.Regulated = kind == 2 || kind == 3
	b.Reference = kind == 3
	b.Isolated = kind == 4
	if !b.Isolated && !(b.Voltage > 0 && b.Voltage < 3) {
		return c.File.Errorf(b.Line, "bus %s has a voltage of %g: give it in per unit, near 1", b.ID, b.Voltage)
	}
	if c.index == nil {
		c.index = map[string]int{}
	}
	c.index[b.ID], c.Buses = len(c.Buses), append(c.Buses, b)
	return nil
}

// BusID writes a bus number as an id.
func BusID(number float64) string { return fmt.Sprintf("%.0f", number) }

// Lookup returns the position in Buses of the bus with the given id.
func (c *Case) Lookup(id string) (i int, known bool) {
	i, known = c.index[id]
	return i, known
}

// Find returns the position of the numbered bus, which the given line refers to.
func (c *Case) Find(number float64, line int) (int, error) {
	i, known := c.index[BusID(number)]
	if !known || number != math.Trunc(number) {
		return 0, c.File.Errorf(line, "there is no bus %g: add it to the bus data, or correct the number", number)
	}
	return i, nil
}
