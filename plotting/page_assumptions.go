package plotting

import (
	"context"
	"html/template"
	"regexp"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/plotting/internal/study"
)

// topic is a kind of assumption, known by its words.
type topic struct {
	words  []string
	weight float64
}

// notTheRealGrid is in the assumption of a case that was loaded as the paper's model.
const notTheRealGrid = "not a model of the real grid"

// topics weighs each kind by the share of the yearly rate that rests on it. The factors, which
// order the kinds that bear on one share, are a judgement. The first that matches counts.
func (p *page) topics() []topic {
	const least = 0.01 // so that a kind with no share still comes before bookkeeping
	trips, noise := 0.0, 1.0
	band, rating := least, least
	synchrony := 1.0
	if r := p.risk; r != nil && r.PerYear >= study.Never {
		noise = r.NoisePerYear / r.PerYear
		trips = 1 - noise
		band = r.PerYearOf(study.Band) / r.PerYear
		rating = r.PerYearOf(study.Rating) / r.PerYear
		synchrony = r.PerYearOf(study.Synchrony) / r.PerYear
	}
	if p.overloaded() {
		rating = 2
	}
	dynamics := max(band, synchrony)
	return []topic{
		{[]string{notTheRealGrid, "Warning:"}, 3},
		{[]string{"rates of trips"}, least + trips},
		{[]string{"no noise", "fluctuate", "fitted to the recording", "common imbalance"}, 2*least + noise},
		{[]string{"frequency may deviate"}, least + 0.95*band},
		{[]string{"This is the"}, 0.5},
		{[]string{"governor", "Machine data is missing", "machine data is read", "stand-in"}, least + 0.8*dynamics},
		{[]string{"X′d", "winding data", "stiffness at rest"}, least + 0.3*band + 0.6*synchrony},
		{[]string{"first rating", "has a rating", "ratings are", "the rating of", "emergency rating"}, least + 0.9*rating},
		{[]string{"unsolved", "no solution", "limits do not allow", "islands", "Approximation"}, 0.3 + 0.5*rating},
		{[]string{"lossless", "stored flows"}, least + 0.3*max(rating, synchrony)},
	}
}

// longList matches a list of more than five quoted names, and keeps the first three.
var longList = regexp.MustCompile(`((?:"[^"]*", ){2}"[^"]*")(?:, "[^"]*"){3,}`)

func (p *page) assumptions(context.Context) ([]any, error) {
	const shown = 5
	all := p.network.Assumptions
	if len(all) == 0 {
		return []any{"Nothing had to be assumed or repaired. Lines are lossless, and voltages fixed."}, nil
	}
	topics := p.topics()
	weights := each(all, func(text string) float64 {
		for _, t := range topics {
			if slices.ContainsFunc(t.words, func(words string) bool { return strings.Contains(text, words) }) {
				return t.weight
			}
		}
		return 0
	})
	var first, rest strings.Builder
	for place, j := range ranking(weights, len(all)) {
		list := &first
		if place >= shown {
			list = &rest
		}
		list.WriteString("<li>" + template.HTMLEscapeString(longList.ReplaceAllString(all[j], "$1 and others")) + "</li>")
		if strings.Contains(all[j], notTheRealGrid) {
			p.Cautions = slices.Insert(p.Cautions, 0, all[j])
		}
	}
	lists := "<ol>" + first.String() + "</ol>"
	if rest.Len() > 0 {
		lists += "<details><summary>The lesser assumptions and repairs</summary><ul>" + rest.String() + "</ul></details>"
	}
	lead := "The weightiest come first."
	if slices.ContainsFunc(all, func(text string) bool { return strings.Contains(text, "(--") }) {
		lead += " A flag in brackets acts when the power-flow case is read, and not on a network that was saved from it."
	}
	return []any{lead, template.HTML(lists)}, nil
}
