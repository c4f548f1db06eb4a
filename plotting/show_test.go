package plotting_test

import (
	"bytes"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/plotting"
)

const hostile = `</script><b>__f__{a}$x$`

// hostileNetwork has markup in its name, an assumption and a node's id.
func hostileNetwork() crep.Network {
	network := datasets.SMIB().Named(hostile)
	network.Nodes[0].ID, network.Lines[0].From, network.Assumptions = hostile, hostile, []string{hostile}
	return network
}

// screen is a front end that records what it is given.
type screen struct {
	html, updates []string
	pictures      [][]byte
	errs          []error
	unsynced      bool
}

func connect(t *testing.T) *screen {
	s := new(screen)
	plotting.Connect(plotting.Frontend{
		HTML:   func(html string) { s.html, s.unsynced = append(s.html, html), true },
		PNG:    func(png []byte) { s.pictures, s.unsynced = append(s.pictures, png), true },
		Update: func(id, html string) { s.updates, s.unsynced = append(s.updates, id+" "+html), true },
		Sync:   func() { s.unsynced = false },
		Error:  func(err error) { s.errs = append(s.errs, err) },
	})
	t.Cleanup(func() { plotting.Connect(plotting.Frontend{}) })
	return s
}

type saver interface{ Save(string) error }

func saved(t *testing.T, item saver, name string) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := item.Save(path); err != nil {
		t.Fatal(err)
	}
	return crep.Must(os.ReadFile(path))
}

func TestShowInANotebook(t *testing.T) {
	s := connect(t)
	report := crep.Must(crep.Analyze(hostileNetwork()))
	if err := plotting.Show(report, hostile, plotting.RiskMap(report), plotting.RiskMap(report).Interactive()); err != nil {
		t.Fatal(err)
	}
	page := strings.Join(s.html, "")
	if strings.Contains(page, hostile) || !strings.Contains(page, "&lt;/script&gt;&lt;b&gt;") || strings.Count(page, "</script>") != 1 {
		t.Error("the users' text is not escaped")
	}
	if len(s.pictures) != 1 || s.unsynced {
		t.Errorf("%d pictures, unsynced %v", len(s.pictures), s.unsynced)
	}
}

func TestShowReportsWhatItCannotShow(t *testing.T) {
	s := connect(t)
	report := crep.Must(crep.Analyze(datasets.SMIB()))
	for want, item := range map[string]any{
		"unknown line": plotting.LineGaussian(report, "7-8"),
		"nil *crep":    (*crep.Report)(nil),
		"RiskMap got":  plotting.Panels(1, plotting.RiskMap(nil)),
		"one of each":  plotting.Curves(plotting.Axes{}, plotting.Series{X: []float64{1}}),
		"unusable":     plotting.Curves(plotting.Axes{LogY: true, YRange: [2]float64{0, 1}}),
		"is empty":     new(plotting.Figure),
	} {
		if err := plotting.Show(item, "still shown"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v does not mention %q", err, want)
		}
	}
	if len(s.errs) != 6 || len(s.html) != 6 {
		t.Errorf("%d errors reported and %d texts shown, want 6 of each", len(s.errs), len(s.html))
	}
}

func TestFprintSavesFigures(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("CREPKIT_FIGURES", dir)
	var out strings.Builder
	report := crep.Must(crep.Analyze(datasets.Paper39()))
	if err := plotting.Fprint(&out, report, plotting.RiskMap(report)); err != nil {
		t.Fatal(err)
	}
	files := crep.Must(filepath.Glob(filepath.Join(dir, "*.png")))
	if len(files) != 1 || !strings.Contains(out.String(), files[0]) || !strings.Contains(out.String(), "1.301e-5") {
		t.Errorf("files %v, output:\n%s", files, &out)
	}
}

// checkFormats saves the figure in every static format and checks each file's form.
func checkFormats(t *testing.T, figure *plotting.Figure) {
	t.Helper()
	if _, err := png.Decode(bytes.NewReader(saved(t, figure, "a.png"))); err != nil {
		t.Error(err)
	}
	if !bytes.HasPrefix(saved(t, figure, "a.pdf"), []byte("%PDF")) {
		t.Error("not a PDF")
	}
	svg := saved(t, figure, "a.svg")
	if bytes.Contains(svg, []byte("<b>")) || bytes.Contains(svg, []byte("NaN,")) {
		t.Error("the SVG holds markup or NaN")
	}
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			t.Fatal(err)
		}
	}
}

func analysisFigures(network crep.Network) *plotting.Figure {
	report := crep.Must(crep.Analyze(network))
	return plotting.Panels(3,
		plotting.RiskMap(report), plotting.RankedRisks(report), plotting.LineGaussian(report, report.Lines[0].Name),
		plotting.CovarianceMap(crep.Must(crep.Covariance(network))), plotting.Spectrum(crep.Must(crep.Modes(network))),
		plotting.Curves(plotting.Axes{LogY: true}, plotting.Series{Name: hostile, X: []float64{0, 1, 2, 3, 4}, Y: []float64{1, 2, math.NaN(), 0, math.Inf(1)}}),
		plotting.Curves(plotting.Axes{}))
}

func TestFiguresOfAwkwardResults(t *testing.T) {
	checkFormats(t, analysisFigures(hostileNetwork()))
	checkFormats(t, analysisFigures(datasets.Random(140, 1).Scale(crep.Noise, 1e-4).Named("电网 😀")))
	checkFormats(t, plotting.RiskMap(crep.Must(crep.Analyze(datasets.Ring(5).Scale(crep.Noise, 0)))))
}

func TestTableFiles(t *testing.T) {
	table := plotting.NewTable("50% of Φδ", "=name", "value").Add("=1+1", -0.1).Add(" @x", 1.5e-7).Add("a_b & \\input{x}", nil).Add("-1", 3)
	records := crep.Must(csv.NewReader(bytes.NewReader(saved(t, table, "t.csv"))).ReadAll())
	if want := []string{"'=name", "value", "'=1+1", "-0.1", "' @x", "1.5e-07", "a_b & \\input{x}", "", "'-1", "3"}; !slices.Equal(slices.Concat(records...), want) {
		t.Errorf("CSV holds %q", records)
	}
	latex := string(saved(t, table, "t.tex"))
	for _, want := range []string{`\caption{50\% of $\Phi_\delta$}`, `$1.5\times10^{-7}$`, `a\_b \& \textbackslash{}input\{x\}`, "{lr}"} {
		if !strings.Contains(latex, want) {
			t.Errorf("LaTeX lacks %s:\n%s", want, latex)
		}
	}
}
