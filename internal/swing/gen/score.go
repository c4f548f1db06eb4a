package main

import (
	"github.com/mmcloughlin/avo/build"

	"github.com/crepkit/crepkit/internal/swing/abi"
)

// score emits the kernel that raises the row at best to the largest value of
// any linear form.
func (e emitter) score() {
	build.TEXT("score"+e.name, build.NOSPLIT, "func(state, forms, best *float32, nodeCount, blocks int)")
	build.Pragma("noescape")
	forms, out := argument("forms"), argument("best")
	best := e.load(e.rows(out, 0))
	loop("blocks", "blocks", func() {
		var sums [abi.FormBlock]wide
		for i := range sums {
			sums[i] = e.fresh(build.VXORPS, best, best)
		}
		state := argument("state")
		loop("nodes", "nodeCount", func() {
			for _, row := range []int{abi.Phase, abi.Frequency} {
				values := e.load(e.rows(state, row))
				for i, sum := range sums {
					do(build.VFMADD231PS, values, e.broadcast(forms, row*abi.FormBlock+i), sum)
				}
			}
			advancePointer(state, abi.StateRows*e.rowBytes())
			advancePointer(forms, 8*abi.FormBlock)
		})
		for i, sum := range sums {
			do(build.VMAXPS, e.fresh(build.VADDPS, e.broadcast(forms, i), sum), best, best)
			do(build.VMAXPS, e.fresh(build.VSUBPS, sum, e.broadcast(forms, abi.FormBlock+i)), best, best)
		}
		advancePointer(forms, 8*abi.FormBlock)
	})
	store(best, e.rows(out, 0))
	build.VZEROUPPER()
	build.RET()
}
