package datasets

import (
	"embed"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/jsonfile"
	"github.com/crepkit/crepkit/datasets/internal/text"
)

// ieee/LICENSE credits the source of these figures.
//
//go:embed ieee/*.json
var ieeeFiles embed.FS

func ieee(name string) crep.Network {
	return crep.Must(jsonfile.Decode(text.File{Name: name, Text: string(crep.Must(ieeeFiles.ReadFile("ieee/" + name)))}))
}

// IEEE14 returns the IEEE 14-bus test case, with the dynamics of [Defaults].
func IEEE14() crep.Network { return ieee("ieee14.json") }

// IEEE39 returns the IEEE 39-bus New England case, with the dynamics of
// [Defaults]. It is not the paper's network; that is [Paper39].
func IEEE39() crep.Network { return ieee("ieee39.json") }

// IEEE118 returns the IEEE 118-bus test case, with the dynamics of [Defaults].
func IEEE118() crep.Network { return ieee("ieee118.json") }
