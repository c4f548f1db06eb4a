package governor_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/governor"
)

var unit = governor.Unit{Base: 200, Power: 0.8, H: 4}

func lag(s, time complex128) complex128 { return 1 / (1 + s*time) }

// loop solves x = step(x) for a step that is affine in x.
func loop(step func(x complex128) complex128) complex128 {
	return step(0) / (1 - step(1) + step(0))
}

// hydraulics is the power of a water column for a step of the gate, from its equations
// h = (q/g)², Tw·dq/dt = 1 − h and P = At·h·(q − qNL), linearised at h = 1.
func hydraulics(s, water, gain, noLoad complex128) complex128 {
	gate := 0.8/gain + noLoad
	flow := loop(func(q complex128) complex128 { return -2 * (q - 1) / gate / (water * s) })
	head := 2 * (flow - 1) / gate
	return gain * (head*(gate-noLoad) + flow)
}

// ggov1 returns a whole record, in the order of ANDES's psse-dyr.yaml.
func ggov1(selector, rating float64) []float64 {
	return []float64{
		selector, 0, 0.04, 1, 0.05, -0.05, // Rselect, Fswitch, R, Tpelec, maxerr, minerr
		10, 2, 1, 0.5, 1, 0.15, // Kpgov, Kigov, Kdgov, Tdgov, Vmax, Vmin
		0.5, 1.5, 0.2, 0.3, 0.1, 0, // Tact, Kturb, Wfnl, Tb, Tc, Teng
		3, 2, 0.67, 1, 0, 0.1, -0.1, 0, // Tfload, Kpload, Kiload, Ldref, Dm, Ropen, Rclose, Kimw
		0.01, 10, 0.1, rating, 0, 4, 5, 99, -99, // Aset, Ka, Ta, Trate, db, Tsa, Tsb, Rup, Rdown
	}
}

// The block diagram of each model, signal by signal, gives the power for a fall of speed by 1.
var diagrams = []struct {
	model     string
	constants []float64
	tolerance float64
	power     func(s complex128) complex128
}{
	{"TGOV1", []float64{0.05, 0.5, 1, 0, 2, 7, 0.3}, 1e-9, func(s complex128) complex128 {
		return 20*lag(s, 0.5)*(1+2*s)*lag(s, 7) + 0.3
	}},
	{"TGOV1DU", []float64{0.05, 0.5, 1, 0, 0, 0.5, 0, 0, 0, 100}, 0.02, func(s complex128) complex128 {
		return 0.5 * 20 * lag(s, 0.5) * lag(s, 0.5)
	}},
	{"IEEEG1", []float64{0, math.NaN(), 20, 0.2, 0.1, 0.3, 1, -1, 1, 0, 0.4, 0.2, 0.1, 7, 0.3, 0, 0.6, 0.25, 0, 0, 0.15, 0}, 1e-9,
		func(s complex128) complex128 {
			chest := 20 * (1 + 0.1*s) * lag(s, 0.2) * lag(s, 0.3) * lag(s, 0.4)
			reheater := chest * lag(s, 7)
			return 0.3*chest + 0.3*reheater + 0.4*reheater*lag(s, 0.6)
		}},
	{"IEESGO", []float64{0.2, 0.1, 0.3, 0.4, 7, 0.6, 20, 0.7, 0.4, 1, 0}, 1e-9, func(s complex128) complex128 {
		chest := 20 * (1 + 0.1*s) * lag(s, 0.2) * lag(s, 0.3) * lag(s, 0.4)
		reheater := 0.7 * chest * lag(s, 7)
		return 0.3*chest + 0.6*reheater + 0.4*reheater*lag(s, 0.6)
	}},
	{"GAST", []float64{0.05, 0.4, 0.1, 3, 1, 2, 1, 0, 0.2}, 1e-9, func(s complex128) complex128 {
		return 20*lag(s, 0.4)*lag(s, 0.1) + 0.2
	}},
	{"HYGOV", governor.Hydro.Constants, 1e-9, func(s complex128) complex128 {
		command := loop(func(c complex128) complex128 { return (1 - 0.06*c) * lag(s, 0.05) * (1 + 5*s) / (0.4 * 5 * s) })
		return command*lag(s, 0.2)*hydraulics(s, 1, 1.1, 0.1) + 0.5*(0.8/1.1+0.1)
	}},
	{"IEEEG3", []float64{0.2, 0.04, 1, -1, 1, 0, 0.05, 0.4, 5, 1.2, 0.5, 1, 1.5, 1}, 0.02, func(s complex128) complex128 {
		gate := loop(func(g complex128) complex128 { return (1 - 0.05*g - 0.4*5*s*lag(s, 5)*g) * lag(s, 0.04) / (0.2 * s) })
		return gate * (1 - 1.2*s) * lag(s, 0.6)
	}},
	{"GGOV1", ggov1(1, 100), 0.05, func(s complex128) complex128 {
		return 0.5 * loop(func(power complex128) complex128 {
			electrical := power + 2*8*s // H is 8 s on the turbine's 100 MW, and the rotor slows
			valve := (1 - 0.04*electrical*lag(s, 1)) * (10 + 2/s + s*lag(s, 0.5)) * lag(s, 0.5)
			return 1.5 * valve * (1 + 0.1*s) * lag(s, 0.3)
		})
	}},
	{"GGOV1", ggov1(-1, 0), 0.05, func(s complex128) complex128 {
		valve := loop(func(v complex128) complex128 { return (1 - 0.04*v) * (10 + 2/s + s*lag(s, 0.5)) * lag(s, 0.5) })
		return 1.5 * valve * (1 + 0.1*s) * lag(s, 0.3)
	}},
	{"GGOV1", ggov1(-2, 0), 0.05, func(s complex128) complex128 {
		output := loop(func(v complex128) complex128 { return (1 - 0.04*v) * (10 + 2/s + s*lag(s, 0.5)) })
		return 1.5 * output * lag(s, 0.5) * (1 + 0.1*s) * lag(s, 0.3)
	}},
	{"DEGOV1", []float64{0, 0.2, 0.02, 0.2, 10, 0.25, 0.01, 0.04, 0.024, 1, 0, 0.05, 0}, 0.05, func(s complex128) complex128 {
		throttle := loop(func(x complex128) complex128 {
			return (1 - 0.05*x) * (1 + 0.2*s) / (1 + 0.2*s + 0.004*s*s) * 10 * (1 + 0.25*s) / s * lag(s, 0.01) * lag(s, 0.04)
		})
		return throttle * cmplx.Exp(-0.024*s)
	}},
	{"PIDGOV", []float64{1, 0.05, 0.5, 2, 0.5, 0.2, 0.05, 0.3, 0.1, 0.1, 0.3, 0.2, 0.9, 0.92, 1, 1, 0, 1, 1.5, 1, -1}, 0.05,
		func(s complex128) complex128 {
			gate := loop(func(g complex128) complex128 {
				return (1 - 0.05*g*lag(s, 0.5)) * (2 + 0.5/s + 0.2*s) * lag(s, 0.05) * lag(s, 0.05) * lag(s, 0.3)
			})
			return 1.2*gate*(1-1.5*s)*lag(s, 0.75) + 0.1
		}},
	{"WPIDHY", []float64{1, -0.05, 2, 0.5, 0, 0.025, 0.1, 1, -1, 1, 0, 2.3, 1, 0, 0, 0.08, 0.3, 0.25, 0.75, 0.75, 1}, 0.05,
		func(s complex128) complex128 {
			return loop(func(power complex128) complex128 {
				gate := (1 - 0.05*(power+2*4*s)*lag(s, 1)) * (2 + 0.5/s) * lag(s, 0.025) * lag(s, 0.025) * lag(s, 0.1)
				return gate * (1 - 2.3*s) * lag(s, 1.15)
			})
		}},
}

func response(lags []crep.Lag, s complex128) (sum complex128) {
	for _, l := range lags {
		sum += complex(l.Gain, 0) * lag(s, complex(l.Time, 0))
	}
	return sum
}

func TestLagsFollowTheBlockDiagrams(t *testing.T) {
	for _, d := range diagrams {
		lags, misfit, ok := governor.Record{Model: d.model, Constants: d.constants}.Lags(unit)
		if !ok || misfit > d.tolerance || !governor.Is(d.model) {
			t.Errorf("%s gives %v, with a misfit of %g", d.model, lags, misfit)
			continue
		}
		if slices.ContainsFunc(lags, func(l crep.Lag) bool { return l.Time == 0 && l.Gain < 0 }) {
			t.Errorf("%s has a negative damping: %v", d.model, lags)
		}
		for _, omega := range []float64{1e-5, 0.02, 0.1, 0.5, 2, 10} {
			got, want := response(lags, complex(0, omega)), d.power(complex(0, omega))
			if !(cmplx.Abs(got-want) <= d.tolerance*(cmplx.Abs(want)+1)) {
				t.Errorf("%s at %g rad/s gives %.5g, want %.5g", d.model, omega, got, want)
			}
		}
	}
}

func TestRecordsThatMakeNoGovernor(t *testing.T) {
	for _, r := range []governor.Record{
		{Model: "TGOV1", Constants: []float64{0, 0.5, 1, 0, 2, 7, 0}},
		{Model: "TGOV1", Constants: []float64{0.05, -0.5, 1, 0, 2, 7, 0}},
		{Model: "TGOV1", Constants: []float64{-0.05, 0.5, 1, 0, 2, 7, 0}},
		{Model: "TGOV1", Constants: []float64{0.05, 0, 1, 0, 2, 0, 0}},
		{Model: "TGOV1", Constants: []float64{0.05, math.NaN(), 1, 0, 2, 7, 0}},
		{Model: "TGOV1", Constants: []float64{0.05, 0.5}},
		{Model: "HYGOV", Constants: make([]float64, 12)},
		{Model: "GAST", Constants: []float64{0.05, 0.4, 0.1, 3, 1, 2, 1, 0, 1e308}},
		{Model: "TGOV5", Constants: make([]float64, 60)},
		{Model: "DU", Constants: make([]float64, 60)},
	} {
		if lags, _, ok := r.Lags(unit); ok {
			t.Errorf("%v gives %v", r, lags)
		}
	}
}
