package crep_test

import (
	"context"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// One machine on an infinite bus swings at √(K cos δ/M − (D/2M)²) rad/s.
func ExampleModes() {
	mode := crep.Must(crep.Modes(datasets.SMIB())).Modes[0]
	fmt.Printf("%.3f Hz, damping ratio %.0f%%\n", mode.Frequency, 100*mode.DampingRatio)
	// Output: 0.194 Hz, damping ratio 38%
}

func ExampleLeastDampedModes() {
	options := crep.ModeOptions{Count: 1}
	spectrum := crep.Must(crep.LeastDampedModes(context.Background(), datasets.Paper39(), options))
	for _, mode := range spectrum.Modes {
		fmt.Printf("%.2f Hz, damping ratio %.1f%%\n", mode.Frequency, 100*mode.DampingRatio)
	}
	// Output: 0.90 Hz, damping ratio 10.0%
}

// A lag of negative gain feeds the swing.
func ExampleCheckStable() {
	network := datasets.SMIB().SetNodeLags("machine", crep.Lag{Gain: -3, Time: 0.5})
	fmt.Println(crep.CheckStable(context.Background(), network))
	// Output: the network is unstable: a swing at 0.136 Hz grows at 0.414/s, mostly at "machine"; add damping there, or check the lags
}

func ExampleLinearize() {
	l := crep.Must(crep.Linearize(datasets.SMIB()))
	for i, name := range l.States {
		fmt.Printf("%s: %.3f\n", name, l.A.RawRowView(i))
	}
	// Output:
	// phase machine: [0.000 1.000]
	// frequency machine: [-1.732 -1.000]
}

// The frequency's variance is b²/2MD.
func ExampleCovariance() {
	c := crep.Must(crep.Covariance(datasets.SMIB()))
	row := len(c.Lines) // the first node's
	fmt.Printf("%s: %.3f rad²/s²\n", c.Nodes[0], c.Matrix.At(row, row))
	// Output: machine: 0.125 rad²/s²
}

// The frequency's spectrum peaks at √(K cos δ/M) rad/s.
func ExampleFrequencyDensity() {
	d := crep.Must(crep.FrequencyDensity(datasets.SMIB(), "machine"))
	peak := 0
	for i, value := range d.Values {
		if value > d.Values[peak] {
			peak = i
		}
	}
	fmt.Printf("%.2f Hz\n", d.Frequencies[peak])
	// Output: 0.21 Hz
}

func ExampleReport_WithRoCoF() {
	report := crep.Must(crep.Analyze(datasets.SMIB()))
	report = crep.Must(report.WithRoCoF(context.Background(), 0.5))
	fmt.Printf("%.2f rad/s²\n", math.Sqrt(report.Nodes[0].RoCoFVariance))
	// Output: 0.74 rad/s²
}

// The same variance in fewer jumps makes a far heavier tail.
func ExampleAnalyze_jumps() {
	report := crep.Must(crep.Analyze(datasets.SMIB().SetAll(crep.NoiseRate, 0.1)))
	fmt.Printf("Φδ = %.1e, and %.1e if Gaussian\n", report.PhiDelta, math.Exp(report.GaussianLogPhiDelta))
	// Output: Φδ = 8.3e-03, and 4.8e-05 if Gaussian
}
