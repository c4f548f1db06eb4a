package psse

import (
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
)

// machineLayout gives the number of a machine model's constants, and the places
// of H and X′d among them, from 1. D follows H.
type machineLayout struct{ least, most, h, transient int }

var machineModels = map[string]machineLayout{
	"GENCLS": {2, 2, 1, 0}, "GENTRA": {8, 9, 2, 6},
	"GENSAL": {12, 12, 4, 8}, "GENSAE": {12, 12, 4, 8},
	"GENROU": {14, 14, 5, 9}, "GENROE": {14, 14, 5, 9}, "GENDCO": {14, 17, 5, 9},
	"GENTPJ": {16, 16, 5, 9}, "GENTPJ1": {16, 16, 5, 9}, "GENTPJU1": {16, 16, 5, 9}, "GENTPF": {15, 16, 5, 9},
	"GENQEC": {20, 20, 5, 9}, "GENQECU": {15, 20, 5, 9},
}

func isModelName(field string) bool {
	_, known := machineModels[strings.ToUpper(strings.TrimSpace(field))]
	return known
}

// inverterModels lists, by how their names start, the models of plants without
// a synchronous rotor. A plant's controls often say more of it than its converter.
var inverterModels = []struct {
	kind     powerflow.Kind
	prefixes string
}{
	{powerflow.Wind, "WT1 WT2 WT3 WT4 WTDT WTAR WTPT WTTQ GEWT"},
	{powerflow.Solar, "PVGU PVEU PVD REECB"},
	{powerflow.Battery, "REECC CBEST"},
	{powerflow.Static, "REGFM CSVGN CSTAT CSMES"},
	{powerflow.Renewable, "REGC REEC DERA"},
}

func inverterKind(model string) (kind powerflow.Kind, found bool) {
	for _, family := range inverterModels {
		for prefix := range strings.FieldsSeq(family.prefixes) {
			if strings.HasPrefix(model, prefix) {
				return family.kind, true
			}
		}
	}
	return powerflow.Synchronous, false
}
