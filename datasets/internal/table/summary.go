package table

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// summaryWord matches, once folded, what spreadsheets call a row of totals or means.
var summaryWord = regexp.MustCompile(`^((grand|sub)?totale?s?|sum|summe|gesamt(ergebnis|summe)?|somme|suma|soma|` +
	`totaal|summa|итого|合计|合計|σ|mean|median|average|avg|min(imum)?|max(imum)?|count)$`)

// isSummaryLabel takes "Total", and also "Grand total:" or "Sum of capacity".
func isSummaryLabel(cell string) bool {
	words := strings.FieldsFunc(cell, unicode.IsSpace)
	return slices.ContainsFunc(words, func(word string) bool { return summaryWord.MatchString(Fold(word)) })
}

// sumTolerance allows for the six digits to which a spreadsheet may round a sum.
const sumTolerance = 1e-5

// dropSummaries leaves out and lists the rows that sum up the others. Such a row is
// not part of the network, and either has a label that says so in one of the label
// columns, or holds the sums of the summed columns.
func (s *sheet) dropSummaries(inNetwork func(row) bool, labels, summed []string) {
	var kept []row
	sums := make([]float64, len(summed))
	for _, r := range s.rows {
		figures := make([]float64, len(summed))
		for k, name := range summed {
			figures[k], _ = Parse(s.text(r, name), s.decimal)
		}
		label := s.label(r, labels)
		// Two equal rows are common, so only a nameless row is taken for the sum of so few.
		enough := len(kept) > 2 || label == "" && len(kept) > 0
		holdsSums := enough && slices.Max(sums) > 0 && slices.EqualFunc(figures, sums, func(x, sum float64) bool {
			return math.Abs(x-sum) <= sumTolerance*sum
		})
		if (holdsSums || isSummaryLabel(label)) && !inNetwork(r) {
			s.note("Line %d of %s, %q, sums up the others and is left out.", r.line, s.file.Base(), label)
			continue
		}
		kept = append(kept, r)
		for k, x := range figures {
			sums[k] += x
		}
	}
	s.rows = kept
}

// label joins a row's cells in the named columns, or if they are empty gives its first text.
func (s *sheet) label(r row, names []string) string {
	var cells []string
	for _, name := range names {
		cells = append(cells, s.text(r, name))
	}
	label := strings.Join(strings.Fields(strings.Join(cells, " ")), " ")
	if at := slices.IndexFunc(r.cells, isSummaryLabel); label == "" && at >= 0 {
		return r.cells[at]
	}
	return label
}

// dropNetworkSummaries applies dropSummaries to both tables of a network.
func dropNetworkSummaries(nodes, lines *sheet) {
	listed := map[string]bool{}
	for _, r := range nodes.rows {
		id := canonical(nodes.text(r, "id"))
		listed[id] = id != ""
	}
	ends := func(r row) (from, to string) {
		return canonical(lines.text(r, "from")), canonical(lines.text(r, "to"))
	}
	joined := map[string]bool{}
	for _, r := range lines.rows {
		if from, to := ends(r); listed[from] && listed[to] && from != to {
			joined[from], joined[to] = true, true
		}
	}
	isNode := func(id string) bool { return joined[id] || listed[id] && !isSummaryLabel(id) }
	lines.dropSummaries(func(r row) bool {
		from, to := ends(r)
		return isNode(from) || isNode(to)
	}, []string{"id", "from", "to"}, []string{"capacity"})
	nodes.dropSummaries(func(r row) bool {
		return joined[canonical(nodes.text(r, "id"))]
	}, []string{"id"}, []string{"inertia", "damping"})
}
