package format

import (
	"math"
	"testing"
)

func TestFormats(t *testing.T) {
	for _, c := range [][2]string{
		{Number(0.25, 4), "0.25"}, {Number(123456.7, 4), "123457"}, {Number(1.5e-7, 4), "1.5e-7"}, {Number(99.97, 2), "100"},
		{PowerOfTen(-4000.5, 3), "3.16e-4001"}, {PowerOfTen(-400.000001, 3), "1e-400"}, {Probability(math.Inf(-1)), "0"},
		{Seconds(7200), "2 hours"}, {Printable("a\x1b[2J\n"), "a [2J "}, {Count(2, "bus"), "2 buses"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
