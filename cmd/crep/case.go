package main

import (
	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

// loadCase adds the flags that say how to read a network, parses the command
// line and loads CASE. It returns the arguments named by more.
func (c *call) loadCase(more ...string) (crep.Network, []string, error) {
	var o datasets.LoadOptions
	c.flags.StringVar(&o.Encoding, "encoding", "", "`NAME` of the files' code page, such as windows-1252, if they are not Unicode")
	args, err := c.parse(append([]string{"CASE"}, more...)...)
	if err != nil {
		return crep.Network{}, nil, err
	}
	network, err := datasets.Load(args[0], o)
	return network, args[1:], err
}
