package psse

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/powerflow"
	"github.com/crepkit/crepkit/datasets/internal/text"
	"github.com/crepkit/crepkit/internal/format"
)

// models gives each machine model's number of parameters and the place of H.
// D follows H.
var models = map[string]struct{ parameters, h int }{
	"GENCLS": {2, 1}, "GENROU": {14, 5}, "GENROE": {14, 5}, "GENSAL": {12, 4}, "GENSAE": {12, 4},
}

func isModelName(field string) bool {
	_, known := models[strings.ToUpper(strings.TrimSpace(field))]
	return known
}

// dyrRecords splits the file at its slashes. A record may span lines, and the
// text after its slash is a comment.
func dyrRecords(file text.File, visit func(*record)) error {
	rec, number := &record{file: file}, 0
	for line := range strings.SplitSeq(file.Text, "\n") {
		if number++; strings.HasPrefix(strings.TrimSpace(line), "@!") {
			continue
		}
		fields, slash, closed := split(strings.TrimPrefix(strings.TrimSpace(line), ","))
		if !closed {
			return file.Errorf(number, "a quote is not closed: close it")
		}
		if len(rec.fields) == 0 {
			rec.line = number
		}
		if rec.fields = append(rec.fields, fields...); slash && len(rec.fields) > 0 && (len(fields) > 0 || !strings.HasPrefix(strings.TrimSpace(line), "//")) {
			if visit(rec); rec.err != nil {
				return rec.err
			}
			rec = &record{file: file}
		}
	}
	if len(rec.fields) > 1 {
		return file.Errorf(rec.line, "this record has no closing /: add it, or get the whole file")
	}
	return nil
}

// ApplyDYR gives the case's generators their machine data.
func ApplyDYR(c *powerflow.Case, file text.File) error {
	units := map[[2]string]*powerflow.Generator{}
	for i, u := range c.Generators {
		units[[2]string{c.Buses[u.Bus].ID, u.ID}] = &c.Generators[i]
	}
	skipped, matched := map[string]bool{}, 0
	var strays []string
	err := dyrRecords(file, func(rec *record) {
		name := strings.ToUpper(rec.text(2))
		model, known := models[name]
		if !known {
			if skipped[name] = true; slices.ContainsFunc(rec.fields, isModelName) {
				rec.fail("a machine record starts inside this one: end each record with /")
			}
			return
		}
		if found := len(rec.fields) - 3; found != model.parameters {
			rec.fail("%s takes %d parameters, and this record has %d: correct it, and end it with /", name, model.parameters, max(0, found))
		}
		key := [2]string{powerflow.BusID(rec.required(1, "bus number")), rec.id(3)}
		machine := powerflow.Machine{H: rec.required(3+model.h, "inertia H"), D: rec.required(4+model.h, "damping D")}
		machine.Infinite = name == "GENCLS" && machine.H == 0
		switch unit := units[key]; {
		case machine.H <= 0 && !machine.Infinite || machine.D < 0:
			rec.fail("H is %g and D is %g: H must be positive, and D not negative", machine.H, machine.D)
		case unit == nil:
			strays = append(strays, key[0]+" "+key[1])
		case unit.Machine != nil:
			rec.fail("generator %q at bus %s has a second machine record: remove one", key[1], key[0])
		case unit.Base <= 0:
			rec.fail("generator %q at bus %s has an MBASE of %g, on which H means nothing: correct it in %s", key[1], key[0], unit.Base, c.File.Base())
		default:
			unit.Machine, matched = &machine, matched+1
		}
	})
	if err != nil {
		return err
	}
	if matched == 0 {
		return fmt.Errorf("%s has no GENCLS, GENROU, GENROE, GENSAL or GENSAE record for a generator of %s: check that the two files belong together", file.Name, c.File.Base())
	}
	if len(skipped) > 0 {
		c.Note("Of %s only the machines' H and D are used. These models are skipped: %s.", file.Base(), format.SomeOf(slices.Sorted(maps.Keys(skipped))))
	}
	if strays != nil {
		c.Note("No generator matches %s of %s (bus and id): %s.", format.Count(len(strays), "machine record"), file.Base(), format.SomeOf(strays))
	}
	return nil
}
