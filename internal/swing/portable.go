package swing

import (
	"math"
	"math/bits"

	"github.com/crepkit/crepkit/internal/swing/abi"
)

// The portable kernel follows the generated ones operation by operation, but
// leaves fusing multiplications and additions to the compiler. Its paths agree
// with theirs up to rounding.
var portable = kernel{
	advance: advancePortable, score: scorePortable, draw: (*Batch).drawNoise,
	combine: combinePortable, multiply: multiplyPortable, gate: gatePortable, clamp: clampPortable,
	pull: pullPortable, correct: correctPortable, watch: watchPortable,
}

const portableLanes = 8

type row = [portableLanes]float32

func rowOf(words []float32, index int) *row { return (*row)(words[index*portableLanes:]) }

// rowNumber reads a row's byte offset from a word of a record.
func rowNumber(word float32) int { return int(math.Float32bits(word)) / (4 * portableLanes) }

func size(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }

func advancePortable(b *Batch, steps int) (left int, hit uint32) {
	for left = steps; left > 0 && hit == 0; left-- {
		b.drawNoise()
		hit = b.moveNodes() | b.pullLines()
	}
	return left, hit
}

func (b *Batch) drawNoise() {
	for lane := range portableLanes {
		s := b.random[lane:]
		s0, s1 := s[0], s[portableLanes]
		s2, s3 := s[2*portableLanes], s[3*portableLanes]
		for quad := range b.quads {
			var words [3]uint32
			for i := range words { // xoshiro128+
				words[i] = s0 + s3
				shifted := s1 << 9
				s2, s3 = s2^s0, s3^s1
				s0, s1 = s0^s3, s1^s2
				s2, s3 = s2^shifted, bits.RotateLeft32(s3, 11)
			}
			z := b.noise[4*quad*portableLanes+lane:][:3*portableLanes+1]
			z[0], z[portableLanes] = normalPair(words[0], words[2])
			z[2*portableLanes], z[3*portableLanes] = normalPair(words[1], words[2]<<16)
		}
		s[0], s[portableLanes] = s0, s1
		s[2*portableLanes], s[3*portableLanes] = s2, s3
	}
}

func normalPair(radius, angle uint32) (float32, float32) {
	c := &fixedConstants
	u := int32(math.Float32bits(float32(int32(radius>>1|1))) - math.Float32bits(c[abi.LogBias]))
	f := math.Float32frombits(uint32(u&(1<<23-1))+rootHalf) - 1
	logSlope := (((c[abi.Log]*f+c[abi.Log+1])*f+c[abi.Log+2])*f+c[abi.Log+3])*f + c[abi.Log+4]
	square := float32(u>>23)*c[abi.LogTwo] + f*logSlope
	r := math.Float32frombits(math.Float32bits(float32(math.Sqrt(float64(square)))) ^ angle&(1<<31))
	t := float32(int32(angle<<1)) * c[abi.Turn]
	t2 := t * t
	return r * (((c[abi.Cos]*t2+c[abi.Cos+1])*t2+c[abi.Cos+2])*t2 + c[abi.Cos+3]),
		r * t * (((c[abi.Sin]*t2+c[abi.Sin+1])*t2+c[abi.Sin+2])*t2 + c[abi.Sin+3])
}

func (b *Batch) moveNodes() (hit uint32) {
	drift := *rowOf(b.state, b.anchor*abi.StateRows)
	step, epsilon := b.constants[abi.Step], b.constants[abi.Epsilon]
	euler, watch := b.Euler, b.mode&abi.WatchFrequency != 0
	var threshold row
	if watch && !euler {
		for lane := range threshold {
			y, z := rowOf(b.noise, 4*b.quads-1)[lane], rowOf(b.noise, 4*b.quads-2)[lane]
			threshold[lane] = (y*y + z*z) / 2
		}
	}
	for i := range b.State.Nodes() {
		c := [abi.NodeWords]float32(b.nodes[i*abi.NodeWords:])
		x, v := rowOf(b.state, phaseRow(i)), rowOf(b.state, frequencyRow(i))
		force, z := rowOf(b.state, forceRow(i)), rowOf(b.noise, i)
		for lane, old := range v {
			if euler {
				v[lane] = c[abi.Decay]*old + c[abi.Innovation]*z[lane] + c[abi.Kick]*force[lane]
				x[lane] = x[lane] - drift[lane] + step*old
			} else {
				kicked := old + c[abi.Kick]*force[lane]
				v[lane] = c[abi.Decay]*kicked + c[abi.Innovation]*z[lane]
				x[lane] = x[lane] - drift[lane] + step*(kicked+v[lane])
			}
			if !watch {
				continue
			}
			if euler {
				z[lane] = epsilon - size(v[lane])
			} else {
				z[lane] = c[abi.Bridge] * (epsilon*epsilon + old*v[lane] - epsilon*size(old+v[lane]))
			}
			if z[lane] < threshold[lane] {
				hit |= 1 << lane
			}
		}
		*force = row{}
	}
	return hit
}

func (b *Batch) pullLines() (hit uint32) {
	limit, wrap := b.constants[abi.AngleLimit], b.mode&abi.Wrap != 0
	for k := range b.lineGroups * abi.LineGroup {
		c := (*[abi.LineWords]float32)(b.lines[k*abi.LineWords:])
		p := (*[abi.Terms]float32)(c[abi.Polynomial:])
		from, to := rowNumber(c[abi.From]), rowNumber(c[abi.To])
		xFrom, xTo := rowOf(b.state, from), rowOf(b.state, to)
		forceFrom, forceTo := rowOf(b.state, from+abi.Force), rowOf(b.state, to+abi.Force)
		for lane := range portableLanes {
			x, odd := xFrom[lane]-xTo[lane], false
			angle := x + c[abi.Rest]
			if size(angle) > limit {
				hit |= 1 << lane
			}
			if wrap && size(angle) > math.Pi/2 {
				turns := float32(math.Round(float64(angle) / math.Pi))
				x, odd = x-turns*math.Pi, int(turns)%2 != 0
			}
			flow := x * ((((((p[0]*x+p[1])*x+p[2])*x+p[3])*x+p[4])*x+p[5])*x + p[6])
			if odd {
				flow = c[abi.Flip] - flow
			}
			forceFrom[lane] -= flow
			forceTo[lane] += flow
		}
	}
	return hit
}

func scorePortable(b *Batch, forms *Forms, best []float32) {
	const pair = 2 * abi.FormBlock
	words := forms.words
	for range forms.blocks {
		var sums [abi.FormBlock]row
		for node := range b.slots {
			x, v := rowOf(b.state, phaseRow(node)), rowOf(b.state, frequencyRow(node))
			for i := range sums {
				onPhase, onFrequency := words[i], words[abi.FormBlock+i]
				for lane := range portableLanes {
					sums[i][lane] += onPhase*x[lane] + onFrequency*v[lane]
				}
			}
			words = words[pair:]
		}
		for i, sum := range sums {
			for lane, y := range sum {
				best[lane] = max(best[lane], y+words[i], words[abi.FormBlock+i]-y)
			}
		}
		words = words[pair:]
	}
}
