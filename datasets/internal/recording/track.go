package recording

import "math"

// pageSize is how many values are allocated at a time.
const pageSize = 1 << 14

// track holds a series by slot while its length is not known, in any order of arrival.
// Its float32 keep seven digits of a deviation or a power.
type track struct {
	series
	file        string // the first that gave it values
	pages       map[int]*[pageSize]float32
	page        *[pageSize]float32 // the last one used
	number      int                // of that page
	first, last int                // slots
}

func (t *track) at(slot int) *float32 {
	number := int(math.Floor(float64(slot) / pageSize))
	if t.page == nil || number != t.number {
		if t.pages == nil {
			t.pages = map[int]*[pageSize]float32{}
			t.first, t.last = slot, slot
		}
		if t.pages[number] == nil {
			t.pages[number] = new([pageSize]float32)
			for i := range pageSize {
				t.pages[number][i] = float32(math.NaN())
			}
		}
		t.page = t.pages[number]
		t.number = number
	}
	return &t.page[slot-number*pageSize]
}

// put stores a value, and reports whether its slot was free.
func (t *track) put(slot int, x float64) bool {
	place := t.at(slot)
	free := math.IsNaN(float64(*place))
	if free {
		*place = float32(x)
	}
	t.first = min(t.first, slot)
	t.last = max(t.last, slot)
	return free
}

// values returns the slots from first to last, and empties the track.
func (t *track) values(first, last int) []float64 {
	values := make([]float64, last-first+1)
	for i := range values {
		values[i] = math.NaN()
	}
	for number, page := range t.pages {
		for i, x := range page {
			if at := number*pageSize + i - first; at >= 0 && at < len(values) {
				values[at] = float64(x)
			}
		}
	}
	t.pages, t.page = nil, nil
	return values
}
