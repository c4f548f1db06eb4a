package matpower

import (
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/text"
)

// scanner walks MATLAB text. After the first error it stands at the end of the
// text, so callers need to check err only where they would go on for long.
type scanner struct {
	file text.File
	at   int
	line int
	err  error
}

func (s *scanner) fail(format string, args ...any) {
	if s.err == nil {
		s.err = s.file.Errorf(s.line, format, args...)
	}
	s.at = len(s.file.Text)
}

// ahead returns the byte n places on, or zero past the end.
func (s *scanner) ahead(n int) byte {
	if s.at+n >= len(s.file.Text) {
		return 0
	}
	return s.file.Text[s.at+n]
}

func (s *scanner) peek() byte   { return s.ahead(0) }
func (s *scanner) rest() string { return s.file.Text[s.at:] }

// next steps over one byte.
func (s *scanner) next() {
	if s.peek() == '\n' {
		s.line++
	}
	s.at = min(s.at+1, len(s.file.Text))
}

// restOfLine returns the text before the next line break.
func (s *scanner) restOfLine() string {
	line, _, _ := strings.Cut(s.rest(), "\n")
	return line
}

// accept steps over the token if it comes next.
func (s *scanner) accept(token string) bool {
	found := strings.HasPrefix(s.rest(), token)
	if found {
		s.at += len(token)
	}
	return found
}

func (s *scanner) expect(token string) {
	s.blanks()
	if !s.accept(token) {
		s.fail("expected %q before %.20q: correct the statement", token, s.restOfLine())
	}
}

// blanks skips spaces, comments and continuations, but no line break that ends
// a row or a statement. It reports whether it skipped anything.
func (s *scanner) blanks() bool {
	for start := s.at; ; {
		switch c := s.peek(); {
		case c == ' ' || c == '\t' || c == '\f':
			s.at++
		case c == '%' || c == '#':
			s.comment()
		case c == '.' && s.accept("..."):
			s.at += len(s.restOfLine())
			s.next()
		case c == 0xc2 && s.accept("\u00a0"):
		default:
			return s.at > start
		}
	}
}

// comment skips a comment, or a block between lines that hold only %{ and %}.
func (s *scanner) comment() {
	before := strings.TrimRight(s.file.Text[:s.at], " \t")
	alone := before == "" || strings.HasSuffix(before, "\n")
	for open := 0; ; s.next() {
		line := s.restOfLine()
		if mark := strings.TrimSpace(line); alone && (mark == "%{" || mark == "#{") {
			open++
		} else if open > 0 && (mark == "%}" || mark == "#}") {
			open--
		}
		s.at += len(line)
		if open == 0 || s.peek() == 0 {
			return
		}
	}
}

func isLetter(c byte) bool { return c == '_' || c|0x20 >= 'a' && c|0x20 <= 'z' }
func isDigit(c byte) bool  { return c >= '0' && c <= '9' }

// name reads a name with its fields, such as mpc.bus, or returns "".
func (s *scanner) name() string {
	start := s.at
	for isLetter(s.peek()) || s.at > start && (isDigit(s.peek()) || s.peek() == '.' && isLetter(s.ahead(1))) {
		s.at++
	}
	return s.file.Text[start:s.at]
}

func (s *scanner) number() float64 {
	start := s.at
	digits := func() {
		for isDigit(s.peek()) {
			s.at++
		}
	}
	// The point of "1./x" or "1..." belongs to what follows.
	digits()
	if s.peek() == '.' && !strings.ContainsRune("*/^'.", rune(s.ahead(1))) {
		s.at++
		digits()
	}
	if c := s.peek() | 0x20; c == 'e' || c == 'd' {
		s.at++
		_ = s.accept("+") || s.accept("-")
		digits()
	}
	x, ok := text.Number(s.file.Text[start:s.at])
	if !ok || isLetter(s.peek()) || s.peek() == '.' && isDigit(s.ahead(1)) {
		s.at = start
		s.fail("%.12q does not start with a real number: correct it", s.restOfLine())
	}
	return x
}

// quoted reads a string, in which a doubled quote stands for one.
func (s *scanner) quoted() string {
	quote, start := s.peek(), s.at+1
	for s.at++; s.peek() != 0 && s.peek() != '\n'; s.at++ {
		if s.peek() == quote {
			s.at++
			if s.peek() != quote {
				return s.file.Text[start : s.at-1]
			}
		}
	}
	s.fail("a string is not closed: add its closing %c", quote)
	return ""
}

func (s *scanner) atStatementEnd() bool {
	s.blanks()
	return strings.IndexByte("\x00\n;,", s.peek()) >= 0
}

// skipStatement steps to the end of the statement without evaluating it, and
// reports whether it is an assignment.
func (s *scanner) skipStatement() (assigns bool) {
	opened := s.line
	for open, afterValue := 0, false; ; {
		if s.blanks() {
			afterValue = false
		}
		switch c := s.peek(); {
		case c == 0 && open > 0:
			s.line = opened
			s.fail("a bracket in this statement is never closed: close it, or get the whole file")
			return false
		case open <= 0 && s.atStatementEnd():
			return assigns
		case c == '"' || c == '\'' && !afterValue:
			s.quoted()
		default:
			if strings.IndexByte("([{", c) >= 0 {
				open++
			} else if strings.IndexByte(")]}", c) >= 0 {
				open--
			}
			assigns = assigns || open == 0 && c == '='
			afterValue = isLetter(c) || isDigit(c) || strings.IndexByte(")]}.'", c) >= 0
			s.next()
		}
	}
}
