package matfile

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
)

func isOctaveText(data []byte) bool { return bytes.HasPrefix(data, []byte("# Created by Octave")) }

// maxDepth bounds the nesting of structs and cells.
const maxDepth = 50

// octave reads Octave's text format, in which each value starts with "# name:"
// and further lines of "# key: value", and a struct or cell is followed by its parts.
type octave struct {
	blocks []string
	line   int
	wanted func(string) bool
	values map[string]Value
}

func decodeOctave(text string, wanted func(string) bool) (map[string]Value, error) {
	blocks := strings.Split(strings.ReplaceAll(text, "\r\n", "\n"), "\n# name: ")
	o := &octave{blocks: blocks[1:], line: 2 + strings.Count(blocks[0], "\n"), wanted: wanted, values: map[string]Value{}}
	for len(o.blocks) > 0 {
		if _, err := o.value("", 0); err != nil {
			return nil, err
		}
	}
	return o.values, nil
}

func (o *octave) value(prefix string, depth int) (v Value, err error) {
	damaged := fmt.Errorf("the value at line %d is damaged or cut short: save the file again, with -v7", o.line)
	if len(o.blocks) == 0 || depth > maxDepth {
		return v, damaged
	}
	name, rest, _ := strings.Cut(o.blocks[0], "\n")
	name = prefix + name
	o.line += 1 + strings.Count(o.blocks[0], "\n")
	o.blocks = o.blocks[1:]
	keys, body := map[string]string{}, []string{}
	for line := range strings.SplitSeq(rest, "\n") {
		if key, value, found := strings.Cut(line, ": "); found && strings.HasPrefix(key, "# ") {
			keys[key[2:]] = value
		} else if line != "" {
			body = append(body, line)
		}
	}
	count := func(key string) int {
		n, _ := strconv.ParseUint(keys[key], 10, 24)
		return int(n)
	}
	switch kind := keys["type"]; {
	case strings.HasSuffix(kind, "struct"):
		for range count("length") {
			if _, err := o.value(name+".", depth+1); err != nil {
				return v, err
			}
		}
		return v, nil
	case kind == "cell":
		for range count("rows") * count("columns") {
			cell, err := o.value(name+".", depth+1)
			if err != nil {
				return v, err
			}
			v.Texts = append(v.Texts, strings.Join(cell.Texts, ""))
		}
	case strings.HasSuffix(kind, "string"):
		v.Texts = body
	case !o.wanted(name):
	case kind == "scalar" || kind == "matrix" || kind == "null_matrix":
		v = (Value{Rows: count("rows"), Columns: count("columns"), Numbers: []float64{}})
		if kind == "scalar" {
			v.Rows, v.Columns = 1, 1
		}
		for field := range strings.FieldsSeq(strings.Join(body, " ")) {
			x, err := strconv.ParseFloat(strings.Replace(field, "NA", "NaN", 1), 64)
			if err != nil {
				return v, damaged
			}
			v.Numbers = append(v.Numbers, x)
		}
		if len(v.Numbers) != v.Rows*v.Columns {
			return v, damaged
		} else if v.Columns == 0 {
			v.Rows = 0
		}
	}
	if depth <= 1 {
		o.values[name] = v
	}
	return v, nil
}
