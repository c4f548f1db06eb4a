package swing

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/simd"
	"github.com/crepkit/crepkit/internal/swing/abi"
	"github.com/crepkit/crepkit/internal/testgrid"
)

// testState returns a ring of n nodes with chords and a phase shift.
func testState(n int, noise float64, grounded bool) *model.State {
	rng := rand.New(rand.NewPCG(uint64(n), 0))
	g := model.New(n, n+n/5)
	for i := range n {
		g.Power[i], g.Inertia[i], g.Damping[i], g.Noise[i] = float64(i%2*2-1), 0.5+rng.Float64(), 0.5+rng.Float64(), noise*rng.Float64()
	}
	g.Power[n-1] += float64(n % 2)
	for k := range g.From {
		g.From[k], g.To[k], g.Capacity[k] = k%n, (k+1+2*(k/n))%n, 2+rng.Float64()
	}
	g.Shift[0] = 0.2
	if grounded {
		g.Fixed[2], g.Power[2], g.Inertia[2], g.Damping[2], g.Noise[2] = true, 0, 0, 0, 0
	}
	pattern, err := g.Pattern()
	if err != nil {
		panic(err)
	}
	s, err := g.Synchronize(pattern)
	if err != nil {
		panic(err)
	}
	return s
}

// plainPath is the same scheme written directly, in float64, with the library's
// sine and logarithm and the phases themselves.
type plainPath struct {
	*System
	delta, omega []float64
	s            [4]uint32
}

func newPlainPath(b *Batch, lane int) *plainPath {
	p := &plainPath{System: b.System, delta: slices.Clone(b.State.Phase), omega: make([]float64, b.State.Nodes())}
	for i := range p.s {
		p.s[i] = b.random[i*b.Lanes+lane]
	}
	return p
}

func (p *plainPath) word() uint32 {
	s := &p.s
	result, t := s[0]+s[3], s[1]<<9
	s[2] ^= s[0]
	s[3] ^= s[1]
	s[1] ^= s[2]
	s[0] ^= s[3]
	s[2] ^= t
	s[3] = bits.RotateLeft32(s[3], 11)
	return result
}

func (p *plainPath) normals() (z []float64) {
	for range p.quads {
		radii, angles := [2]uint32{p.word(), p.word()}, p.word()
		for i, radius := range radii {
			angle := angles << (16 * i)
			r := math.Sqrt(-2*math.Log(float64(radius>>1|1)/(1<<31))) * (1 - 2*float64(angle>>31))
			sin, cos := math.Sincos(math.Pi / 2 * float64(int32(angle<<1)) / (1 << 31))
			z = append(z, r*cos, r*sin)
		}
	}
	return z
}

func (p *plainPath) angle(k int) float64 {
	return p.delta[p.State.From[k]] - p.delta[p.State.To[k]] - p.State.Shift[k]
}

// step returns the least margin to the boundary, negative after a hit, and whose it is.
func (p *plainPath) step() (margin float64, culprit int) {
	g, h, z := p.State, p.Dt, p.normals()
	force := slices.Clone(g.Power)
	for k, l := range g.Capacity {
		force[g.From[k]] -= l * math.Sin(p.angle(k))
		force[g.To[k]] += l * math.Sin(p.angle(k))
	}
	margin = math.Inf(1)
	note := func(m float64, who int) {
		if m < margin {
			margin, culprit = m, who
		}
	}
	for i, m := range g.Inertia {
		if g.Fixed[i] {
			continue
		}
		old, d, kick := p.omega[i], g.Damping[i], g.Noise[i]*math.Sqrt(h)*z[i]
		if p.Euler {
			p.delta[i] += h * old
			p.omega[i] += (h*(force[i]-d*old) + kick) / m
			if p.Epsilon > 0 {
				note(p.Epsilon-math.Abs(p.omega[i]), g.Lines()+i)
			}
			continue
		}
		kicked := old + h*force[i]/m
		p.omega[i] = ((m-d*h/2)*kicked + kick) / (m + d*h/2)
		p.delta[i] += h * (kicked + p.omega[i]) / 2
		if e := p.Epsilon; e > 0 {
			spread := g.Noise[i] * g.Noise[i] / (m * d) * math.Tanh(d*h/(2*m))
			exponential := (z[len(z)-1]*z[len(z)-1] + z[len(z)-2]*z[len(z)-2]) / 2
			note(min((e-old)*(e-p.omega[i]), (e+old)*(e+p.omega[i]))/spread-exponential, g.Lines()+i)
		}
	}
	for k := range g.Capacity {
		if p.Angle {
			note(math.Pi/2-math.Abs(p.angle(k)), k)
		}
	}
	return margin, culprit
}

func eachLevel(t *testing.T, test func(*testing.T, simd.Level)) {
	for _, level := range simd.Available() {
		t.Run(string(level), func(t *testing.T) { test(t, level) })
	}
}

func seeded(y *System) *Batch {
	b := y.NewBatch()
	for lane := range b.Lanes {
		b.Seed(lane, 7, uint64(lane))
	}
	return b
}

// variants reach every loop of the kernels. The noise is strong enough for hits
// and, where paths go on, for slips of whole turns.
var variants = []Settings{
	{Dt: 0.02, Boundary: angles}, {Dt: 0.02, Boundary: frequencies}, {Dt: 0.02, Boundary: angles, NonAbsorbing: true},
	{Dt: 0.02, Euler: true, Boundary: angles}, {Dt: 0.02, Euler: true, Boundary: frequencies},
}

var angles, frequencies = model.Boundary{Angle: true}, model.Boundary{Frequency: true, Epsilon: 3}

func TestKernelsFollowPlainFloat64(t *testing.T) {
	eachLevel(t, func(t *testing.T, level simd.Level) {
		for v, settings := range variants {
			b := seeded(NewSystem(testState(7+v, 4, v%2 == 1), settings, level))
			paths := make([]*plainPath, b.Lanes)
			for lane := range paths {
				paths[lane] = newPlainPath(b, lane)
			}
			hits, widest := 0, 0.0
			for step := range 120 {
				_, hit := b.Advance(1)
				for lane, p := range paths {
					margin, culprit := p.step()
					if got := hit>>lane&1 == 1; got != (margin < 0) && math.Abs(margin) > 0.02 {
						t.Fatalf("%+v, step %d: hit is %v at margin %g", settings, step, got, margin)
					} else if got && margin < -0.02 && b.HitOutput(lane) != culprit && !settings.NonAbsorbing {
						t.Fatalf("%+v, step %d: culprit %d, want %d", settings, step, b.HitOutput(lane), culprit)
					}
					for k := range b.State.Lines() {
						i := b.State.From[k]
						if widest = max(widest, math.Abs(p.angle(k))); !(math.Abs(b.LineAngle(lane, k)-p.angle(k))+math.Abs(b.Frequency(lane, i)-p.omega[i]) < 1e-3) {
							t.Fatalf("%+v, step %d: angle %g and frequency %g, want %g and %g", settings, step, b.LineAngle(lane, k), b.Frequency(lane, i), p.angle(k), p.omega[i])
						}
					}
					if hits += int(hit >> lane & 1); hit>>lane&1 == 1 && settings.Angle && !settings.NonAbsorbing {
						b.Reset(lane)
						paths[lane] = newPlainPath(b, lane)
					}
				}
			}
			if hits == 0 || settings.NonAbsorbing && widest < math.Pi {
				t.Errorf("%+v: %d hits and a widest angle of %g test too little", settings, hits, widest)
			}
		}
	})
}

func TestWeakNoiseKeepsItsPrecision(t *testing.T) {
	eachLevel(t, func(t *testing.T, level simd.Level) {
		b := seeded(NewSystem(testState(6, 1e-7, false), variants[0], level))
		p := newPlainPath(b, 3)
		for range 2000 {
			p.step()
		}
		if taken, hit := b.Advance(2000); taken != 2000 || hit != 0 {
			t.Fatalf("%d steps, hit %b", taken, hit)
		}
		for k, rest := range b.State.Angle {
			if got, want := b.LineAngle(3, k)-rest, p.angle(k)-rest; !(math.Abs(got-want) < 1e-11) {
				t.Errorf("line %d has moved by %g, want %g", k, got, want)
			}
		}
	})
}

func TestVectorKernelsGiveTheSameBits(t *testing.T) {
	if !slices.Contains(simd.Available(), simd.AVX512) {
		t.Skip("skipped: this processor has no AVX-512")
	}
	for _, settings := range variants {
		s := testState(9, 1, false)
		narrow, wide := seeded(NewSystem(s, settings, simd.AVX2)), seeded(NewSystem(s, settings, simd.AVX512))
		for range 50 {
			narrow.Advance(1)
			wide.Advance(1)
		}
		a, b := make([]float32, narrow.Size()), make([]float32, wide.Size())
		for lane := range narrow.Lanes {
			narrow.Save(lane, a)
			if wide.Save(lane, b); !slices.Equal(a, b) {
				t.Fatalf("%+v: lane %d differs", settings, lane)
			}
		}
	}
}

func TestScore(t *testing.T) {
	eachLevel(t, func(t *testing.T, level simd.Level) {
		b, rng := seeded(NewSystem(testState(5, 1, false), variants[0], level)), rand.New(rand.NewPCG(1, 1))
		b.Advance(30)
		forms := make([]Form, 7)
		for f := range forms {
			forms[f].Upper, forms[f].Lower = -rng.Float64(), -rng.Float64()
			for range 5 {
				forms[f].Phase, forms[f].Frequency = append(forms[f].Phase, rng.NormFloat64()), append(forms[f].Frequency, rng.NormFloat64())
			}
		}
		got := make([]float32, b.Lanes)
		b.Largest(b.NewForms(forms), got)
		for lane := range got {
			want := math.Inf(-1)
			for _, form := range forms {
				y := 0.0
				for i := range 5 {
					y += form.Phase[i]*b.at(phaseRow(i), lane) + form.Frequency[i]*b.Frequency(lane, i)
				}
				want = max(want, y+form.Upper, form.Lower-y)
			}
			if !(math.Abs(float64(got[lane])-want) < 1e-5) {
				t.Errorf("lane %d scores %g, want %g", lane, got[lane], want)
			}
		}
	})
}

func TestNormalTails(t *testing.T) {
	eachLevel(t, func(t *testing.T, level simd.Level) {
		b := seeded(NewSystem(testState(40, 0, false), variants[0], level))
		const total = 40_000_000
		var counts [24]float64 // of z in steps of a half, from −6
		var squares float64
		for range total / len(b.noise) {
			b.Advance(1)
			for _, z := range b.noise {
				counts[min(23, max(0, int(2*z+12)))]++
				squares += float64(z * z)
			}
		}
		for bin, count := range counts {
			low := float64(bin-12) / 2
			want := total * (math.Erfc(low/math.Sqrt2) - math.Erfc((low+0.5)/math.Sqrt2)) / 2
			if math.Abs(count-want) > 4*math.Sqrt(want)+1 {
				t.Errorf("%g normals from %g to %g, want %.1f", count, low, low+0.5, want)
			}
		}
		if math.Abs(squares/total-1) > 4*math.Sqrt(2.0/total) {
			t.Errorf("variance %g", squares/total)
		}
	})
}

func TestStreamsAreIndependent(t *testing.T) {
	eachLevel(t, func(t *testing.T, level simd.Level) {
		b := seeded(NewSystem(testState(4, 0, false), variants[0], level))
		b.Seed(2, 8, 0) // lane 0's path under the next seed
		const steps = 100_000
		series := make([][]float64, 12) // four nodes in three lanes
		for range steps + 1 {
			b.Advance(1)
			for s := range series {
				series[s] = append(series[s], float64(b.noise[s%4*b.Lanes+s/4]))
			}
		}
		for _, x := range slices.Clone(series) { // squares reveal a shared radius
			series = append(series, slices.Clone(x))
			for i, z := range x {
				series[len(series)-1][i] = z * z
			}
		}
		for i, x := range series {
			for j, y := range series {
				for lag := range 2 {
					if r := stat.Correlation(x[:steps], y[lag:steps+lag], nil); (i != j || lag > 0) && math.Abs(r) > 0.02 && (lag > 0 || i%12 != j%12) {
						t.Errorf("series %d and %d correlate by %g at lag %d", i, j, r, lag)
					}
				}
			}
		}
	})
}

func BenchmarkStep(b *testing.B) {
	for _, level := range simd.Available() {
		for _, n := range []int{39, 300, 3000} {
			for name, settings := range map[string]Settings{"angle": variants[0], "frequency": variants[1]} {
				b.Run(fmt.Sprint(level, "/", name, "/", n), func(b *testing.B) {
					batch := seeded(NewSystem(testState(n, 0.1, false), settings, level))
					for b.Loop() {
						batch.Advance(100)
					}
					b.ReportMetric(float64(b.Elapsed())/float64(100*b.N*batch.Lanes), "ns/path-step")
				})
			}
		}
	}
}

func TestGeneralStepIsTheSameOnEveryKernel(t *testing.T) {
	s := testgrid.State(testgrid.Mixed(12, 2))
	settings := Settings{Dt: 0.02, Boundary: model.Boundary{Angle: true, Frequency: true, Epsilon: 50}, Diffusion: slices.Repeat([]float64{0.1}, s.Lines())}
	var want []float32
	eachLevel(t, func(t *testing.T, level simd.Level) {
		b := seeded(NewSystem(s, settings, level))
		got := make([]float32, b.Size())
		for range 200 {
			b.Advance(1)
		}
		if b.Save(5, got); want == nil {
			want = got
		}
		for i, x := range got[:abi.StateRows*b.slots] {
			if !(size(x-want[i]) < 1e-4) {
				t.Fatalf("row %d is %g, and %g on the portable kernel", i, x, want[i])
			}
		}
	})
}
