package rare

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/internal/swing"
)

// recaptureDecays is how many of the swings' decay times a hit may follow a slip and
// still be put down to it. It must only be the same for every group of exits.
const recaptureDecays = 3

// slipTracking serves a boundary that lets lines slip. A slip of whole turns changes
// nothing in the motion, but would leave the reaction coordinate high for good. So the
// turns are taken off the phases, and the path notes that it slipped.
type slipTracking struct {
	lines     []int  // see Problem.Slips
	tree      []edge // spans the network from its infinite buses, parents first
	recapture int    // steps
}

type edge struct {
	line, parent, child int
	direction           float64 // by which the child's phase enters the line's angle
}

// slip is a path's latest slip.
type slip struct {
	line int
	left int // steps for which it counts as the cause of a hit
}

func newSlipTracking(y *swing.System, lines []int) *slipTracking {
	if len(lines) == 0 {
		return nil
	}
	s := y.State
	t := &slipTracking{lines: lines, recapture: 1 + int(recaptureDecays/s.Scales().Decay/y.Dt)}
	edges := make([][]edge, s.Nodes())
	for k, from := range s.From {
		to := s.To[k]
		edges[from] = append(edges[from], edge{k, from, to, -1})
		edges[to] = append(edges[to], edge{k, to, from, 1})
	}
	reached := slices.Clone(s.Fixed)
	reached[0] = reached[0] || !s.Grounded()
	var queue []int
	for i, root := range reached {
		if root {
			queue = append(queue, i)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, e := range edges[queue[0]] {
			if !reached[e.child] {
				reached[e.child] = true
				queue = append(queue, e.child)
				t.tree = append(t.tree, e)
			}
		}
	}
	return t
}

// slipping returns the first of the lines that is past π/2 in the lane.
func (t *slipTracking) slipping(b *swing.Batch, lane int) (line int, found bool) {
	for _, k := range t.lines {
		if math.Abs(b.LineAngle(lane, k)) > math.Pi/2 {
			return k, true
		}
	}
	return 0, false
}

// unwind takes any whole turns off a lane's phases, and notes the slip in latest.
func (t *slipTracking) unwind(b *swing.Batch, lane int, latest *slip) {
	turned := func(e edge) bool { return math.Abs(b.LineAngle(lane, e.line)) > math.Pi }
	if !slices.ContainsFunc(t.tree, turned) {
		return
	}
	if line, found := t.slipping(b, lane); found {
		*latest = slip{line, t.recapture}
	}
	for _, e := range t.tree {
		turns := math.Round(b.LineAngle(lane, e.line) / (2 * math.Pi))
		b.Turn(lane, e.child, -2*math.Pi*turns*e.direction)
	}
}

// cause returns that of a lane's hit by the given output.
func (t *slipTracking) cause(b *swing.Batch, lane, output int, latest slip) int {
	if t == nil {
		return output
	}
	if latest.left > 0 {
		return b.Outputs[latest.line].Number
	}
	if line, found := t.slipping(b, lane); found {
		return b.Outputs[line].Number
	}
	return output
}
