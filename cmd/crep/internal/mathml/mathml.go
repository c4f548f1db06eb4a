// Package mathml converts common TeX mathematics to MathML, which browsers
// typeset without scripts or a network.
package mathml

import (
	"errors"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

var tokenPattern = regexp.MustCompile(`\\(?:text|mathrm|operatorname|begin|end)\{[^{}]*\}|\\[a-zA-Z]+|\\.|[0-9]+(?:\.[0-9]+)?|\S`)

const maxDepth = 100

type parser struct {
	tokens []string
	depth  int
	err    error
}

// Convert returns the equation as a math element, or an error that names the
// first command it does not know.
func Convert(tex string, block bool) (string, error) {
	p := parser{tokens: tokenPattern.FindAllString(tex, -1)}
	body := p.row()
	if block {
		return `<math display="block">` + body + "</math>", p.err
	}
	return "<math>" + body + "</math>", p.err
}

func (p *parser) peek() string {
	if len(p.tokens) == 0 || p.err != nil {
		return ""
	}
	return p.tokens[0]
}

func (p *parser) next() string {
	token := p.peek()
	if token != "" {
		p.tokens = p.tokens[1:]
	} else if p.err == nil {
		p.err = errors.New("the equation ends too early")
	}
	return token
}

// row converts terms up to one of the closing tokens, which it leaves unread.
func (p *parser) row(closing ...string) string {
	var b strings.Builder
	for p.peek() != "" && !slices.Contains(closing, p.peek()) {
		b.WriteString(p.term())
	}
	return tag("mrow", b.String())
}

// term converts an atom with its subscript and superscript.
func (p *parser) term() string {
	first := p.peek()
	base := p.atom()
	var sub, sup string
	for p.peek() == "_" || p.peek() == "^" {
		if p.next() == "_" {
			sub = p.atom()
		} else {
			sup = p.atom()
		}
	}
	names := [3]string{"msub", "msup", "msubsup"}
	if slices.Contains(takeLimits, first) {
		names = [3]string{"munder", "mover", "munderover"}
	}
	switch {
	case sub != "" && sup != "":
		return tag(names[2], base+sub+sup)
	case sub != "":
		return tag(names[0], base+sub)
	case sup != "":
		return tag(names[1], base+sup)
	}
	return base
}

func (p *parser) atom() string {
	p.depth++
	if p.depth > maxDepth {
		p.err = errors.New("the equation is nested too deeply")
	}
	defer func() { p.depth-- }()
	token := p.next()
	command, argument, _ := strings.Cut(strings.TrimSuffix(token, "}"), "{")
	switch {
	case token == "":
		return ""
	case token == "{":
		group := p.row("}")
		p.next()
		return group
	case token == `\frac`, token == `\tfrac`:
		return tag("mfrac", p.atom()+p.atom())
	case token == `\sqrt`:
		return tag("msqrt", p.atom())
	case token == `\left`:
		opening, inside := p.fence(), p.row(`\right`)
		p.next()
		return tag("mrow", opening+inside+p.fence())
	case token == `\begin{pmatrix}`:
		return p.matrix()
	case command == `\text`:
		return tag("mtext", strings.ReplaceAll(html.EscapeString(argument), " ", "\u00a0"))
	case command == `\mathrm`:
		return `<mi mathvariant="normal">` + html.EscapeString(argument) + "</mi>"
	case command == `\operatorname`:
		return function(argument)
	case accents[token] != "":
		return `<mover accent="true">` + p.atom() + tag("mo", accents[token]) + "</mover>"
	}
	return p.symbol(token)
}

func (p *parser) symbol(token string) string {
	first := []rune(token)[0]
	switch {
	case spaces[token] != "":
		return `<mspace width="` + spaces[token] + `"></mspace>`
	case slices.Contains(functions, token):
		return function(token[1:])
	case letters[token] != "":
		return letter(letters[token])
	case fences[token] != "":
		return `<mo stretchy="false" lspace="0" rspace="0">` + fences[token] + "</mo>"
	case operators[token] != "":
		return tag("mo", operators[token])
	case first == '\\' || token == "}":
		p.err = fmt.Errorf("%s is not supported here", token)
		return ""
	case unicode.IsDigit(first):
		return tag("mn", token)
	case unicode.IsLetter(first):
		return letter(token)
	}
	return tag("mo", html.EscapeString(token))
}

func (p *parser) fence() string {
	token := p.next()
	if token != "." && fences[token] == "" && p.err == nil {
		p.err = fmt.Errorf("%s is not a bracket", token)
	}
	return tag("mo", fences[token])
}

func (p *parser) matrix() string {
	const end = `\end{pmatrix}`
	var rows, cells string
	for p.err == nil {
		cells += tag("mtd", p.row("&", `\\`, end))
		separator := p.next()
		if separator != "&" {
			rows, cells = rows+tag("mtr", cells), ""
		}
		if separator == end {
			break
		}
	}
	return tag("mrow", tag("mo", "(")+tag("mtable", rows)+tag("mo", ")"))
}

func tag(name, content string) string { return "<" + name + ">" + content + "</" + name + ">" }

func function(name string) string {
	return `<mo lspace="0.12em" rspace="0.12em" movablelimits="true">` + html.EscapeString(name) + "</mo>"
}

// letter sets Greek capitals upright, as TeX does.
func letter(text string) string {
	if r := []rune(text)[0]; unicode.IsUpper(r) && unicode.Is(unicode.Greek, r) {
		return `<mi mathvariant="normal">` + text + "</mi>"
	}
	return tag("mi", text)
}
