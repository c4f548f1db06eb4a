package simd

import "unsafe"

// Aligned returns n zeros that start on a cache line, so that no vector load
// straddles two lines.
func Aligned[T float32 | float64 | uint32](n int) []T {
	const line = 64
	size := int(unsafe.Sizeof(T(0)))
	s := make([]T, n+line/size)
	skip := int(-uintptr(unsafe.Pointer(&s[0]))%line) / size
	return s[skip : skip+n : skip+n]
}
