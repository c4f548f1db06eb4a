package main

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/internal/format"
)

func init() {
	commands["edit"] = command{"CASE OUT", "scale the loads, replace units by wind or solar, or add batteries", runEdit}
}

// batterySize is one item of --batteries.
type batterySize struct {
	bus string
	mw  float64
}

func (c *call) batteriesFlag(batteries *[]batterySize) {
	c.flags.Func("batteries", "add these batteries, as a `LIST` of BUS=MW", func(text string) error {
		for _, item := range split[string](text) {
			at := strings.LastIndex(item, "=")
			mw, err := strconv.ParseFloat(strings.TrimSpace(item[at+1:]), 64)
			if at < 0 || err != nil {
				return errors.New("give each as its bus and its rating in MW, such as 16=200")
			}
			*batteries = append(*batteries, batterySize{strings.TrimSpace(item[:at]), mw})
		}
		return nil
	})
}

// weatherOf returns the weather that the conversion gives plants under these defaults.
func weatherOf(d datasets.Defaults) crep.Weather {
	figure := func(given, usual float64) float64 {
		if given == datasets.None {
			return 0
		}
		return cmp.Or(given, usual)
	}
	usual := crep.DefaultWeather()
	return crep.Weather{
		Noise:     figure(d.RenewableNoise, usual.Noise),
		NoiseTime: figure(d.RenewableNoiseTime, usual.NoiseTime),
		Common:    figure(d.RenewableCommon, usual.Common),
	}
}

func runEdit(_ context.Context, c *call) error {
	factor := c.flags.Float64("scale-load", 0, "first multiply the loads by `X`, with the units following within their limits")
	wind := c.flags.String("wind", "", "replace this `LIST` of units by wind plants")
	solar := c.flags.String("solar", "", "replace this `LIST` of units by solar plants")
	setAside := c.flags.Bool("set-aside-overloads", false, "last, drop the limits of the lines that are past them at rest")
	var batteries []batterySize
	var inverter crep.Inverter
	c.batteriesFlag(&batteries)
	c.inverterFlags(&inverter)
	asJSON, options := c.jsonFlag(), c.caseFlags()
	args, err := c.parse("CASE", "OUT")
	if err != nil {
		return err
	}
	if batteries == nil {
		if err := c.needs("--batteries", inverterFlagNames...); err != nil {
			return err
		}
	}
	if *factor == 0 && *wind == "" && *solar == "" && batteries == nil && !*setAside {
		return usagef("choose --scale-load, --wind, --solar, --batteries or --set-aside-overloads")
	}
	out := args[1]
	network, err := c.load(args[0], *options, out)
	if err != nil {
		return err
	}

	start := time.Now()
	if *factor != 0 {
		network = network.Scale(crep.Load, *factor)
	}
	replace := func(units string, plant crep.Plant) {
		if units == "" {
			return
		}
		for _, id := range split[string](units) {
			network = network.ReplaceUnit(id, plant, weatherOf(options.Defaults))
		}
	}
	replace(*wind, crep.Wind)
	replace(*solar, crep.Solar)
	for _, battery := range batteries {
		network = network.AddBattery(battery.bus, battery.mw, inverter)
	}
	if *setAside {
		network = network.SetAsideOverloads()
	}
	if err := network.Validate(); err != nil {
		return err
	}
	if err := datasets.Save(out, network); err != nil {
		return err
	}
	summary := object{
		"out": out, "nodes": len(network.Nodes), "lines": len(network.Lines), "assumptions": list(network.Assumptions),
	}
	return c.report(*asJSON, summary, start, network, "Saved as "+format.Printable(out))
}
