package swing

import (
	"math"

	"github.com/crepkit/crepkit/internal/swing/abi"
)

// sine holds the coefficients of x⁷ down to 1 in a minimax fit with a relative
// error below 8e-7 within π/2.
var sine = [abi.Terms + 1]float64{-0.000185080227, 0, 0.00831275228, 0, -0.166656451, 0, 0.999999207, 0}

// fixedConstants holds, among others, minimax fits of −2 ln(1 + f)/f (error
// 2e-5) and of the sine and cosine of tπ/2 (error 7e-6).
var fixedConstants = [abi.Constants]float32{
	abi.One: math.Float32frombits(1), abi.Unit: 1,
	abi.SignMask: math.Float32frombits(1 << 31), abi.SizeMask: math.Float32frombits(1<<31 - 1),
	abi.LogBias: math.Float32frombits(rootHalf + 31<<23), abi.LogMask: math.Float32frombits(1<<23 - 1),
	abi.RootHalf: math.Float32frombits(rootHalf), abi.LogTwo: -2 * math.Ln2,
	abi.Turn: 0x1p-31, abi.InversePi: 1 / math.Pi, abi.Pi: math.Pi, abi.Rounder: 0x1.8p23,
	abi.Half: 0.5, abi.Far: far, abi.Tiny: tiny, abi.WrapFrom: 1.57,
	abi.Log: -0.35026449, 0.547002897, -0.674690982, 0.998466824, -1.99983773,
	abi.Sin: -0.00433308242, 0.0794343255, -0.645892842, 1.57079101,
	abi.Cos: -0.0190956575, 0.252580143, -1.23348448, 0.999993294,
}

const (
	rootHalf = 0x3f3504f3 // the bits of √½
	far      = 1e30       // stands for infinity
	tiny     = 1e-12      // and this for the least positive distance
)
