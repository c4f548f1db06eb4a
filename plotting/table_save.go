package plotting

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/crepkit/crepkit/internal/atomicfile"
	"github.com/crepkit/crepkit/internal/format"
)

// Save writes the whole table in the format that the path's extension names.
//
// A .csv file has the heading and the rows, with numbers at full precision.
// Text that a spreadsheet would run as a formula gets an apostrophe in front.
// A .tex file has a LaTeX table that needs no package.
func (t *Table) Save(path string) error {
	switch extension := filepath.Ext(path); strings.ToLower(extension) {
	case ".csv":
		data, err := t.csv()
		if err != nil {
			return err
		}
		return atomicfile.Write(path, data)
	case ".tex":
		return atomicfile.Write(path, []byte(t.latex()))
	default:
		return fmt.Errorf("a table cannot be saved as %q: use .csv or .tex", extension)
	}
}

func (t *Table) csv() ([]byte, error) {
	var records [][]string
	if len(t.Columns) > 0 {
		records = append(records, each(t.Columns, defuse))
	}
	for _, row := range t.Rows {
		record := make([]string, max(len(row), len(t.Columns)))
		for j, cell := range row {
			text, number := cellText(cell, -1)
			if record[j] = strings.TrimPrefix(text, "+"); !number || text == "-Inf" {
				record[j] = defuse(text)
			}
		}
		records = append(records, record)
	}
	var b bytes.Buffer
	err := csv.NewWriter(&b).WriteAll(records)
	return b.Bytes(), err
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
		columns += map[bool]string{false: "l", true: "r"}[number]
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
