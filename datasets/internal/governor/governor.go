// Package governor turns the turbine-governor models of PSS/E into lags.
//
// A model is linearised at the unit's output into G(s), the fall of mechanical power
// for a rise of speed, in per unit on the unit's base. Limits and dead bands are left
// out. docs/conversion.md lists the models.
package governor

import (
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
)

// Record is a governor's record in a DYR file.
type Record struct {
	Model     string
	Constants []float64 // the numbers after the machine's id
}

// Unit is the machine that a governor drives.
type Unit struct {
	Base  float64 // MVA
	Power float64 // pu on Base
	H     float64 // s on Base
}

// The typical governors, for units without a record. Each has a droop of 5% but for
// the hydro unit's 6%, and no limits.
var (
	// Steam is a reheat turbine whose first stage gives 30% of the power (Kundur, 1994).
	Steam = Record{"TGOV1", []float64{0.05, 0.3, 0, 0, 2.4, 8, 0}}
	// Hydro has a transient droop of 40%, and a water column of 1 s.
	Hydro = Record{"HYGOV", []float64{0.06, 0.4, 5, 0.05, 0.2, 0, 0, 0, 1, 1.1, 0.5, 0.1}}
	// Gas is a heavy-duty turbine, with the constants of OpenIPSL's GGOV1 but for its droop.
	Gas = Record{"GGOV1", append([]float64{1, 0, 0.05, 1, 0, 0, 10, 2, 0, 1, 0, 0, 0.5, 1.5, 0.2, 0.1}, make([]float64, 19)...)}
)

// Lags returns the lags of G(s), and their largest error as a share of |G| + 1. It
// fails for a model that is not known, and for constants that make no stable governor.
func (r Record) Lags(u Unit) (lags []crep.Lag, misfit float64, ok bool) {
	m, known := lookup(r.Model)
	if !known || len(r.Constants) < m.constants {
		return nil, 0, false
	}
	c := constants(r.Constants)
	share := 1.0 // the turbine's rating over the unit's base
	if m.rating > 0 && c.at(m.rating) > 0 {
		share = c.at(m.rating) / u.Base
	}
	g := m.transfer(c, Unit{Base: share * u.Base, Power: u.Power / share, H: u.H / share})
	g.numerator = scaled(share, g.numerator)
	g.direct *= share
	lags, ok = g.lags()
	if !ok || real(g.at(0)) < 0 {
		return nil, 0, false
	}
	// What is left of a cancellation is rounding.
	const rounding = 1e-9
	size := 0.0
	for _, lag := range lags {
		size += math.Abs(lag.Gain)
	}
	lags = slices.DeleteFunc(lags, func(lag crep.Lag) bool { return math.Abs(lag.Gain) <= rounding*size })
	return lags, g.misfit(lags), true
}

// lookup finds a model, or its variant with a dead band. Those end in D or DU, and add
// the band's two edges, and the turbine's rating if the model has none.
func lookup(name string) (model, bool) {
	if m, known := models[name]; known {
		return m, true
	}
	plain, variant := strings.CutSuffix(strings.TrimSuffix(name, "U"), "D")
	m, known := models[plain]
	if m.rating == 0 {
		m.constants += 3
		m.rating = m.constants
	}
	return m, variant && known
}

// Read tells whether the model is one that [Record.Lags] knows.
func Read(model string) bool {
	_, known := lookup(model)
	return known
}

// The marks are parts of the names of governor models, read or not, by their turbine.
const (
	hydroMarks = "HYG PIDGOV WPIDHY WEHGOV WSHY TWDM IEEEG2 IEEEG3 H6B H6E"
	gasMarks   = "GAST GGOV DEGOV WESGOV URGS3T URCSCT UCBGT UCCPSS UHRSG PWTBD"
	otherMarks = "GOV IEEEG IEESGO WSIEG CRCMGV IVOGO TURCZT"
)

func marked(model, marks string) bool {
	return slices.ContainsFunc(strings.Fields(marks), func(mark string) bool { return strings.Contains(model, mark) })
}

// Is tells whether the name is that of a governor model, read or not.
func Is(model string) bool {
	return marked(model, hydroMarks) || marked(model, gasMarks) || marked(model, otherMarks)
}

// Typical returns the typical governor for the turbine that the model's name tells of, if it does.
func Typical(model string) (typical Record, found bool) {
	switch {
	case marked(model, hydroMarks):
		return Hydro, true
	case marked(model, gasMarks):
		return Gas, true
	}
	return Record{}, false
}
