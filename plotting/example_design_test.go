package plotting_test

import (
	"context"
	"fmt"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/plotting"
)

func ExampleCompare() {
	before := datasets.SMIB()
	after := before.Scale(crep.Damping, 2)
	tables := plotting.Tables(plotting.Compare(crep.Must(crep.Analyze(before)), crep.Must(crep.Analyze(after))))
	fmt.Println(tables[len(tables)-1].Rows)
	// Output: [[damping (pu·s/rad) of machine 1 2]]
}

func ExampleTables_allocations() {
	grid := crep.Must(datasets.Load("kundur", datasets.LoadOptions{Model: datasets.Classical}))
	inertia := crep.Variable{Parameter: crep.Inertia, Items: []string{"G1"}, Budget: 150, Unit: crep.MWs}
	optimum := crep.Must(crep.Optimize(context.Background(), grid, crep.OptimizeOptions{Vary: []crep.Variable{inertia}}))
	row := plotting.Tables(optimum)[1].Rows[0]
	fmt.Printf("%s: %.0f to %.0f %s\n", row[1], row[2], row[3], row[5])
	// Output: G1: 5850 to 6000 MW·s
}
