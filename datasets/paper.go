package datasets

import (
	"fmt"
	"math"
	"strconv"

	"github.com/crepkit/crepkit/crep"
)

const paperSource = "Wu, Xi, Cheng, Zhang and Lin, arXiv:2309.06803"

// paperLines is the IEEE 39-bus topology with line 16-21 replaced by 21-24;
// docs/method.md says how it was identified.
var paperLines = [...][2]int{
	{1, 2}, {1, 39}, {2, 3}, {2, 25}, {2, 30}, {3, 4}, {3, 18}, {4, 5}, {4, 14}, {5, 6}, {5, 8}, {6, 7},
	{6, 11}, {6, 31}, {7, 8}, {8, 9}, {9, 39}, {10, 11}, {10, 13}, {10, 32}, {11, 12}, {12, 13}, {13, 14},
	{14, 15}, {15, 16}, {16, 17}, {16, 19}, {16, 24}, {17, 18}, {17, 27}, {19, 20}, {19, 33}, {20, 34},
	{21, 22}, {21, 24}, {22, 23}, {22, 35}, {23, 24}, {23, 36}, {25, 26}, {25, 37}, {26, 27}, {26, 28},
	{26, 29}, {28, 29}, {29, 38},
}

// paperLayout places nodes 1 to 39 so that no lines cross, the two that the
// Braess cases add included.
var paperLayout = [...][2]float64{
	{0.6, 6.6}, {2, 7}, {2.8, 5.8}, {2.8, 4.4}, {2, 3.2}, {2.6, 2}, {1.4, 1.4}, {0.6, 2.6}, {0, 3.9}, {4.6, 0.9},
	{3.7, 1.8}, {4.3, 2.8}, {5.4, 3.1}, {4.3, 4.1}, {5.6, 4.5}, {6.9, 4.9}, {5.7, 5.9}, {4.2, 5.7}, {7.3, 3.2}, {6.7, 2},
	{10.2, 5.1}, {10.5, 3.7}, {9, 3.4}, {8.6, 5.2}, {3.5, 7.6}, {5.2, 7.8}, {5, 6.8}, {6.6, 8.7}, {7.6, 7.5}, {1.4, 8.2},
	{2.4, 0.6}, {4.6, -0.3}, {8, 2}, {6.7, 0.7}, {10.8, 2.3}, {9.3, 2}, {3.3, 8.8}, {8.7, 6.6}, {0, 5.3},
}

// Paper39 returns the paper's 39-node network with the noise of its study of
// the line angles, b = 0.5·√(i + 1).
//
// Odd nodes draw 4 pu, even nodes give 4 and node 2 gives 8. Every capacity is
// 20, the inertia is 0.08·i and the damping 0.2·(42 − i).
func Paper39() crep.Network {
	return paper("The paper's network", func(i float64) float64 { return 0.5 * math.Sqrt(i+1) })
}

// Paper39Frequency returns the paper's network with the noise of its study of
// the frequencies, b = 0.0005·i, which goes with ε = 0.02.
func Paper39Frequency() crep.Network {
	return paper("The paper's network, frequency noise", func(i float64) float64 { return 0.0005 * i })
}

// Paper39Braess returns the paper's network with the noise of its study of
// Braess' paradox, b = 0.09·i.
func Paper39Braess() crep.Network {
	return paper("The paper's network, Braess noise", func(i float64) float64 { return 0.09 * i })
}

// BraessCases returns the four networks of the paper's Braess table:
// [Paper39Braess] itself, with line 19-23 added, with line 24-38 added, and
// with line 22-35 raised to 30.
func BraessCases() []crep.Network {
	base := Paper39Braess()
	return []crep.Network{
		base.Named("1: base"),
		base.AddLine("19", "23", 20).Named("2: add 19-23"),
		base.AddLine("24", "38", 20).Named("3: add 24-38"),
		base.Set(crep.Capacity, "22-35", 30).Named("4: 22-35 at 30"),
	}
}

func paper(name string, noise func(i float64) float64) crep.Network {
	network := crep.Network{Name: name, Source: paperSource}
	for k, at := range paperLayout {
		i := float64(k + 1)
		network.Nodes = append(network.Nodes, crep.Node{
			ID: strconv.Itoa(k + 1), Power: float64(8*(k%2) - 4), Inertia: 0.08 * i, Damping: 0.2 * (42 - i), Noise: noise(i),
			Position: crep.Point{X: at[0], Y: at[1]},
		})
	}
	network.Nodes[1].Power = 8
	for _, ends := range paperLines {
		network.Lines = append(network.Lines, crep.Line{From: fmt.Sprint(ends[0]), To: fmt.Sprint(ends[1]), Capacity: 20})
	}
	return network
}

// SMIB returns a single machine, "machine", joined to an infinite bus, "grid",
// by the line "machine-grid". It has P = 1, K = 2, M = 1, D = 1 and b = 0.5;
// change them with [crep.Network.Set].
func SMIB() crep.Network {
	return crep.Network{
		Name: "Single machine, infinite bus",
		Nodes: []crep.Node{
			{ID: "machine", Power: 1, Inertia: 1, Damping: 1, Noise: 0.5},
			{ID: "grid", Infinite: true, Position: crep.Point{X: 1}},
		},
		Lines: []crep.Line{{From: "machine", To: "grid", Capacity: 2}},
	}
}
