package powerflow

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/governor"
	"github.com/crepkit/crepkit/internal/format"
)

// closeFit is the error of a governor's lags below which it goes unmentioned. Parting
// equal times leaves about half of it.
const closeFit = 0.02

// governorLog collects what is said of the governors.
type governorLog struct {
	read      map[string]int      // units by model
	typical   map[string][]string // units by the kind of their typical governor
	unread    []string            // units with their models
	without   []string
	misfit    float64
	misfitted string
}

// addGovernors gives each turbine's node the lags of its governor. If no unit has a
// record, all get a typical one; otherwise a unit without a record has a fixed output.
func (g *grid) addGovernors(network *crep.Network, machines []placement) {
	log := governorLog{read: map[string]int{}, typical: map[string][]string{}}
	recorded := slices.ContainsFunc(machines, func(m placement) bool { return m.Governor != nil })
	for _, m := range machines {
		switch {
		case m.condenser():
		case recorded && m.Governor == nil:
			log.without = append(log.without, m.Name)
		default:
			network.Nodes[m.node].Lags = crep.LagsOf(g.governorLags(m.rotor, &log)...)
		}
	}
	g.noteGovernors(log)
}

// governorLags returns the lags of a unit's own governor, or else of a typical one.
func (g *grid) governorLags(r rotor, log *governorLog) []crep.Lag {
	if r.Governor != nil {
		if lags, misfit, ok := g.linearise(*r.Governor, r, r.Base); ok {
			log.read[r.Governor.Model]++
			if misfit > log.misfit {
				log.misfit, log.misfitted = misfit, r.Name
			}
			return lags
		}
		log.unread = append(log.unread, fmt.Sprintf("%q (%.20q)", r.Name, r.Governor.Model))
	}
	typical := typicalGovernor(r.Generator)
	log.typical[typical.Model] = append(log.typical[typical.Model], r.Name)
	lags, _, ok := g.linearise(typical, r, g.realSize(r.Generator))
	if !ok { // as with an output far above the rating
		lags, _, _ = g.linearise(governor.Steam, r, g.realSize(r.Generator))
	}
	for j := range lags {
		lags[j].Gain *= g.MachineDamping / usualDamping
	}
	return lags
}

// linearise returns the lags, in the swing model's units, of a governor that is stated on a base in MVA.
func (g *grid) linearise(record governor.Record, r rotor, base float64) (lags []crep.Lag, misfit float64, ok bool) {
	if !(base > 0) {
		return nil, 0, false
	}
	inertia, damping := SwingConstants(1, 1, base/g.Base, g.Frequency) // of H = 1 and D = 1
	lags, misfit, ok = record.Lags(governor.Unit{Base: base, Power: r.Power / base, H: r.inertia / inertia})
	for j := range lags {
		lags[j].Gain *= damping
	}
	return lags, misfit, ok
}

// typicalGovernor goes by the name of a unit's own model, and then by its fuel.
func typicalGovernor(u Generator) governor.Record {
	if u.Governor != nil {
		if typical, found := governor.Typical(u.Governor.Model); found {
			return typical
		}
	}
	switch u.Fuel {
	case Hydro:
		return governor.Hydro
	case Gas:
		return governor.Gas
	default:
		return governor.Steam
	}
}

func (g *grid) noteGovernors(log governorLog) {
	var models []string
	for _, model := range slices.Sorted(maps.Keys(log.read)) {
		models = append(models, fmt.Sprintf("%s (%d)", model, log.read[model]))
	}
	if models != nil {
		g.Note("These governors are linearised at the units' output, as if no valve were at its limit: %s.", List(models))
	}
	if log.misfit > closeFit {
		g.Note("Lags are fitted to a governor whose poles are complex. They miss its response by up to %.0f%% at the worst frequency, at %q.",
			math.Ceil(100*log.misfit), log.misfitted)
	}
	if log.unread != nil {
		g.Note("The governor record of %s is of a model that is not read, is too short, or makes no stable governor, so a typical one takes its place: %s.",
			format.Count(len(log.unread), "unit"), List(log.unread))
	}
	if log.without != nil {
		g.Note("Others have a governor record and %s none, so that their mechanical power is fixed: %s.",
			format.Count(len(log.without), "unit"), Names(log.without))
	}
	for _, kind := range []struct {
		name   string
		record governor.Record
		droop  float64 // percent
	}{{"reheat steam", governor.Steam, 5}, {"gas", governor.Gas, 5}, {"hydro", governor.Hydro, 6}} {
		if units := log.typical[kind.record.Model]; units != nil {
			g.Note("The typical governor of a %s turbine, with a droop of %.3g%% (--machine-damping), goes to %s: %s.",
				kind.name, kind.droop*usualDamping/g.MachineDamping, format.Count(len(units), "unit"), Names(units))
		}
	}
}
