package main

import (
	"cmp"
	"context"
	"encoding/json"
	"runtime"
	"runtime/debug"

	"github.com/crepkit/crepkit/internal/simd"
)

func init() {
	commands["version"] = command{"", "print the version, and the instruction set in use", runVersion}
}

func runVersion(_ context.Context, c *call) error {
	asJSON := c.jsonFlag()
	if _, err := c.parse(); err != nil {
		return err
	}
	kernel, err := simd.Chosen()
	if err != nil {
		return err
	}
	version := "(devel)" // go run and go test stamp none
	if info, ok := debug.ReadBuildInfo(); ok {
		version = cmp.Or(info.Main.Version, version)
	}
	platform := runtime.GOOS + "/" + runtime.GOARCH
	if *asJSON {
		return json.NewEncoder(c.stdout).Encode(object{"version": version, "go": runtime.Version(), "platform": platform, "kernel": kernel})
	}
	say(c.stdout, "crep %s, built with %s for %s, %s kernel\n", version, runtime.Version(), platform, kernel)
	return nil
}
