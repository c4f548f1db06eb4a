// Package leaves walks the exported numbers, texts and flags of a value, for the tests
// that fail when a new field is left out of a clone, a key or a file.
package leaves

import (
	"fmt"
	"iter"
	"reflect"
)

// Fill gives every leaf of what the pointer leads to a value of its own that is not zero.
// An empty slice gets one entry first. Maps are left alone.
func Fill(pointer any) {
	count := 0
	walk(reflect.ValueOf(pointer).Elem(), "", true, func(_ string, leaf reflect.Value) bool {
		count++
		leaf.SetZero()
		raise(leaf, count)
		return true
	})
}

// Changes changes one leaf at a time, yields its fields' names, and puts it back.
func Changes(pointer any) iter.Seq[string] {
	return func(yield func(string) bool) {
		walk(reflect.ValueOf(pointer).Elem(), "", false, func(path string, leaf reflect.Value) bool {
			defer leaf.Set(reflect.ValueOf(leaf.Interface()))
			raise(leaf, 1)
			return yield(path[1:])
		})
	}
}

func raise(leaf reflect.Value, by int) {
	switch {
	case leaf.CanFloat():
		leaf.SetFloat(leaf.Float() + float64(by))
	case leaf.CanInt():
		leaf.SetInt(leaf.Int() + int64(by))
	case leaf.Kind() == reflect.String:
		leaf.SetString(fmt.Sprint(leaf.String(), "text", by))
	default:
		leaf.SetBool(!leaf.Bool())
	}
}

func walk(v reflect.Value, path string, grow bool, visit func(string, reflect.Value) bool) bool {
	switch v.Kind() {
	case reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() && !walk(value, path+"."+field.Name, grow, visit) {
				return false
			}
		}
	case reflect.Slice:
		if grow && v.Len() == 0 {
			v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		}
		for i := range v.Len() {
			if !walk(v.Index(i), path, grow, visit) {
				return false
			}
		}
	case reflect.Map:
	default:
		return visit(path, v)
	}
	return true
}
