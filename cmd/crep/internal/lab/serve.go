package lab

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"

	"github.com/crepkit/crepkit/internal/atomicfile"
)

//go:embed jupyter_server_config.py
var serverConfig string

// noNews keeps JupyterLab from asking whether it may fetch news.
const noNews = `{"disabledExtensions": {"@jupyterlab/apputils-extension:announcements": true}}`

// Server says where JupyterLab serves and what.
type Server struct {
	Notebooks string
	IP        string
	Port      int
	Browser   bool

	Starter string // the notebook to open, within Notebooks
	Setup   string // the first cell of a new notebook
}

// Serve runs JupyterLab, with its token on, until it exits or ctx is cancelled.
func (e Environment) Serve(ctx context.Context, s Server) error {
	if err := e.configure(s.Setup); err != nil {
		return err
	}
	e.compile(ctx)
	args := []string{
		"--ip=" + s.IP, "--port=" + strconv.Itoa(s.Port), "--ServerApp.root_dir=" + s.Notebooks,
		"--MappingKernelManager.default_kernel_name=gonb", "--LabApp.default_url=/lab/tree/" + s.Starter,
	}
	if !s.Browser {
		args = append(args, "--no-browser")
	}
	if os.Geteuid() == 0 {
		args = append(args, "--allow-root")
	}
	if err := e.Command(ctx, "jupyterlab", args...).Run(); err != nil && ctx.Err() == nil {
		return fmt.Errorf("JupyterLab stopped: %w; delete %s to install it afresh, or use crep tour", err, e.Dir)
	}
	return nil
}

func (e Environment) configure(setup string) error {
	if err := os.MkdirAll(e.path("config", "labconfig"), 0o777); err != nil {
		return err
	}
	return errors.Join(
		atomicfile.Write(e.path("config", "jupyter_server_config.py"), []byte(serverConfig)),
		atomicfile.Write(e.path("config", "setup-cell.txt"), []byte(setup)),
		atomicfile.Write(e.path("config", "labconfig", "page_config.json"), []byte(noNews)))
}

// compile fills Go's build cache, so that the first cell does not wait unseen.
// Whatever fails here fails again in that cell, with its message.
func (e Environment) compile(ctx context.Context) {
	_, _ = fmt.Fprintln(e.Log, "Compiling the library, which takes up to a minute the first time")
	build := exec.CommandContext(ctx, "go", "build", "./crep", "./datasets", "./plotting")
	build.Dir, build.Env = e.Library, append(os.Environ(), "GOWORK=off")
	_ = build.Run()
}
