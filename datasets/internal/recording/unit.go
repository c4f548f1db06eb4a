package recording

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// series is a column of values, and how its numbers become mHz of deviation, or MW.
type series struct {
	place         int
	name          string
	frequency     bool
	scale, offset float64
	nominal       float64 // Hz; zero if it is not known
	unit          string  // "" if it is not known
}

// The units, as mHz and as MW.
var (
	frequencyUnits = map[string]float64{"hz": 1000, "mhz": 1, "rad/s": 1000 / (2 * math.Pi)}
	powerUnits     = map[string]float64{"w": 1e-6, "kw": 1e-3, "mw": 1, "gw": 1e3, "pu": 1}
)

// nominals, in Hz, are those that are recognised; the last is the railways'.
var nominals = []float64{50, 60, 16.7}

// nominalWithin is the share of the nominal frequency within which most of a grid's values lie.
const nominalWithin = 0.02

// nominalNear returns the nominal frequency near which four in five of the numbers
// lie, dropouts aside, if perHz of their unit make 1 Hz. It is zero if there is none.
func nominalNear(numbers []float64, perHz float64, candidates ...float64) float64 {
	if len(candidates) == 0 || candidates[0] == 0 {
		candidates = nominals
	}
	for _, nominal := range candidates {
		near, all := 0, 0
		for _, x := range numbers {
			if math.Abs(x/perHz-nominal) < nominalWithin*nominal {
				near++
			}
			if x > 0 {
				all++
			}
		}
		if 5*near > 4*all {
			return nominal
		}
	}
	return 0
}

// words splits a heading, keeping "rad/s" and "p.u." whole.
func words(heading string) []string {
	heading = strings.ReplaceAll(strings.ToLower(heading), "p.u", "pu")
	all := strings.FieldsFunc(heading, func(r rune) bool { return !unicode.IsLetter(r) })
	if strings.Contains(heading, "rad/s") {
		return append(all, "rad/s")
	}
	return all
}

var trailingUnit = regexp.MustCompile(`(?i)\s*[(\[].*$|[ _](m?hz|[kmg]?w|pu)$`)

// title returns a heading without its unit.
func title(heading string) string { return trailingUnit.ReplaceAllString(heading, "") }

var (
	frequencyHeading = regexp.MustCompile(`(?i)fr[eé][qk]|taajuus|deviation|^\W*[dΔ]?f\d*($|[^a-z])`)
	powerHeading     = regexp.MustCompile(`(?i)power|puissance|leistung|output|generation|load|demand|wind|solar|^\W*(p|pv)\d*($|[^a-z])`)
)

// statedUnit returns the unit that the user or the heading gives, or "".
func (c *column) statedUnit(o Options) string {
	if o.Unit != "" {
		return strings.ToLower(o.Unit)
	}
	for _, word := range slices.Backward(words(c.heading)) {
		if frequencyUnits[word] != 0 || powerUnits[word] != 0 {
			return word
		}
	}
	return ""
}

// isFrequency goes by the unit, then by the values, then by the heading.
func (c *column) isFrequency(o Options) bool {
	unit := c.statedUnit(o)
	switch {
	case o.Unit != "" && frequencyUnits[unit] != 0: // which says nothing of this column
		own := c.isFrequency(Options{Nominal: o.Nominal})
		return own || c.statedUnit(Options{}) == "" && !powerHeading.MatchString(c.heading)
	case unit != "" && unit != "pu":
		return frequencyUnits[unit] != 0
	case frequencyHeading.MatchString(c.heading):
		return true
	}
	absolute := nominalNear(c.numbers, 1, o.Nominal) > 0 || nominalNear(c.numbers, 1000, o.Nominal) > 0
	return absolute && unit == "" && !powerHeading.MatchString(c.heading)
}

// findValues chooses the columns of values: the named ones, the one of frequency, or those of power.
func (l *layout) findValues(s *sample, o Options) error {
	var numeric, frequencies, powers, chosen []*column
	for _, c := range s.columns {
		isIndex := c.heading == "" && s.headed && c.counts()
		if c.place == l.time || c.place == l.clockTime || len(c.numbers) == 0 || isIndex {
			continue
		}
		numeric = append(numeric, c)
		if c.isFrequency(o) {
			frequencies = append(frequencies, c)
		} else if powerUnits[c.statedUnit(Options{})] != 0 || powerHeading.MatchString(c.heading) {
			powers = append(powers, c)
		}
	}
	for _, name := range o.Columns {
		c, err := s.named(name)
		if err != nil {
			return err
		}
		if slices.Contains(chosen, c) || c.place == l.time {
			return fmt.Errorf("%s: the column %q is named twice, or holds the times: name each column of values once", s.file.Name, name)
		}
		chosen = append(chosen, c)
	}
	for _, group := range [][]*column{frequencies, powers, numeric} {
		if chosen == nil {
			chosen = group
		}
	}
	if chosen == nil {
		return fmt.Errorf("%s has times but no values: add a column of frequency or of power", s.file.Name)
	}
	for _, c := range chosen {
		v, err := c.series(o, len(o.Columns) > 0)
		if err != nil {
			return fmt.Errorf("%s: %w", s.file.Name, err)
		}
		if v.frequency && len(chosen) > 1 {
			return fmt.Errorf("%s: a recording has one frequency, or powers alone: name one of the columns %s (--column)",
				s.file.Name, labels(chosen))
		}
		l.values = append(l.values, v)
	}
	for _, c := range numeric {
		if !slices.Contains(chosen, c) {
			l.unused = append(l.unused, c.label())
		}
	}
	return nil
}

// series works out what the column's numbers mean.
func (c *column) series(o Options, named bool) (series, error) {
	v := series{place: c.place, name: title(c.heading), unit: c.statedUnit(o), nominal: o.Nominal}
	v.frequency = c.isFrequency(o) || named && frequencyUnits[v.unit] != 0
	negative := 0
	for _, x := range c.numbers {
		if x < 0 {
			negative++
		}
	}
	if !v.frequency {
		v.scale = cmp.Or(powerUnits[v.unit], 1)
		if v.unit == "" && negative > len(c.numbers)/10 && !powerHeading.MatchString(c.heading) {
			return v, fmt.Errorf("%q swings about zero, and may be a frequency's deviation or a power: name its unit (--unit)", c.label())
		}
		return v, nil
	}
	for _, unit := range []string{"hz", "mhz", "rad/s"} {
		v.scale = frequencyUnits[unit]
		nominal := nominalNear(c.numbers, 1000/v.scale, o.Nominal)
		if nominal > 0 && (v.unit == "" || v.unit == unit) {
			v.nominal, v.unit = nominal, unit
			v.offset = 1000 * nominal
			return v, nil
		}
	}
	if v.unit == "pu" && o.Nominal > 0 {
		v.scale = 1000 * o.Nominal
		v.offset = v.scale * nominalNear(c.numbers, 1, 1)
		return v, nil
	}
	v.scale = frequencyUnits[v.unit]
	sorted := slices.Sorted(slices.Values(c.numbers))
	if v.scale == 0 || len(sorted) > 0 && math.Abs(sorted[len(sorted)/2])*v.scale > dropout*1000*nominals[0] {
		return v, fmt.Errorf("%q is not near the nominal frequency, nor a deviation in a known unit: "+
			"name its unit (--unit) and the nominal frequency (--frequency)", c.label())
	}
	return v, nil
}
