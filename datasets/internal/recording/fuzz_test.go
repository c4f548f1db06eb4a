package recording

import (
	"bytes"
	"io"
	"math"
	"slices"
	"testing"
)

// FuzzRecording checks that reading never panics, and gives a step and finite values.
func FuzzRecording(f *testing.F) {
	for _, seed := range []string{
		"dtm,f\n2015-03-29 02:00:00 +0100,50.01\n2015-03-29 02:00:01 +0100,\n2015-03-29 02:00:02 +0100,0\n2015-03-29 02:00:03Z,49.9\n",
		"A notice\nDATE;FREQUENCE(EN Hz);\n01/03/2016 23:59:50;50,04;\n02/03/2016 00:00:00;N/A;\n02/03/2016 00:00:10;50,03;\n",
		"HDR,DATA\nFREQ,20190809000000,50.039\nFREQ,20190809000015,50.036\nFTR,2", "1646764151.66,+5.99947E+01\n1646764152.7,+6.0001E+01\n",
		"t\ta (kW)\tb\ns\t\tMW\n0\t1\t2\n1\t\"3\"\t4\n", "9-Aug-19 3:51 PM 50.1\n9-Aug-19 3:52 PM 50.2\n", "0\r1.5\r2\r",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }
		r, err := Read([]Source{{Name: "a", Open: open}, {Name: "b", Open: open}}[:1+len(data)%2], Options{})
		if err != nil {
			return
		}
		values := r.Frequency
		for _, power := range r.Powers {
			values = append(values, power.Values...)
		}
		if !(r.Step > 0) || math.IsInf(r.Step, 0) || len(values) == 0 || slices.ContainsFunc(values, func(x float64) bool { return math.IsInf(x, 0) }) {
			t.Errorf("%d values at %g s", len(values), r.Step)
		}
	})
}
