package survey

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/crepkit/crepkit/crep"
)

// draft is a case that is being drawn. The numbers in its methods are the shares and the
// ranges of the regimes: a change to any of them changes every seed's network.
type draft struct {
	Case
	random     *rand.Rand
	ends       [][2]int // of the lines
	identical  bool     // every machine and line is alike
	pace       float64  // rad/s, of a typical swing
	relaxation float64  // s, the time of the slowest mode or noise; set for trips
}

func (d *draft) chance(p float64) bool { return d.random.Float64() < p }

func (d *draft) between(low, high float64) float64 {
	return rounded(low + (high-low)*d.random.Float64())
}

// spread draws evenly on a logarithmic scale.
func (d *draft) spread(low, high float64) float64 {
	return rounded(low * math.Pow(high/low, d.random.Float64()))
}

func (d *draft) note(regime string) {
	if !d.In(regime) {
		d.Regimes = append(d.Regimes, regime)
	}
}

func (d *draft) noteIf(holds bool, regime string) {
	if holds {
		d.note(regime)
	}
}

func (d *draft) build() {
	d.note(string(d.Family))
	if d.Family == Exact {
		d.buildExact()
		return
	}
	d.pace = d.spread(0.5, 5)
	d.identical = d.chance(0.12)
	d.noteIf(d.identical, "identical machines")
	paper := d.Family != Lags && d.chance(0.25)
	d.noteIf(paper, "machines with white noise")
	d.drawTopology()
	if !paper && d.chance(0.65) {
		d.addBuses()
	}
	d.drawFlows()
	d.drawMachines()
	d.drawNoise(paper)
	share, mayLag := map[Family]float64{Jumps: 0.25, Trips: 0.8}[d.Family]
	if d.Family == Lags || mayLag && !paper && d.chance(share) {
		d.addLags()
	}
	if d.Family == Jumps {
		d.addJumps()
	}
	boundaries := []crep.Boundary{crep.AngleBoundary, crep.AngleBoundary, crep.FrequencyBoundary, crep.BothBoundaries}
	d.Boundary = boundaries[d.random.IntN(len(boundaries))]
}

func (d *draft) addNode(node crep.Node) int {
	node.ID = strconv.Itoa(len(d.Network.Nodes) + 1)
	d.Network.Nodes = append(d.Network.Nodes, node)
	return len(d.Network.Nodes) - 1
}

func (d *draft) addLine(from, to int, capacity float64) {
	d.ends = append(d.ends, [2]int{from, to})
	line := crep.Line{From: d.Network.Nodes[from].ID, To: d.Network.Nodes[to].ID, Capacity: capacity}
	d.Network.Lines = append(d.Network.Lines, line)
}

func (d *draft) join(from, to int) {
	capacity := 2.0
	if !d.identical {
		capacity = d.spread(0.7, 6)
	}
	d.addLine(from, to, capacity)
}

// drawTopology joins the machines, of which the first may be an infinite bus.
func (d *draft) drawTopology() {
	shape := []string{"pair", "ring", "star", "tree", "mesh"}[d.random.IntN(5)]
	d.note(shape)
	size := 3 + d.random.IntN(4)
	if shape == "pair" {
		size = 2
	} else if d.chance(0.08) {
		size += 4
	}
	grounded := d.chance(0.45)
	d.noteIf(grounded, "infinite bus")
	d.addNode(crep.Node{Inertia: 1})
	if grounded {
		d.Network.Nodes[0] = crep.Node{ID: "1", Infinite: true}
	}
	for i := 1; i < size; i++ {
		d.addNode(crep.Node{Inertia: 1})
		switch shape {
		case "ring":
			d.join(i, i-1)
		case "star":
			d.join(i, 0)
		default:
			d.join(i, d.random.IntN(i))
		}
	}
	if shape == "ring" {
		d.join(0, size-1)
	}
	if shape == "mesh" {
		for range 1 + d.random.IntN(size-1) {
			pair := d.random.Perm(size)
			d.join(pair[0], pair[1])
		}
	}
	if d.chance(0.1) {
		again := d.ends[d.random.IntN(len(d.ends))]
		d.join(again[0], again[1])
	}
}

// addBuses hangs buses without inertia on one to four feeds each. A positive Damping
// marks those of first order, until drawMachines sets it.
func (d *draft) addBuses() {
	for range 1 + d.random.IntN(2) {
		feeds := d.random.Perm(len(d.Network.Nodes))
		feeds = feeds[:min(len(feeds), 1+d.random.IntN(4))]
		bus := crep.Node{}
		if d.chance(0.45) {
			bus.Damping = 1
		}
		d.noteIf(bus.Damping > 0, "first-order bus")
		d.noteIf(bus.Damping == 0, "balancing bus")
		d.noteIf(len(feeds) > 1, "bus with several feeds")
		i := d.addNode(bus)
		for _, feed := range feeds {
			d.join(feed, i)
		}
	}
}

// drawFlows draws the phases, and gives each node the power that holds it there.
func (d *draft) drawFlows() {
	nodes, lines := d.Network.Nodes, d.Network.Lines
	phases := make([]float64, len(nodes))
	for i := 1; i < len(nodes); i++ {
		switch {
		case !d.identical:
			phases[i] = d.random.NormFloat64()
		case nodes[i].Inertia == 0:
			phases[i] = -1
		case d.In("star"):
			phases[i] = 1
		default:
			phases[i] = float64(i % 2)
		}
	}
	shifts := make([]float64, len(lines))
	if !d.identical && d.chance(0.08) {
		shifts[d.random.IntN(len(lines))] = d.random.NormFloat64() / 2
		d.note("phase shift")
	}
	widest := 0.0
	for k, e := range d.ends {
		widest = max(widest, math.Abs(phases[e[0]]-phases[e[1]]-shifts[k]))
	}
	wanted := d.between(0, 1.2)
	if d.Family == Trips {
		wanted *= d.spread(0.1, 1) // or few outages would leave a synchronous state
	} else if d.chance(0.2) {
		wanted = d.between(1.2, 1.5)
		d.note("angle over 1.2 rad")
	}
	for k, e := range d.ends {
		lines[k].Shift = rounded(shifts[k] * wanted / widest)
		flow := lines[k].Capacity * math.Sin((phases[e[0]]-phases[e[1]])*wanted/widest-lines[k].Shift)
		flow = math.Round(flow*(1<<20)) / (1 << 20) // so that the powers sum to zero exactly
		nodes[e[0]].Power += flow
		nodes[e[1]].Power -= flow
		parallel := func(other [2]int) bool { return other == e || other == [2]int{e[1], e[0]} }
		d.noteIf(slices.ContainsFunc(d.ends[:k], parallel), "parallel circuits")
	}
	if nodes[0].Infinite {
		nodes[0].Power = 0
	}
}

// capacityAt returns the sum over a node's lines.
func (d *draft) capacityAt(i int) float64 {
	sum := 0.0
	for k, e := range d.ends {
		if e[0] == i || e[1] == i {
			sum += d.Network.Lines[k].Capacity
		}
	}
	return sum
}

// drawMachines sets inertia and damping. d/m spans four decades about the pace.
func (d *draft) drawMachines() {
	least, most := 0.002, 20.0
	switch d.Family {
	case Lags:
		least, most = 0.01, 2
	case Jumps, Trips:
		least, most = 0.03, 5
	}
	common := d.spread(least, most)
	mixed := !d.identical && d.chance(0.25)
	d.noteIf(mixed, "mixed damping")
	d.noteIf(!mixed && common < 0.03, "light damping")
	d.noteIf(!mixed && common > 3, "heavy damping")
	for i := range d.Network.Nodes {
		node := &d.Network.Nodes[i]
		if node.Inertia == 0 {
			if node.Damping > 0 {
				d.drawFirstOrder(i)
			}
			continue
		}
		inertia, ratio := 4/(d.pace*d.pace), common
		if !d.identical {
			inertia *= d.spread(0.3, 3)
			ratio *= d.spread(0.6, 1.6)
		}
		if mixed {
			ratio = d.spread(least, most)
		}
		node.Inertia = rounded(inertia)
		node.Damping = rounded(inertia * ratio * d.pace)
	}
}

func (d *draft) drawFirstOrder(i int) {
	least := 0.003
	if d.Family == Jumps || d.Family == Trips {
		least = 0.1
	}
	time := d.spread(least, 5) // in which it settles, over that of a swing
	d.noteIf(time < 0.05, "stiff bus")
	d.Network.Nodes[i].Damping = rounded(time / d.pace * d.capacityAt(i))
}

func (d *draft) drawNoiseTime() float64 {
	if d.Family == Jumps || d.Family == Trips {
		return d.spread(0.1, 100)
	}
	return d.spread(0.003, 3000)
}

// drawNoise gives some nodes noise, of a size that calibrate scales.
func (d *draft) drawNoise(white bool) {
	common := d.drawNoiseTime()
	coloured := !white && d.chance(0.65)
	varied := !white && !d.identical && d.chance(0.3)
	noisy := []float64{0.3, 0.7, 1}[d.random.IntN(3)]
	nodes := d.Network.Nodes
	certain := 1 + d.random.IntN(len(nodes)-1)
	for i := range nodes {
		node := &nodes[i]
		if node.Infinite || !d.identical && i != certain && !d.chance(noisy) {
			continue
		}
		time := common
		if varied {
			time = d.drawNoiseTime()
			coloured = d.chance(0.6)
		}
		if coloured || node.Damping == 0 {
			node.NoiseTime = time
		}
		node.Noise = d.drawStrength(*node, node.NoiseTime)
	}
	if !white && d.chance(0.25) {
		d.addSource(common)
	}
}

// drawStrength returns a noise that moves the node about as much as any other's does,
// whatever its time, so that several noises matter at once.
func (d *draft) drawStrength(node crep.Node, time float64) float64 {
	d.noteIf(time == 0, "white noise")
	d.noteIf(time > 0 && time < 0.3, "noise time under 0.3 s")
	d.noteIf(time >= 0.3 && time < 30, "noise time 0.3 to 30 s")
	d.noteIf(time >= 30, "noise time over 30 s")
	strength := math.Sqrt(node.Damping + 2*time)
	if !d.identical {
		strength *= d.spread(0.4, 2.5)
	}
	return rounded(strength)
}

func (d *draft) addSource(time float64) {
	d.note("common source")
	source := crep.NoiseSource{Name: "wind", Noise: map[string]float64{}}
	if d.chance(0.7) {
		source.NoiseTime = time
	}
	for _, node := range d.Network.Nodes {
		if node.Infinite || source.NoiseTime == 0 && node.Damping == 0 {
			continue
		}
		if len(source.Noise) >= 2 && !d.identical && d.chance(0.4) {
			continue
		}
		source.Noise[node.ID] = d.drawStrength(node, source.NoiseTime)
		if !d.identical && d.chance(0.25) {
			source.Noise[node.ID] *= -1
		}
	}
	d.Network.Sources = append(d.Network.Sources, source)
}
