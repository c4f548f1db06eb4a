package text

import (
	"bufio"
	"bytes"
	"io"
)

// MaxLine is the longest line that [Lines] takes, in bytes.
const MaxLine = 1 << 20

// Lines returns a scanner of the lines of a text that is too large to hold, with any
// line endings. UTF-16 and UTF-32 come as UTF-8, and other encodings as they are.
func Lines(r io.Reader) *bufio.Scanner {
	buffered := bufio.NewReader(r)
	start, _ := buffered.Peek(markWithin) // an error comes again when it is read
	r = buffered
	if wide := detect(start); wide != nil && bytes.IndexByte(start, 0) >= 0 {
		r = wide.NewDecoder().Reader(r)
	}
	scanner := bufio.NewScanner(r)
	scanner.Buffer(make([]byte, MaxLine/4), MaxLine)
	scanner.Split(splitLine)
	return scanner
}

func splitLine(data []byte, atEnd bool) (advance int, line []byte, err error) {
	for i, c := range data {
		switch {
		case c > '\r':
		case c == '\n':
			return i + 1, data[:i], nil
		case c == '\r' && i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		case c == '\r' && (i+1 < len(data) || atEnd):
			return i + 1, data[:i], nil
		}
	}
	if atEnd && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}
