package crep_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/internal/simd"
)

// The reference values come from SciPy's Bartels–Stewart solver.
func TestAnalyzeAgainstSciPy(t *testing.T) {
	cases := reference[[]struct {
		Noise         string
		Case          int
		PhiDelta      float64 `json:"phi_delta"`
		PhiOmega      float64 `json:"phi_omega"`
		DecayRate     float64 `json:"decay_rate"`
		Order         float64 `json:"order_parameter"`
		Lines         []string
		LineAngle     []float64 `json:"line_angle"`
		LineVariance  []float64 `json:"line_variance"`
		LineLogEscape []float64 `json:"line_log_escape"`
		NodeVariance  []float64 `json:"node_variance"`
		NodeLogEscape []float64 `json:"node_log_escape"`
	}](t, "paper39.json")
	for _, level := range simd.Available() {
		t.Setenv("CREPKIT_KERNEL", string(level))
		for _, want := range cases {
			network := byNoise[want.Noise]
			if want.Case > 1 {
				network = datasets.BraessCases()[want.Case-1]
			}
			r := crep.Must(crep.Analyze(network))
			near(t, "Φδ", r.PhiDelta, want.PhiDelta, 1e-8)
			near(t, "Φω", r.PhiOmega, want.PhiOmega, 1e-8)
			near(t, "order", r.OrderParameter, want.Order, 1e-8)
			near(t, "decay rate", crep.Must(crep.Modes(network)).DecayRate, want.DecayRate, 1e-8)
			for k, line := range r.Lines {
				if line.Name != want.Lines[k] || math.Abs(line.Angle-want.LineAngle[k]) > 1e-9 {
					t.Errorf("line %d is %+v, want %s at %g", k, line, want.Lines[k], want.LineAngle[k])
				}
				near(t, "line variance", line.Variance, want.LineVariance[k], 1e-8)
				near(t, "line log escape", line.LogEscape, want.LineLogEscape[k], 1e-8)
			}
			for i, node := range r.Nodes {
				near(t, "node variance", node.Variance, want.NodeVariance[i], 1e-8)
				near(t, "node log escape", node.LogEscape, want.NodeLogEscape[i], 1e-8)
			}
		}
	}
}

func TestPrintedDigitsOfTheBraessTable(t *testing.T) {
	printed := []string{"0.2833 0.9663", "0.3179 0.9666", "0.2832 0.9652", "0.3103 0.9666"}
	for i, network := range datasets.BraessCases() {
		got := fmt.Sprintf("%.4f %.4f", crep.Must(crep.Modes(network)).DecayRate, crep.Must(crep.Analyze(network)).OrderParameter)
		if got != printed[i] {
			t.Errorf("case %d gives %s, the paper prints %s", i+1, got, printed[i])
		}
	}
}

func TestSMIBClosedForm(t *testing.T) {
	const k, m, d, b = 2, 3, 0.7, 0.5
	for _, p := range []float64{0, 1, -1.5, 1.998} {
		network := datasets.SMIB().Set(crep.Power, "machine", p).Set(crep.Inertia, "machine", m).Set(crep.Damping, "machine", d)
		r, q := crep.Must(crep.Analyze(network)), crep.Must(crep.Covariance(network)).Matrix
		angle, variance := math.Asin(p/k), b*b/(2*d*math.Sqrt(k*k-p*p))
		near(t, "angle", r.Lines[0].Angle, angle, 1e-12)
		near(t, "angle variance", r.Lines[0].Variance, variance, 1e-10)
		near(t, "solved angle variance", q.At(0, 0), variance, 1e-10)
		near(t, "solved frequency variance", q.At(1, 1), b*b/(2*m*d), 1e-10)
		width := math.Sqrt(2 * variance)
		near(t, "Φδ", r.PhiDelta, (math.Erfc((math.Pi/2-angle)/width)+math.Erfc((math.Pi/2+angle)/width))/2, 1e-9)
		near(t, "λ2", crep.Must(crep.Modes(network)).Lambda2, math.Sqrt(k*k-p*p), 1e-10)
	}
}

// bruteCovariance solves the Lyapunov equation as one linear system, in
// coordinates that leave out the common phase.
func bruteCovariance(t *testing.T, network crep.Network) *mat.Dense {
	l := crep.Must(crep.Linearize(network))
	n := len(l.Machines)
	a := mat.DenseCopyOf(l.A)
	if n == len(network.Nodes) {
		for i := range n {
			a.Set(i, n, a.At(i, n)-1) // phases relative to the first
		}
		a.Set(0, 0, -1)
	}
	eye := mat.NewDense(2*n, 2*n, nil)
	for i := range 2 * n {
		eye.Set(i, i, 1)
	}
	var left, right, w, y mat.Dense
	left.Kronecker(eye, a)
	right.Kronecker(a, eye)
	left.Add(&left, &right)
	w.Mul(l.B, l.B.T())
	w.Scale(-1, &w)
	var x mat.VecDense
	if err := x.SolveVec(&left, mat.NewVecDense(4*n*n, w.RawMatrix().Data)); err != nil {
		t.Fatal(err)
	}
	y.Product(l.C, mat.NewDense(2*n, 2*n, x.RawVector().Data), l.C.T())
	return &y
}

func TestCovarianceAgainstKroneckerSolve(t *testing.T) {
	for seed := range uint64(12) {
		network := awkward(seed)
		want, got := bruteCovariance(t, network), crep.Must(crep.Covariance(network))
		if !mat.EqualApprox(got.Matrix, want, 1e-10) {
			t.Errorf("seed %d: the covariance differs from the brute-force one", seed)
		}
		r, bounds := crep.Must(crep.Analyze(network)), crep.Must(crep.VarianceBounds(network))
		surplus := map[string]float64{}
		for k, line := range r.Lines {
			near(t, "variance", line.Variance, want.At(k, k), 1e-9)
			if b := bounds.Lines[k]; line.Variance < b.Low || line.Variance > b.High {
				t.Errorf("seed %d: variance %g is outside %+v", seed, line.Variance, b)
			}
			surplus[line.From] += network.Lines[k].Capacity * math.Sin(line.Angle)
			surplus[line.To] -= network.Lines[k].Capacity * math.Sin(line.Angle)
		}
		for i, node := range network.Nodes {
			if b := bounds.Nodes[i]; r.Nodes[i].Variance < b.Low || r.Nodes[i].Variance > b.High {
				t.Errorf("seed %d: variance %g is outside %+v", seed, r.Nodes[i].Variance, b)
			}
			if !node.Infinite && math.Abs(surplus[node.ID]-node.Power) > 1e-11 {
				t.Errorf("seed %d: node %s sends %g, has %g", seed, node.ID, surplus[node.ID], node.Power)
			}
		}
	}
}

func TestUniformClosedFormsOnRegularGraphs(t *testing.T) {
	const n, eta, capacity = 12, 0.25, 4
	for _, c := range []struct {
		network             crep.Network
		resistance, lambda2 float64
	}{
		{datasets.Ring(n), (n - 1.0) / n, 2 - 2*math.Cos(2*math.Pi/n)},
		{datasets.Star(n), 1, 1},
		{datasets.Complete(n), 2.0 / n, n},
	} {
		idle := c.network.Scale(crep.Power, 0)
		r := crep.Must(crep.Analyze(idle))
		near(t, "largest angle variance", r.MaxVarDelta, eta/2*c.resistance/capacity, 1e-12)
		near(t, "tr Qδ", r.H2Delta, eta/2*(n-1)/capacity, 1e-12) // Foster's theorem
		near(t, "tr Qω", r.H2Omega, n*eta/2, 1e-12)
		spectrum := crep.Must(crep.Modes(idle))
		near(t, "λ2", spectrum.Lambda2, capacity*c.lambda2, 1e-10)
		near(t, "slowest mode", spectrum.DecayRate, -real((-1+cmplx.Sqrt(complex(1-4*capacity*c.lambda2, 0)))/2), 1e-9)
	}
}

// Variances are linear in b². Two uneven noises that add up to a uniform one
// must therefore add up to the closed form, however stiff the network.
func TestStiffLightlyDampedNetworks(t *testing.T) {
	paper := datasets.Paper39()
	for name, network := range map[string]crep.Network{
		"stiff":        paper.Scale(crep.Damping, 1e-3).Scale(crep.Capacity, 300),
		"stiffer":      paper.Scale(crep.Damping, 1e-4).Scale(crep.Capacity, 1e4),
		"overdamped":   paper.Scale(crep.Damping, 1e3).Scale(crep.Inertia, 1e-2),
		"short lines":  paper.Set(crep.Capacity, "3-4", 1e6).Set(crep.Inertia, "4", 1e-5).Set(crep.Damping, "4", 1e-4),
		"at the limit": paper.Scale(crep.Power, 2.4975),
		"large":        datasets.Random(150, 1).Scale(crep.Damping, 1e-3).Scale(crep.Capacity, 300),
	} {
		part := func(sign float64) *crep.Report {
			return crep.Must(crep.Analyze(network.SetNodes(crep.Noise, func(n crep.Node) float64 {
				return math.Sqrt(n.Damping * (1 + sign*math.Sin(n.Number())))
			})))
		}
		a, b, want := part(1), part(-1), crep.Must(crep.Analyze(uniform(network, 2)))
		for k := range want.Lines {
			near(t, name+": line", a.Lines[k].Variance+b.Lines[k].Variance, want.Lines[k].Variance, 1e-6)
		}
		for i := range want.Nodes {
			near(t, name+": node", a.Nodes[i].Variance+b.Nodes[i].Variance, want.Nodes[i].Variance, 1e-6)
		}
	}
}

func TestLoadingLimit(t *testing.T) {
	// Two routes join the ends of this square, with limits 3 and 1 at their
	// weakest lines. The weak route's first line reaches π/2 with the route's
	// angle at π/2 + asin(1/2), which the other route splits evenly.
	network := datasets.Ring(4).Scale(crep.Power, 0).SetLines(func(crep.Line) float64 { return 3 }).
		Set(crep.Capacity, "1-2", 1).Set(crep.Capacity, "2-3", 2)
	limit := 1 + 3*math.Sin((math.Pi/2+math.Asin(0.5))/2)
	loaded := func(share float64) crep.Network {
		return network.Set(crep.Power, "1", share*limit).Set(crep.Power, "3", -share*limit)
	}
	if r := crep.Must(crep.Analyze(loaded(0.999))); r.Cohesion < 1.56 || r.Cohesion >= math.Pi/2 {
		t.Errorf("at 99.9%% of the limit the widest angle is %g", r.Cohesion)
	}
	err := errorOf(crep.Analyze(loaded(1.25)))
	mentions(t, err, `line "1-2"`, "80% of the given power", "25% over")
	if !errors.Is(errorOf(crep.Analyze(loaded(1.001))), crep.ErrNoSynchronousState) {
		t.Error("a state was found past the limit")
	}
	mentions(t, errorOf(crep.Analyze(datasets.SMIB().Set(crep.Power, "machine", 2))), "no synchronous state")
}

func TestLogarithmsSurviveUnderflow(t *testing.T) {
	r := crep.Must(crep.Analyze(datasets.Paper39().Scale(crep.Noise, 1e-5)))
	if r.Phi != 0 || math.IsInf(r.LogPhi, 0) || r.LogPhi > -1000 {
		t.Errorf("Φ = %g, log Φ = %g", r.Phi, r.LogPhi)
	}
	if weakest := r.WeakestLines(3); len(weakest) != 3 || weakest[0].LogEscape != r.LogPhiDelta || weakest[2].LogEscape > weakest[1].LogEscape {
		t.Errorf("ranking %+v", weakest)
	}
	if silent := crep.Must(crep.Analyze(datasets.Paper39().Scale(crep.Noise, 0))); silent.Phi != 0 || !math.IsInf(silent.LogPhi, -1) {
		t.Errorf("without noise Φ = %g", silent.Phi)
	}
}

func TestPastTheDenseLimit(t *testing.T) {
	network := datasets.Ring(crep.MaxDenseNodes+2).Scale(crep.Power, 0)
	n := float64(len(network.Nodes))
	exact := crep.Must(crep.Analyze(network))
	near(t, "variance", exact.Lines[7].Variance, 0.25/2*(n-1)/n/4, 1e-9)
	// Whichever node has more noise, the ring's total gains the same share.
	uneven := crep.Must(crep.Analyze(network.Set(crep.Noise, "1", 1)))
	near(t, "total", uneven.H2Delta, exact.H2Delta*(1+3/n), 1e-8)
	bounded := crep.Must(crep.Analyze(datasets.Ring(40_000).Scale(crep.Power, 0).Scale(crep.Damping, 1e-7).Set(crep.Noise, "1", 1)))
	near(t, "bound", bounded.Lines[7].Variance, 1e7/2/4, 1e-4)
	if exact.UpperBounds || uneven.UpperBounds || !bounded.UpperBounds {
		t.Errorf("UpperBounds is %v for uniform noise and %v otherwise", exact.UpperBounds, bounded.UpperBounds)
	}
	for _, err := range []error{
		errorOf(crep.Covariance(network)), errorOf(crep.Modes(network)),
		errorOf(crep.Analyze(crep.Network{Nodes: make([]crep.Node, crep.MaxNodes+1)})),
	} {
		if !errors.Is(err, crep.ErrTooLarge) {
			t.Errorf("got %v, want ErrTooLarge", err)
		}
	}
}

func BenchmarkAnalyze(b *testing.B) {
	for _, network := range []crep.Network{datasets.Paper39(), datasets.Random(300, 1)} {
		b.Run(fmt.Sprint(len(network.Nodes)), func(b *testing.B) {
			for b.Loop() {
				crep.Must(crep.Analyze(network))
			}
		})
	}
}

func BenchmarkModes(b *testing.B) {
	light := datasets.Random(300, 1).Scale(crep.Damping, 0.01)
	for _, network := range []crep.Network{datasets.Paper39(), datasets.Random(300, 1), light} {
		b.Run(fmt.Sprint(len(network.Nodes)), func(b *testing.B) {
			for b.Loop() {
				crep.Must(crep.Modes(network))
			}
		})
	}
}

// From 513 nodes the solver sums its first terms by sparse solves.
func TestLargeCovarianceAgainstTheClosedForm(t *testing.T) {
	needVectors(t)
	free := uniform(datasets.Random(530, 1), 0.3)
	grounded := uniform(datasets.Random(530, 2), 0.3)
	grounded.Nodes = append(grounded.Nodes, crep.Node{ID: "grid", Infinite: true})
	grounded = grounded.AddLine("7", "grid", 5)
	for _, network := range []crep.Network{free, grounded} {
		q, exact := crep.Must(crep.Covariance(network)).Matrix, crep.Must(crep.Analyze(network))
		for k, line := range exact.Lines {
			near(t, line.Name, q.At(k, k), line.Variance, 1e-9)
		}
		for i, node := range exact.Nodes[:530] {
			near(t, node.ID, q.At(len(exact.Lines)+i, len(exact.Lines)+i), node.Variance, 1e-9)
		}
	}
}

func TestOneMachinesModeAndFlow(t *testing.T) {
	stiffness := math.Sqrt(3) // of K = 2 at P = 1, with M = D = 1 and b = 0.5
	mode, line := crep.Must(crep.Modes(datasets.SMIB())).Modes[0], crep.Must(crep.Analyze(datasets.SMIB())).Lines[0]
	near(t, "frequency", mode.Frequency, math.Sqrt(stiffness-0.25)/(2*math.Pi), 1e-12)
	near(t, "damping ratio", mode.DampingRatio, 1/(2*math.Sqrt(stiffness)), 1e-12)
	near(t, "deviation of the flow", line.FlowDeviation, 0.5*math.Sqrt(stiffness/2), 1e-12)
	near(t, "loading", line.Loading, 0.5, 1e-12)
}
