package plotting_test

import (
	"context"
	"fmt"
	"html"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/plotting"
)

func ExampleSaveReport() {
	grid := crep.Must(datasets.Load("kundur", datasets.LoadOptions{Model: datasets.Detailed}))
	folder := crep.Must(os.MkdirTemp("", "report"))
	defer func() { _ = os.RemoveAll(folder) }()

	path := filepath.Join(folder, "grid.html")
	if err := plotting.SaveReport(context.Background(), path, grid); err != nil {
		fmt.Println(err)
	}
	fmt.Println(regexp.MustCompile(`This grid passes[^.]*`).FindString(string(crep.Must(os.ReadFile(path)))))
	// Output: This grid passes a limit about 19 times a year
}

var (
	pictures = regexp.MustCompile(`base64,[^"]*`)
	markup   = regexp.MustCompile(`(?s)<style.*?</style>|<script.*?</script>|<[^>]*>`)
	slips    = regexp.MustCompile(`\de[-+]?\d{3}|\bNaN\b|\bInf\b|%!|Left out|left out:`)
)

// reportText returns the words of a network's report, once it has checked what holds for every page.
func reportText(t *testing.T, network crep.Network, options plotting.ReportOptions) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a.html")
	if err := plotting.SaveReportWith(t.Context(), path, network, options); err != nil {
		t.Fatal(err)
	}
	page := pictures.ReplaceAllString(string(crep.Must(os.ReadFile(path))), "")
	if strings.Contains(page, hostile) || strings.Contains(page, "https://") {
		t.Error("the page holds a name as markup, or loads from the web")
	}
	if far := regexp.MustCompile(`escape \d[.\d]*e-\d{3}`).FindString(page); far != "" {
		t.Errorf("the map holds %q", far)
	}
	text := strings.Join(strings.Fields(html.UnescapeString(markup.ReplaceAllString(page, " "))), " ")
	if slip := slips.FindString(text); slip != "" {
		t.Errorf("the page holds %q:\n%s", slip, text)
	}
	return text
}

func saysInOrder(t *testing.T, text string, phrases ...string) {
	t.Helper()
	rest := text
	for _, phrase := range phrases {
		var found bool
		if _, rest, found = strings.Cut(rest, phrase); !found {
			t.Fatalf("the page lacks %q in its place:\n%s", phrase, text)
		}
	}
}

// Of Kundur's 16 trips, those of the 4 units come 4 times a year each, and lose a quarter of the generation.
func TestReportOfARealGrid(t *testing.T) {
	grid := crep.Must(datasets.Load("kundur", datasets.LoadOptions{Model: datasets.Detailed}))
	saysInOrder(t, reportText(t, grid, plotting.ReportOptions{}),
		"The detailed model", "16 possible trips", "frequency band", "rating", "synchrony", "Why Trips of units",
		"What would help most Add", "MW of batteries", "never reaches a limit", "grow by a factor of", "removes, a year",
		"What this rests on", "rates of trips", "frequency may deviate", "governor", "lesser assumptions", "node is named")
	saysInOrder(t, reportText(t, grid, plotting.ReportOptions{NoTrips: true}),
		"The noise alone never takes", "Nothing is needed", "If a line is out", "under 1e-99",
		"What this rests on", "gives no noise", "governor")
}

func TestReportOfAnOverloadedGrid(t *testing.T) {
	saysInOrder(t, reportText(t, ratedLoad(), plotting.ReportOptions{}),
		"past the rating of 1 line all the time", "Line over carries 150% of its rating", "raise the rating of line over by 13 MW",
		"the rating of line rated", "150 ± 10 MW, against a rating of 200 MW")
}

func TestReportOfANearlyFullLine(t *testing.T) {
	network := ratedLoad().Set(crep.Power, "town", -0.192) // 3.6 deviations from its 20 MW
	saysInOrder(t, reportText(t, network, plotting.ReportOptions{}),
		"passes the rating of 1 nearly full line about every", "Line over carries 96% of its rating")
}

func TestReportOfThePapersModel(t *testing.T) {
	text := reportText(t, datasets.SMIB(), plotting.ReportOptions{})
	saysInOrder(t, text, "none is given", "the limit of synchrony on line machine-grid", "another circuit")
	for _, unfit := range []string{"MW", "batter", "--model", "of the rating"} {
		if strings.Contains(text, unfit) {
			t.Errorf("the page speaks of %q", unfit)
		}
	}
	saysInOrder(t, reportText(t, datasets.SMIB(), plotting.ReportOptions{Epsilon: 0.02}), "outside its band most of the time")
	saysInOrder(t, reportText(t, datasets.SMIB().SetAll(crep.NoiseRate, 1), plotting.ReportOptions{}),
		"Gaussian noise of the same strength", "escape, exact if Gaussian")
	saysInOrder(t, reportText(t, datasets.Ring(4).Scale(crep.Noise, 0), plotting.ReportOptions{}), "has no noise")
	for _, network := range []crep.Network{
		datasets.SMIB().Scale(crep.Damping, 100), datasets.SMIB().Scale(crep.Noise, 1e-3),
		datasets.Star(4).Scale(crep.Power, 0), hostileNetwork(),
	} {
		saysInOrder(t, reportText(t, network, plotting.ReportOptions{}), "What would help most")
	}
}

func TestReportOfAnUnstableGrid(t *testing.T) {
	network := datasets.SMIB().SetNodeLags("machine", crep.Lag{Gain: -3, Time: 0.1})
	saysInOrder(t, reportText(t, network, plotting.ReportOptions{}), "is unstable", "doubles every", "of damping at machine")
}

func TestReportWithARecording(t *testing.T) {
	const deviation, memory = 50, 0.9 // mHz, and from one value to the next
	random := rand.New(rand.NewPCG(1, 2))
	recording := crep.Recording{Name: "made up", Step: 10, Frequency: make([]float64, 5000)}
	for j := 1; j < len(recording.Frequency); j++ {
		recording.Frequency[j] = memory*recording.Frequency[j-1] + deviation*math.Sqrt(1-memory*memory)*random.NormFloat64()
	}
	text := reportText(t, crep.Area{}.Network(), plotting.ReportOptions{Recording: &recording})
	saysInOrder(t, text, "The noise is fitted to made up", "It passed ±", "recorded fitted level")
	if !regexp.MustCompile(`(4[6-9]|5[0-4])(\.\d)? mHz, against a band`).MatchString(text) {
		t.Errorf("the frequency does not deviate as recorded:\n%s", text)
	}
}

func TestAnInterruptedReportSaysSo(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	ctx = crep.WithProgress(ctx, func(p crep.Progress) {
		if p.Task == "remedies" {
			cancel()
		}
	})
	path := filepath.Join(t.TempDir(), "a.html")
	if err := plotting.SaveReport(ctx, path, datasets.SMIB()); err != nil {
		t.Fatal(err)
	}
	if page := string(crep.Must(os.ReadFile(path))); ctx.Err() != nil {
		saysInOrder(t, page, "passes a limit", "The report was interrupted")
	}
}
