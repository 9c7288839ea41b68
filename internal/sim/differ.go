package sim

import (
	"fmt"
	"reflect"
	"slices"
)

// differ returns the path to a difference between two values, or "". It reads every field, exported
// or not, so it needs no telling of a new one. An element or key that is missing counts as zero.
func differ(a, b reflect.Value, ignored ...string) string {
	return (&comparison{ignored, map[[2]uintptr]bool{}}).differ(a, b)
}

type comparison struct {
	ignored []string
	visited map[[2]uintptr]bool
}

func (c *comparison) differ(a, b reflect.Value) string {
	if a.Type() != b.Type() {
		return fmt.Sprintf(": a %s and a %s", a.Type(), b.Type())
	}
	switch a.Kind() {
	case reflect.Func:
	case reflect.Pointer, reflect.Interface:
		return c.targets(a, b)
	case reflect.Struct:
		for i := range a.NumField() {
			if where := c.differ(a.Field(i), b.Field(i)); where != "" && !slices.Contains(c.ignored, a.Type().Field(i).Name) {
				return "." + a.Type().Field(i).Name + where
			}
		}
	case reflect.Slice, reflect.Array:
		return c.elements(a, b)
	case reflect.Map:
		for _, key := range append(a.MapKeys(), b.MapKeys()...) {
			if where := c.differ(orZero(a.MapIndex(key), a), orZero(b.MapIndex(key), b)); where != "" {
				return fmt.Sprintf("[%v]%s", key, where)
			}
		}
	default:
		if !a.Equal(b) {
			return fmt.Sprintf(": %v and %v", a, b)
		}
	}
	return ""
}

func (c *comparison) targets(a, b reflect.Value) string {
	if a.IsNil() != b.IsNil() {
		return ": only one is nil"
	}
	if a.IsNil() {
		return ""
	}
	if a.Kind() == reflect.Pointer {
		pair := [2]uintptr{a.Pointer(), b.Pointer()}
		if c.visited[pair] {
			return ""
		}
		c.visited[pair] = true
	}
	return c.differ(a.Elem(), b.Elem())
}

func (c *comparison) elements(a, b reflect.Value) string {
	if a.Kind() == reflect.Slice && a.Type().Elem().Kind() == reflect.Uint8 {
		if !slices.Equal(a.Bytes(), b.Bytes()) {
			return ": other bytes"
		}
		return ""
	}
	element := func(list reflect.Value, i int) reflect.Value {
		if i < list.Len() {
			return list.Index(i)
		}
		return reflect.Zero(list.Type().Elem())
	}
	for i := range max(a.Len(), b.Len()) {
		if where := c.differ(element(a, i), element(b, i)); where != "" {
			return fmt.Sprintf("[%d]%s", i, where)
		}
	}
	return ""
}

func orZero(value, in reflect.Value) reflect.Value {
	if value.IsValid() {
		return value
	}
	return reflect.Zero(in.Type().Elem())
}
