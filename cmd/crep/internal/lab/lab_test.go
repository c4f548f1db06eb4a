package lab

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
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
		"go":      `[ "$1" = install ] || exit 0; name=${2##*/}; mkdir -p "$GOBIN"; cp "$0" "$GOBIN/${name%@*}"`,
		"python3": `if [ "$2" = venv ]; then mkdir -p "$4/bin"; cp "$0" "$4/bin/python"; fi`,
	})
	t.Setenv("JUPYTER_TOKEN", "")
	e := Environment{Dir: filepath.Join(t.TempDir(), "my lab"), Log: io.Discard}
	for range 2 {
		if err := e.Install(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	if err := e.Serve(t.Context(), Server{Notebooks: "/work here", IP: "127.0.0.1", Port: 8888, Source: crepkit.Source()}); err != nil {
		t.Fatal(err)
	}
	calls := strings.Split(strings.TrimSpace(string(crep.Must(os.ReadFile(log)))), "\n")
	calls = slices.DeleteFunc(calls, func(call string) bool { return strings.HasPrefix(call, "go env") })
	want := []string{"goimports@", "gopls@", "-m venv", "pandas==", "jupyter trust", "go build", "jupyterlab --ip=127.0.0.1"}
	if len(calls) != len(want) || !strings.HasSuffix(calls[6], "/lab/tree/00-course.ipynb --no-browser"+map[bool]string{true: " --allow-root"}[os.Geteuid() == 0]+" token=unset") {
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

func TestUpgradeKeepsTheEnvironmentAndDropsTheServerHook(t *testing.T) {
	log := standIns(t, map[string]string{"gonb": "", "goimports": "", "gopls": "", "go": "", "python3": ""})
	e := Environment{Dir: t.TempDir(), Log: io.Discard}
	python := string(crep.Must(os.ReadFile(filepath.Join(filepath.Dir(log), "python3"))))
	for name, text := range map[string]string{
		"venv/bin/python": python, "venv/installed": "jupyterlab==4.5.11",
		"config/jupyter_server_config.py": "the hook", "config/setup-cell.txt": "the cell",
	} {
		if err := errors.Join(os.MkdirAll(filepath.Dir(e.path(name)), 0o777), os.WriteFile(e.path(name), []byte(text), 0o777)); err != nil {
			t.Fatal(err)
		}
	}
	if err := errors.Join(e.Install(t.Context()), e.configure("the cell")); err != nil {
		t.Fatal(err)
	}
	if calls := string(crep.Must(os.ReadFile(log))); strings.Contains(calls, "--clear") || !strings.Contains(calls, "pandas") {
		t.Errorf("calls: %s", calls)
	}
	if _, err := os.Stat(e.path("config", "jupyter_server_config.py")); err == nil {
		t.Error("the server would still fill new Python notebooks")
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
		if filepath.Base(path) == tour.Entry { // it has no code
			continue
		}
		err := e.Command(t.Context(), "nbconvert", "--execute", "--to=notebook", "--inplace", "--ExecutePreprocessor.timeout=600", path).Run()
		executed := string(crep.Must(os.ReadFile(path)))
		if err != nil || strings.Contains(executed, `"stderr"`) || !strings.Contains(executed, `"image/png"`) {
			t.Errorf("%s failed (%v), wrote to standard error or made no figure", filepath.Base(path), err)
		}
	}
}

func TestSetupCellFindsTheLibrary(t *testing.T) {
	command, _, _ := strings.Cut(strings.TrimPrefix(crep.Must(tour.SetupCell(crepkit.Source())), "!*"), "\nimport")
	command = strings.ReplaceAll(command, "\\\n", " ") // as GoNB joins the lines
	library := t.TempDir()
	if err := os.WriteFile(filepath.Join(library, "go.mod"), []byte("module "+source.Module+"\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	for name, files := range map[string]map[string]string{
		"own module": {"go.mod": fmt.Sprintf("module mine\nrequire %s v0.0.0\nreplace %[1]s => %q\n", source.Module, library)},
		"workspace":  {"go.mod": "module mine\n", "go.work": fmt.Sprintf("go 1.26\nuse .\nuse %q\n", library)},
		"nowhere":    {"go.mod": "module mine\n"},
	} {
		notebooks, cell := t.TempDir(), t.TempDir()
		for file, text := range files {
			if err := errors.Join(os.WriteFile(filepath.Join(notebooks, file), []byte(text), 0o666), os.WriteFile(filepath.Join(cell, "go.mod"), []byte("module cell\n"), 0o666)); err != nil {
				t.Fatal(err)
			}
		}
		run := exec.Command("bash", "-c", command)
		run.Dir, run.Env = cell, append(os.Environ(), "GONB_DIR="+notebooks, "CREPKIT_DIR=", "CREPKIT_GONB=", "GOPROXY=off", "GOFLAGS=", "GOWORK=")
		output, err := run.CombinedOutput()
		module := string(crep.Must(os.ReadFile(filepath.Join(cell, "go.mod"))))
		if name == "nowhere" {
			if err == nil || !strings.Contains(string(output), "set CREPKIT_DIR") {
				t.Errorf("%s: %v, %s", name, err, output)
			}
		} else if !strings.Contains(module, library) || !strings.Contains(module, strings.Replace(goTools[0].module, "@", " ", 1)) {
			t.Errorf("%s: %s\n%s", name, output, module)
		}
	}
}
