package compose

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"alertnet/internal/model"
)

var blankPattern = regexp.MustCompile(`\{[\pL\pN_][\pL\pN\pM_ -]*\}`)

func blankName(text string) string { return strings.ToLower(strings.Trim(text, "{} ")) }

// Blanks lists a draft's {blanks} in lower case, in the order of their first use.
func Blanks(d model.Draft) (names []string) {
	rewrite(reflect.ValueOf(&d).Elem(), func(text string) string {
		for _, braced := range blankPattern.FindAllString(text, -1) {
			if name := blankName(braced); !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
		return text
	})
	return names
}

// Expand takes what a draft leaves empty from a template's, and fills in the blanks of both.
// A blank with no value, or a value with no blank, is an error.
func Expand(d, template model.Draft) (model.Draft, error) {
	d = Overlay(d, template)
	needed, values := Blanks(d), map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(d.Blanks)) {
		if known := Blanks(template); !slices.Contains(needed, blankName(name)) && !slices.Contains(known, blankName(name)) {
			return d, fmt.Errorf("blanks: there is no {%.40s}; the blanks are: %s", name, cmp.Or(strings.Join(needed, ", "), "none"))
		}
		values[blankName(name)] = strings.TrimSpace(d.Blanks[name])
	}
	if unfilled := slices.DeleteFunc(needed, func(name string) bool { return values[name] != "" }); len(unfilled) > 0 {
		return d, fmt.Errorf("blanks: fill in {%s}", strings.Join(unfilled, "}, {"))
	}
	const maxFilled = 4 << 20
	filled := 0
	rewrite(reflect.ValueOf(&d).Elem(), func(text string) string {
		return blankPattern.ReplaceAllStringFunc(text, func(braced string) string {
			value := values[blankName(braced)]
			if filled += len(value); filled > maxFilled {
				return ""
			}
			return value
		})
	})
	if filled > maxFilled {
		return d, fmt.Errorf("blanks: filled in, they come to more than %d MiB", maxFilled>>20)
	}
	return d, nil
}

// Overlay takes what a draft leaves empty from another. Areas are taken only if it gives none, or adds to them.
func Overlay(d, template model.Draft) model.Draft {
	if len(d.Circles)+len(d.Polygons)+len(d.Places)+len(d.AreasOf) > 0 && !d.AddAreas {
		template.Circles, template.Polygons, template.Places, template.AreasOf = nil, nil, nil, nil
	}
	d.Translations = slices.Clone(d.Translations)
	for _, t := range template.Translations {
		i := slices.IndexFunc(d.Translations, func(own model.Translation) bool { return strings.EqualFold(own.Language, t.Language) })
		if i >= 0 {
			supply(&d.Translations[i], t, d.Translations[i].Clear)
		} else if !slices.Contains(d.Clear, "translations") {
			d.Translations = append(d.Translations, t)
		}
	}
	supply(&d, template, d.Clear)
	d.Clear = slices.Concat(d.Clear, template.Clear)
	return d
}

// supply copies into a struct's empty fields, other than those that are cleared.
func supply[T any](into *T, from T, cleared []string) {
	target, source := reflect.ValueOf(into).Elem(), reflect.ValueOf(from)
	for i := range target.NumField() {
		f, name := target.Field(i), target.Type().Field(i).Name
		isCleared := slices.ContainsFunc(cleared, func(c string) bool { return strings.EqualFold(strings.ReplaceAll(c, "-", ""), name) })
		if !isCleared && (f.IsZero() || f.Kind() == reflect.Slice && f.Len() == 0) {
			f.Set(source.Field(i))
		}
	}
}

// rewrite changes the strings in a struct. It copies each list first, since another draft may share it.
func rewrite(v reflect.Value, change func(string) string) {
	switch kind := v.Kind(); {
	case kind == reflect.String:
		v.SetString(change(v.String()))
	case kind == reflect.Struct:
		for i := range v.NumField() {
			rewrite(v.Field(i), change)
		}
	case kind == reflect.Slice && v.Len() > 0:
		v.Set(reflect.AppendSlice(reflect.Zero(v.Type()), v))
		for i := range v.Len() {
			rewrite(v.Index(i), change)
		}
	}
}
