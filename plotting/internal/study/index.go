package study

import "github.com/crepkit/crepkit/crep"

// LineIndex returns each line's position by its name.
func LineIndex(network crep.Network) map[string]int {
	index := make(map[string]int, len(network.Lines))
	for k, name := range network.LineNames() {
		index[name] = k
	}
	return index
}

// NodeIndex returns each node's position by its id.
func NodeIndex(network crep.Network) map[string]int {
	index := make(map[string]int, len(network.Nodes))
	for i, node := range network.Nodes {
		index[node.ID] = i
	}
	return index
}
