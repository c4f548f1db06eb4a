package plotting_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/plotting"
)

// pretendNotebook connects a front end that only names the pictures it gets.
func pretendNotebook() (disconnect func()) {
	plotting.Connect(plotting.Frontend{PNG: func([]byte) { fmt.Println("a picture") }})
	return func() { plotting.Connect(plotting.Frontend{}) }
}

func ExampleConnect() {
	plotting.Connect(plotting.Frontend{PNG: func(png []byte) { fmt.Printf("%s\n", png[1:4]) }})
	defer plotting.Connect(plotting.Frontend{})
	_ = plotting.Show(plotting.Map(datasets.SMIB()))
	// Output: PNG
}

func ExampleShow() {
	defer pretendNotebook()()
	report := crep.Must(crep.Analyze(datasets.Paper39()))
	_ = plotting.Show("The weakest line is "+report.WeakestLines(1)[0].Name, plotting.RiskMap(report))
	// Output:
	// The weakest line is 29-38
	// a picture
}

func ExampleTables_lines() {
	table := plotting.Tables(datasets.SMIB().Lines)[0]
	fmt.Println(table.Columns[:3], table.Rows[0][:3])
	// Output: [from to capacity (pu)] [machine grid 2]
}

func ExampleCurves() {
	defer pretendNotebook()()
	logRisk := func(noise float64) float64 { // Φδ itself underflows under weak noise
		return crep.Must(crep.Analyze(datasets.SMIB().SetAll(crep.Noise, noise))).LogPhiDelta
	}
	axes := plotting.Axes{X: "noise (pu·√s)", Y: "Φδ", LogY: true}
	_ = plotting.Show(plotting.Curves(axes, plotting.SampleLog("", 0.02, 0.5, logRisk)))
	// Output: a picture
}

func ExampleHeatMap() {
	defer pretendNotebook()()
	axes := plotting.Axes{X: "noise (pu·√s)", Y: "damping (pu·s/rad)", Z: "η = b²/d"}
	values := crep.Linspace(0.5, 2, 20)
	_ = plotting.Show(plotting.HeatMap(axes, values, values, func(b, d float64) float64 { return b * b / d }))
	// Output: a picture
}

func ExamplePanels() {
	defer pretendNotebook()()
	report := crep.Must(crep.Analyze(datasets.SMIB()))
	_ = plotting.Show(plotting.Panels(2, plotting.RiskMap(report), plotting.LineGaussian(report, "machine-grid")))
	// Output: a picture
}

func ExampleSlider() {
	defer pretendNotebook()() // which has no slider
	_ = plotting.Slider("noise", crep.Linspace(0.5, 2, 16), func(factor float64) *plotting.Figure {
		return plotting.RiskMap(crep.Must(crep.Analyze(datasets.SMIB().Scale(crep.Noise, factor))))
	})
	// Output:
	// The slider's first frame, at noise = 0.5. To move it, run this cell in the lab, after the set-up cell of a new notebook.
	// a picture
}

func ExampleFigure_Save() {
	dir := crep.Must(os.MkdirTemp("", "figures"))
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "map.svg") // or .png, .pdf, .html
	err := plotting.Map(datasets.SMIB()).Save(path)
	fmt.Println(err, bytes.Contains(crep.Must(os.ReadFile(path)), []byte("<svg")))
	// Output: <nil> true
}

func ExampleTable_Save() {
	dir := crep.Must(os.MkdirTemp("", "tables"))
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "lines.csv") // or .tex
	err := plotting.NewTable("Lines", "line", "angle").Add("1-2", 0.25).Save(path)
	fmt.Println(err, bytes.Contains(crep.Must(os.ReadFile(path)), []byte("1-2,0.25")))
	// Output: <nil> true
}
