package places

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"alertnet/internal/setting"
	"alertnet/internal/textfile"
)

// maxFileBytes bounds one file, which is in memory whole while it is read.
const maxFileBytes = 1 << 30

// A Source is one GeoJSON file of places.
type Source struct {
	File string `yaml:"file"`
	// Scheme is the valueName of the geocodes that it explains, such as EMMA_ID.
	Scheme string `yaml:"scheme"`
	// Code and Name are properties of a feature. They default to code and name.
	Code string `yaml:"code"`
	Name string `yaml:"name"`
}

// Load adds a file's places. It must not be called once the table is shared.
func (t *Table) Load(s Source) error {
	switch {
	case s.File == "":
		return setting.Invalid("file", "want the path of a GeoJSON file")
	case strings.TrimSpace(s.Scheme) == "":
		return setting.Invalid("scheme", "want the name that alerts give these geocodes, such as EMMA_ID or SAME")
	}
	if info, err := os.Stat(s.File); err == nil && info.Size() > maxFileBytes {
		return setting.Invalid("file", "%s is larger than %d MiB: simplify its outlines, or divide it", s.File, maxFileBytes>>20)
	}
	data, err := os.ReadFile(s.File)
	if err != nil {
		return setting.Invalid("file", "%v", err)
	}
	features, err := readFeatures(textfile.Clean(data))
	if err == nil && !slices.ContainsFunc(features, func(f feature) bool { return len(f.parts) > 0 }) {
		err = errors.New("none of its features is a polygon")
	}
	if err != nil {
		return setting.Invalid("file", "%s: %v", s.File, err)
	}
	code, name := cmp.Or(s.Code, "code"), cmp.Or(s.Name, "name")
	if err := checkProperty(features, "code", code, s.File); err != nil {
		return err
	}
	if err := checkProperty(features, "name", name, s.File); err != nil && s.Name != "" {
		return err
	}
	uncoded := 0
	for _, f := range features {
		if value := f.property(code); value != "" {
			t.add(strings.TrimSpace(s.Scheme), value, f.property(name), f.parts)
		} else {
			uncoded++
		}
	}
	if uncoded > 0 {
		t.warnings = append(t.warnings, fmt.Sprintf("%d of the %d features in %s have no %q, and are left out", uncoded, len(features), s.File, code))
	}
	return nil
}

func checkProperty(features []feature, key, name, file string) error {
	if slices.ContainsFunc(features, func(f feature) bool { return f.property(name) != "" }) {
		return nil
	}
	known := strings.Join(slices.Sorted(maps.Keys(features[0].properties)), ", ")
	return setting.Invalid(key, "no feature in %s has the property %q; the first has: %.400s", file, name, cmp.Or(known, "none"))
}

// property ignores letter case, which a shapefile loses. The feature's own id counts as one.
func (f feature) property(name string) string {
	if text := textOf(f.properties[name]); text != "" {
		return text
	}
	for _, key := range slices.Sorted(maps.Keys(f.properties)) {
		if text := textOf(f.properties[key]); text != "" && strings.EqualFold(key, name) {
			return text
		}
	}
	if strings.EqualFold(name, "id") {
		return textOf(f.id)
	}
	return ""
}

// textOf writes 1001.0 as 1001, since many programs keep whole numbers as reals.
func textOf(value any) string {
	switch v := value.(type) {
	case string:
		return strings.Join(strings.Fields(v), " ")
	case json.Number:
		if n, err := v.Float64(); err == nil && strings.ContainsAny(v.String(), ".eE") {
			return strconv.FormatFloat(n, 'f', -1, 64)
		}
		return v.String()
	case []any:
		if len(v) == 1 { // as Opendatasoft's portals export it
			return textOf(v[0])
		}
	}
	return ""
}
