package main

import (
	"context"
	"path/filepath"

	"github.com/crepkit/crepkit"
	"github.com/crepkit/crepkit/cmd/crep/internal/lab"
	"github.com/crepkit/crepkit/cmd/crep/internal/source"
	"github.com/crepkit/crepkit/cmd/crep/internal/tour"
	"github.com/crepkit/crepkit/internal/home"
)

func init() {
	commands["lab"] = command{"", "open the notebooks in JupyterLab, installing it if need be", runLab}
}

func runLab(ctx context.Context, c *call) error {
	var server lab.Server
	dir := c.flags.String("dir", "notebooks", "`DIR` to work in; built-in notebooks that it lacks are copied there")
	c.flags.StringVar(&server.IP, "ip", "127.0.0.1", "`ADDRESS` to listen on; change it only in a container")
	c.flags.IntVar(&server.Port, "port", 8888, "`PORT` to try first")
	noBrowser := c.flags.Bool("no-browser", false, "do not open a browser")
	installOnly := c.flags.Bool("install-only", false, "install, and do not start")
	_, err := c.parse()
	if err != nil {
		return err
	}
	if server.IP == "" {
		return usagef("--ip is empty, which would listen on every address: name one")
	}
	environment := lab.Environment{Log: c.stderr}
	if environment.Dir, err = home.Dir("lab"); err != nil {
		return err
	}
	if environment.Library, err = source.Unpack(crepkit.Source()); err != nil {
		return err
	}
	if err := environment.Install(ctx); err != nil || *installOnly {
		return err
	}
	if server.Notebooks, err = filepath.Abs(*dir); err != nil {
		return err
	}
	if _, err := tour.CopyNotebooks(crepkit.Source(), server.Notebooks); err != nil {
		return err
	}
	server.Browser, server.Source = !*noBrowser, crepkit.Source()
	return environment.Serve(ctx, server)
}
