package lifetime

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
)

// approach describes the end of a path by γ(t) = λ·(X at the hit − X a time t before).
// Near a hit, λX is a Gaussian process with the mean −γ and the variance 2γ.
// It ends where γ turns back from a sizeable drop: earlier swings count as peaks.
type approach struct{ ages, drops []float64 }

func (p *path) approach() (a approach) {
	fall := func(n int) float64 {
		level, _, _ := p.mix(p.at(n))
		return p.multiplier * (p.level - level)
	}
	// The true path does not peak before its end, but that of the steps may.
	first, second := p.steps[p.last()-1].h, p.steps[p.last()-1].h+p.steps[max(0, p.last()-2)].h
	tilt := min(0, (fall(p.last()-1)*second/first-fall(max(0, p.last()-2))*first/second)/(second-first))
	age := 0.0
	for n := p.last() - 1; n >= 0; n-- {
		age += p.steps[n].h
		if drop := fall(n) - tilt*age; drop > 0 && (a.drops == nil || drop > a.drops[len(a.drops)-1]) {
			a.ages, a.drops = append(a.ages, age), append(a.drops, drop)
		} else if len(a.drops) > 1 && a.drops[len(a.drops)-1] > 0.5 {
			break
		}
	}
	return a
}

// age returns the time at which γ first reaches a drop, and the power of t with
// which it grows there: 1 if the output is rough, and 2 if it is smooth.
func (a approach) age(drop float64) (age, power float64) {
	if len(a.drops) < 2 {
		return math.NaN(), 1
	}
	i, _ := slices.BinarySearch(a.drops, drop)
	if i == len(a.drops) { // it goes on as it did before it began to turn
		age, power := a.age(a.drops[i-1] / 3)
		return age * math.Pow(3*drop/a.drops[i-1], 1/power), power
	}
	i = max(1, i)
	power = math.Log(a.drops[i]/a.drops[i-1]) / math.Log(a.ages[i]/a.ages[i-1])
	bounded := max(1, min(2, power))
	if drop < a.drops[0] {
		power = bounded
	}
	return a.ages[i-1] * math.Pow(drop/a.drops[i-1], 1/power), bounded
}

// typicalDrop is where γ(t)/t is the rate of attempts, both for a straight γ, which
// gives the first passage of a diffusion, and for a parabola, which gives Rice's rate.
const typicalDrop = 1 / math.Pi

// logAttempts returns the logarithm of Pickands' constant for γ: how often a
// process that is at the limit starts a new excursion past it. Between the two
// exact cases, a geometric mean over a spread of drops comes within about 15% of it.
func (a approach) logAttempts() float64 {
	const spread = 13.4
	low, _ := a.age(typicalDrop / spread)
	middle, _ := a.age(typicalDrop)
	high, _ := a.age(typicalDrop * spread)
	return math.Log(typicalDrop) - (math.Log(low)+4*math.Log(middle)+math.Log(high))/6
}

// bends returns, for each instant and line, what the square of the line's further
// movement adds to 2λX.
func (p *path) bends() table {
	bends := newTable(p.last()+1, len(p.lines))
	p.differentiate(p.g, func(n int, d *dual) {
		phase, row := p.phase.row(n), bends.row(n)
		for k := range p.lines {
			l := &p.lines[k]
			if x := phase[l.from] - phase[l.to]; math.Abs(l.rest+x) <= l.edge {
				sin, _ := l.sincos(x)
				row[k] = p.multiplier * (d.price[l.from] - d.price[l.to]) * l.capacity * sin
			}
		}
	})
	if _, _, bend := p.mix(p.at(p.last())); bend != 0 {
		bends.row(p.last())[p.culprit] += p.multiplier * bend
	}
	return bends
}

// logSpread returns −½ log det(I − λ∇²X) over the noise that leaves X alone, which
// counts the paths near the likeliest one, and the largest eigenvalue of λ∇²X.
//
// Lanczos' method finds the eigenvalues that are not small. The many others count
// by their sum, which is taken at rest, where the lines' variances give it exactly.
func (p *path) logSpread(variances []float64, most int) (logFactor, largest float64) {
	bends, response := p.bends(), p.newMotion()
	atRest := func(v []float64) (sum float64) {
		p.tangent(response, v, p.atRest)
		for n := 1; n <= p.last(); n++ {
			phase := response.phase.row(n)
			for k, bend := range bends.row(n) {
				x := phase[p.lines[k].from] - phase[p.lines[k].to]
				sum += bend * x * x
			}
		}
		return sum
	}
	apply := func(v []float64) []float64 {
		p.tangent(response, v, p.onPath)
		product := p.newNoise()
		p.adjoint(product, p.last(), p.onPath, func(n int, d *dual) {
			phase := response.phase.row(n)
			for k, bend := range bends.row(n) {
				l := &p.lines[k]
				force := bend * (phase[l.from] - phase[l.to])
				d.phase[l.from] += force
				d.phase[l.to] -= force
			}
		}, nil)
		return product
	}
	basis := [][]float64{floats.ScaleTo(p.newNoise(), 1/floats.Norm(p.g, 2), p.g)}
	remainder := -atRest(basis[0])
	for n := 1; n <= p.last(); n++ {
		remainder += floats.Dot(bends.row(n), variances)
	}
	orthogonal := func(v []float64) (length float64) {
		for _, b := range basis {
			floats.AddScaled(v, -floats.Dot(v, b), b)
		}
		return floats.Norm(v, 2)
	}
	// The path's own noise, a little earlier, leans towards the leading eigenvectors.
	next := p.newNoise()
	copy(next, p.g[min(3, p.last()-1)*len(p.channels):])
	orthogonal(next)
	next = apply(next)
	var diagonal, beside []float64
	for length := orthogonal(next); len(diagonal) < most && length > 0 && (len(diagonal) == 0 || length > 0.02); length = orthogonal(next) {
		floats.Scale(1/length, next)
		basis, beside, remainder = append(basis, next), append(beside, length), remainder-atRest(next)
		next = apply(next)
		diagonal = append(diagonal, floats.Dot(next, basis[len(basis)-1]))
	}
	logFactor = remainder / 2
	if len(diagonal) == 0 || floats.HasNaN(diagonal) || floats.HasNaN(beside) || !(gonum.Implementation{}).Dsterf(len(diagonal), diagonal, beside[1:]) {
		return logFactor, 0
	}
	for _, value := range diagonal {
		logFactor -= math.Log(max(1-value, 0.1/math.Sqrt(1+p.action))) / 2 // a flat direction ends where higher orders set in
	}
	return logFactor, floats.Max(diagonal)
}
