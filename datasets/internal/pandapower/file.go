package pandapower

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/crepkit/crepkit/datasets/internal/table"
	"github.com/crepkit/crepkit/datasets/internal/text"
)

// mark matches the start of what to_json writes. Before version 2.1 the tables stand at the top.
var mark = regexp.MustCompile(`^\s*\{\s*"_(object|class|module)"|^\s*\{(?s:.*)[{,]\s*"_class"\s*:\s*"DataFrame"`)

// markWithin is how many bytes of a file are searched for the mark.
const markWithin = 1 << 13

// Is reports whether the file is pandapower's JSON.
func Is(file text.File) bool { return mark.MatchString(file.Text[:min(len(file.Text), markWithin)]) }

// wrapped is how pandapower writes an object: with its class, and often as JSON within a string.
type wrapped struct {
	Class  string          `json:"_class"`
	Object json.RawMessage `json:"_object"`
}

// unquoted returns the JSON that a string holds, or else the value itself.
func unquoted(value json.RawMessage) []byte {
	var inner string
	if json.Unmarshal(value, &inner) == nil {
		return withoutNaN(inner)
	}
	return value
}

// withoutNaN overwrites Python's NaN and Infinity, which are not JSON, with an empty list
// of the same length, so that positions in messages stay true.
func withoutNaN(source string) []byte {
	data := []byte(source)
	inString := false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			inString = !inString
		case inString && c == '\\':
			i++
		case !inString && (c == 'N' || c == 'I' || c == '-'):
			for _, word := range []string{"NaN", "Infinity", "-Infinity"} {
				if bytes.HasPrefix(data[i:], []byte(word)) {
					copy(data[i:], "[]"+strings.Repeat(" ", len(word)-2))
				}
			}
		}
	}
	return data
}

// entries returns the network's tables and figures by name.
func entries(file text.File) (map[string]json.RawMessage, error) {
	var top map[string]json.RawMessage
	err := json.Unmarshal(withoutNaN(file.Text), &top)
	if inner, found := top["_object"]; found && err == nil {
		top = nil
		if json.Unmarshal(unquoted(inner), &top) != nil {
			return nil, fmt.Errorf("%s holds no pandapower network: save one with pandapower.to_json", file.Name)
		}
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, file.ErrorAt(int(syntax.Offset), "%w: save the network again with pandapower.to_json", err)
	}
	return top, err
}

// frame decodes a pandas table in the "split" layout. Its index becomes the column "index".
// An entry that is no table gives a frame without rows.
func frame(file text.File, name string, entry json.RawMessage) (table.Frame, error) {
	var w wrapped
	if json.Unmarshal(entry, &w) != nil || !strings.HasSuffix(w.Class, "DataFrame") {
		return table.Frame{}, nil
	}
	var split struct {
		Columns []json.RawMessage
		Index   []json.RawMessage
		Data    [][]json.RawMessage
	}
	err := json.Unmarshal(unquoted(w.Object), &split)
	switch {
	case err != nil, split.Columns == nil, len(split.Index) != len(split.Data):
		return table.Frame{}, fmt.Errorf("%s: the table %s is damaged, or not in pandas' split layout: "+
			"save the network again with pandapower.to_json", file.Name, name)
	case len(split.Data) > table.MaxRows:
		return table.Frame{}, fmt.Errorf("%s: the table %s has more than the limit of %d rows: reduce the network",
			file.Name, name, table.MaxRows)
	}
	columns := []string{"index"}
	for _, column := range split.Columns {
		columns = append(columns, cell(column))
	}
	rows := make([][]string, len(split.Data))
	for i, values := range split.Data {
		if len(values) != len(split.Columns) {
			return table.Frame{}, fmt.Errorf("%s, %s %s: the row has %d cells for %d columns: "+
				"save the network again with pandapower.to_json", file.Name, name, split.Index[i], len(values), len(split.Columns))
		}
		rows[i] = append(make([]string, 0, len(columns)), table.Key(cell(split.Index[i])))
		for _, value := range values {
			rows[i] = append(rows[i], cell(value))
		}
	}
	places := func(position int) string { return name + " " + rows[position][0] }
	return table.NewFrame(text.File{Name: file.Name, Places: places}, columns, rows), nil
}

// cell returns a JSON value as text, and "" for a missing one.
func cell(value json.RawMessage) string {
	var content string
	if value[0] == '"' && json.Unmarshal(value, &content) == nil {
		return strings.TrimSpace(content)
	}
	if string(value) == "null" || string(value) == "[]" {
		return ""
	}
	return string(value)
}

// scalar returns an entry that is one value, which may be wrapped as NumPy's.
func scalar(entry json.RawMessage) string {
	var w wrapped
	if json.Unmarshal(entry, &w) == nil && w.Object != nil {
		entry = w.Object
	}
	if entry == nil {
		return ""
	}
	return cell(entry)
}

// isTrue reads an entry that is a truth value.
func isTrue(entry json.RawMessage) bool {
	yes, _ := strconv.ParseBool(scalar(entry))
	return yes
}
