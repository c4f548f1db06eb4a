package psse

import (
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/governor"
	"github.com/crepkit/crepkit/datasets/internal/text"
)

// plainQuotes puts back the quotes that manuals and word processors have typeset.
var plainQuotes = strings.NewReplacer("‘", "'", "’", "'", "‚", "'", "′", "'", "`", "'", "´", "'", "“", `"`, "”", `"`, "„", `"`)

// dyrRecords splits the file at its slashes. A record may span lines, and the
// text after its slash is a comment. It also returns the lines that are headings.
func dyrRecords(file text.File, visit func(*record)) (headings []int, err error) {
	rec := &record{file: file}
	number := 0
	for line := range strings.SplitSeq(file.Text, "\n") {
		number++
		line = plainQuotes.Replace(strings.TrimSpace(line))
		if strings.HasPrefix(line, "@!") || strings.HasPrefix(line, "//") {
			continue
		}
		fields, slash, closed := split(strings.TrimPrefix(line, ","))
		if isHeading(line, fields, len(rec.fields) > 0) {
			headings = append(headings, number)
			continue
		}
		if !closed {
			return nil, file.Errorf(number, "a quote is not closed: close it")
		}
		if len(rec.fields) == 0 {
			rec.line = number
		}
		rec.fields = append(rec.fields, fields...)
		if !slash || len(rec.fields) == 0 {
			continue
		}
		visit(rec)
		if rec.err != nil {
			return nil, rec.err
		}
		rec = &record{file: file}
	}
	if len(rec.fields) > 1 {
		return nil, file.Errorf(rec.line, "this record has no closing /: add it, or get the whole file")
	}
	return headings, nil
}

// isHeading tells whether a line is text that belongs to no record: a comment in the
// style of another language, or between records words that name no model.
func isHeading(line string, fields []string, inRecord bool) bool {
	if line != "" && strings.Contains("#%!;*", line[:1]) {
		return true
	}
	if inRecord || len(fields) == 0 {
		return false
	}
	if _, numbered := text.Number(fields[0]); numbered {
		return false
	}
	return len(fields) < 2 || !isReadModel(fields[1]) && !strings.Contains(line, "'"+fields[1]+"'")
}

// isReadModel tells whether a field names a model whose record is used.
func isReadModel(field string) bool {
	_, inverter := inverterKind(modelName(field))
	return inverter || isMachineModel(field) || governor.Read(modelName(field))
}

// nested returns the field, counted from 1, at which a record that would be used starts
// inside this one, or zero. It looks for model names after the given field.
func (r *record) nested(after int) int {
	for field := after + 1; field <= len(r.fields); field++ {
		_, numbered := text.Number(r.text(field - 1))
		if isMachineModel(r.text(field)) || numbered && isReadModel(r.text(field)) {
			return field - 1
		}
	}
	return 0
}
