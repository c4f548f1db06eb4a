package plotting

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/study"
)

var limitNames = map[study.Limit]string{
	study.Band: "frequency band", study.Rating: "rating", study.Synchrony: "synchrony",
}

// farExponent matches a number whose exponent is past 99.
var farExponent = regexp.MustCompile(`\b\d(\.\d+)?e[-+]?\d{3,}\b`)

// withinExponents writes such numbers as bounds.
func withinExponents(text string) string {
	return farExponent.ReplaceAllStringFunc(text, func(number string) string {
		if strings.Contains(number, "e-") {
			return "under 1e-99"
		}
		return "over 1e99"
	})
}

// rounded writes a number to so many digits, with its thousands marked.
func rounded(x float64, digits int) string {
	const thousand, billion = 1e3, 1e9
	x = format.Round(x, digits)
	if !(math.Abs(x) >= thousand && math.Abs(x) < billion) {
		return withinExponents(format.Number(x, digits))
	}
	text := fmt.Sprintf("%.0f", x)
	for at := len(text) - 3; at > 0 && text[at-1] != '-'; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}

// rateText writes a yearly rate for a table.
func rateText(perYear float64) string {
	switch {
	case perYear < study.Never:
		return "never"
	case perYear > study.Always:
		return "all the time"
	}
	return rounded(perYear, 2)
}

// howOften words a yearly rate as people say it.
func howOften(perYear float64) string {
	const seldom, yearly, often = 0.67, 1.5, 1000
	switch {
	case perYear < study.Never:
		return "less than once in a million years"
	case perYear < seldom:
		return "about once in " + rounded(1/perYear, 2) + " years"
	case perYear < yearly:
		return "about once a year"
	case perYear < often:
		return "about " + rateText(perYear) + " times a year"
	case perYear > study.Always:
		return "all the time"
	}
	return "about every " + format.Seconds(format.Year/perYear)
}

func shareText(share float64) string {
	switch {
	case share > 1-1e-9:
		return "all"
	case share > 0.99:
		return "over 99%"
	case share < 0.01:
		return "under 1%"
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

func probabilityText(log float64) string {
	if math.IsInf(log, -1) {
		return "0"
	}
	return withinExponents(format.PowerOfTen(log/math.Ln10, 2))
}

func marginText(deviations float64) string {
	if math.IsInf(deviations, 0) {
		return "no noise"
	}
	return rounded(deviations, 3)
}

func (u unit) rounded(x float64) string { return rounded(x*u.factor, 3) + " " + u.name }

func (p *page) power(pu float64) string { return powerUnit(p.network).rounded(pu) }

func (p *page) frequency(omega float64) string { return frequencyUnit(p.network).rounded(omega) }

// listOf joins names as a sentence would, and counts those past the first few.
func listOf(names []string) string {
	const most = 6
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most-1], ", "), len(names)-most+1)
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}

// named puts a noun, or its plural, before the names.
func named(noun, plural string, names []string) string {
	if len(names) == 1 {
		return noun + " " + names[0]
	}
	return plural + " " + listOf(names)
}

// sentence gives text, which must start with a word of ours, a capital and a full stop.
func sentence(text string) string { return strings.ToUpper(text[:1]) + text[1:] + "." }

// machines counts the nodes that set a frequency.
func (p *page) machines() int {
	isBus := func(n crep.Node) bool { return n.Inertia == 0 && !n.Infinite }
	return len(slices.DeleteFunc(slices.Clone(p.network.Nodes), isBus))
}

// modelName returns the real-grid model that the network was converted to, or "".
func (p *page) modelName() string {
	for _, name := range []string{"detailed", "classical"} {
		states := func(text string) bool { return strings.HasPrefix(text, "This is the "+name+" model") }
		if slices.ContainsFunc(p.network.Assumptions, states) {
			return name
		}
	}
	return ""
}

// command names another command, so that it runs on the same model as the page.
func (p *page) command(arguments string) string {
	if name := p.modelName(); name != "" {
		return fmt.Sprintf("crep %s (for a power-flow case, with --model %s)", arguments, name)
	}
	return "crep " + arguments
}

// exitText words the limit at an exit.
func (p *page) exitText(exit crep.Exit) string {
	switch p.risk.LimitOf(exit) {
	case study.Band:
		return "the frequency band at machine " + exit.Name
	case study.Rating:
		return "the rating of line " + exit.Name
	}
	return "the limit of synchrony on line " + exit.Name
}

// tripText names a trip, with the power that it takes.
func (p *page) tripText(t crep.TripRisk) string {
	const rounding = 1e-6 // pu
	switch t.Kind() {
	case crep.StepOfPower:
		return fmt.Sprintf("the step of %s at %s", p.power(t.Power), t.Node)
	case crep.MachineTrip:
		return fmt.Sprintf("the trip of unit %s (%s)", t.Node, p.power(p.risk.Loss(t)))
	}
	if p.risk.Loss(t) > rounding {
		return fmt.Sprintf("the trip of line %s (which cuts off %s)", t.Line, p.power(p.risk.Loss(t)))
	}
	return "the trip of line " + t.Line
}

// effectText says what a trip does, to follow its name.
func (p *page) effectText(t crep.TripRisk) string {
	switch {
	case t.Effects.LossOfSynchrony && t.WorstMachine == "" && t.Kind() == crep.MachineTrip && p.machines() == 1:
		return "leaves no machine, so synchrony is lost and the grid goes dark"
	case t.Effects.LossOfSynchrony && t.Effects.Unarrested:
		return "is more than the other units' headroom, and ends in a loss of synchrony"
	case t.Effects.LossOfSynchrony:
		return "ends in a loss of synchrony"
	case t.Effects.Unstable:
		return "leaves a swing that grows, so synchrony is lost"
	}
	var effects []string
	for _, limit := range p.risk.Passes(t) {
		switch {
		case limit == study.Band && t.Effects.Unarrested:
			effects = append(effects, "is more than the other units' headroom, so the frequency leaves its band for good")
		case limit == study.Band:
			moves := "raises"
			if t.WorstFrequency < 0 {
				moves = "lowers"
			}
			size := p.frequency(math.Abs(t.WorstFrequency))
			effects = append(effects, fmt.Sprintf("%s the frequency at %s by %s", moves, t.WorstMachine, size))
		case limit == study.Rating:
			effects = append(effects, fmt.Sprintf("loads line %s to %.0f%% of its rating", t.WorstLine, 100*t.WorstLoading))
		default:
			effects = append(effects, fmt.Sprintf("takes line %s to the limit of synchrony", t.WorstLine))
		}
	}
	text := strings.Join(effects, " and ")
	if t.Hit < 0.99 || !t.Effects.Overload && !t.Effects.Excursion {
		text += fmt.Sprintf("; with the noise, %s of such trips pass the limit", shareText(t.Hit))
	}
	return text
}
