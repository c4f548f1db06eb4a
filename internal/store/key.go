package store

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Key returns a digest of numbers, strings, booleans, slices of those, and
// parts made by [Record] and [List]. It panics at a struct, pointer or map,
// whose text would change with the source and so orphan what users have stored.
func Key(values ...any) string {
	return fmt.Sprintf("%.16x", sha256.Sum256([]byte(spell(values))))
}

// Part is a piece of a key. The labels in it belong to the stored format: they
// stay as they are when a Go type moves or is renamed.
type Part string

// GoString returns the part's text, as it enters a key.
func (p Part) GoString() string { return string(p) }

// Record makes a part of alternating field labels and values.
func Record(label string, fields ...any) Part {
	var texts []string
	for pair := range slices.Chunk(fields, 2) {
		texts = append(texts, fmt.Sprintf("%s:%s", pair[0], spell(pair[1])))
	}
	return Part(label + "{" + strings.Join(texts, ", ") + "}")
}

// List makes a part of records that share a label.
func List[T any](label string, items []T, fields func(T) []any) Part {
	var texts []string
	for _, item := range items {
		texts = append(texts, string(Record(label, fields(item)...)))
	}
	return Part("[]" + label + "{" + strings.Join(texts, ", ") + "}")
}

func spell(value any) string {
	checkPlain(reflect.ValueOf(value))
	return fmt.Sprintf("%#v", value)
}

func checkPlain(v reflect.Value) {
	switch v.Kind() {
	case reflect.Interface:
		checkPlain(v.Elem())
	case reflect.Slice, reflect.Array:
		if element := v.Type().Elem(); element.PkgPath() != "" {
			panic("store: a key would print the type name " + element.String())
		}
		for i := range v.Len() {
			checkPlain(v.Index(i))
		}
	case reflect.Struct, reflect.Pointer, reflect.Map, reflect.Func:
		panic("store: spell out " + v.Type().String() + " with Record")
	}
}

// Layout fixes how nested structs enter a digest. Under the name of a field
// that holds a struct, or a slice of them, it lists the fields that the struct
// had in version 1, with blanks between. Fields added since count only where
// they are not zero, so the digest of an old value stays the same.
type Layout map[string]string

// Digest identifies by its content a value held in a field of the given name.
func (l Layout) Digest(name string, value any) string {
	return Key(l.spell(name, reflect.ValueOf(value)), "<nil>")
}

func (l Layout) spell(name string, v reflect.Value) string {
	var texts []string
	switch kind := v.Kind(); {
	case kind == reflect.Pointer && !v.IsNil():
		return l.spell(name, v.Elem())
	case kind == reflect.Slice && !v.IsNil():
		for i := range v.Len() {
			texts = append(texts, l.spell(name, v.Index(i)))
		}
		return "[" + strings.Join(texts, ",") + "]"
	case kind == reflect.Struct:
		fields := strings.Fields(l[name])
		var added []string
		for field, value := range v.Fields() {
			empty := value.IsZero() || value.Kind() == reflect.Slice && value.Len() == 0
			if field.IsExported() && !empty && !slices.Contains(fields, field.Name) {
				added = append(added, field.Name)
			}
		}
		slices.Sort(added)
		for _, field := range append(fields, added...) {
			texts = append(texts, `"`+field+`":`+l.spell(field, v.FieldByName(field)))
		}
		return "{" + strings.Join(texts, ",") + "}"
	}
	text, err := json.Marshal(v.Interface())
	if err != nil { // NaN or infinity
		return fmt.Sprint(v.Interface())
	}
	return string(text)
}
