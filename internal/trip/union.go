package trip

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/crepkit/crepkit/internal/gauss"
)

// firsts returns for each peak the chance, given that it passes its limit, that none of
// those before it in the list does: theory.md (7.6). The peaks are taken as normal
// variables, correlated as their least forcings are.
//
// It is a quadrature on fixed points, the same in every call, and good to about 1%.
func firsts(peaks []peak) []float64 {
	const points = 2048
	chances := make([]float64, len(peaks))
	if len(peaks) == 0 {
		return nil
	}
	chances[0] = 1
	if len(peaks) == 1 {
		return chances
	}
	correlation := mat.NewSymDense(len(peaks), nil)
	levels := make([]float64, len(peaks))
	for k, p := range peaks {
		levels[k] = quantile(p.logChance)
		correlation.SetSym(k, k, 1)
		for l := range k {
			correlation.SetSym(k, l, overlap(p.direction, peaks[l].direction))
		}
	}
	normals := correlated(correlation, points)
	for k := 1; k < len(peaks); k++ {
		for j := range points {
			past := quantile(peaks[k].logChance + math.Log((float64(j)+0.5)/points))
			row := normals.RawRowView(j)
			alone := true
			for l := 0; l < k && alone; l++ {
				alone = row[l]+correlation.At(k, l)*(past-row[k]) < levels[l]
			}
			if alone {
				chances[k] += 1.0 / points
			}
		}
	}
	return chances
}

// correlated returns rows of normal variables with the given correlation. Each row is
// followed by its negative.
func correlated(correlation *mat.SymDense, rows int) *mat.Dense {
	n := correlation.SymmetricDim()
	var eigen mat.EigenSym
	var root, normals mat.Dense
	eigen.Factorize(correlation, true)
	eigen.VectorsTo(&root)
	values := eigen.Values(nil)
	root.Apply(func(_, j int, x float64) float64 { return x * math.Sqrt(max(0, values[j])) }, &root)

	var symmetric, vectors mat.Dense // the symmetric root does not depend on the vectors' signs
	eigen.VectorsTo(&vectors)
	symmetric.Mul(&root, vectors.T())

	random := rand.New(rand.NewPCG(Version, 0))
	independent := mat.NewDense(rows, n, nil)
	for j := 0; j < rows; j += 2 {
		for l := range n {
			independent.Set(j, l, random.NormFloat64())
		}
		floats.ScaleTo(independent.RawRowView(j+1), -1, independent.RawRowView(j))
	}
	normals.Mul(independent, &symmetric)
	return &normals
}

// quantile inverts gauss.LogTail.
func quantile(logTail float64) float64 {
	const underflow = -700
	if logTail > underflow {
		return -distuv.UnitNormal.Quantile(math.Exp(logTail))
	}
	z := math.Sqrt(-2 * logTail)
	for range 3 { // Newton's method; the tail's logarithm has the slope −z
		z += (gauss.LogTail(z) - logTail) / z
	}
	return z
}
