// Package lab installs JupyterLab and the GoNB kernel in a folder of their own,
// and starts them.
package lab

import (
	"context"
	"debug/buildinfo"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/crepkit/crepkit/internal/atomicfile"
)

// pythonPackages are JupyterLab, and pandas for the tables that a Python notebook reads.
const pythonPackages = "jupyterlab==4.5.11 pandas==2.3.3"

// goTools are the programs that the kernel needs. GoNB comes first, so that
// nothing else is downloaded if it cannot be had.
var goTools = []struct{ program, title, module string }{
	{"gonb", "the GoNB kernel", "github.com/janpfeifer/gonb@v0.11.4"},
	{"goimports", "goimports", "golang.org/x/tools/cmd/goimports@v0.54.0"},
	{"gopls", "gopls", "golang.org/x/tools/gopls@v0.23.0"},
}

var released = regexp.MustCompile(`^v[0-9.]+$`)

// Environment is a private installation of JupyterLab.
type Environment struct {
	Dir     string    // absolute path of the installation
	Library string    // the source that notebook cells compile against
	Log     io.Writer // for messages and the output of the installers
}

func (e Environment) path(names ...string) string {
	return filepath.Join(e.Dir, filepath.Join(names...))
}

// Install adds whatever is missing. Programs already on PATH are used as they are.
func (e Environment) Install(ctx context.Context) error {
	if runtime.GOOS == "windows" {
		return errors.New("the GoNB kernel does not run on Windows itself: run crep lab in WSL, or use crep tour")
	}
	if _, err := exec.LookPath("go"); err != nil {
		return fmt.Errorf("notebook cells are Go programs, so install Go first: %w", err)
	}
	if err := os.MkdirAll(e.path("data", "kernels", "gonb"), 0o777); err != nil {
		return err
	}
	for _, tool := range goTools {
		if e.find(tool.program) == "" {
			if err := e.install(ctx, tool.title+" ("+tool.module+")", "go", "install", tool.module); err != nil {
				return err
			}
		}
	}
	if err := e.installJupyter(ctx); err != nil {
		return err
	}
	kernel, err := json.Marshal(map[string]any{
		"argv":         []string{e.find("gonb"), "--kernel", "{connection_file}"},
		"display_name": "Go (gonb)", "language": "go", "interrupt_mode": "message",
	})
	if err != nil {
		return err
	}
	return atomicfile.Write(e.path("data", "kernels", "gonb", "kernel.json"), kernel)
}

// find returns the path of a program on PATH or in the environment, or "".
func (e Environment) find(program string) string {
	for _, name := range []string{program, e.path("bin", program)} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	return ""
}

func (e Environment) installJupyter(ctx context.Context) error {
	stamp := e.path("venv", "installed") // written last, so a broken-off installation is redone
	installed, _ := os.ReadFile(stamp)
	usable := len(installed) > 0 && e.find(e.Python()) != ""
	if usable && string(installed) == pythonPackages {
		return nil
	}
	if !usable {
		const what = "a Python environment (it needs python3 with venv)"
		if err := e.install(ctx, what, "python3", "-m", "venv", "--clear", e.path("venv")); err != nil {
			return err
		}
	}
	pip := append([]string{"-m", "pip", "install", "--quiet"}, strings.Fields(pythonPackages)...)
	if err := e.install(ctx, "JupyterLab and pandas ("+pythonPackages+")", e.Python(), pip...); err != nil {
		return err
	}
	return atomicfile.Write(stamp, []byte(pythonPackages))
}

func (e Environment) install(ctx context.Context, what, program string, args ...string) error {
	_, _ = fmt.Fprintf(e.Log, "Installing %s\n", what)
	command := exec.CommandContext(ctx, program, args...)
	command.Dir, command.Env = e.Dir, append(os.Environ(), "GOBIN="+e.path("bin"), "GOWORK=off")
	if output, err := command.CombinedOutput(); err != nil {
		lines := strings.Split(strings.TrimSpace(string(output)), "\n")
		return fmt.Errorf("could not install %s: %w\n%s\nInstall it yourself, or run the notebooks without Jupyter: crep tour",
			what, err, strings.Join(lines[max(0, len(lines)-5):], "\n"))
	}
	return nil
}

// goFlags returns the user's GOFLAGS, which may come from Go's own settings file.
func goFlags(ctx context.Context) string {
	flags, _ := exec.CommandContext(ctx, "go", "env", "GOFLAGS").Output()
	return string(flags)
}

// Python returns the environment's interpreter.
func (e Environment) Python() string { return e.path("venv", "bin", "python") }

// Command returns a command that runs a Python module of the environment, with
// the kernel at hand and the user's own Jupyter settings out of sight.
func (e Environment) Command(ctx context.Context, module string, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, e.Python(), append([]string{"-m", module}, args...)...)
	// An inherited, empty JUPYTER_TOKEN would turn the token off.
	inherited := slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "JUPYTER") })
	command.Env = append(inherited,
		"PATH="+strings.Join([]string{e.path("venv", "bin"), os.Getenv("PATH"), e.path("bin")}, string(os.PathListSeparator)),
		"JUPYTER_PATH="+e.path("data"), "JUPYTER_DATA_DIR="+e.path("data"), "JUPYTER_CONFIG_DIR="+e.path("config"),
		"CREPKIT_DIR="+e.Library,
		"GOFLAGS="+strings.TrimSpace("-ldflags=-s "+goFlags(ctx))) // a cell links a third sooner without symbols
	// The set-up cell pins gonbui to this, in case the kernel on PATH is another version.
	if info, err := buildinfo.ReadFile(e.find("gonb")); err == nil && released.MatchString(info.Main.Version) {
		command.Env = append(command.Env, "CREPKIT_GONB="+info.Main.Version)
	}
	command.Stdout, command.Stderr = e.Log, e.Log
	command.Cancel = func() error { return command.Process.Signal(syscall.SIGTERM) }
	command.WaitDelay = 15 * time.Second
	return command
}
