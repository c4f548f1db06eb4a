package swing

import (
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/swing/abi"
)

// A batch's rows begin with slots of three. There is one for each node, then one for
// each coloured channel, whose ξ is in the place of a phase, and then one for every
// two lags, whose states are in the places of a phase and a frequency. These depend
// on neither the step nor the event. The rest of a lane's saved state follows, then
// working rows, and last the noise.

func phaseRow(slot int) int     { return slot*abi.StateRows + abi.Phase }
func frequencyRow(slot int) int { return slot*abi.StateRows + abi.Frequency }
func forceRow(slot int) int     { return slot*abi.StateRows + abi.Force }

// layout places the states of the noise and of the lags.
type layout struct {
	colourRows               []int   // by channel; zero for a white one
	nodeLagRows, lineLagRows [][]int // a line's damping has one more, after those of its lags
	slots                    int
}

func newLayout(s *model.State) layout {
	l := layout{colourRows: make([]int, len(s.Channels)), slots: s.Nodes()}
	for j, channel := range s.Channels {
		if channel.Time > 0 {
			l.colourRows[j] = phaseRow(l.slots)
			l.slots++
		}
	}
	lags := 0
	place := func(count int) (rows []int) {
		for range count {
			rows = append(rows, phaseRow(l.slots+lags/2)+lags%2)
			lags++
		}
		return rows
	}
	for _, k := range s.NodeStiffness {
		l.nodeLagRows = append(l.nodeLagRows, place(len(k.Lags)))
	}
	for _, k := range s.LineStiffness {
		l.lineLagRows = append(l.lineLagRows, place(len(lineLags(k))))
	}
	l.slots += (lags + 1) / 2
	return l
}
