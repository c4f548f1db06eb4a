// Package format writes numbers and user text for people to read.
package format

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// Number writes x with at most the given significant digits, and a short
// exponent where one is due: 0.25, 1234, 1.5e-7.
func Number(x float64, digits int) string {
	if size := math.Abs(x); size >= 1 && size < 1e6 {
		digits = max(digits, int(math.Log10(size+0.5))+1)
	}
	if x == 0 {
		return "0" // never "-0"
	}
	mantissa, exponent, found := strings.Cut(strconv.FormatFloat(x, 'g', digits, 64), "e")
	if !found {
		return mantissa
	}
	power, _ := strconv.Atoi(exponent)
	return mantissa + "e" + strconv.Itoa(power)
}

// PowerOfTen writes 10^exponent like Number, even where that underflows.
func PowerOfTen(exponent float64, digits int) string {
	if !(math.Abs(exponent) > 300) || math.IsInf(exponent, 0) {
		return Number(math.Pow(10, exponent), digits)
	}
	whole := math.Floor(exponent)
	mantissa := Number(math.Pow(10, exponent-whole), digits)
	if mantissa == "10" {
		mantissa, whole = "1", whole+1
	}
	return fmt.Sprintf("%se%.0f", mantissa, whole)
}

// Probability writes the probability whose natural logarithm is given.
func Probability(log float64) string { return PowerOfTen(log/math.Ln10, 4) }

// Year is the Julian year in seconds.
const Year = 365.25 * 86400

// Seconds writes a span of time in the largest unit that suits it.
func Seconds(s float64) string {
	for _, unit := range []struct {
		name string
		size float64
	}{{"years", Year}, {"days", 86400}, {"hours", 3600}, {"min", 60}} {
		if s >= 2*unit.size {
			return Number(s/unit.size, 2) + " " + unit.name
		}
	}
	return Number(s, 2) + " s"
}

// LogSeconds is Seconds for a span that is given by its natural logarithm, and may overflow.
func LogSeconds(log float64) string {
	const logOverflow = 600
	switch {
	case math.IsInf(log, 1):
		return "for ever"
	case log > logOverflow:
		return PowerOfTen((log-math.Log(Year))/math.Ln10, 2) + " years"
	}
	return Seconds(math.Exp(log))
}

// Printable replaces control characters, which could drive a terminal or break
// a line, by spaces.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

// Count writes "1 node" or "3 nodes".
func Count(k int, noun string) string {
	switch {
	case k == 1:
		return "1 " + noun
	case strings.HasSuffix(noun, "s"), strings.HasSuffix(noun, "ch"):
		return fmt.Sprintf("%d %ses", k, noun)
	}
	return fmt.Sprintf("%d %ss", k, noun)
}

// SomeOf quotes the first few names of a list.
func SomeOf(names []string) string {
	const most = 6
	quoted := make([]string, 0, most)
	for _, name := range names[:min(most, len(names))] {
		quoted = append(quoted, strconv.Quote(name))
	}
	text := strings.Join(quoted, ", ")
	if len(names) > most {
		text += fmt.Sprintf(" and %d more", len(names)-most)
	}
	return text
}

// Round returns x with the given significant digits.
func Round(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	return rounded
}
