// Command timing prints the least time, in seconds, of one job repeated within
// a process. bench/compare.py runs it.
//
//	timing product|gonum SIZE CORES
//	timing analyze CASE CORES
package main

import (
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"runtime"
	"strconv"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/internal/dense"
	"github.com/crepkit/crepkit/internal/simd"
)

func main() {
	if len(os.Args) < 4 {
		log.Fatal("usage: timing product|gonum|analyze SIZE|CASE CORES")
	}
	runtime.GOMAXPROCS(crep.Must(strconv.Atoi(os.Args[3])))
	work, least := job(os.Args[1], os.Args[2]), time.Duration(1<<62)
	for spent := time.Duration(0); spent < 2*time.Second; {
		start := time.Now()
		work()
		took := time.Since(start)
		least, spent = min(least, took), spent+took
	}
	fmt.Println(least.Seconds())
}

func job(kind, subject string) func() {
	if kind == "analyze" {
		network := crep.Must(datasets.Load(subject))
		return func() { crep.Must(crep.Analyze(network)) }
	}
	n := crep.Must(strconv.Atoi(subject))
	a, b := dense.New(n), dense.New(n)
	c := dense.New(n)
	x, product := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	for i := range n {
		for j := range n {
			a.Row(i)[j], b.Row(i)[j] = rand.NormFloat64(), rand.NormFloat64()
		}
		x.SetRow(i, a.Row(i))
	}
	if kind == "gonum" {
		return func() { product.Mul(x, x) }
	}
	multiplier := dense.NewMultiplier(crep.Must(simd.Chosen()), 0)
	return func() { multiplier.Product(c, a, b, n, 0) }
}
