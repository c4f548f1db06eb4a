package crep_test

import (
	"context"
	"fmt"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func ExampleNetwork() {
	network := crep.Network{
		Nodes: []crep.Node{
			{ID: "machine", Power: 1, Inertia: 1, Damping: 1, Noise: 0.5},
			{ID: "grid", Infinite: true},
		},
		Lines: []crep.Line{{From: "machine", To: "grid", Capacity: 2}},
	}
	stronger := network.Set(crep.Capacity, "machine-grid", 4)
	for _, n := range []crep.Network{network, stronger} {
		fmt.Printf("the line rests at %.3f rad\n", crep.Must(crep.Analyze(n)).Lines[0].Angle)
	}
	// Output:
	// the line rests at 0.524 rad
	// the line rests at 0.253 rad
}

func ExampleLifetime() {
	r := crep.Must(crep.Lifetime(context.Background(), datasets.Paper39Braess().Scale(crep.Noise, 0.5), crep.LifetimeOptions{}))
	fmt.Printf("about %.0e s, most often at line %s\n", r.Mean, r.Exits[0].Name)
	// Output: about 2e+10 s, most often at line 25-37
}

func ExampleLikeliestPath() {
	path := crep.Must(crep.LikeliestPath(context.Background(), datasets.Paper39Braess(), crep.PathOptions{Line: "29-38"}))
	fmt.Printf("the action is %.1f, and node %s pushes hardest\n", path.Action, path.Pushers[0].Name)
	// Output: the action is 6.0, and node 38 pushes hardest
}
