package governor

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// polynomial holds the coefficients of a polynomial in s, the constant first.
type polynomial []float64

// f returns 1 + sT.
func f(time float64) polynomial { return polynomial{1, time} }

func product(factors ...polynomial) polynomial {
	result := polynomial{1}
	for _, factor := range factors {
		next := make(polynomial, len(result)+len(factor)-1)
		for i, a := range result {
			for j, b := range factor {
				next[i+j] += a * b
			}
		}
		result = next
	}
	return result
}

// scaled returns the product of a constant and some polynomials.
func scaled(constant float64, factors ...polynomial) polynomial {
	return product(polynomial{constant}, product(factors...))
}

func sum(terms ...polynomial) polynomial {
	var result polynomial
	for _, term := range terms {
		for i, a := range term {
			if i == len(result) {
				result = append(result, 0)
			}
			result[i] += a
		}
	}
	return result
}

func (p polynomial) at(s complex128) complex128 {
	var value complex128
	for i := len(p) - 1; i >= 0; i-- {
		value = value*s + complex(p[i], 0)
	}
	return value
}

func (p polynomial) degree() int {
	degree := len(p) - 1
	for degree > 0 && p[degree] == 0 {
		degree--
	}
	return degree
}

// times returns the T, which may be complex, for which p(s) = p(0)·Π(1 + sT). They are
// the eigenvalues of the companion matrix of p with its coefficients reversed, negated.
func (p polynomial) times() (times []complex128, ok bool) {
	n := p.degree()
	if n == 0 {
		return nil, p[0] != 0
	}
	companion := mat.NewDense(n, n, nil)
	for j := range n {
		entry := p[j+1] / p[0]
		if !finite(entry) {
			return nil, false
		}
		companion.Set(0, j, entry)
		if j > 0 {
			companion.Set(j, j-1, -1)
		}
	}
	var eigen mat.Eigen
	if !eigen.Factorize(companion, mat.EigenNone) {
		return nil, false
	}
	return eigen.Values(nil), true
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
