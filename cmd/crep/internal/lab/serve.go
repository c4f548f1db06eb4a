package lab

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strconv"

	"github.com/crepkit/crepkit/cmd/crep/internal/tour"
)

// Server says where JupyterLab serves and what.
type Server struct {
	Notebooks string
	IP        string
	Port      int
	Browser   bool
	Source    fs.FS // holds the built-in notebooks
}

// Serve runs JupyterLab, with its token on, until it exits or ctx is cancelled.
func (e Environment) Serve(ctx context.Context, s Server) error {
	setup, err := tour.SetupCell(s.Source)
	if err != nil {
		return err
	}
	if err := e.configure(setup); err != nil {
		return err
	}
	if err := e.trust(ctx, s.Source); err != nil && ctx.Err() == nil {
		_, _ = fmt.Fprintf(e.Log, "The lessons were not signed (%v): run their cells to see interactive figures\n", err)
	}
	e.compile(ctx)
	args := []string{
		"--ip=" + s.IP, "--port=" + strconv.Itoa(s.Port), "--ServerApp.root_dir=" + s.Notebooks,
		"--MappingKernelManager.default_kernel_name=gonb", "--LabApp.default_url=/lab/tree/" + tour.Entry,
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

// trust signs the built-in notebooks, so that Jupyter runs the scripts of their saved outputs.
// A signature is of the content: it holds for any unchanged copy, and for no other file.
func (e Environment) trust(ctx context.Context, source fs.FS) error {
	dir, err := os.MkdirTemp("", "crep-lessons-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	paths, err := tour.CopyNotebooks(source, dir)
	if err != nil {
		return err
	}
	sign := e.Command(ctx, "jupyter", append([]string{"trust"}, paths...)...)
	sign.Stdout = nil // a line for each file
	return sign.Run()
}

// compile fills Go's build cache, so that the first cell does not wait unseen.
// Whatever fails here fails again in that cell, with its message.
func (e Environment) compile(ctx context.Context) {
	_, _ = fmt.Fprintln(e.Log, "Compiling the library, which takes up to a minute the first time")
	build := exec.CommandContext(ctx, "go", "build", "./crep", "./datasets", "./plotting")
	build.Dir, build.Env = e.Library, append(os.Environ(), "GOWORK=off")
	_ = build.Run()
}
