package table

import (
	"fmt"
	"math"
	"regexp"
)

// summaryLabel matches, once folded, what spreadsheets call a row of totals or means.
var summaryLabel = regexp.MustCompile(`^((grand|sub)?totale?s?|sum|summe|gesamt(ergebnis)?|somme|suma|soma|totaal|итого|合计|合計|σ|mean|average|avg|min(imum)?|max(imum)?|count)$`)

// dropSummaries leaves out the rows of a table of nodes that sum up the others:
// those that no line refers to, and that are labelled so or hold the totals.
func (s *sheet) dropSummaries(lines *sheet) {
	joined := map[string]bool{}
	for _, r := range lines.rows {
		joined[canonical(lines.text(r, "from"))], joined[canonical(lines.text(r, "to"))] = true, true
	}
	var kept []row
	var inertia, damping float64
	for _, r := range s.rows {
		id := s.text(r, "id")
		m, _ := parse(s.text(r, "inertia"), s.decimal)
		d, _ := parse(s.text(r, "damping"), s.decimal)
		holdsTotals := len(kept) > 2 && m > 0 && math.Abs(m-inertia) <= 1e-6*m && math.Abs(d-damping) <= 1e-6*d
		if !joined[canonical(id)] && (summaryLabel.MatchString(fold(id)) || holdsTotals) {
			s.notes = append(s.notes, fmt.Sprintf("Line %d of %s, %q, sums up the others and is left out.", r.line, s.file.Base(), id))
			continue
		}
		kept, inertia, damping = append(kept, r), inertia+m, damping+d
	}
	s.rows = kept
}
