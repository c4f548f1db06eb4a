// Package matfile reads matrices and lists of text from a saved workspace: a
// level 5 MAT-file (MATLAB's -v6 and -v7, Octave's -v7, SciPy's savemat), or
// Octave's own text format.
package matfile

const (
	// maxBytes bounds what compressed variables may unpack to, in all.
	maxBytes = 256 << 20
	// maxNumbers bounds the numbers that are kept.
	maxNumbers = 60_000_000
)

// Value is a variable, or a field of a struct. It has neither Numbers nor Texts
// if it is of another kind, or was not wanted.
type Value struct {
	Rows, Columns int
	Numbers       []float64 // row by row; of a complex matrix, the real parts
	Texts         []string
}

// Is reports whether the data starts like a saved workspace.
func Is(data []byte) bool {
	return isOctaveText(data) || byteOrder(data) != nil
}

// Decode returns the variables, with a struct's fields named like "mpc.bus". It
// reads the content of those that are wanted.
func Decode(data []byte, wanted func(name string) bool) (map[string]Value, error) {
	if isOctaveText(data) {
		return decodeOctave(string(data), wanted)
	}
	return decodeLevel5(data, wanted)
}
