package recording

import (
	"bytes"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/table"
)

// A year at one second has 31 million rows. encoding/csv, time.Parse and table.Parse
// would allocate for each, so the usual cells are read here from the line's own bytes.

// split appends a line's cells, without their blanks and quotes. The delimiter ' ' stands for any run of blanks.
func split(cells [][]byte, line []byte, delimiter byte) [][]byte {
	if delimiter == ' ' {
		return slices.AppendSeq(cells, bytes.FieldsSeq(line))
	}
	start, quoted := 0, false
	for i, c := range line {
		if c == '"' {
			quoted = !quoted
		} else if c == delimiter && !quoted {
			cells = append(cells, bare(line[start:i]))
			start = i + 1
		}
	}
	return append(cells, bare(line[start:]))
}

func bare(cell []byte) []byte {
	if n := len(cell); n > 0 && isDigit(cell[0]) && isDigit(cell[n-1]) {
		return cell
	}
	return bytes.Trim(cell, " \t\"'\ufeff\u00a0\u200b\x1a")
}

func isDigit(c byte) bool { return c-'0' <= 9 }

// exactDigits is how many digits a float64 holds exactly, so that one division rounds correctly.
const exactDigits = 15

// number reads a cell with the given decimal mark.
func number(cell []byte, mark byte) (float64, bool) {
	digits, negative := bytes.CutPrefix(cell, []byte("-"))
	mantissa, scale := 0, 0
	for _, c := range digits {
		switch {
		case isDigit(c) && len(digits) <= exactDigits:
			mantissa = 10*mantissa + int(c-'0')
			scale *= 10
		case c == mark && scale == 0 && len(digits) > 1:
			scale = 1
		default:
			return table.Parse(string(cell), string(mark))
		}
	}
	if negative {
		mantissa = -mantissa
	}
	return float64(mantissa) / float64(max(1, scale)), len(digits) > 0
}

// isMissing tells whether a cell says that there is no value.
func isMissing(cell []byte) bool {
	return len(cell) <= len("#DIV/0!") && slices.Contains(missingWords, table.Fold(string(cell)))
}

var missingWords = append(strings.Fields("na nan null none nil nd ne inf div0 value"), "")
