// Package psse reads PSS/E RAW files, versions 30 to 35, and DYR machine data.
package psse

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/text"
)

// record is a list of fields. Its first error waits in err.
type record struct {
	file   text.File
	line   int
	fields []string
	err    error
}

var betweenCommas = regexp.MustCompile(`^'([^,']*'[^,]*)'\s*,`)

// split returns a line's fields, and whether a slash ended them. Commas or
// blanks separate fields, and two commas in a row leave an empty one.
func split(line string) (fields []string, slash, closed bool) {
	for afterField, afterComma := false, false; ; afterComma = !afterField {
		line = strings.TrimLeft(line, " \t\u00a0")
		if line == "" || line[0] == '/' {
			return fields, line != "", true
		}
		switch quote := line[:1]; quote {
		case ",":
			if !afterField {
				fields = append(fields, "")
			}
			line, afterField = line[1:], false
		case "'", `"`:
			field, rest, found := strings.Cut(line[1:], quote)
			if !found {
				return fields, false, false
			}
			// Between commas, a text runs to the quote before the next comma, as in '40' WEIR'.
			if whole := betweenCommas.FindStringSubmatch(line); afterComma && whole != nil && !isMachineModel(field) {
				field, rest = whole[1], line[len(whole[1])+2:]
			}
			// A quote that no separator follows is part of the text, as in 'O'HARE'.
			for rest != "" && !strings.Contains(" \t,/", rest[:1]) && strings.Contains(rest, quote) && !isMachineModel(field) {
				_, rest, _ = strings.Cut(rest, quote)
			}
			fields = append(fields, strings.TrimSpace(field))
			line, afterField = rest, true
		default:
			end := strings.IndexAny(line, " \t\u00a0,/'")
			if end < 0 {
				end = len(line)
			}
			fields = append(fields, line[:end])
			line, afterField = line[end:], true
		}
	}
}

func (r *record) fail(format string, args ...any) {
	if r.err == nil {
		r.err = r.file.Errorf(r.line, format, args...)
	}
}

// text returns a field, counted from 1, or "" if it is absent.
func (r *record) text(field int) string {
	if field > len(r.fields) {
		return ""
	}
	return r.fields[field-1]
}

// number returns a field, or the format's default for one that is empty or absent.
func (r *record) number(field int, otherwise float64) float64 {
	if r.text(field) == "" {
		return otherwise
	}
	x, ok := text.Number(r.text(field))
	if !ok {
		r.fail("field %d is %.20q: write a number there, and check that the version in the first line is right", field, r.text(field))
	}
	return x
}

// required returns a field that has no default.
func (r *record) required(field int, what string) float64 {
	if r.text(field) == "" {
		r.fail("field %d, the %s, is missing: add it", field, what)
	}
	return r.number(field, 0)
}

// status returns a field that is 0 or 1, and 1 by default.
func (r *record) status(field int) bool {
	status := r.number(field, 1)
	if status != 0 && status != 1 {
		r.fail("field %d, the status, is %g: write 0 or 1, and check that the version in the first line is right", field, status)
	}
	return status == 1
}

// id returns an equipment id, "1" by default.
func (r *record) id(field int) string { return strings.ToUpper(cmp.Or(r.text(field), "1")) }
