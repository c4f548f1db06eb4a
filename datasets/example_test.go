package datasets_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func ExampleLoad() {
	grid := crep.Must(datasets.Load("testdata/valley.raw", datasets.LoadOptions{DYR: "testdata/valley.dyr"}))
	fmt.Println(grid)
	fmt.Println(grid.LineNames())
	// Output:
	// valley (4 nodes, 4 lines)
	// [20-30#1 20-30#2 30-40 10-40]
}

// The classical model keeps the flows of a solved case. Kundur's first area sends 400 MW
// into its two circuits, which lose about 5 MW each on the way to bus 8.
func ExampleLoad_classical() {
	grid := crep.Must(datasets.Load("kundur", datasets.LoadOptions{Model: datasets.Classical}))
	tie := crep.Must(crep.Must(crep.Analyze(grid)).Line("7-8#1"))
	fmt.Printf("%.0f MW\n", grid.BaseMVA*tie.Flow)
	// Output: 198 MW
}

// Governors take seconds to answer, so the frequency strays further than in the
// classical model, whose stand-in for them acts at once.
func ExampleLoad_detailed() {
	for _, model := range []datasets.Model{datasets.Classical, datasets.Detailed} {
		grid := crep.Must(datasets.Load("kundur", datasets.LoadOptions{Model: model}))
		unit := crep.Must(crep.Must(crep.Analyze(grid)).Node("G1"))
		fmt.Printf("%s: %.0f mHz\n", model, 1000*math.Sqrt(unit.Variance)/(2*math.Pi))
	}
	// Output:
	// classical: 4 mHz
	// detailed: 7 mHz
}

func ExampleSave() {
	folder := crep.Must(os.MkdirTemp("", "crepkit"))
	defer func() { _ = os.RemoveAll(folder) }()
	path := filepath.Join(folder, "mine.json")
	if err := datasets.Save(path, datasets.IEEE14().Named("Mine")); err != nil {
		fmt.Println(err)
	}
	fmt.Println(crep.Must(datasets.Load(path)))
	// Output: Mine (14 nodes, 20 lines)
}

func ExamplePaper39() {
	grid := datasets.Paper39()
	fmt.Println(len(grid.Nodes), "nodes and", len(grid.Lines), "lines")
	// Output: 39 nodes and 46 lines
}

func ExampleRing() {
	fmt.Println(datasets.Ring(4).LineNames())
	// Output: [1-2 2-3 3-4 4-1]
}

func ExampleRandom() {
	grid := datasets.Random(50, 7) // the seed gives the same network every time
	fmt.Println(len(grid.Nodes), grid.Validate())
	// Output: 50 <nil>
}
