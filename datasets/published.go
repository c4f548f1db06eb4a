package datasets

import (
	"embed"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/matpower"
	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/psse"
	"github.com/crepkit/crepkit/datasets/internal/text"
)

// ieee/LICENSE credits the source of the IEEE figures.
//
//go:embed ieee/*.m ieee/*.dyr kundur/*
var publishedFiles embed.FS

const (
	fromPYPOWER = ", from PYPOWER 5.1 (© PSERC, BSD licence), converted to the swing model"
	athay       = "; machine data from T. Athay, R. Podmore and S. Virmani, " +
		"A practical method for the direct analysis of transient stability, IEEE Trans. PAS 98, 1979"
)

// published lists the built-in power-flow cases.
var published = map[string]struct{ file, machines, name, credit string }{
	"ieee14":  {"ieee/ieee14.m", "", "IEEE 14", "IEEE 14-bus test case" + fromPYPOWER},
	"ieee39":  {"ieee/ieee39.m", "ieee/ieee39.dyr", "IEEE 39", "IEEE 39-bus test case" + fromPYPOWER},
	"ieee118": {"ieee/ieee118.m", "", "IEEE 118", "IEEE 118-bus test case" + fromPYPOWER},
	"kundur": {
		"kundur/kundur.m", "kundur/kundur.dyr", "Kundur's two areas",
		"P. Kundur, Power System Stability and Control, McGraw-Hill, 1994, example 12.6, converted to the swing model",
	},
}

// publishedCase returns the built-in case of that name, or nil.
func publishedCase(name string, model Model) *powerflow.Case {
	p, found := published[name]
	if !found {
		return nil
	}
	file := func(path string) text.File {
		return text.File{Name: name, Text: string(crep.Must(publishedFiles.ReadFile(path)))}
	}
	c := crep.Must(matpower.Read(file(p.file)))
	c.Name, c.Credit = p.name, p.credit
	if name == "ieee39" {
		if !model.realGrid() { // the paper's model has the same machine everywhere
			return c
		}
		c.Credit += athay
	}
	if p.machines != "" {
		crep.Must(c, psse.ApplyDYR(c, file(p.machines)))
	}
	return c
}

func busModel(name string) crep.Network {
	return crep.Must(LoadOptions{}.convert(publishedCase(name, Buses)))
}

// IEEE14 returns the IEEE 14-bus test case, with the dynamics of [Defaults]. For
// its [Classical] or [Detailed] model, [Load] "ieee14"; likewise for the others.
func IEEE14() crep.Network { return busModel("ieee14") }

// IEEE39 returns the IEEE 39-bus New England case, with the dynamics of
// [Defaults]. It is not the paper's network; that is [Paper39]. Its real-grid models
// have the machine data of Athay, Podmore and Virmani (1979).
func IEEE39() crep.Network { return busModel("ieee39") }

// IEEE118 returns the IEEE 118-bus test case, with the dynamics of [Defaults].
func IEEE118() crep.Network { return busModel("ieee118") }
