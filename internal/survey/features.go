package survey

import (
	"math"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/reference"
)

// addLags draws lags until the network has some.
func (d *draft) addLags() {
	for !d.In("governors") && !d.In("windings") && !d.In("lag on a bus") {
		governors, windings := d.chance(0.7), d.chance(0.6)
		for i, node := range d.Network.Nodes {
			switch {
			case node.Infinite:
			case node.Inertia > 0 && governors && (d.identical || d.chance(0.8)):
				d.addGovernor(i)
			case node.Inertia == 0 && d.chance(0.5):
				d.addResponse(i)
			}
		}
		for k := range d.Network.Lines {
			if windings && (d.identical || d.chance(0.6)) {
				d.addWindings(k)
			}
		}
	}
	if d.chance(0.4) {
		d.removeOwnDamping()
	}
}

// addGovernor adds a steam turbine's two lags, or a water turbine's, of which the faster is negative.
func (d *draft) addGovernor(i int) {
	d.note("governors")
	node := &d.Network.Nodes[i]
	gain, fast := 0.5, 1.0
	slow, share := 20.0, 0.3
	if !d.identical {
		gain, fast = d.spread(0.1, 2), d.spread(0.3, 3)
		slow, share = d.spread(5, 50), d.between(-0.4, 0.6)
	}
	d.noteIf(share < 0, "negative gain")
	gain *= node.Inertia * d.pace
	lags := []crep.Lag{d.lag(share*gain, fast), d.lag((1-share)*gain, slow)}
	if !d.identical && d.chance(0.2) {
		d.note("lag of zero time")
		lags = append(lags, d.lag(gain/20, 0))
	}
	node.Lags = crep.LagsOf(lags...)
}

// addResponse makes a bus follow the frequency, as a load or an inverter does.
func (d *draft) addResponse(i int) {
	d.note("lag on a bus")
	time := d.spread(0.1, 10)
	gain := d.spread(0.03, 1) * d.capacityAt(i) * time / d.pace
	d.Network.Nodes[i].Lags = crep.LagsOf(d.lag(gain, time))
}

// addWindings stiffens a line against fast swings, and may soften it with a long negative lag.
func (d *draft) addWindings(k int) {
	d.note("windings")
	line := &d.Network.Lines[k]
	stiffer := func(share, time float64) crep.Lag { return d.lag(share*line.Capacity*time/d.pace, time) }
	if d.identical {
		line.Lags = crep.LagsOf(stiffer(0.3, 2))
		return
	}
	lags := []crep.Lag{stiffer(d.spread(0.05, 0.6), d.spread(1, 10))}
	if d.chance(0.5) {
		lags = append(lags, stiffer(d.spread(0.05, 0.6), d.spread(0.1, 1)))
	}
	if d.chance(0.25) {
		d.note("negative gain")
		lags = append(lags, stiffer(-d.spread(0.05, 0.5), d.spread(20, 200)))
	}
	if d.chance(0.25) {
		d.note("lag of zero time")
		d.note("damping on a line")
		lags = append(lags, d.lag(d.spread(0.01, 0.5)*line.Capacity/d.pace, 0))
	}
	line.Lags = crep.LagsOf(lags...)
}

// lag takes the time in units of 1/pace.
func (d *draft) lag(gain, time float64) crep.Lag {
	return crep.Lag{Gain: rounded(gain), Time: rounded(time / d.pace)}
}

func (d *draft) removeOwnDamping() {
	lagged := make([]bool, len(d.Network.Nodes))
	for k, e := range d.ends {
		if d.Network.Lines[k].Lags != (crep.Lags{}) {
			lagged[e[0]], lagged[e[1]] = true, true
		}
	}
	for i, node := range d.Network.Nodes {
		if node.Inertia > 0 && (lagged[i] || node.Lags != crep.Lags{}) {
			d.Network.Nodes[i].Damping = 0
			d.note("machine without damping")
		}
	}
}

// addJumps gives some noises a rate: from one jump in a hundred swings to twenty in each.
func (d *draft) addJumps() {
	perRadian := d.spread(0.002, 3)
	d.noteIf(perRadian < 0.05, "few jumps")
	d.noteIf(perRadian >= 0.05, "many jumps")
	var rates []*float64
	for i, node := range d.Network.Nodes {
		if node.Noise > 0 {
			rates = append(rates, &d.Network.Nodes[i].NoiseRate)
		}
	}
	for j := range d.Network.Sources {
		rates = append(rates, &d.Network.Sources[j].NoiseRate)
	}
	all := d.identical || d.chance(0.5)
	certain := d.random.IntN(len(rates))
	for j, rate := range rates {
		if all || j == certain || d.chance(0.5) {
			*rate = rounded(perRadian * d.pace)
		} else {
			d.note("jumps beside Gaussian noise")
		}
	}
}

// buildExact draws one of the networks in which a single diffusion makes the hit.
func (d *draft) buildExact() {
	d.Boundary = crep.AngleBoundary
	angle := d.between(0, 1.5)
	d.noteIf(angle > 1.2, "angle over 1.2 rad")
	limit := math.Pi / 2
	if d.Seed%4 != 0 && d.chance(0.3) {
		d.note("tight ratings")
		limit = rounded(angle + d.between(0.1, 0.9)*(math.Pi/2-angle))
	}
	switch d.Seed % 4 {
	case 0:
		d.buildCommonFrequency(angle)
	case 1:
		d.buildFirstOrder(angle, limit)
	default:
		d.buildEqualFeeds(angle, limit)
	}
	for k := range d.Network.Lines {
		if limit < math.Pi/2 {
			d.Network.Lines[k].Limit = limit
		}
	}
}

// buildEqualFeeds hangs a balancing bus on equal machines. They move alike, so the
// feeds reach their limit together, when the bus's noise has used up what they can spare.
func (d *draft) buildEqualFeeds(angle, limit float64) {
	feeds := 1 + d.random.IntN(4)
	d.note("balancing bus")
	d.noteIf(feeds > 1, "bus with several feeds")
	capacity := d.spread(0.7, 6)
	machine := crep.Node{Power: rounded(capacity * math.Sin(angle)), Inertia: d.spread(0.3, 30)}
	machine.Damping = rounded(machine.Inertia * d.spread(0.05, 5))
	load := float64(feeds) * machine.Power
	bus := crep.Node{Power: -load, NoiseTime: d.drawNoiseTime()}
	bus.Noise = d.drawStrength(bus, bus.NoiseTime)
	d.addNode(bus)
	for range feeds {
		d.addLine(d.addNode(machine), 0, capacity)
	}
	most := float64(feeds) * capacity * math.Sin(limit)
	d.exact = func(n crep.Network) float64 {
		return reference.ColouredPassage(n.Nodes[0].Noise, bus.NoiseTime, load-most, load+most)
	}
}

func (d *draft) buildFirstOrder(angle, limit float64) {
	d.note("first-order bus")
	d.note("infinite bus")
	capacity := d.spread(0.7, 6)
	bus := crep.Node{Power: rounded(capacity * math.Sin(angle)), Damping: d.spread(0.003, 30)}
	bus.Noise = d.drawStrength(bus, 0)
	d.addNode(bus)
	d.addLine(0, d.addNode(crep.Node{Infinite: true}), capacity)
	d.exact = func(n crep.Network) float64 {
		return reference.FirstOrderPassage(bus.Power, capacity, bus.Damping, n.Nodes[0].Noise, limit)
	}
}

// buildCommonFrequency drives two equal machines by one white source. They turn together,
// so their frequency is a coloured noise of the time m/d.
func (d *draft) buildCommonFrequency(angle float64) {
	d.Boundary = crep.FrequencyBoundary
	d.note("identical machines")
	d.note("common source")
	capacity := d.spread(0.7, 6)
	machine := crep.Node{Power: rounded(capacity * math.Sin(angle)), Inertia: d.spread(0.3, 30), Limit: d.spread(0.02, 2)}
	machine.Damping = rounded(machine.Inertia * d.spread(0.003, 30))
	other := machine
	other.Power = -machine.Power
	d.addLine(d.addNode(machine), d.addNode(other), capacity)
	noise := d.drawStrength(machine, 0)
	d.Network.Sources = []crep.NoiseSource{{Name: "wind", Noise: map[string]float64{"1": noise, "2": noise}}}
	d.exact = func(n crep.Network) float64 {
		noise := n.Sources[0].Noise["1"] / machine.Damping
		return reference.ColouredPassage(noise, machine.Inertia/machine.Damping, -machine.Limit, machine.Limit)
	}
}
