package lifetime

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/internal/model"
)

// A channel that jumps λ times a second has n = λh jumps in a step, and its forcing v
// has the cumulant function K(p) = n·(exp(x²/2) − 1), with x = p/√n. Under the tilt p,
// theory.md (5.13),
//
//	mean      v = √n·x·exp(x²/2),
//	variance  K″ = (1 + x²)·exp(x²/2),
//	action    I = n·((x² − 1)·exp(x²/2) + 1).
//
// The search works on u = ±√(2I), so that its action is ½|u|² for every law. For a
// Gaussian channel u, v and p are one.

// tilt is one step of one channel under the tilt that gives it a certain action.
type tilt struct {
	jumps  float64 // n
	x      float64
	growth float64 // exp(x²/2): by how much the tilt raises the number of jumps
}

func (t tilt) mean() float64     { return math.Sqrt(t.jumps) * t.x * t.growth }
func (t tilt) variance() float64 { return (1 + t.x*t.x) * t.growth }
func (t tilt) cumulant() float64 { return t.jumps * math.Expm1(t.x*t.x/2) }
func (t tilt) action() float64   { return t.jumps*t.x*t.x*t.growth - t.cumulant() }

// smallTilt is the x²/2 below which three terms of a series give six digits.
const smallTilt = 0.004

// growthOf returns exp(y).
func growthOf(y float64) float64 {
	if y < smallTilt {
		return 1 + y*(1+y*(0.5+y/6))
	}
	return math.Exp(y)
}

// tiltFor solves I = u²/2 for y = x²/2. As I is convex in y, and at least n·(exp(y) − 1),
// Newton's method descends on the root from log(1 + u²/2n).
func tiltFor(u, jumps float64) tilt {
	const lastChange = 1e-5 // relative; the error that it leaves is its square
	target := u * u / (2 * jumps)
	if target < smallTilt { // as most are; I/n = y + 3y²/2 + 5y³/6 + …, reverted
		y := target * (1 - target*(1.5-target*11/3))
		return tilt{jumps: jumps, x: math.Copysign(math.Sqrt(2*y), u), growth: growthOf(y)}
	}
	y := math.Log1p(target)
	for y > 0 {
		excess := math.Expm1(y)
		change := (2*y*(1+excess) - excess - target) / ((2*y + 1) * (1 + excess))
		y -= change
		if !(change > lastChange*y) {
			break
		}
	}
	return tilt{jumps: jumps, x: math.Copysign(math.Sqrt(2*y), u), growth: math.Exp(y)}
}

func (y system) jumps() bool {
	return slices.ContainsFunc(y.Channels, func(c model.Channel) bool { return c.Rate > 0 })
}

// eachJumping visits the entries of a forcing whose channel jumps, with their n.
func (h horizon) eachJumping(visit func(entry int, jumps float64)) {
	for j := range h.Channels {
		rate := h.Channels[j].Rate
		if rate == 0 {
			continue
		}
		for n, s := range h.steps {
			visit(n*len(h.Channels)+j, rate*s.H)
		}
	}
}

// forcingOf returns v for u. It is u itself if no channel jumps.
func (h horizon) forcingOf(u []float64) []float64 {
	if !h.jumps() {
		return u
	}
	v := slices.Clone(u)
	h.eachJumping(func(entry int, jumps float64) { v[entry] = tiltFor(u[entry], jumps).mean() })
	return v
}

// chainToAction turns a derivative by v into one by u. As dI = p·dv = u·du, dv/du = u/p.
func (h horizon) chainToAction(g, u []float64) {
	h.eachJumping(func(entry int, jumps float64) {
		if t := tiltFor(u[entry], jumps); t.x != 0 {
			g[entry] *= u[entry] / (t.x * math.Sqrt(jumps))
		}
	})
}

// linearInstanton sets u to the least action for which g·v is the distance.
func (h horizon) linearInstanton(u, g []float64, distance float64) {
	gaussian := distance / floats.Dot(g, g)
	if !h.jumps() {
		floats.ScaleTo(u, gaussian, g)
		return
	}
	// The tilt is θ·g. Jumps reach further than Gaussian noise, so their θ is the smaller.
	const widestX, halvings = 20, 10
	low, high := 0.0, gaussian
	h.eachJumping(func(entry int, jumps float64) { high = min(high, widestX*math.Sqrt(jumps)/math.Abs(g[entry])) })
	tilted := func(theta float64, of func(tilt) float64) []float64 {
		floats.ScaleTo(u, theta, g)
		h.eachJumping(func(entry int, jumps float64) {
			x := u[entry] / math.Sqrt(jumps)
			u[entry] = of(tilt{jumps: jumps, x: x, growth: growthOf(x * x / 2)})
		})
		return u
	}
	for range halvings {
		if middle := (low + high) / 2; floats.Dot(g, tilted(middle, tilt.mean)) < distance {
			low = middle
		} else {
			high = middle
		}
	}
	tilted(high, func(t tilt) float64 { return math.Copysign(math.Sqrt(2*max(0, t.action())), t.x) })
}
