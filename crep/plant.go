package crep

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// ReplaceUnit returns the network with a Wind or Solar plant in place of a synchronous
// unit, such as "G32". The plant gives the same power at the unit's bus, and fluctuates
// with the weather, by default [DefaultWeather]. The unit's inertia, damping, governor,
// own noise and trip are gone, and so are its node and Internal line if it had them.
func (n Network) ReplaceUnit(id string, plant Plant, weather ...Weather) Network {
	return n.edit("ReplaceUnit", func(n *Network) error {
		i, err := n.find(Power, id)
		if err != nil {
			return err
		}
		unit := n.Nodes[i]
		switch {
		case plant != Wind && plant != Solar:
			return fmt.Errorf("a unit is replaced by wind or solar, not by %q: for a battery use AddBattery", string(plant))
		case len(weather) > 1:
			return errors.New("got several Weather values: give one")
		case unit.Inertia == 0 || unit.Plant != "":
			return fmt.Errorf("node %q is no synchronous unit: name a machine's node%s", id, n.unitAt(id))
		case !(unit.generation() > 0):
			return fmt.Errorf("node %q generates nothing, so there is no power to replace: choose another unit", id)
		case unit.Load != 0:
			return fmt.Errorf("node %q holds a unit and a load as one: load the case as the classical or detailed model", id)
		}
		bus, err := n.removeMachine(i)
		if err != nil {
			return err
		}
		bus.addPlant(plant, unit)
		w := DefaultWeather()
		if len(weather) == 1 {
			w = weather[0]
		}
		n.Assumptions = append(n.Assumptions, fmt.Sprintf(
			"Unit %q is replaced by a %s plant of %s at %q, which fluctuates by %.3g%% of that over %g s, "+
				"with %.3g%% of the variance common to all plants of its kind.",
			id, plant, n.powerText(unit.Power), bus.ID, 100*w.Noise, w.NoiseTime, 100*w.Common))
		if bus.Infinite { // it takes up whatever the plant gives
			return nil
		}
		return n.addWeather(w, []PlantSite{{Bus: bus.ID, Plant: plant, Power: unit.Power}})
	})
}

// internalLine returns the position of the line from a unit's node to its bus, or −1.
func (n Network) internalLine(id string) int {
	return slices.IndexFunc(n.Lines, func(l Line) bool { return l.Internal && l.From == id })
}

// behindInternalLines marks the ids of the nodes that are a unit's own, and not buses.
func (n Network) behindInternalLines() map[string]bool {
	marked := map[string]bool{}
	for _, line := range n.Lines {
		if line.Internal {
			marked[line.From] = true
		}
	}
	return marked
}

// unitAt ends a sentence with the name of a unit at the bus, if there is one.
func (n Network) unitAt(bus string) string {
	k := slices.IndexFunc(n.Lines, func(l Line) bool { return l.Internal && l.To == bus })
	if k < 0 {
		return ""
	}
	return ", such as " + strconv.Quote(n.Lines[k].From)
}

// removeMachine takes out the machine at node i, with its power, and returns its bus.
func (n *Network) removeMachine(i int) (*Node, error) {
	machine := n.Nodes[i]
	k := n.internalLine(machine.ID)
	if k < 0 { // the node is its own bus
		n.retireMachine(machine.ID, machine.ID)
		n.Nodes[i] = Node{ID: machine.ID, Position: machine.Position}
		return &n.Nodes[i], nil
	}
	bus := n.Lines[k].To
	n.deleteLine(k)
	n.retireMachine(machine.ID, bus)
	if slices.ContainsFunc(n.Lines, func(l Line) bool { return l.From == machine.ID || l.To == machine.ID }) {
		return nil, fmt.Errorf("a line ends at the unit's own node %q: move it to the bus %q", machine.ID, bus)
	}
	n.Nodes = slices.Delete(n.Nodes, i, i+1)
	for _, source := range n.Sources {
		delete(source.Noise, machine.ID)
	}
	n.Sources = slices.DeleteFunc(n.Sources, func(source NoiseSource) bool { return len(source.Noise) == 0 })
	j, err := n.findNode(bus)
	if err != nil {
		return nil, err
	}
	return &n.Nodes[j], nil
}

// addPlant gives a bus the power and rating of a unit. The plant can be curtailed, and
// gives no more than it does now.
func (n *Node) addPlant(plant Plant, unit Node) {
	n.Load = n.load()
	if !n.hasPowerLimits() {
		n.MinPower, n.MaxPower = n.Power, n.Power
	}
	n.Power += unit.Power
	n.MaxPower += unit.Power
	n.Rating += unit.Rating
	n.Plant = cmp.Or(n.Plant, plant)
}

// Inverter says how a battery answers the frequency. The zero value is grid-following,
// with the defaults, which are conventions.
type Inverter struct {
	// GridForming makes it a voltage source with a frequency of its own, like a light
	// machine, whose current is not limited. Otherwise it follows its bus's frequency
	// through a lag, and in a trip gives no more than its rating.
	GridForming bool
	// Droop is the fall of frequency, in percent, at which it gives its rating; default 5.
	Droop float64
	// Time, in s, is the lag of a grid-following response, or the filter on a
	// grid-forming inverter's power; default 0.1.
	Time float64
	// InertiaConstant is a grid-forming inverter's H, in MW·s for each MW of its rating.
	// It takes the place of Time, since 2H = Time/droop.
	InertiaConstant float64
}

const (
	defaultDroop        = 5    // percent, as a governor's
	defaultInverterTime = 0.1  // s
	inverterReactance   = 0.15 // pu on its rating: its filter and transformer
)

// resolve checks the figures and fills in the defaults. The result has a Time.
func (v Inverter) resolve() (Inverter, error) {
	err := cmp.Or(checkOption("Droop", v.Droop), checkOption("Time", v.Time), checkOption("InertiaConstant", v.InertiaConstant))
	switch {
	case err != nil:
		return v, err
	case v.InertiaConstant > 0 && !v.GridForming:
		return v, errors.New("a grid-following battery has no inertia: set GridForming, or leave InertiaConstant out")
	case v.InertiaConstant > 0 && v.Time > 0:
		return v, errors.New("both Time and InertiaConstant are set, and each fixes the other: choose one")
	}
	v.Droop = cmp.Or(v.Droop, defaultDroop)
	v.Time = cmp.Or(v.Time, 2*v.InertiaConstant*v.Droop/100, defaultInverterTime)
	v.InertiaConstant = 0
	return v, nil
}

// describe words a resolved inverter.
func (v Inverter) describe() string {
	kind := fmt.Sprintf("grid-following, with a droop of %.4g%% and a lag of %.4g s", v.Droop, v.Time)
	if v.GridForming {
		kind = fmt.Sprintf("grid-forming, with a droop of %.4g%% and H = %.4g s, and no limit on their current",
			v.Droop, 100*v.Time/(2*v.Droop))
	}
	return fmt.Sprintf("%s, behind a reactance of %g pu", kind, inverterReactance)
}

// AddBattery returns the network with a battery of the given rating in MW at a bus. It
// gives no power at rest, and answers the frequency as the inverter says. It is a new
// last node, such as "B16" at bus "16", behind a new last Internal line. A grid-forming
// one has the widest frequency limit of the machines.
func (n Network) AddBattery(bus string, mw float64, inverter ...Inverter) Network {
	return n.edit("AddBattery", func(n *Network) error {
		if len(inverter) > 1 {
			return errors.New("got several Inverter values: give one")
		}
		v, err := cmp.Or(inverter...).resolve()
		if err != nil {
			return err
		}
		if !(mw > 0) || !finite(mw) {
			return fmt.Errorf("the rating is %g MW: give a positive one", mw)
		}
		i, err := n.find(Storage, bus)
		if err != nil {
			return err
		}
		if err := n.checkBatterySites([]int{i}); err != nil {
			return err
		}
		n.addBatteries([]int{i}, []float64{mw / n.BaseMVA}, v)
		return nil
	})
}

// checkBatterySites refuses a network or a node that cannot take a battery.
func (n Network) checkBatterySites(buses []int) error {
	if _, err := n.Factor(Inertia, MWs); err != nil { // it takes the base and the nominal frequency
		return err
	}
	units := n.behindInternalLines()
	for _, i := range buses {
		if id := n.Nodes[i].ID; units[id] {
			return fmt.Errorf("%q is a unit's own node: put the battery at its bus, %q", id, n.Lines[n.internalLine(id)].To)
		}
	}
	return nil
}

// addBatteries appends a node and a line for each, with the ratings in pu and a resolved inverter.
func (n *Network) addBatteries(buses []int, ratings []float64, v Inverter) {
	taken := map[string]bool{}
	for _, node := range n.Nodes {
		taken[node.ID] = true
	}
	limit := n.widestFrequencyLimit()
	var added []string
	for j, i := range buses {
		bus, rating := n.Nodes[i], ratings[j]
		id := "B" + bus.ID
		for number := 2; taken[id]; number++ {
			id = fmt.Sprintf("B%s_%d", bus.ID, number)
		}
		taken[id] = true
		battery := Node{ID: id, Position: bus.Position, Plant: Battery, Rating: rating, MinPower: -rating, MaxPower: rating}
		gain := n.gainAtDroop(rating, v.Droop)
		if v.GridForming {
			battery.Damping = gain
			battery.Inertia = gain * v.Time
			battery.Limit = limit
		} else {
			battery.Lags = LagsOf(Lag{Gain: gain, Time: v.Time})
		}
		n.Nodes = append(n.Nodes, battery)
		n.Lines = append(n.Lines, Line{From: id, To: bus.ID, Capacity: rating / inverterReactance, Internal: true})
		added = append(added, fmt.Sprintf("%q of %s", id, n.powerText(rating)))
	}
	if added != nil {
		n.Assumptions = append(n.Assumptions, fmt.Sprintf("Added batteries are %s: %s.", v.describe(), strings.Join(added, ", ")))
	}
}

func (n Network) widestFrequencyLimit() (widest float64) {
	for _, node := range n.Nodes {
		widest = max(widest, node.Limit)
	}
	return widest
}
