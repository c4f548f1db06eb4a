package text

import (
	"math"
	"strconv"
	"strings"
)

// Number reads a finite decimal number with a point. Unlike strconv it takes
// no hexadecimal, underscores, infinities or NaN, and it does take a typeset
// minus and Fortran's D exponent.
func Number(s string) (float64, bool) {
	s = strings.Map(func(r rune) rune {
		switch {
		case r == '−':
			return '-'
		case r == 'd' || r == 'D':
			return 'e'
		case r >= '0' && r <= '9' || strings.ContainsRune("+-.eE", r):
			return r
		}
		return '?'
	}, strings.TrimSpace(s))
	x, err := strconv.ParseFloat(s, 64)
	return x, err == nil && !math.IsInf(x, 0)
}
