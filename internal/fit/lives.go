package fit

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Lives counts those of one limit. A life starts when the deviation crosses zero, and ends
// when it first reaches the limit on either side: theory.md (8.4).
type Lives struct {
	Hits  int
	Alive float64 // s
}

// Mean returns the mean hitting time; it is +Inf without a hit.
func (l Lives) Mean() float64 {
	if l.Hits == 0 {
		return math.Inf(1)
	}
	return l.Alive / float64(l.Hits)
}

// Interval returns the 95% interval of the mean, if the hits are a Poisson count (Garwood, 1936).
func (l Lives) Interval() (low, high float64) {
	const tail = 0.025
	low = l.Alive / mathext.GammaIncRegInv(float64(l.Hits+1), 1-tail)
	if l.Hits == 0 {
		return low, math.Inf(1)
	}
	return low, l.Alive / mathext.GammaIncRegInv(float64(l.Hits), tail)
}

// counter follows a series for several limits at once.
type counter struct {
	limits []float64 // ascending, and last +Inf
	hits   []int
	dead   []int // steps between each hit and the next crossing of zero
	steps  int

	side    float64 // of the present excursion, ±1
	reached int     // how many limits it has reached
	since   []int   // the step at which it reached each
}

func newCounter(limits []float64) *counter {
	n := len(limits)
	return &counter{
		limits: append(limits[:n:n], math.Inf(1)),
		hits:   make([]int, n), dead: make([]int, n), since: make([]int, n),
	}
}

// add follows the series a·x + b·y. A NaN is a gap, in which no time passes.
func (c *counter) add(a float64, x []float64, b float64, y []float64) {
	side, next := c.side, c.limits[c.reached]
	start := c.steps // less the gaps so far
	y = y[:len(x)]
	for i := range x {
		value := a*x[i] + b*y[i]
		if height := value * side; height > 0 && height < next {
			continue
		}
		if math.IsNaN(value) {
			start--
			continue
		}
		c.steps = start + i
		c.event(value)
		side, next = c.side, c.limits[c.reached]
	}
	c.steps = start + len(x)
}

// event handles a value that has crossed zero or reached a limit.
func (c *counter) event(value float64) {
	started := c.side != 0
	if value*c.side <= 0 {
		c.settle()
		c.reached = 0
		c.side = math.Copysign(1, value)
	}
	for ; math.Abs(value) >= c.limits[c.reached]; c.reached++ {
		c.since[c.reached] = c.steps
		if started { // a series that starts past a limit has not hit it
			c.hits[c.reached]++
		}
	}
}

// settle counts the time since the present excursion's hits as dead.
func (c *counter) settle() {
	for k := range c.reached {
		c.dead[k] += c.steps - c.since[k]
		c.since[k] = c.steps
	}
}

func (c *counter) lives(step float64) []Lives {
	c.settle()
	lives := make([]Lives, len(c.hits))
	for k := range lives {
		lives[k] = Lives{c.hits[k], float64(c.steps-c.dead[k]) * step}
	}
	return lives
}

// Count returns the lives of a series for each of the ascending limits.
func Count(x []float64, step float64, limits []float64) []Lives {
	c := newCounter(limits)
	c.add(1, x, 0, x)
	return c.lives(step)
}
