package foreign

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/matfile"
	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/internal/format"
)

// Columns of MATPOWER's tables, from 0.
const (
	busArea, busKV, busZone = 6, 9, 10
	branchAngleMax          = 12
)

// matHeader is the length of the text that starts a MAT-file.
const matHeader = 116

// javaDate matches the time zone that Java, and neither MATLAB nor Octave, puts in that text.
var javaDate = regexp.MustCompile(`\d\d:\d\d:\d\d \S+ \d{4}`)

// Export recognises a MAT-file from an exporter that loses or distorts data. It mends
// the case that was read from it where it can, and otherwise warns or refuses.
func Export(c *powerflow.Case, data []byte) error {
	tables := []string{"mpc.bus", "mpc.branch"}
	values, err := matfile.Decode(data, func(name string) bool { return slices.Contains(tables, name) })
	if err != nil {
		return err
	}
	bus, branch := values["mpc.bus"], values["mpc.branch"]
	has := func(field string) bool {
		_, found := values["mpc."+field]
		return found
	}
	header := data[:min(len(data), matHeader)]
	byScipy := bytes.Contains(header, []byte("MAT-file Platform: "))
	byJava := bytes.Contains(header, []byte("MAT-file, Platform: ")) && javaDate.Match(header)
	kv := column(bus, busKV)
	switch {
	case len(kv) != len(c.Buses):
	case has("internal") || has("bus_dc") && has("tcsc"):
		fromPandapower(c, kv)
	case byScipy && has("bus_name") && branch.Columns == 17 && allZero(bus, busArea) && allZero(bus, busZone):
		return fromANDES(c)
	case byJava && allZero(branch, branchAngleMax):
		fromPowSyBl(c, kv)
	}
	return nil
}

func column(table matfile.Value, k int) (values []float64) {
	for row := 0; row < table.Rows && k < table.Columns && len(table.Numbers) == table.Rows*table.Columns; row++ {
		values = append(values, table.Numbers[row*table.Columns+k])
	}
	return values
}

func allZero(table matfile.Value, k int) bool {
	values := column(table, k)
	return values != nil && !slices.ContainsFunc(values, func(x float64) bool { return x != 0 })
}

// pandapowerRatings, in MVA, are what to_mpc writes for a branch without max_loading_percent:
// 100 in version 3, and 250 in version 2.
var pandapowerRatings = []float64{100, 250}

// fromPandapower drops such a rating where all lines, or all transformers, have it.
func fromPandapower(c *powerflow.Case, kv []float64) {
	dropped := 0
	for _, transformers := range []bool{false, true} {
		var group []*powerflow.Branch
		for k, b := range c.Branches {
			if (kv[b.From] != kv[b.To]) == transformers {
				group = append(group, &c.Branches[k])
			}
		}
		isReal := func(b *powerflow.Branch) bool {
			return b.Rating != 0 && (b.Rating != group[0].Rating || !slices.Contains(pandapowerRatings, b.Rating))
		}
		if slices.ContainsFunc(group, isReal) {
			continue
		}
		for _, b := range group {
			if b.Rating != 0 {
				dropped++
			}
			b.Rating, b.Emergency = 0, 0
		}
	}
	c.Note("Warning: pandapower's to_mpc wrote this file. It subtracts wind, solar and storage from the loads, numbers the buses anew, " +
		"and loses the frequency. For right figures save the network with pandapower.to_json, and load that file.")
	if dropped > 0 {
		c.Note("The rating of 100 or 250 MVA that to_mpc writes for want of one is not used, on %s.", format.Count(dropped, "branch"))
	}
}

// Tables warns of tables that a script made of a PyPSA network by a linear power flow, which
// drops an optimised dispatch and the ratings. They are known by that script's
// figures: inertia 10·size/314 for a size of at least 1 + |P|/10, twice as much damping, and noise √|P|/10.
func Tables(network *crep.Network) {
	const rounding = 1e-9
	byHand := func(n crep.Node) bool {
		size := 314 * n.Inertia / 10
		power := math.Abs(n.Power)
		return math.Abs(n.Noise-0.1*math.Sqrt(power)) > rounding || math.Abs(n.Damping-2*n.Inertia) > rounding*n.Damping ||
			size < 1+0.1*power-rounding
	}
	if len(network.Nodes) > 0 && !slices.ContainsFunc(network.Nodes, byHand) {
		network.Assumptions = append(network.Assumptions, "Warning: these tables seem to come from a PyPSA network by way of lpf, "+
			"which loses an optimised dispatch and the ratings. For right figures load the folder of export_to_csv_folder.")
	}
}

// mostLosses is the largest surplus of generation, as a share of the load, that losses could explain.
const mostLosses = 0.1

func fromANDES(c *powerflow.Case) error {
	var load, generation float64
	for _, b := range c.Buses {
		load += b.Load + b.Conductance
	}
	for _, u := range c.Generators {
		if u.On {
			generation += u.Power
		}
	}
	const fault = "ANDES's system2mpc wrote this file. It keeps only the last load and shunt of each bus, even one out of service"
	if generation-load > mostLosses*math.Abs(load) {
		return fmt.Errorf("%s: %s, and here the generators give %.4g MW for %.4g MW of load: %s, "+
			"or give each bus one load and the slack its true power before exporting", c.File.Name, fault, generation, load, viaANDES)
	}
	c.Note("Warning: %s, and no machine data. The generators give %.4g MW for %.4g MW of load. For right figures %s.",
		fault, generation, load, viaANDES)
	return nil
}

// mostChance bounds the probability that ratings in MVA pass for whole amperes by accident.
const mostChance = 0.1

// fromPowSyBl mends the ratings that are U·I for √3·U·I. The exporter writes limits of power
// rightly, and the file does not say which a rating was. But U·I of whole amperes is a multiple
// of the voltage, as 760 is of 380 and of its factor 19, which a limit in MVA seldom is.
func fromPowSyBl(c *powerflow.Case, kv []float64) {
	isWhole := func(x float64) bool { return math.Abs(x-math.Round(x)) < 1e-6 }
	chance := 1.0
	seen := map[float64]bool{0: true}
	for _, b := range c.Branches {
		if seen[b.Rating] {
			continue
		}
		seen[b.Rating] = true
		ends := []float64{kv[b.From], kv[b.To]}
		end := slices.IndexFunc(ends, func(u float64) bool { return u >= 1 && isWhole(1000*b.Rating/u) })
		switch {
		case end < 0:
			chance = math.Inf(1)
		case isWhole(b.Rating):
			chance /= withoutTens(ends[end])
		default:
			chance *= mostChance
		}
	}
	const fault = "PowSyBl wrote this file, and turns a limit of current into U·I in place of √3·U·I"
	switch {
	case len(seen) == 1:
	case chance > mostChance:
		c.Note("Warning: %s. The file does not tell which ratings were currents, so they are left as they are, "+
			"and may be √3 too low. Check one, and if need be correct RATE_A or use --no-ratings.", fault)
	default:
		for k := range c.Branches {
			c.Branches[k].Rating *= math.Sqrt(3)
			c.Branches[k].Emergency *= math.Sqrt(3)
			c.Branches[k].Current = true
		}
		c.Note("Warning: %s. Every rating is such a product with whole amperes, so each is multiplied by √3.", fault)
	}
}

// withoutTens returns a voltage in whole kV without its factors 2 and 5, which round numbers share.
func withoutTens(kv float64) float64 {
	rest := math.Round(kv)
	for _, factor := range []float64{2, 5} {
		for math.Mod(rest, factor) == 0 {
			rest /= factor
		}
	}
	return rest
}
