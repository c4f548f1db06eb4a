package powerflow

import (
	"cmp"
	"fmt"
	"math"

	"github.com/crepkit/crepkit/crep"
)

// Defaults are the dynamic figures that power-flow files lack. Package datasets
// documents them; zero stands for the default.
type Defaults struct {
	Frequency                      float64
	MachineInertia, MachineDamping float64
	LoadInertia, LoadDamping       float64
	LoadNoise                      float64

	MachineReactance, FrequencyLimit                    float64
	LoadNoiseTime                                       float64
	RenewableNoise, RenewableNoiseTime, RenewableCommon float64
}

const (
	// UsualFrequency is that of a case that gives none, in Hz.
	UsualFrequency = 60
	// usualDamping, in per unit, is the settled gain of a governor with a droop of 5%.
	usualDamping = 20
)

// None stands for a figure of zero, where that is allowed.
const None = -1

// fillDefaults checks the user's figures, and puts the conventions in place of the others.
func (g *grid) fillDefaults() error {
	d, file := &g.Defaults, g.Frequency
	switch {
	case file > 0 && d.Frequency > 0 && d.Frequency != file:
		g.Note("The frequency is taken as %g Hz, in place of the file's %g Hz.", d.Frequency, file)
	case file == 0 && d.Frequency == 0:
		g.Note("The file gives no frequency; 60 Hz is assumed (--frequency).")
	}
	weather := crep.DefaultWeather()
	other := "classical"
	if g.Classical {
		other = "buses"
	}
	for _, f := range []struct {
		flag           string
		value          *float64
		usual          float64
		used, optional bool
	}{
		{"frequency", &d.Frequency, cmp.Or(file, UsualFrequency), true, false},
		{"machine-inertia", &d.MachineInertia, 5, true, false},
		{"machine-damping", &d.MachineDamping, usualDamping, true, false},
		{"load-noise", &d.LoadNoise, 1, true, true},
		{"load-inertia", &d.LoadInertia, 0.5, !g.Classical, false},
		{"load-damping", &d.LoadDamping, 1.5, !g.Classical, false},
		{"machine-reactance", &d.MachineReactance, 0.3, g.Classical, false},
		{"frequency-limit", &d.FrequencyLimit, 200, g.Classical, true},
		{"load-noise-time", &d.LoadNoiseTime, 10, g.Classical, false},
		{"renewable-noise", &d.RenewableNoise, weather.Noise, g.Classical, true},
		{"renewable-noise-time", &d.RenewableNoiseTime, weather.NoiseTime, g.Classical, false},
		{"renewable-common", &d.RenewableCommon, weather.Common, g.Classical, true},
	} {
		switch x := *f.value; {
		case x == 0:
			*f.value = f.usual
		case !f.used:
			return fmt.Errorf("--%s plays no part in this model: leave it out, or use --model %s", f.flag, other)
		case x == None && f.optional:
			*f.value = 0
		case !(x > 0) || math.IsInf(x, 0):
			return fmt.Errorf("--%s is %g: it must be positive and finite", f.flag, x)
		}
	}
	if d.RenewableNoise > 1 || d.RenewableCommon > 1 {
		return fmt.Errorf("--renewable-noise is %g and --renewable-common %g: give shares of at most 1, such as 0.05 for 5%%", d.RenewableNoise, d.RenewableCommon)
	}
	g.Frequency = d.Frequency
	return nil
}
