package main

import (
	"flag"
	"fmt"
	"math"
	"strconv"

	"github.com/crepkit/crepkit/crep"
)

// The flags that several commands share.

func (c *call) jsonFlag() *bool {
	return c.flags.Bool("json", false, "print one JSON object instead of tables")
}

func (c *call) epsilonFlag(epsilon *float64) {
	c.flags.Float64Var(epsilon, "epsilon", 0, "frequency tolerance in `RAD/S` (default: the nodes' limits, or else 0.02)")
}

func (c *call) boundaryFlag(boundary *crep.Boundary) {
	c.flags.StringVar((*string)(boundary), "boundary", string(crep.AngleBoundary), "`NAME`: angle, frequency or both")
}

func (c *call) workersFlag(workers *int) {
	c.flags.IntVar(workers, "workers", 0, "use `N` cores (default: all)")
}

func (c *call) cacheFlag() {
	c.flags.StringVar(&c.cache, "cache", "", "keep results and checkpoints in `DIR`, and resume from there")
}

func (c *call) tableFlag() {
	c.outputFlag("table", "save the whole table as `FILE`, .csv or .tex", output{path: &c.table, check: extension(".csv", ".tex")})
}

func (c *call) numbersFlag(numbers *[]float64, name, usage string) {
	c.flags.Func(name, usage, func(text string) error {
		*numbers = nil
		for _, item := range split[string](text) {
			x, err := strconv.ParseFloat(item, 64)
			if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
				return fmt.Errorf("%q is not a finite number", item)
			}
			*numbers = append(*numbers, x)
		}
		return nil
	})
}

// needs refuses the named flags, which mean nothing without another that is absent.
func (c *call) needs(absent string, names ...string) error {
	for _, name := range names {
		if c.given(name) {
			return usagef("--%s needs %s", name, absent)
		}
	}
	return nil
}

// checkNumbers refuses any int or float flag that the user set to zero or less,
// which the library would take for "use the default".
func (c *call) checkNumbers() (err error) {
	c.flags.Visit(func(f *flag.Flag) {
		getter, ok := f.Value.(flag.Getter)
		if !ok {
			return
		}
		x, isFloat := getter.Get().(float64)
		n, isInt := getter.Get().(int)
		if isFloat && (!(x > 0) || math.IsInf(x, 0)) || isInt && n <= 0 {
			err = usagef("--%s is %s: it must be positive and finite", f.Name, f.Value)
		}
	})
	return err
}
