package table

import (
	"fmt"
	"slices"
	"sort"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

var tripColumns = []column{
	{"peryear", "rate yearly", "1a 1yr 1year peryear"}, {"name", "trip", ""},
	{"node", "machine unit bus", ""}, {"line", "branch", ""}, {"power", "p step", "pu mw"}, {"duration", "", "s"},
}

// Trips returns the network with the trips of a table: a machine's has a node, a line's a
// line, and a step's a node and a power.
func Trips(network crep.Network, file text.File, decimal string) (crep.Network, error) {
	s, err := read(file, tripColumns, 1, decimal)
	if err != nil {
		return network, err
	}
	base := 1.0
	if s.units["power"] == "mw" {
		base = network.BaseMVA
	}
	if base == 0 {
		return network, fmt.Errorf("%s gives powers in MW, and the network has no base in MVA: give them in per unit", file.Name)
	}
	nodes := directory{}
	for _, node := range network.Nodes {
		nodes.add(node.ID)
	}
	s.dropSummaries(func(r row) bool {
		return nodes.find(s.text(r, "node")) != "" || s.text(r, "line") != "" && !isSummaryLabel(s.text(r, "line"))
	}, []string{"name", "node", "line"}, []string{"peryear"})
	var trips []crep.Contingency
	for _, r := range s.rows {
		trips = append(trips, s.trip(r, nodes, base))
	}
	if s.err != nil {
		return network, s.err
	}
	if network.Validate() == nil && network.AddTrips(trips...).Validate() != nil {
		// The first row that cannot be added to those before it is found by bisection.
		bad := sort.Search(len(trips), func(k int) bool { return network.AddTrips(trips[:k+1]...).Validate() != nil })
		return network, file.Errorf(s.rows[bad].line, "%w", network.AddTrips(trips[:bad+1]...).Validate())
	}
	network = network.AddTrips(trips...)
	s.note("%s gives %s.", file.Base(), format.Count(len(trips), "trip"))
	network.Assumptions = slices.Concat(network.Assumptions, s.notes)
	return network, nil
}

func (s *sheet) trip(r row, nodes directory, base float64) crep.Contingency {
	trip := crep.Contingency{Name: s.text(r, "name"), Node: nodes.find(s.text(r, "node")), Line: s.text(r, "line")}
	if trip.Node == "" && s.text(r, "node") != "" {
		s.fail(r, "the network has no node %q: correct the id, or remove the row", s.text(r, "node"))
	}
	if s.text(r, "peryear") == "" {
		s.fail(r, "per_year is missing: say how often the trip happens")
	}
	s.set(r, "peryear", &trip.PerYear, 1)
	power, hasPower := s.optional(r, "power")
	duration, hasDuration := s.optional(r, "duration")
	if hasPower && power == 0 || hasDuration && duration == 0 {
		s.fail(r, "its power or its duration is 0: give another, or leave the cell empty")
	}
	trip.Power = power / base
	trip.Duration = duration
	return trip
}
