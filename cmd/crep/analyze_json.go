package main

import (
	"math"

	"github.com/crepkit/crepkit/crep"
)

// nodeObject and lineObject are structs, since maps would take as long to write as a large
// grid takes to analyse. A nil number shows as null.
type nodeObject struct {
	ID    string   `json:"id"`
	Phase float64  `json:"phase"`
	RoCoF *float64 `json:"rocof_variance,omitempty"`
	riskObject
}

type lineObject struct {
	Name          string  `json:"name"`
	From          string  `json:"from"`
	To            string  `json:"to"`
	Angle         float64 `json:"angle"`
	Flow          float64 `json:"flow"`
	FlowDeviation float64 `json:"flow_deviation"`
	Loading       float64 `json:"loading"`
	Overloaded    bool    `json:"overloaded"`
	Minor         bool    `json:"minor"`
	riskObject
}

type riskObject struct {
	Variance    float64  `json:"variance"`
	Escape      float64  `json:"escape"`
	Log10Escape *float64 `json:"log10_escape"`
	Limit       float64  `json:"limit"`
	Margin      *float64 `json:"margin"`
	*jumpsObject
}

type jumpsObject struct {
	Jumps               bool   `json:"jumps"`
	Log10GaussianEscape number `json:"log10_gaussian_escape"`
}

func ifFinite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

func riskObjects(r *crep.Report) (nodes []nodeObject, lines []lineObject) {
	nodes, lines = make([]nodeObject, len(r.Nodes)), make([]lineObject, len(r.Lines))
	jumps := func(exact bool, gaussian float64) *jumpsObject {
		if !r.Jumps {
			return nil
		}
		return &jumpsObject{exact, log10(gaussian)}
	}
	for i, n := range r.Nodes {
		nodes[i] = nodeObject{ID: n.ID, Phase: n.Phase, riskObject: riskObject{
			Variance: n.Variance, Escape: n.Escape, Log10Escape: ifFinite(n.LogEscape / math.Ln10),
			Limit: n.Limit, Margin: ifFinite(n.Margin), jumpsObject: jumps(n.Jumps, n.GaussianLogEscape),
		}}
		if r.RoCoFWindow > 0 {
			nodes[i].RoCoF = ifFinite(n.RoCoFVariance)
		}
	}
	for k, l := range r.Lines {
		lines[k] = lineObject{
			Name: l.Name, From: l.From, To: l.To, Angle: l.Angle, Flow: l.Flow, FlowDeviation: l.FlowDeviation,
			Loading: l.Loading, Overloaded: l.Overloaded, Minor: l.Minor,
			riskObject: riskObject{
				Variance: l.Variance, Escape: l.Escape, Log10Escape: ifFinite(l.LogEscape / math.Ln10),
				Limit: l.Limit, Margin: ifFinite(l.Margin), jumpsObject: jumps(l.Jumps, l.GaussianLogEscape),
			},
		}
	}
	return nodes, lines
}

func reportObject(r *crep.Report) object {
	nodes, lines := riskObjects(r)
	return object{
		"name": r.Network.Name, "status": r.Status(), "epsilon": r.Epsilon,
		"phi": r.Phi, "phi_delta": r.PhiDelta, "phi_omega": r.PhiOmega,
		"log10_phi": log10(r.LogPhi), "log10_phi_delta": log10(r.LogPhiDelta), "log10_phi_omega": log10(r.LogPhiOmega),
		"h2_delta": r.H2Delta, "h2_omega": r.H2Omega, "max_var_delta": r.MaxVarDelta, "max_var_omega": r.MaxVarOmega,
		"cohesion": r.Cohesion, "order_parameter": r.OrderParameter, "quadratic_order": r.QuadraticOrder,
		"suggested_epsilon": r.SuggestedEpsilon, "base_mva": r.Network.BaseMVA, "rocof_window": r.RoCoFWindow,
		"upper_bounds": r.UpperBounds, "residual": r.Residual, "assumptions": list(r.Network.Assumptions),
		"jumps": r.Jumps, "unchecked_tails": r.UncheckedTails,
		"log10_gaussian_phi_delta": log10(r.GaussianLogPhiDelta), "log10_gaussian_phi_omega": log10(r.GaussianLogPhiOmega),
		"nodes": nodes, "lines": lines,
	}
}

func addSpectrum(o object, s *crep.Spectrum) {
	o["lambda2"] = s.Lambda2
	switch {
	case s.Selection == nil:
		o["decay_rate"], o["modes"] = number(s.DecayRate), modeObjects(s)
	case s.Selection.Slowest:
		o["slowest_modes"] = modeObjects(s)
	default:
		o["least_damped_modes"], o["mode_count"] = modeObjects(s), s.Selection.Total
	}
}

func modeObjects(s *crep.Spectrum) []object {
	const leastShare = 0.01
	modes := []object{}
	for _, m := range s.Modes {
		machines := object{}
		for i, share := range m.Participation {
			if share >= leastShare {
				machines[s.Machines[i]] = share
			}
		}
		modes = append(modes, object{"hz": m.Frequency, "damping_ratio": m.DampingRatio, "participation": machines})
	}
	return modes
}
