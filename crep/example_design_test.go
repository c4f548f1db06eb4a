package crep_test

import (
	"context"
	"fmt"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func ExampleSensitivities() {
	sensitivity := crep.Must(crep.Sensitivities(datasets.SMIB(), crep.H2Delta))
	first := sensitivity.Derivatives[0]
	fmt.Printf("1%% more %s at the %s raises the variance by %.0f%%\n", first.Parameter, first.Name, first.Elasticity)
	// Output: 1% more noise at the machine raises the variance by 2%
}

func ExampleSweep() {
	grid := crep.Must(datasets.Load("ieee39", datasets.LoadOptions{Model: datasets.Classical}))
	options := crep.SweepOptions{Parameter: crep.Load, Unit: crep.MW, Values: []float64{6000, 7000, 8000}}
	for _, point := range crep.Must(crep.Sweep(context.Background(), grid, options)).Points {
		fmt.Println(point.Value, "MW:", point.Status)
	}
	// Output:
	// 6000 MW: ok
	// 7000 MW: overloaded
	// 8000 MW: no-dispatch
}

func ExampleBestLines() {
	options := crep.ScreenOptions{Candidates: [][2]string{{"19", "23"}, {"24", "38"}}}
	for _, step := range crep.Must(crep.BestLines(context.Background(), datasets.Paper39Braess(), 2, options)).Steps {
		fmt.Println("build", step.Name)
	}
	// Output: build 24-38
}

func ExampleOptimize_batteries() {
	grid := crep.Must(datasets.Load("kundur", datasets.LoadOptions{Model: datasets.Classical}))
	batteries := crep.Variable{Parameter: crep.Storage, Budget: 200, Unit: crep.MW, Items: []string{"7", "9"}}
	options := crep.OptimizeOptions{Vary: []crep.Variable{batteries}, Objective: crep.PhiOmega}
	optimum := crep.Must(crep.Optimize(context.Background(), grid, options))
	west, east := optimum.Allocations[0].InUnit, optimum.Allocations[1].InUnit
	fmt.Printf("%.0f %s are placed, and the risk falls: %v\n", west.After+east.After, west.Unit, optimum.LogBest < optimum.LogStart)
	// Output: 200 MW are placed, and the risk falls: true
}

func ExampleNetwork_ReplaceUnit() {
	grid := crep.Must(datasets.Load("kundur", datasets.LoadOptions{Model: datasets.Classical}))
	windy := grid.Scale(crep.Load, 0.9).ReplaceUnit("G2", crep.Wind).AddBattery("2", 100, crep.Inverter{Droop: 1})
	lost := (grid.Total(crep.Inertia) - windy.Total(crep.Inertia)) * crep.Must(grid.Factor(crep.Inertia, crep.MWs))
	fmt.Printf("%.0f MW·s less, and valid: %v\n", lost, windy.Validate() == nil) // 900 MVA with H = 6.5 s
	// Output: 5850 MW·s less, and valid: true
}
