package matpower

import (
	"math"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/text"
)

var constants = map[string]float64{
	"pi": math.Pi, "Inf": math.Inf(1), "inf": math.Inf(1), "NaN": math.NaN(), "nan": math.NaN(), "eps": 0x1p-52, "true": 1, "false": 0,
}

var functions = map[string]func(float64) float64{
	"sqrt": math.Sqrt, "abs": math.Abs, "exp": math.Exp, "log": math.Log, "log10": math.Log10,
	"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
	"round": math.Round, "floor": math.Floor, "ceil": math.Ceil,
}

// call evaluates a function.
func (p *parser) call(name string) matrix {
	var args []matrix
	if p.accept("(") {
		args = p.arguments(matrix{})
	}
	number := func(i int) bool { return i < len(args) && len(args[i].data) == 1 }
	switch f := functions[name]; {
	case len(args) == 1 && f != nil:
		return p.apply(args[0], f)
	case len(args) == 1 && name == "find" && min(args[0].rows, args[0].columns) <= 1:
		mask := args[0]
		mask.logical = true
		found := p.positions(mask, len(mask.data), false)
		result := p.make(float64(len(found)), 1)
		for i := range result.data {
			result.data[i] = float64(found[i] + 1)
		}
		p.spend(float64(len(mask.data)))
		return result
	case len(args) == 2 && name == "size" && number(1) && (args[1].data[0] == 1 || args[1].data[0] == 2):
		return scalar(float64([]int{args[0].rows, args[0].columns}[int(args[1].data[0])-1]))
	case len(args) == 2 && (name == "zeros" || name == "ones") && number(0) && number(1):
		return p.apply(p.make(args[0].data[0], args[1].data[0]), func(float64) float64 { return truth(name == "ones") })
	}
	p.fail("%s is not defined, or not supported in this form: write out its value, or save the case with MATPOWER's savecase", name)
	return matrix{}
}

// column is a name that MATPOWER gives to a column or a code.
type column struct {
	name  string
	value float64
}

// columnNames lists what each of MATPOWER's idx_ functions returns, in order.
// A name counts on from the one before, unless it says otherwise.
var columnNames = map[string][]column{
	"idx_bus":  counting("PQ PV REF NONE BUS_I=1 BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"),
	"idx_brch": counting("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF=14 QF PT QT MU_SF MU_ST ANGMIN=12 ANGMAX MU_ANGMIN=20 MU_ANGMAX"),
	"idx_gen": counting("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX=22 MU_PMIN MU_QMAX MU_QMIN " +
		"PC1=11 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF"),
	"idx_cost": counting("PW_LINEAR POLYNOMIAL MODEL=1 STARTUP SHUTDOWN NCOST COST"),
}

func counting(names string) (columns []column) {
	value := 0.0
	for _, word := range strings.Fields(names) {
		name, number, _ := strings.Cut(word, "=")
		value++
		if x, given := text.Number(number); given {
			value = x
		}
		columns = append(columns, column{name, value})
	}
	return columns
}
