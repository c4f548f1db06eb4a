package main

import (
	"context"
	"path/filepath"

	"github.com/crepkit/crepkit"
	"github.com/crepkit/crepkit/cmd/crep/internal/tour"
)

func init() {
	commands["tour"] = command{"[NOTEBOOK...]", "run notebooks, or lessons such as 01-smib, and write web pages", runTour}
}

func runTour(ctx context.Context, c *call) error {
	o := tour.Options{Source: crepkit.Source(), Log: c.warn}
	c.flags.StringVar(&o.Out, "out", "crep-tour", "`DIR` for the pages")
	c.flags.BoolVar(&o.Refresh, "refresh", false, "also write the new outputs into the notebook files")
	var err error
	if o.Files, err = c.parseAll(); err != nil {
		return err
	}
	if len(o.Files) == 0 && o.Refresh {
		o.Files, _ = filepath.Glob("notebooks/*.ipynb") // the pattern is well formed
	}
	if err := tour.Run(ctx, o); err != nil {
		return err
	}
	say(c.stdout, "Open %s\n", filepath.Join(o.Out, "index.html"))
	return nil
}
