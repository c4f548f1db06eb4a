package matpower

import (
	"regexp"
	"slices"
	"strings"
)

// maxUnknown bounds the assignments that may fail because the model does not need them.
const maxUnknown = 10_000

// script runs a case file's statements.
type script struct {
	parser
	prefix string              // "mpc.", or "" in version 1
	lists  map[string][]string // see kindLists
	blocks []block
	headed bool // the function line has been read
	failed int
}

// block is an open if, or a loop inside a branch that is not taken.
type block struct{ active, taken bool }

var (
	header  = regexp.MustCompile(`^\s*(?:\[\s*(\w+)\s*\]|(\w+))\s*=`)
	loops   = []string{"for", "parfor", "while", "switch", "try"}
	closers = []string{"end", "endif", "endfunction", "endfor", "endwhile", "endswitch", "end_try_catch"}
	// harmless are the commands that cannot change the data.
	harmless = []string{"disp", "fprintf", "warning", "clc", "format"}
)

func (s *script) active() bool { return len(s.blocks) == 0 || s.blocks[len(s.blocks)-1].active }

// needed reports whether the model reads the variable, or it holds all that the model reads.
func (s *script) needed(name string) bool {
	field, ours := strings.CutPrefix(name, s.prefix)
	field, _, _ = strings.Cut(field, ".")
	return name+"." == s.prefix || ours && slices.Contains(tables, field)
}

func (s *script) run() {
	for s.err == nil {
		for s.atStatementEnd() && s.peek() != 0 {
			s.next()
		}
		if s.peek() == 0 || !s.statement() {
			break
		}
	}
	if s.peek() == 0 && len(s.blocks) > 0 {
		s.fail("an if is never closed: add its end, or get the whole file")
	}
}

// statement runs one statement, and reports whether the function goes on.
func (s *script) statement() bool {
	word := s.name()
	switch {
	case word == "function" && s.headed, slices.Contains(closers, word) && len(s.blocks) == 0, word == "return" && s.active():
		s.blocks = nil
		return false
	case word == "function":
		s.headed, s.prefix = true, ""
		if result := header.FindStringSubmatch(strings.ReplaceAll(s.restOfLine(), "\u00a0", " ")); result != nil {
			s.prefix = strings.Join(result[1:], "") + "."
		}
		s.skipStatement()
	case word == "if" || word == "elseif" || word == "else" || slices.Contains(closers, word):
		s.branch(word)
		return true
	case !s.active():
		if slices.Contains(loops, word) {
			s.blocks = append(s.blocks, block{taken: true})
		}
		s.skipStatement()
	case slices.Contains(loops, word):
		s.fail("%s is not supported, and may change the data: write its effect out, or save the case with MATPOWER's savecase", word)
	case word == "define_constants":
		for _, columns := range columnNames {
			for _, c := range columns {
				s.variables[c.name] = scalar(c.value)
			}
		}
	case word == "" && s.accept("["):
		s.columnConstants()
	case slices.Contains(harmless, word) && !strings.HasPrefix(strings.TrimLeft(s.rest(), " "), "="):
		s.skipStatement()
	default:
		s.assignment(word)
	}
	if !s.atStatementEnd() {
		s.fail("cannot read %.20q: correct the statement, or remove it", s.restOfLine())
	}
	return true
}

func (s *script) branch(word string) {
	if word == "if" {
		if s.blocks = append(s.blocks, block{taken: !s.active()}); len(s.blocks) > maxDepth {
			s.fail("blocks are nested deeper than the limit of %d: simplify them", maxDepth)
		}
	}
	if len(s.blocks) == 0 {
		s.fail("%s has no if: remove it", word)
		return
	}
	switch b := &s.blocks[len(s.blocks)-1]; {
	case word == "else":
		b.active, b.taken = !b.taken, true
	case word != "if" && word != "elseif":
		s.blocks = s.blocks[:len(s.blocks)-1]
	case b.taken:
		b.active = false
		s.skipStatement()
	default:
		condition := s.expression(levelOr).data
		s.spend(float64(len(condition)))
		b.active = len(condition) > 0 && !slices.Contains(condition, 0)
		b.taken = b.active
	}
}

// columnConstants reads the rest of "[PQ, PV, …] = idx_bus".
func (s *script) columnConstants() {
	var names []string
	for s.blanks(); isLetter(s.peek()) || s.peek() == '~' || s.peek() == ','; s.blanks() {
		if name := s.name(); name != "" || s.accept("~") || !s.accept(",") {
			names = append(names, name)
		}
	}
	s.expect("]")
	s.expect("=")
	s.blanks()
	columns := columnNames[s.name()]
	s.accept("()")
	if len(names) > len(columns) {
		s.fail("only idx_bus, idx_gen, idx_brch and idx_cost may assign several values: write the values out")
		return
	}
	for i, name := range names {
		s.variables[name] = scalar(columns[i].value)
	}
}

// assignment evaluates "name = …" or "name(…) = …". If that fails for a
// variable that the model does not read, such as a list of names, the variable
// is marked as having no value, and only a later use of it is an error.
func (s *script) assignment(name string) {
	start := s.scanner
	start.blanks()
	if name == "" || strings.IndexByte("=({", start.peek()) < 0 {
		s.fail("cannot apply the statement %.40q, which may change the data: write its effect out, or save the case with MATPOWER's savecase", name+s.restOfLine())
		return
	}
	s.scanner = start
	if s.textList(name) {
		return
	}
	if name+"." == s.prefix && (s.accept("= struct()") || s.accept("= struct") || s.accept("= []")) && len(s.variables) == 0 {
		return
	}
	old := s.variables[name]
	var indices []matrix
	if s.accept("(") {
		indices = s.arguments(old)
	}
	s.expect("=")
	s.blanks()
	removal := indices != nil && strings.HasPrefix(s.rest(), "[]")
	value := s.expression(levelOr)
	switch {
	case !s.atStatementEnd():
		s.fail("cannot read %.20q: correct the statement", s.restOfLine())
	case indices != nil && s.unknown[name] != nil, name+"." == s.prefix:
		s.fail("this assignment to %s is not supported: write out its matrices", name)
	case removal:
		value = s.remove(old, indices)
	case indices != nil:
		value = s.assign(old, indices, value)
	}
	cause := s.err
	if cause == nil {
		s.variables[name] = value
		delete(s.unknown, name)
		return
	}
	s.failed++
	if s.needed(name) || s.failed > maxUnknown || s.spent > maxElements {
		return
	}
	s.scanner = start
	if assigns := s.skipStatement(); s.err == nil && !assigns {
		s.line = start.line
		s.fail("cannot apply the call of %s, which may change the data: write its effect out, or remove it", name)
	}
	delete(s.variables, name)
	s.unknown[name] = cause
}
