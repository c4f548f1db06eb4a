// Package abi fixes the memory layout that package spectral and the generator of
// its kernels must agree on.
//
// A vector has one lane for each frequency. A complex number is two vectors, the
// real parts and then the imaginary ones.
package abi

import (
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/internal/sparse"
)

// MaxLanes is the width of the widest vector.
const MaxLanes = 8

// Block is the number of sources that are solved for together.
const Block = 4

// The complex numbers of one entry of the factor. Each plane is a matrix, which
// the elimination replaces by its column's coefficients, and the recovery by a
// result. Solves and the trace need the first InversePlanes, the variances the first
// ValuePlanes, and the gradient all.
const (
	Weight = iota // −K, then the shares s, then Z
	Noise         // Σ, then u, then G
	Cost          // Γ, then v, then H
	Cross         // X, then x, then T
	AdjointPlanes

	InversePlanes = Noise
	ValuePlanes   = Cost
)

// Sums is the number of complex sums that the recovery keeps for each row.
const Sums = 9

// ValueIntegrals is the number of a branch's integrals for the variances: of its
// spectrum times each of the job's Moments.
const ValueIntegrals = 2

// Temporaries is the number of complex numbers at the start of Scratch that the
// assembly keeps for itself.
const Temporaries = 16

// The integrals of one branch, for the gradient.
const (
	ByWeight = iota
	ByInertia
	ByDamping
	ByNoise
	AdjointIntegrals
)

// Branch is a line, or a node taken as a branch to the ground.
type Branch struct {
	Entry, From, To int32 // From and To are columns

	Weight           float64 // of a line
	Inertia, Damping float64 // of a node, like the rest
	Noise2, Time2    float64 // b² and τ²
}

// Element is the part of a branch's k(s) that depends on s. A system that lists
// elements leaves the inertia and damping of its branches at zero.
type Element struct {
	Entry, Branch    int32
	EndOfLags        int32 // its lags follow those of the element before it, up to here
	Inertia, Damping float64
}

// Job is all that a routine reads and writes.
type Job struct {
	Omega, Sigma [MaxLanes]float64 // s = σ + iω; only the elements see σ

	// The weights of the frequencies in the integrals.
	Step    [MaxLanes]float64                    // for the gradient
	Moments [2][ValueIntegrals][MaxLanes]float64 // for a line's spectrum, then for a node's
	Window  [MaxLanes]float64                    // for an element's spectrum

	Spectrum [Block][MaxLanes]float64 // of the block's sources

	sparse.Structure
	Branches []Branch // the lines by their entries, then the nodes by their columns
	Lines    int
	Costs    []float64 // of each branch's variance, for the gradient
	Elements []Element
	Lags     []model.Lag

	// For the variances, a source's solution is kept only as long as it is needed. Slot gives
	// the place in Forward of each column, and of the ground. The first places are those of
	// the columns that the elimination carries a source to, which Reached lists.
	Reached, Slot []int32

	Entries          []float64 // the planes of each entry
	Pivots           []float64 // the planes of each column's diagonal: 1/p, σ, γ and χ
	Scratch          []float64 // Temporaries, then Sums numbers for each row of the longest column
	Forward, Adjoint []float64 // solutions: Block numbers for each column and the ground, or for each slot
	Sourced          []float64 // for each branch, the sources' part of G or T; empty without sources
	Slopes           []float64 // dk/ds of each element
	Trace            []float64 // one number: −½ tr(K⁻¹ dK/ds)

	Integrals        []float64 // ValueIntegrals or AdjointIntegrals for each branch
	ElementIntegrals []float64 // one for each element, or for the gradient one for each lag
}
