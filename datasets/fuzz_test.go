package datasets

import (
	"os"
	"testing"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/foreign"
	"github.com/crepkit/crepkit/datasets/internal/jsonfile"
	"github.com/crepkit/crepkit/datasets/internal/matpower"
	"github.com/crepkit/crepkit/datasets/internal/pandapower"
	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/psse"
	"github.com/crepkit/crepkit/datasets/internal/pypsa"
	"github.com/crepkit/crepkit/datasets/internal/table"
	"github.com/crepkit/crepkit/datasets/internal/text"
)

func sample(name string) text.File { return crep.Must(text.Read("testdata/"+name, "")) }

// fuzz checks that read never panics, and that a network which it accepts
// survives being saved.
func fuzz(f *testing.F, name, more string, read func(text.File) (crep.Network, error)) {
	f.Add(append(crep.Must(os.ReadFile("testdata/"+name)), more...))
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := text.Decode(name, data, "")
		if err != nil {
			return
		}
		network, err := read(file)
		survives(t, network, err)
	})
}

func converted(c *powerflow.Case, err error) (crep.Network, error) {
	if err != nil {
		return crep.Network{}, err
	}
	return powerflow.Convert(c, powerflow.Options{Classical: len(c.File.Text)%2 == 1})
}

func FuzzJSON(f *testing.F) {
	f.Add([]byte(sample("version2.json").Text))
	fuzz(f, "version1.json", "", jsonfile.Decode)
}

func FuzzMATPOWER(f *testing.F) {
	const statements = "define_constants\n[A, B] = idx_bus;\nif 1 < 2, k = find(~mpc.bus(:, PD)');\nelse\nend\nmpc.branch(1:2:end, [3 4]) = -ones(1, 1) .* 0.1^2; mpc.gen(size(mpc.gen, 1), :) = [];"
	fuzz(f, "valley.m", statements, func(file text.File) (crep.Network, error) { return converted(matpower.Read(file)) })
}

func FuzzRAW(f *testing.F) {
	f.Add([]byte("0,100,35\n\n\n0\n1,'',1,3\n2\n3\n0\n2,1,1,,,9\n0\n0\n1\n0\n0\n0\n1,2,3,1,3,3\n0,.3,9,0,.1,9,0,.5,9\n1\n1,0,5\n1\n0\n0\n'',1,0,5\n1\n2\n0\n'',1\n1,2,1,3\n2,1\n0\nQ"))
	f.Add([]byte(sample("faults/version30.raw").Text))
	fuzz(f, "valley.raw", "", func(file text.File) (crep.Network, error) { return converted(psse.ReadRAW(file)) })
}

func FuzzDYR(f *testing.F) {
	raw := sample("valley.raw")
	fuzz(f, "valley.dyr", "", func(file text.File) (crep.Network, error) {
		c := crep.Must(psse.ReadRAW(raw))
		return converted(c, psse.ApplyDYR(c, file))
	})
}

func FuzzTables(f *testing.F) {
	nodes, lines, source := sample("nodes.csv"), sample("lines.csv"), sample("valley.m")
	f.Add([]byte(lines.Text))
	f.Add([]byte("bus;H (s);D;mva\n10;1,5;\"2\";1.000"))
	fuzz(f, "nodes.csv", "", func(file text.File) (crep.Network, error) {
		if network, err := table.Network(file, lines, ""); err == nil {
			return network, nil
		} else if network, err = table.Network(nodes, file, ""); err == nil {
			return network, nil
		}
		c := crep.Must(matpower.Read(source))
		network := crep.Must(converted(c, nil))
		return network, table.Overlay(&network, file, "", c)
	})
}

func FuzzSaved(f *testing.F) {
	for _, name := range []string{"octave-v7.mat", "octave-text.mat", "scipy.mat"} {
		f.Add(crep.Must(os.ReadFile("testdata/saved/" + name)))
	}
	for _, name := range []string{"from-andes.mat", "from-pandapower.mat", "from-powsybl.mat"} {
		f.Add(crep.Must(os.ReadFile("testdata/tools/" + name)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := matpower.ReadSaved("a.mat", data)
		if err == nil {
			err = foreign.Export(c, data)
		}
		network, err := converted(c, err)
		survives(t, network, err)
	})
}

func FuzzPandapower(f *testing.F) {
	fuzz(f, "tools/pandapower.json", "", func(file text.File) (crep.Network, error) { return converted(pandapower.Read(file)) })
}

// FuzzPyPSA puts the data in place of one file of a folder.
func FuzzPyPSA(f *testing.F) {
	var names []string
	files := map[string]text.File{}
	for i, entry := range crep.Must(os.ReadDir("testdata/tools/pypsa")) {
		names = append(names, entry.Name())
		files[entry.Name()] = sample("tools/pypsa/" + entry.Name())
		f.Add(uint8(i), []byte(files[entry.Name()].Text))
	}
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		open := func(name string) (text.File, error) {
			if name == names[int(which)%len(names)] {
				return text.Decode(name, data, "")
			}
			return files[name], nil
		}
		c, err := pypsa.Read(pypsa.Folder{Files: names, Open: open}, "")
		if err == nil {
			network, err := powerflow.Convert(c, powerflow.Options{Classical: len(data)%2 == 1})
			survives(t, network, err)
		}
	})
}

// survives checks that a network which a reader accepts can be saved and read again.
func survives(t *testing.T, network crep.Network, err error) {
	if err != nil || wellFormed(network) != nil {
		return
	}
	again, err := jsonfile.Decode(text.File{Text: string(crep.Must(jsonfile.Encode(network)))})
	if err != nil || len(again.Nodes) != len(network.Nodes) || len(again.Lines) != len(network.Lines) {
		t.Errorf("%v comes back as %v: %v", network, again, err)
	}
}
