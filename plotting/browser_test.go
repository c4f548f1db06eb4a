package plotting_test

import (
	"crypto/sha512"
	"encoding/base64"
	"encoding/json"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/plotting"
)

// inBrowser opens the figure's page in Chromium, with no network, waits for the
// widget to settle, and decodes what the JavaScript function body probe returns.
func inBrowser(t *testing.T, figure *plotting.Figure, probe string, result any) {
	t.Helper()
	chromium, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("skipped: chromium is not on PATH")
	}
	dir := t.TempDir()
	page := append(saved(t, figure, "page.html"), `<script>
		const root = document.querySelector(".crep-chart"), timer = setInterval(() => {
			if (!root.dataset.state) return;
			clearInterval(timer);
			document.title = "RESULT" + JSON.stringify((() => {`+probe+`})());
		}, 50);</script>`...)
	if err := os.WriteFile(filepath.Join(dir, "page.html"), page, 0o666); err != nil {
		t.Fatal(err)
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server",
		"--user-data-dir=" + filepath.Join(dir, "profile"), "--virtual-time-budget=20000", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	dom, err := exec.CommandContext(t.Context(), chromium, append(args, "file://"+filepath.Join(dir, "page.html"))...).Output()
	found := regexp.MustCompile(`<title>RESULT(.*?)</title>`).FindSubmatch(dom)
	if found == nil {
		t.Fatalf("the page never settled (%v)", err)
	}
	if err := json.Unmarshal([]byte(html.UnescapeString(string(found[1]))), result); err != nil {
		t.Fatal(err)
	}
}

type pageState struct {
	State, Why string
	Picture    bool
	Charts     int
	Bold       int
	Tip        string
	Zoomed     bool
}

const stateProbe = `
	const state = {State: root.dataset.state, Why: root.title, Picture: root.firstChild.offsetWidth > 0 && root.firstChild.naturalWidth > 0};
	const charts = [...root.querySelectorAll("[_echarts_instance_]")].map((e) => echarts.getInstanceByDom(e));
	if (charts.length) {
		charts[0].dispatchAction({type: "showTip", seriesIndex: 0, dataIndex: 0});
		state.Tip = charts[0].getDom().textContent;
		charts[3].dispatchAction({type: "dataZoom", start: 20, end: 40});
		state.Zoomed = charts[3].getOption().dataZoom[0].start === 20;
	}
	return {...state, Charts: charts.length, Bold: document.querySelectorAll("b").length};`

func TestInteractiveWithoutECharts(t *testing.T) {
	t.Setenv("CREPKIT_ECHARTS", "")
	var page pageState
	inBrowser(t, analysisFigures(hostileNetwork()), stateProbe, &page)
	if page.State != "static" || !page.Picture || page.Charts != 0 || page.Bold != 0 {
		t.Errorf("%+v", page)
	}
}

func TestInteractiveWithECharts(t *testing.T) {
	path := os.Getenv("CREPKIT_ECHARTS")
	if path == "" {
		t.Skip("skipped: CREPKIT_ECHARTS does not name echarts.min.js 5.6.0")
	}
	figure := analysisFigures(hostileNetwork())
	var page pageState
	inBrowser(t, figure, stateProbe, &page)
	if page.State != "live" || page.Picture || page.Charts != 10 || page.Bold != 0 || !page.Zoomed || !strings.Contains(page.Tip, "node "+hostile) {
		t.Errorf("%+v", page)
	}

	t.Setenv("CREPKIT_ECHARTS", "")
	sum := sha512.Sum384(crep.Must(os.ReadFile(path)))
	if !strings.Contains(string(saved(t, figure, "page.html")), "sha384-"+base64.StdEncoding.EncodeToString(sum[:])) {
		t.Error("the pinned integrity hash is not that of the local ECharts")
	}
}
