package lifetime

import (
	"math"
	"sync"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
)

// system is a network laid out for stepping. Nodes go by their columns in the
// sparse factor, and the infinite buses share one more column, the ground.
type system struct {
	*model.State
	plan             *sparse.Plan
	columns          int
	inertia, damping []float64
	lines            []line
	channels         []model.Channel
	white, coloured  []tap

	stages sync.Map // by size
}

type line struct {
	from, to, entry int32
	rest, capacity  float64
	sin, cos        float64 // at rest
	edge            float64 // past this angle the sine goes on as a straight line
}

// tap is the strength of a channel at a column.
type tap struct {
	channel, column int32
	noise           float64
}

func newSystem(s *model.State) *system {
	p := s.Pattern.Plan(s.Fixed)
	n := p.Columns()
	y := &system{State: s, plan: p, columns: n, inertia: make([]float64, n), damping: make([]float64, n), channels: s.Channels}
	for i, c := range p.Column {
		if !s.Fixed[i] {
			y.inertia[c], y.damping[c] = s.Inertia[i], s.Damping[i]
		}
	}
	for k, angle := range s.Angle {
		l := line{from: p.Column[s.From[k]], to: p.Column[s.To[k]], entry: p.Entry[k], rest: angle, capacity: s.Capacity[k]}
		l.edge = max(1.55, (math.Abs(angle)+math.Pi/2)/2)
		l.sin, l.cos = l.sincos(0)
		y.lines = append(y.lines, l)
	}
	for j, channel := range y.channels {
		for at, i := range channel.Nodes {
			if t := (tap{int32(j), p.Column[i], channel.Noise[at]}); channel.Time == 0 {
				y.white = append(y.white, t)
			} else {
				y.coloured = append(y.coloured, t)
			}
		}
	}
	return y
}

// sincos returns the sine, good to 6e-8, and its slope when the angle has moved
// by x. Continuing it upwards lets every trial path balance, however far it overshoots.
func (l *line) sincos(x float64) (sin, cos float64) {
	a, excess := l.rest+x, 0.0
	if math.Abs(a) > l.edge {
		edge := math.Copysign(l.edge, a)
		a, excess = edge, a-edge
	}
	q := a * a
	qq := q * q
	sin = a * (1 - q/6 + qq*(1.0/120-q*(1.0/5040)+qq*(1.0/362880-q*(1.0/39916800))))
	cos = 1 - q*0.5 + qq*(1.0/24-q*(1.0/720)+qq*(1.0/40320-q*(1.0/3628800)))
	if cos < 1e-7 {
		cos = 1e-7
	}
	return sin + cos*excess, cos
}

// stage is what the steps of one length have in common.
type stage struct {
	size        int // the step is 2^(size/4) seconds
	h           float64
	shunt       []float64 // 4m/h² + 2d/h
	keep, drive []float64 // η′ = keep·η + drive·u for each coloured channel; a white one pushes with drive·u
	rest        sparse.Shares
}

func (y *system) stage(size int) *stage {
	if known, found := y.stages.Load(size); found {
		return known.(*stage)
	}
	h := math.Exp2(float64(size) / 4)
	g := &stage{size: size, h: h, shunt: make([]float64, y.columns), rest: make(sparse.Shares, y.plan.Size())}
	for c, m := range y.inertia {
		g.shunt[c] = (4*m/h + 2*y.damping[c]) / h
	}
	g.keep, g.drive = make([]float64, len(y.channels)), make([]float64, len(y.channels))
	for j, channel := range y.channels {
		if tau := channel.Time; tau > 0 {
			g.keep[j], g.drive[j] = math.Exp(-h/tau), math.Sqrt(-math.Expm1(-2*h/tau)/(2*tau))
		} else {
			g.drive[j] = 2 / math.Sqrt(h)
		}
	}
	for _, l := range y.lines {
		g.rest[l.entry] += l.capacity * l.cos
	}
	y.plan.Factorize(g.rest, g.shunt)
	y.stages.Store(size, g)
	return g
}

// output is a line's angle or a machine's frequency, as a deviation from rest.
type output struct {
	from, to int32   // columns; for a frequency, both the machine's
	perMass  float64 // 1/m for a frequency, and zero for an angle
}

func (y *system) output(culprit int) output {
	if culprit < len(y.lines) {
		return output{from: y.lines[culprit].from, to: y.lines[culprit].to}
	}
	c := y.plan.Column[culprit-len(y.lines)]
	return output{c, c, 1 / y.inertia[c]}
}

func (o output) of(phase, momentum []float64) float64 {
	if o.perMass > 0 {
		return o.perMass * momentum[o.from]
	}
	return phase[o.from] - phase[o.to]
}
