package tour

import (
	"bytes"
	"cmp"
	"crypto/rand"
	_ "embed" // for the page template
	"fmt"
	"html"
	"html/template"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	chromahtml "github.com/alecthomas/chroma/v2/formatters/html"
	"github.com/alecthomas/chroma/v2/lexers"
	"github.com/alecthomas/chroma/v2/styles"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"

	"github.com/crepkit/crepkit/cmd/crep/internal/mathml"
	"github.com/crepkit/crepkit/cmd/crep/internal/notebook"
	"github.com/crepkit/crepkit/internal/atomicfile"
)

const indexPage = "index.html"

//go:embed page.html
var pageSource string

func writeHTML(path, title, body string) error {
	page, err := template.New("").Parse(pageSource)
	if err != nil {
		return err
	}
	var b bytes.Buffer
	if err := page.Execute(&b, map[string]any{"Title": title, "Body": template.HTML(body)}); err != nil {
		return err
	}
	return atomicfile.Write(path, b.Bytes())
}

func (s stop) title() string { return cmp.Or(s.Title(), filepath.Base(s.path)) }

// writeIndex lists the notebooks, below the plan of the course if that is among them.
func writeIndex(dir string, stops []stop) error {
	body := "<h1>crepkit</h1>\n<p>The Critical Escape Probability of power networks, in notebooks.</p>\n"
	if i := slices.IndexFunc(stops, func(s stop) bool { return filepath.Base(s.path) == Entry }); i >= 0 {
		var plan strings.Builder
		for _, cell := range stops[i].Cells {
			if err := writeCell(&plan, cell, stops); err != nil {
				return err
			}
		}
		body = plan.String() + "<h2>Every page</h2>\n"
	}
	body += "<ul>\n"
	for _, s := range stops {
		body += fmt.Sprintf("<li><a href=\"./%s\">%s</a></li>\n", html.EscapeString(url.PathEscape(s.page)), html.EscapeString(s.title()))
	}
	return writeHTML(filepath.Join(dir, indexPage), "crepkit", body+"</ul>")
}

// notebookLink matches a Markdown link to a notebook in the same folder.
var notebookLink = regexp.MustCompile(`\]\(([\w.-]+)\.ipynb\)`)

// linkPages points links to other notebooks of the tour at their pages.
func linkPages(source string, stops []stop) string {
	return notebookLink.ReplaceAllStringFunc(source, func(link string) string {
		page := notebookLink.FindStringSubmatch(link)[1] + ".html"
		if slices.ContainsFunc(stops, func(s stop) bool { return s.page == page }) {
			return "](" + page + ")"
		}
		return link
	})
}

func (s stop) writePage(dir string, stops []stop) error {
	var b strings.Builder
	b.WriteString(`<nav><a href="` + indexPage + `">All notebooks</a></nav>` + "\n")
	for _, cell := range s.Cells {
		if err := writeCell(&b, cell, stops); err != nil {
			return err
		}
	}
	return writeHTML(filepath.Join(dir, s.page), s.title(), b.String())
}

func writeCell(b *strings.Builder, cell *notebook.Cell, stops []stop) error {
	source := string(cell.Source)
	if cell.Type == "markdown" {
		text, err := markdown(linkPages(source, stops))
		b.WriteString(text)
		return err
	} else if cell.Type != "code" {
		b.WriteString("<pre>" + html.EscapeString(source) + "</pre>\n")
		return nil
	}
	tokens, err := lexers.Get("go").Tokenise(nil, source)
	if err != nil {
		return err
	}
	opening, closing := `<div class="code">`, "</div>\n"
	if notebook.IsSetup(source) {
		opening, closing = `<details class="code"><summary>Set-up cell</summary>`, "</details>\n"
	}
	b.WriteString(opening)
	if err := chromahtml.New(chromahtml.TabWidth(4)).Format(b, styles.Get("vs"), tokens); err != nil {
		return err
	}
	b.WriteString(closing + `<div class="output">`)
	for _, output := range cell.Outputs {
		data, _ := output["data"].(map[string]any)
		if text, ok := output["text"].(string); ok {
			b.WriteString("<pre>" + html.EscapeString(text) + "</pre>")
		} else if png, ok := data["image/png"].(string); ok {
			b.WriteString(`<img alt="Figure made by the cell above" src="data:image/png;base64,` + html.EscapeString(png) + `">`)
		} else if fragment, ok := data["text/html"].(string); ok {
			b.WriteString(fragment)
		}
	}
	b.WriteString("</div>\n")
	return nil
}

// codeOrMath finds equations, and the code and escapes in which a dollar sign starts none.
var codeOrMath = regexp.MustCompile("(?s)```.*?```|`[^`]*`|\\\\\\$|\\$\\$.+?\\$\\$|\\$[^$\\s](?:[^$]*?[^$\\s])?\\$")

// markdown renders a text cell. Equations are set aside first, since Markdown
// would take their underscores and stars for emphasis.
func markdown(source string) (string, error) {
	var pairs []string
	source = codeOrMath.ReplaceAllStringFunc(source, func(match string) string {
		if match[0] != '$' {
			return match
		}
		equation, err := mathml.Convert(strings.Trim(match, "$"), strings.HasPrefix(match, "$$"))
		if err != nil {
			equation = fmt.Sprintf(`<code class="tex" title="%s">%s</code>`, html.EscapeString(err.Error()), html.EscapeString(match))
		}
		placeholder := rand.Text()
		pairs = append(pairs, placeholder, equation)
		return placeholder
	})
	var b strings.Builder
	err := goldmark.New(goldmark.WithExtensions(extension.Table)).Convert([]byte(source), &b)
	return strings.NewReplacer(pairs...).Replace(b.String()), err
}
