// Package abi fixes the memory layout that package swing and the generator of
// its kernels must agree on.
//
// A row is two vectors of float32, one lane for each path. The state has three
// rows for each node. The random generators have four rows of uint32.
package abi

// Vectors is the number of vectors in a row. Two let each coefficient that is
// loaded serve twice, and give the processor independent work.
const Vectors = 2

// The rows of one node's state, as deviations from the synchronous state.
const (
	Phase = iota
	Frequency
	Force
	StateRows
)

// The words of a node's record: ω′ = Decay·ω + Innovation·z for a standard normal z,
// with Kick·force added before (splitting) or after (Euler). See theory.md (3.1).
const (
	Kick = iota
	Decay
	Innovation
	Bridge // turns a product of distances to the frequency limit into −log(crossing probability)
	NodeWords
)

// Terms is the number of coefficients in a line's polynomial.
const Terms = 7

// LineGroup is the number of lines that are evaluated together. Lines of zero
// capacity fill up the last group.
const LineGroup = 2

// The words of a line's record.
const (
	From       = iota // byte offset of the node's state, as an integer
	To                // likewise
	Rest              // the synchronous angle θ
	Flip              // −2·l·sin θ, for angles reduced by an odd multiple of π
	Polynomial        // l·(sin(θ + x) − sin θ)/x in powers of x, the highest first
	LineWords  = Polynomial + Terms
)

// The bits of the mode.
const (
	Euler          = 1 << iota // Euler–Maruyama instead of splitting
	WatchFrequency             // test the frequency boundary
	Wrap                       // angles may pass π/2
)

// The constants. Those before Step never change.
const (
	One      = iota // the integer
	Unit            // the float
	SignMask        // bit patterns
	SizeMask
	LogBias
	LogMask
	RootHalf
	LogTwo
	Turn
	InversePi
	Pi
	Rounder
	Half
	Far
	Tiny
	WrapFrom             // an angle just short of π/2
	Log                  // 5 coefficients, the highest first
	Sin        = Log + 5 // 4
	Cos        = Sin + 4 // 4
	Step       = Cos + 4 // dt for Euler, dt/2 for splitting
	AngleLimit = Step + 1
	Epsilon    = Step + 2
	Epsilon2   = Step + 3 // ε²
	Constants  = Step + 4
)

// FormBlock is the number of linear forms that are evaluated together. A block
// holds, node by node, their weights on the phase and then on the frequency;
// then their upper offsets, then their lower offsets.
const FormBlock = 4

// The words of an assignment, which the routine combine runs. It sets row Sum to the sum
// of its terms, in their order. Rows are given by their byte offsets, as integers.
const (
	Sum       = iota
	MoreTerms // than two, as an integer
	SumWords  // the terms follow
)

// The words of a term.
const (
	Row = iota
	Coefficient
	TermWords
)

// The words of an operation. The routine that runs it decides what row Target becomes:
//
//	correct    First + Second, in the lanes that have not settled
//	multiply   First·Second
//	gate       First + B where Second exceeds A, and First elsewhere
//	clamp      First, held between A and B
const (
	Target = iota
	First
	Second
	A
	B
	OperationWords
)

// The words of a watcher. Its output is Offset + row Plus − row Minus, at the distance
// d from ±Limit. It scales that to d·(Linear + Square·|d|), leaves the product with row
// Last in row Margin, and then keeps it in row Last, or Tiny if it is less.
const (
	Plus = iota
	Minus
	Last
	Margin
	Offset
	Limit
	Linear
	Square
	WatcherWords
)
