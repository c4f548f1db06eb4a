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
//go:embed ieee/*.m kundur/*
var publishedFiles embed.FS

const fromPYPOWER = ", from PYPOWER 5.1 (© PSERC, BSD licence), converted to the swing model"

// published lists the built-in power-flow cases.
var published = map[string]struct{ file, machines, name, credit string }{
	"ieee14":  {"ieee/ieee14.m", "", "IEEE 14", "IEEE 14-bus test case" + fromPYPOWER},
	"ieee39":  {"ieee/ieee39.m", "", "IEEE 39", "IEEE 39-bus test case" + fromPYPOWER},
	"ieee118": {"ieee/ieee118.m", "", "IEEE 118", "IEEE 118-bus test case" + fromPYPOWER},
	"kundur": {
		"kundur/kundur.m", "kundur/kundur.dyr", "Kundur's two areas",
		"P. Kundur, Power System Stability and Control, McGraw-Hill, 1994, example 12.6, converted to the swing model",
	},
}

// publishedCase returns the built-in case of that name, or nil.
func publishedCase(name string) *powerflow.Case {
	p, found := published[name]
	if !found {
		return nil
	}
	file := func(path string) text.File {
		return text.File{Name: name, Text: string(crep.Must(publishedFiles.ReadFile(path)))}
	}
	c := crep.Must(matpower.Read(file(p.file)))
	if c.Name, c.Credit = p.name, p.credit; p.machines != "" {
		crep.Must(c, psse.ApplyDYR(c, file(p.machines)))
	}
	return c
}

func busModel(name string) crep.Network { return crep.Must(LoadOptions{}.convert(publishedCase(name))) }

// IEEE14 returns the IEEE 14-bus test case, with the dynamics of [Defaults]. For
// its [Classical] model, [Load] "ieee14"; likewise for the others.
func IEEE14() crep.Network { return busModel("ieee14") }

// IEEE39 returns the IEEE 39-bus New England case, with the dynamics of
// [Defaults]. It is not the paper's network; that is [Paper39].
func IEEE39() crep.Network { return busModel("ieee39") }

// IEEE118 returns the IEEE 118-bus test case, with the dynamics of [Defaults].
func IEEE118() crep.Network { return busModel("ieee118") }
