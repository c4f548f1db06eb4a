package tour

import (
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/crepkit/crepkit"
	"github.com/crepkit/crepkit/cmd/crep/internal/notebook"
	"github.com/crepkit/crepkit/crep"
)

func TestMain(m *testing.M) {
	home := crep.Must(os.MkdirTemp("", "crep home "))
	_ = os.Setenv("CREPKIT_HOME", home)
	m.Run()
	_ = os.RemoveAll(home)
}

// visit runs a notebook of the starter's set-up cell and the given code cells.
func visit(t *testing.T, cells ...string) (page, refreshed string, err error) {
	n := crep.Must(notebook.Parse(crep.Must(fs.ReadFile(crepkit.Source(), "notebooks/00-starter.ipynb"))))
	n.Cells = n.Cells[:2]
	for _, source := range cells {
		n.Cells = append(n.Cells, &notebook.Cell{Type: "code", Metadata: json.RawMessage(`{"mine":1}`), Source: notebook.Text(source)})
	}
	dir := t.TempDir()
	path := filepath.Join(dir, "my notes.ipynb")
	if err := os.WriteFile(path, crep.Must(n.Encode()), 0o666); err != nil {
		t.Fatal(err)
	}
	err = Run(t.Context(), Options{
		Source: crepkit.Source(), Files: []string{path}, Out: dir, Refresh: true, Log: t.Logf,
		library: crep.Must(filepath.Abs("../../../..")),
	})
	html, _ := os.ReadFile(filepath.Join(dir, "my notes.html"))
	return string(html), string(crep.Must(os.ReadFile(path))), err
}

func TestDeclarationsCarryOverAndValuesDoNot(t *testing.T) {
	page, refreshed, err := visit(t,
		"var n = 1\nfunc word() string { return \"old\" }\n%%\nn++\nfmt.Println(\"first\", n, word())",
		"%%\ndefer func() { fmt.Println(\"recovered\", recover()) }()\ncrep.Must(0, io.EOF)",
		"func word() string { return \"<new>\" }\n%%\nfmt.Print(\"second \", n)\nplotting.Show(word(), plotting.Map(datasets.SMIB()))")
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"first 2 old", "recovered EOF", "second 1</pre><pre class=", "&lt;new&gt;</pre><img"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if !strings.Contains(refreshed, `"image/png"`) || !strings.Contains(refreshed, `"mine": 1`) {
		t.Error("the refreshed notebook lacks its figure or its metadata")
	}
}

func TestAnyErrorFailsTheTour(t *testing.T) {
	for source, want := range map[string]string{
		"%%\n\nundefinedName()":                        "cell3:3",
		"%%\ncrep.Must(crep.Analyze(crep.Network{}))":  "two nodes",
		"%%\nplotting.Show(plotting.RiskMap(nil))":     "RiskMap got",
		"var x int = true":                             "cell 3: it does not compile",
		"var g = crep.Must(datasets.Load(\"no\"))\n%%": "remove it with %rm",
		"%env A B": `"%env A B"`,
		"!ls":      `"!ls"`,
		`import "github.com/janpfeifer/gonb/gonbui/dom"`: "does not support the import",
	} {
		if page, _, err := visit(t, source); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "goroutine") || page != "" {
			t.Errorf("%q: error %v does not mention %s, or a page was written", source, err, want)
		}
	}
}

func TestBuiltInNotebooksAreSavedAndTypeset(t *testing.T) {
	for _, name := range crep.Must(fs.Glob(crepkit.Source(), "notebooks/*.ipynb")) {
		for i, cell := range crep.Must(notebook.Parse(crep.Must(fs.ReadFile(crepkit.Source(), name)))).Cells {
			source := string(cell.Source)
			if cell.Type == "markdown" {
				if page := crep.Must(markdown(source)); strings.Contains(page, "$") {
					t.Errorf("%s, cell %d: an equation is not typeset:\n%s", name, i+1, page)
				}
			} else if i == 1 && source != crep.Must(SetupCell(crepkit.Source())) {
				t.Errorf("%s has a set-up cell of its own", name)
			} else if strings.Contains(source, "%%\n") && len(cell.Outputs) == 0 {
				t.Errorf("%s, cell %d has no saved output", name, i+1)
			}
		}
	}
}

func TestCopyNotebooksKeepsTheUsersFiles(t *testing.T) {
	dir := t.TempDir()
	mine := filepath.Join(dir, "01-smib.ipynb")
	if err := os.WriteFile(mine, []byte("mine"), 0o666); err != nil {
		t.Fatal(err)
	}
	paths := crep.Must(CopyNotebooks(crepkit.Source(), dir))
	if string(crep.Must(os.ReadFile(mine))) != "mine" || len(crep.Must(os.ReadDir(dir))) != len(paths) || len(paths) < 3 {
		t.Errorf("copied %v", paths)
	}
}
