// Package reference is a plain, slow statement of the model, against which the
// engines are tested. It reads the fields of a [crep.Network], and shares no code
// with them. docs/survey.md gives the method.
package reference

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/crep"
)

// system is a network as lists of elements. The nodes that move are numbered from
// zero, and the number after them is the ground, which stands for every infinite bus.
type system struct {
	size     int
	ids      []string
	power    []float64
	inertia  []float64
	limit    []float64 // of the frequency; zero for none
	grounded bool

	lines    []line
	dampers  []lag // those of zero time, and the nodes' own damping
	lags     []lag
	channels []channel

	tripped   bool       // a trip lasts, so a line that reaches π is a hit under every boundary
	headrooms []headroom // only while a trip lasts
}

// ends are those of an element, whose angle is from's phase less to's. An element
// at one node has the ground for its other end.
type ends struct{ from, to int }

// across returns the difference of a value by node between the ends.
func (e ends) across(x []float64) float64 { return x[e.from] - x[e.to] }

// carry moves power from one end's balance to the other's.
func (e ends) carry(balance []float64, power float64) {
	balance[e.from] -= power
	balance[e.to] += power
}

// couple adds a weight between the ends to a Laplacian, which is stored by rows.
func (e ends) couple(matrix []float64, stride int, weight float64) {
	matrix[e.from*stride+e.from] += weight
	matrix[e.to*stride+e.to] += weight
	matrix[e.from*stride+e.to] -= weight
	matrix[e.to*stride+e.from] -= weight
}

type line struct {
	ends
	name     string
	capacity float64
	offset   float64 // its angle when every phase that moves is zero
	rest     float64 // its angle in the synchronous state
	limit    float64
}

type lag struct {
	ends
	gain, time float64
	line       int // that it is on, or atNode
}

const atNode = -1

// channel is one independent noise: white if time is zero, and Gaussian if rate is.
type channel struct {
	time, rate float64
	taps       []tap
}

type tap struct {
	node  int
	noise float64
}

func newSystem(network crep.Network) (*system, error) {
	s := &system{}
	number := map[string]int{}
	phase := map[string]float64{}
	for _, node := range network.Nodes {
		if !node.Infinite {
			number[node.ID] = s.size
			s.size++
		}
	}
	for _, node := range network.Nodes {
		if node.Infinite {
			number[node.ID] = s.size
			phase[node.ID] = node.Phase
			s.grounded = true
		} else {
			s.addNode(node)
		}
	}
	names := network.LineNames()
	for k, l := range network.Lines {
		e := ends{number[l.From], number[l.To]}
		s.lines = append(s.lines, line{
			ends: e, name: names[k], capacity: l.Capacity,
			offset: phase[l.From] - phase[l.To] - l.Shift, limit: cmp.Or(l.Limit, math.Pi/2),
		})
		s.addLags(e, k, l.Lags)
	}
	for _, source := range network.Sources {
		c := channel{time: source.NoiseTime, rate: source.NoiseRate}
		for i, id := range s.ids {
			if b := source.Noise[id]; b != 0 {
				c.taps = append(c.taps, tap{i, b})
			}
		}
		s.channels = append(s.channels, c)
	}
	if len(s.channels) == 0 {
		return nil, errors.New("reference: the network has no noise")
	}
	return s, s.synchronize()
}

func (s *system) addNode(node crep.Node) {
	i := len(s.ids)
	s.ids = append(s.ids, node.ID)
	s.power = append(s.power, node.Power)
	s.inertia = append(s.inertia, node.Inertia)
	s.limit = append(s.limit, node.Limit)
	if node.Damping != 0 {
		s.dampers = append(s.dampers, lag{ends{i, s.size}, node.Damping, 0, atNode})
	}
	s.addLags(ends{i, s.size}, atNode, node.Lags)
	if node.Noise != 0 {
		s.channels = append(s.channels, channel{node.NoiseTime, node.NoiseRate, []tap{{i, node.Noise}}})
	}
}

func (s *system) addLags(e ends, line int, lags crep.Lags) {
	for _, l := range lags.All() {
		if l.Time == 0 {
			s.dampers = append(s.dampers, lag{e, l.Gain, 0, line})
		} else {
			s.lags = append(s.lags, lag{e, l.Gain, l.Time, line})
		}
	}
}

// balances reports whether a node moves, but has neither inertia nor damping to the ground.
func (s *system) balances(i int) bool {
	damped := slices.ContainsFunc(s.dampers, func(d lag) bool { return d.ends == ends{i, s.size} })
	return i < s.size && s.inertia[i] == 0 && !damped
}

func (s *system) jumps() bool {
	return slices.ContainsFunc(s.channels, func(c channel) bool { return c.rate > 0 })
}

// synchronize finds the angles at rest by Newton's method, raising the powers and
// the shifts from zero in stages.
func (s *system) synchronize() error {
	const stages, rounds = 8, 12
	n := s.size
	phase := make([]float64, n+1)
	for round := range stages * rounds {
		share := float64(1+round/rounds) / stages
		surplus := make([]float64, n+1)
		jacobian := make([]float64, (n+1)*(n+1))
		for i, p := range s.power {
			surplus[i] = share * p
		}
		for _, l := range s.lines {
			angle := l.across(phase) + share*l.offset
			l.carry(surplus, l.capacity*math.Sin(angle))
			l.couple(jacobian, n+1, l.capacity*math.Cos(angle))
		}
		if !s.grounded {
			ends{0, n}.couple(jacobian, n+1, 1) // takes away the freedom to turn every phase alike
		}
		var change mat.VecDense
		moving := mat.NewDense(n+1, n+1, jacobian).Slice(0, n, 0, n)
		if err := change.SolveVec(moving, mat.NewVecDense(n, surplus[:n])); err != nil {
			return fmt.Errorf("reference: no synchronous state: %w", err)
		}
		for i := range n {
			phase[i] += change.AtVec(i)
		}
	}
	surplus := append(slices.Clone(s.power), 0)
	for k, l := range s.lines {
		rest := l.across(phase) + l.offset
		if !(math.Abs(rest) < math.Pi/2) {
			return fmt.Errorf("reference: line %s is past π/2 at rest", l.name)
		}
		s.lines[k].rest = rest
		l.carry(surplus, l.capacity*math.Sin(rest))
	}
	for i, left := range surplus[:n] {
		if math.Abs(left) > 1e-7 {
			return fmt.Errorf("reference: node %s does not balance at rest", s.ids[i])
		}
	}
	return nil
}
