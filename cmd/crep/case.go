package main

import (
	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// loadCase adds the flags that say how to read a network, parses the command
// line and loads CASE. It returns the arguments named by more.
func (c *call) loadCase(more ...string) (crep.Network, []string, error) {
	var o datasets.LoadOptions
	c.flags.StringVar(&o.DYR, "dyr", "", "PSS/E `FILE` of machine data")
	c.flags.StringVar(&o.Dynamics, "dynamics", "", "CSV `FILE` of inertia, damping or noise by node")
	c.flags.StringVar(&o.Lines, "lines", "", "CSV `FILE` of lines, when CASE is a table of nodes")
	c.flags.StringVar(&o.Island, "island", "", "keep the island of this `BUS` (default: the largest)")
	c.flags.Float64Var(&o.Defaults.Frequency, "frequency", 0, "nominal frequency in `HZ` (default: the file's, or 60)")
	c.flags.Float64Var(&o.Defaults.MachineInertia, "machine-inertia", 0, "`H` in seconds, where machine data is missing (default 5)")
	c.flags.Float64Var(&o.Defaults.MachineDamping, "machine-damping", 0, "`D` in pu, where it is missing or zero (default 20)")
	c.flags.Float64Var(&o.Defaults.LoadInertia, "load-inertia", 0, "`H` of the loads in seconds (default 0.5)")
	c.flags.Float64Var(&o.Defaults.LoadDamping, "load-damping", 0, "`D` of the loads in pu (default 1.5)")
	c.flags.Float64Var(&o.Defaults.LoadNoise, "load-noise", 0, "`MW` by which a 100 MW load fluctuates over a second (default 1)")
	c.flags.StringVar(&o.Decimal, "decimal", "", "decimal `MARK` of the tables, if it is ambiguous: . or ,")
	c.flags.StringVar(&o.Encoding, "encoding", "", "`NAME` of the files' code page, such as windows-1252, if they are not Unicode")
	args, err := c.parse(append([]string{"CASE"}, more...)...)
	if err != nil {
		return crep.Network{}, nil, err
	}
	network, err := datasets.Load(args[0], o)
	return network, args[1:], err
}
