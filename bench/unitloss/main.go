// Command unitloss simulates the loss of a machine, for bench/governors.py. It takes a
// network file, the machine's id and the seconds to simulate, and prints as JSON the nadir
// of the other machines' centre of inertia, in Hz from the nominal frequency.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

func main() {
	if len(os.Args) < 4 {
		log.Fatal("usage: unitloss NETWORK MACHINE SECONDS")
	}
	network, step := withoutMachine(crep.Must(datasets.Load(os.Args[1])), os.Args[2])
	path := crep.Must(crep.Simulate(context.Background(), network, crep.SimulateOptions{
		Duration:    crep.Must(strconv.ParseFloat(os.Args[3], 64)),
		Disturbance: &crep.Disturbance{Steps: []crep.PowerStep{step}},
		NoNoise:     true,
	}))
	nadir := 0.0
	for t := range path.Times {
		momentum := 0.0
		for i, node := range network.Nodes {
			momentum += node.Inertia * path.Frequencies[i][t]
		}
		nadir = min(nadir, momentum/network.Total(crep.Inertia))
	}
	fmt.Printf("{\"nadir\": %g}\n", nadir/(2*math.Pi))
}

// withoutMachine puts a fixed injection at a machine's bus in its place, and returns the
// step that takes that away.
func withoutMachine(network crep.Network, id string) (crep.Network, crep.PowerStep) {
	k := slices.IndexFunc(network.Lines, func(l crep.Line) bool { return l.Internal && l.From == id })
	if k < 0 {
		log.Fatalf("the network has no machine %q", id)
	}
	place := func(id string) int {
		return slices.IndexFunc(network.Nodes, func(node crep.Node) bool { return node.ID == id })
	}
	machine, bus := place(id), place(network.Lines[k].To)
	step := crep.PowerStep{Node: network.Lines[k].To, Power: -network.Nodes[machine].Power}
	network.Nodes[bus].Power -= step.Power
	network.Nodes = slices.Delete(network.Nodes, machine, machine+1)
	network.Lines = slices.Delete(network.Lines, k, k+1)
	return network, step
}
