package format

import (
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// Columns is the width of terminal that text output fits.
const Columns = 100

// Width returns how many columns of a terminal the text takes.
func Width(text string) (columns int) {
	for _, r := range text {
		columns += runeWidth(r)
	}
	return columns
}

func runeWidth(r rune) int {
	switch kind := width.LookupRune(r).Kind(); {
	case unicode.Is(unicode.Mn, r):
		return 0
	case kind == width.EastAsianWide, kind == width.EastAsianFullwidth:
		return 2
	}
	return 1
}

// Wrap breaks text into lines of at most the given width: at spaces, and within
// a word that is longer than a line.
func Wrap(text string, columns int) (lines []string) {
	for {
		end, used := len(text), 0
		for i, r := range text {
			if used += runeWidth(r); used > columns && i > 0 {
				end = i
				break
			}
		}
		if end == len(text) {
			return append(lines, text)
		}
		if space := strings.LastIndexByte(text[:end+1], ' '); space > 0 {
			end = space
		}
		lines, text = append(lines, strings.TrimRight(text[:end], " ")), strings.TrimLeft(text[end:], " ")
	}
}
