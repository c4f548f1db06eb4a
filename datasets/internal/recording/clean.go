package recording

import (
	"math"

	"github.com/crepkit/crepkit/crep"
)

const (
	// dropout is the share of the nominal frequency past which a value is no grid's. Protection
	// has tripped every unit long before.
	dropout = 0.1

	// A spike leaves and returns by more than spikeJumps mean changes of the value, and faster than
	// spikeRate in mHz/s. A loss of generation falls as fast, but takes many seconds to come back.
	spikeJumps, spikeRate = 12, 50
	// spikeSeconds is the longest that a spike lasts, unless one value is held for longer.
	spikeSeconds = 3
	// endSpike is how many times as far the first or the last value must be from its neighbour.
	endSpike = 10
	// spikeReturn is the share of its height within which a spike comes back to where it left.
	spikeReturn = 0.25

	// A value is frozen if it stays for frozenSeconds, and for frozenRuns times as long as is usual.
	frozenSeconds, frozenRuns = 60, 30

	// longestFill is the most steps of a gap that are interpolated.
	longestFill = 2
)

// runs calls visit for each stretch x[start:end] of equal values, or of missing ones.
func runs(x []float64, visit func(start, end int)) {
	for start, end := 0, 1; start < len(x); end++ {
		if end == len(x) || x[end] != x[start] && (!math.IsNaN(x[end]) || !math.IsNaN(x[start])) {
			visit(start, end)
			start = end
		}
	}
}

func drop(x []float64) int {
	for i := range x {
		x[i] = math.NaN()
	}
	return len(x)
}

// holdOf returns the median number of steps for which a value stays. A coarse resolution also
// repeats values, but most often not at all; so the hold is 1 unless few values change at once.
func holdOf(x []float64) (hold, median int) {
	const longest, fewSingles = 1000, 0.1
	var lengths [longest + 1]int
	all := 0
	runs(x, func(start, end int) {
		if !math.IsNaN(x[start]) {
			lengths[min(end-start, longest)]++
			all++
		}
	})
	for below := 0; 2*below < all; below += lengths[median] {
		median++
	}
	if float64(lengths[1]) >= fewSingles*float64(all) {
		return 1, median
	}
	return median, median
}

// clean drops the values that are no readings, fills the shortest gaps, and returns the hold.
func clean(x []float64, step float64, frequency bool, repairs *crep.Repairs) (hold int) {
	hold, usual := holdOf(x)
	if frequency {
		repairs.Spikes += dropSpikes(x, step, hold)
	}
	frozen := max(frozenSeconds/step, float64(frozenRuns*usual))
	runs(x, func(start, end int) {
		if !math.IsNaN(x[start]) && float64(end-start) > frozen {
			repairs.Frozen += drop(x[start:end])
		}
	})
	runs(x, func(start, end int) {
		switch {
		case !math.IsNaN(x[start]):
		case end-start > longestFill || start == 0 || end == len(x):
			repairs.Missing += end - start
		default:
			for i := start; i < end; i++ {
				x[i] = x[start-1] + (x[end]-x[start-1])*float64(i-start+1)/float64(end-start+1)
			}
			repairs.Filled += end - start
		}
	})
	return hold
}

// meanChange returns the mean size of the changes of a value, leaving out those over the limit.
func meanChange(x []float64, limit float64) float64 {
	sum, count := 0.0, 0
	for i := 1; i < len(x); i++ {
		if change := math.Abs(x[i] - x[i-1]); change > 0 && change <= limit {
			sum += change
			count++
		}
	}
	return sum / float64(max(1, count))
}

// dropSpikes drops the short stretches of a frequency, in mHz, that jump away and back.
func dropSpikes(x []float64, step float64, hold int) (dropped int) {
	usual := meanChange(x, spikeJumps*meanChange(x, math.Inf(1)))
	height := max(spikeJumps*usual, spikeRate*max(1, step*float64(hold)))
	width := max(int(spikeSeconds/step), hold+hold/2)
	// At either end there is only one side to go by.
	if n := len(x); n > 2 {
		for _, end := range [][3]int{{0, 1, 2}, {n - 1, n - 2, n - 3}} {
			jump := math.Abs(x[end[0]] - x[end[1]])
			if jump > endSpike*height && math.Abs(x[end[1]]-x[end[2]]) <= height {
				dropped += drop(x[end[0] : end[0]+1])
			}
		}
	}
	before := math.NaN() // the last good value
	for i := 0; i < len(x); i++ {
		if math.IsNaN(x[i]) {
			continue
		}
		if math.Abs(x[i]-before) > height {
			end := i + 1
			for end < len(x) && end-i <= width && !(math.Abs(x[end]-before) <= height) {
				end++
			}
			last := end - 1
			for math.IsNaN(x[last]) {
				last--
			}
			if end < len(x) && end-i <= width && math.Abs(x[end]-before) <= spikeReturn*math.Abs(x[last]-before) {
				dropped += drop(x[i : last+1])
				continue
			}
		}
		before = x[i]
	}
	return dropped
}
