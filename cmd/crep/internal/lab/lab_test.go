package lab

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/crepkit/crepkit"
	"github.com/crepkit/crepkit/cmd/crep/internal/source"
	"github.com/crepkit/crepkit/cmd/crep/internal/tour"
	"github.com/crepkit/crepkit/crep"
)

// standIns makes PATH hold only the given shell scripts, and returns the file
// that they log to.
func standIns(t *testing.T, scripts map[string]string) string {
	dir := t.TempDir()
	for name, body := range scripts {
		script := "#!/bin/sh\nPATH=/usr/bin:/bin\necho \"${0##*/} $* token=${JUPYTER_TOKEN-unset}\" >>\"$LOG\"\n" + body
		if err := os.WriteFile(filepath.Join(dir, name), []byte(script), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir)
	t.Setenv("LOG", filepath.Join(dir, "log"))
	return filepath.Join(dir, "log")
}

func TestInstallAndServe(t *testing.T) {
	log := standIns(t, map[string]string{
		"gonb":    "",
		"go":      `name=${2##*/}; mkdir -p "$GOBIN"; cp "$0" "$GOBIN/${name%@*}"`,
		"python3": `if [ "$2" = venv ]; then mkdir -p "$4/bin"; cp "$0" "$4/bin/python"; fi`,
	})
	t.Setenv("JUPYTER_TOKEN", "")
	e := Environment{Dir: filepath.Join(t.TempDir(), "my lab"), Log: io.Discard}
	for range 2 {
		if err := e.Install(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	if err := e.Serve(t.Context(), Server{Notebooks: "/work here", IP: "127.0.0.1", Port: 8888}); err != nil {
		t.Fatal(err)
	}
	calls := strings.Split(strings.TrimSpace(string(crep.Must(os.ReadFile(log)))), "\n")
	want := []string{"goimports@", "gopls@", "-m venv", "jupyterlab==4.", "jupyterlab --ip=127.0.0.1"}
	if len(calls) != len(want) || !strings.HasSuffix(calls[4], "token=unset") {
		t.Fatalf("calls: %q", calls)
	}
	for i, part := range want {
		if !strings.Contains(calls[i], part) {
			t.Errorf("call %q lacks %q", calls[i], part)
		}
	}
	kernel := string(crep.Must(os.ReadFile(e.path("data", "kernels", "gonb", "kernel.json"))))
	if !strings.Contains(kernel, filepath.Join(filepath.Dir(log), "gonb")) {
		t.Errorf("the kernel is not the gonb on PATH: %s", kernel)
	}
}

func TestFailureNamesTheToolAndTheTour(t *testing.T) {
	standIns(t, map[string]string{"go": "echo module lookup disabled; exit 1"})
	err := Environment{Dir: t.TempDir(), Log: io.Discard}.Install(t.Context())
	for _, want := range []string{"GoNB", "v0.11.4", "module lookup disabled", "crep tour"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v does not mention %q", err, want)
		}
	}
}

func TestNotebooksOnTheRealKernel(t *testing.T) {
	if _, err := exec.LookPath("gonb"); err != nil {
		t.Skip("skipped: gonb is not on PATH, so the notebooks did not run on the real kernel")
	}
	t.Setenv("CREPKIT_HOME", t.TempDir())
	e := Environment{Dir: t.TempDir(), Library: crep.Must(source.Unpack(crepkit.Source())), Log: t.Output()}
	if err := e.Install(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, path := range crep.Must(tour.CopyNotebooks(crepkit.Source(), t.TempDir())) {
		err := e.Command(t.Context(), "nbconvert", "--execute", "--to=notebook", "--inplace", "--ExecutePreprocessor.timeout=600", path).Run()
		executed := string(crep.Must(os.ReadFile(path)))
		if err != nil || strings.Contains(executed, `"stderr"`) || !strings.Contains(executed, `"image/png"`) {
			t.Errorf("%s failed (%v), wrote to standard error or made no figure", filepath.Base(path), err)
		}
	}
}
