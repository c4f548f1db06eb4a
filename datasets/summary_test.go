package datasets_test

import (
	"testing"

	"github.com/crepkit/crepkit/datasets"
)

func TestRowsOfTotalsAreLeftOutOfEveryTable(t *testing.T) {
	const nodes = "id,power,inertia,damping,noise\na,1,0.5,1,0.1\nMax,-1,0.5,1,0.1\n"
	const lines = "from,to,capacity,id\na,Max,3\na,Max,2\n"
	options := func(more string) datasets.LoadOptions {
		return datasets.LoadOptions{Lines: write(t, "b.csv", lines+more)}
	}
	want := load(t, write(t, "a.csv", nodes), options(""))
	for _, c := range [][2]string{
		{"", "Total,,5"}, {"", ",Grand total:,5"}, {"", ",,5"}, {"", ",,5,Sum of capacity"}, {"", "Mean,,2.5\nTotal,,5"},
		{"Total,0,1,2,0.2", "Total,,5"}, {"Total,0,1,2,0.2", "Total,Total,5"}, {",0,1,2,0.2", ""},
	} {
		got := load(t, write(t, "a.csv", nodes+c[0]), options(c[1]))
		same(t, c[0]+c[1], got, want)
		assumes(t, got, "Line 4", "sums up the others")
	}
	for _, row := range []string{"a,,5", "Max,,5", "a,Total,5", ",,4"} {
		refused(t, write(t, "a.csv", nodes), options(row), "line 4")
	}
	overlaid := options("")
	overlaid.Dynamics = write(t, "c.csv", "id,inertia\na,2\nMax,3\nTotal,5")
	got := load(t, write(t, "a.csv", nodes), overlaid)
	near(t, "inertia", got.Nodes[1].Inertia, 3)
	assumes(t, got, "Line 4 of c.csv")
}
