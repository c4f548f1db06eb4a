package crep_test

import (
	"context"
	"fmt"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func ExampleAnalyze() {
	report := crep.Must(crep.Analyze(datasets.Paper39Braess()))
	fmt.Printf("Φδ = %.3e on line %s\n", report.PhiDelta, report.WeakestLines(1)[0].Name)
	// Output: Φδ = 1.833e-05 on line 29-38
}

func ExampleOptimize() {
	optimum := crep.Must(crep.Optimize(context.Background(), datasets.Paper39().Equalize(crep.Damping),
		crep.OptimizeOptions{Vary: crep.Vary(crep.Damping), Objective: crep.PhiDelta}))
	fmt.Printf("Φδ falls from %.0e to %.0e\n", optimum.Start, optimum.Best)
	// Output: Φδ falls from 3e-09 to 5e-16
}

func ExampleScreen() {
	screening := crep.Must(crep.Screen(context.Background(), datasets.Paper39Braess(),
		crep.ScreenOptions{Kinds: []crep.ChangeKind{crep.Addition}, Candidates: [][2]string{{"19", "23"}, {"24", "38"}}}))
	for _, change := range screening.Changes {
		fmt.Println(change.Name, "is a paradox by", change.Paradox)
	}
	// Output:
	// 19-23 is a paradox by [phi-delta]
	// 24-38 is a paradox by [decay-rate order-parameter]
}

func ExampleHittingTime() {
	result := crep.Must(crep.HittingTime(context.Background(), datasets.SMIB(), crep.HitOptions{Precision: 0.1}))
	fmt.Printf("about %.0e s, with %d paths censored\n", result.Mean, result.Censored)
	// Output: about 1e+03 s, with 0 paths censored
}
