package plotting

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/internal/format"
)

// Save writes the whole table in the format that the path's extension names. A
// notebook shows where it went, or why it did not.
//
// A .csv file has the heading and every row, with numbers at full precision. A
// column of probabilities or lifetimes gets a twin at the end with their base-10
// logarithms, since other programs read 3e-2796 as 0. Text that a spreadsheet
// would run as a formula gets an apostrophe in front.
//
// A .tex file has a LaTeX table that needs no package.
func (t *Table) Save(path string) error { return save(path, t.render) }

func (t *Table) render(kind string) ([]byte, error) {
	switch {
	case t == nil:
		return nil, errors.New("the table is nil: make it with NewTable or Tables")
	case kind == "csv":
		return t.csv()
	case kind == "tex":
		return []byte(t.latex()), nil
	}
	return nil, fmt.Errorf("a table cannot be saved as %q: use .csv or .tex", "."+kind)
}

func (t *Table) csv() ([]byte, error) {
	width := t.width()
	heading := make([]string, width)
	copy(heading, each(t.Columns, defuse))
	records := each(t.Rows, func(row []any) []string {
		record := make([]string, width)
		copy(record, each(row, csvCell))
		return record
	})
	for j := range width {
		logs := each(t.Rows, func(row []any) string {
			if j < len(row) {
				if log, is := row[j].(logValue); is {
					return csvCell(float64(log) / math.Ln10)
				}
			}
			return ""
		})
		if slices.Max(append(logs, "")) != "" {
			heading = append(heading, "log10 "+heading[j])
			for i, log := range logs {
				records[i] = append(records[i], log)
			}
		}
	}
	if len(t.Columns) > 0 {
		records = slices.Insert(records, 0, heading)
	}
	for _, record := range records {
		if slices.Equal(record, []string{""}) {
			record[0] = "NaN" // readers skip an empty line
		}
	}
	var b bytes.Buffer
	err := csv.NewWriter(&b).WriteAll(records)
	return b.Bytes(), err
}

func csvCell(cell any) string {
	if log, is := cell.(logValue); is && math.IsInf(math.Exp(float64(log)), 1) {
		return "Inf" // pandas takes 1e400 for text, and with it the whole column
	}
	text, number := cellText(cell, -1)
	if !number {
		return defuse(text)
	}
	return strings.TrimPrefix(text, "+")
}

// formula matches text that a spreadsheet may take for a formula.
var formula = regexp.MustCompile(`^(\s*[-=+@＝＋－＠]|[\t\r])`)

func defuse(text string) string {
	if formula.MatchString(text) {
		return "'" + text
	}
	return text
}

var latexText = strings.NewReplacer(
	`\`, `\textbackslash{}`, "{", `\{`, "}", `\}`, "$", `\$`, "&", `\&`, "#", `\#`, "%", `\%`, "_", `\_`,
	"^", `\textasciicircum{}`, "~", `\textasciitilde{}`, "<", `\textless{}`, ">", `\textgreater{}`, "|", `\textbar{}`,
	"[", "{[}", "*", "{*}", // either would bind to the \\ of the row before
	"Φδ", `$\Phi_\delta$`, "Φω", `$\Phi_\omega$`, "Qδ", `$Q_\delta$`, "Qω", `$Q_\omega$`, "λ2", `$\lambda_2$`,
	"Φ", `$\Phi$`, "δ", `$\delta$`, "ω", `$\omega$`, "ε", `$\epsilon$`, "η", `$\eta$`, "π", `$\pi$`, "σ", `$\sigma$`, "μ", `$\mu$`,
	"²", `$^2$`, "·", `$\cdot$`, "√", `$\surd$`, "±", `$\pm$`, "≥", `$\ge$`, "≤", `$\le$`, "−", "$-$", "×", `$\times$`,
)

func latexCell(cell any) string {
	text, number := cellText(cell, 4)
	if !number || text == "" {
		return latexText.Replace(format.Printable(text))
	}
	if mantissa, exponent, found := strings.Cut(text, "e"); found {
		text = mantissa + `\times10^{` + exponent + "}"
	}
	return "$" + strings.Replace(text, "Inf", `\infty`, 1) + "$"
}

func (t *Table) latex() string {
	heading, numeric := t.texts(len(t.Rows))
	columns := ""
	for _, number := range numeric {
		if number {
			columns += "r"
		} else {
			columns += "l"
		}
	}
	lines := []string{`\begin{table}`, `\centering`}
	if t.Title != "" {
		lines = append(lines, `\caption{`+latexCell(t.Title)+"}")
	}
	lines = append(lines, `\begin{tabular}{`+columns+"}", `\hline`, strings.Join(each(heading[0], latexText.Replace), " & ")+` \\`, `\hline`)
	for _, row := range t.Rows {
		lines = append(lines, strings.Join(each(row, latexCell), " & ")+` \\`)
	}
	lines = append(lines, `\hline`, `\end{tabular}`)
	for _, note := range t.Notes {
		lines = append(lines, `\par{\small `+latexCell(note)+"}")
	}
	return strings.Join(append(lines, `\end{table}`, ""), "\n")
}
