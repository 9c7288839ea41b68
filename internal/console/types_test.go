package console_test

import (
	"cmp"
	"encoding"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

var update = flag.Bool("update", false, "rewrite model.d.ts, or the manual's screenshots")

// consoleReads lists the answers that the console reads. The types within them follow.
var consoleReads = []any{
	model.Accepted{}, model.Alerts{}, model.Clock{}, model.Composed{}, model.Features{}, model.IncidentDetail{},
	model.Incidents{}, model.Journal{}, model.Outcome{}, model.Sensors{}, model.Session{}, model.Status{},
	model.HandOvers{}, model.Staff{}, model.Credential{}, model.Removal{}, model.Rota{},
	model.Silences{}, model.Submissions{}, model.Templates{}, model.Places{}, model.Figures{},
}

// narrowed has the fields of which more is known than their Go types say:
// what an "any" holds, or that the site never leaves a list nil.
var narrowed = map[string]string{
	"Alert.info":              "Info[]",
	"Clock.matrix":            "Record<string, Record<string, number>>",
	"Clock.sites":             "string[]",
	"Clock.stable":            "Record<string, number>",
	"Feature.geometry":        "GeoJSON.Geometry | null",
	"Feature.properties":      "Incident",
	"IncidentDetail.geometry": "GeoJSON.Geometry",
	"IncidentDetail.messages": "Alert[]",
	"IncidentDetail.timeline": "Entry[]",
	"Status.sites":            "Site[]",
}

func TestTheConsolesTypesAreThoseOfTheAPI(t *testing.T) {
	const file, command = "model.d.ts", "go test ./internal/console -run ConsolesTypes -update"
	want := "// The API's JSON. Do not edit: `" + command + "` writes it.\n" + declare(t, narrowed, consoleReads...)
	if *update {
		require.NoError(t, os.WriteFile(file, []byte(want), 0o644))
	}
	got, err := os.ReadFile(file)
	require.NoError(t, err)
	require.Equal(t, want, string(got), "%s is stale: run %s", file, command)
}

func TestDeclarationsFollowEncodingJSON(t *testing.T) {
	type Part struct {
		Shared int `json:"shared"`
	}
	type Whole struct {
		Part
		Owner   *Part     `json:"owner"`
		Spare   *Part     `json:"spare,omitempty"`
		Always  Part      `json:"always,omitempty"`
		When    time.Time `json:"when,omitzero"`
		List    []*Part   `json:"list"`
		Hidden  bool      `json:"-"`
		Unnamed bool
	}
	require.Equal(t, `declare namespace Model {
  interface Part {
    shared: number;
  }

  interface Whole {
    shared: number;
    owner: Part | null;
    spare?: Part;
    always: Part;
    when?: string;
    list: (Part | null)[] | null;
    Unnamed: boolean;
  }
}
`, declare(t, nil, Whole{}))
}

// declarations turns Go types into TypeScript's interfaces.
type declarations struct {
	t     *testing.T
	types map[string]reflect.Type
	text  map[string]string
	// narrowed loses each entry as it is used.
	narrowed map[string]string
}

func declare(t *testing.T, narrowed map[string]string, values ...any) string {
	d := declarations{t, map[string]reflect.Type{}, map[string]string{}, maps.Clone(narrowed)}
	for _, value := range values {
		d.typeOf(reflect.TypeOf(value))
	}
	require.Empty(t, d.narrowed, "these fields are narrowed but do not exist")
	var interfaces []string
	for _, name := range slices.Sorted(maps.Keys(d.text)) {
		interfaces = append(interfaces, d.text[name])
	}
	return "declare namespace Model {\n" + strings.Join(interfaces, "\n") + "}\n"
}

// typeOf describes a value that is not nil.
func (d declarations) typeOf(t reflect.Type) string {
	switch kind := t.Kind(); {
	case kind == reflect.Pointer:
		return d.typeOf(t.Elem())
	case kind == reflect.String, t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return "string"
	case kind == reflect.Interface, t.Implements(reflect.TypeFor[json.Marshaler]()):
		return "unknown"
	case kind == reflect.Bool:
		return "boolean"
	case kind >= reflect.Int && kind <= reflect.Float64:
		return "number"
	case kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return "string"
	case kind == reflect.Slice && t.Elem().Kind() == reflect.Pointer:
		return "(" + d.typeOf(t.Elem()) + " | null)[]"
	case kind == reflect.Slice:
		return d.typeOf(t.Elem()) + "[]"
	case kind == reflect.Map:
		return "Record<string, " + d.typeOf(t.Elem()) + ">"
	}
	require.True(d.t, t.Kind() == reflect.Struct && t.Name() != "", "%s cannot be declared", t)
	if known, ok := d.types[t.Name()]; ok {
		require.True(d.t, known == t, "%s and %s would share a name", known, t)
		return t.Name()
	}
	d.types[t.Name()] = t
	text := fmt.Sprintf("  interface %s {\n", t.Name())
	for _, field := range reflect.VisibleFields(t) {
		text += d.field(t, field)
	}
	d.text[t.Name()] = text + "  }\n"
	return t.Name()
}

func (d declarations) field(of reflect.Type, field reflect.StructField) string {
	tag := strings.Split(field.Tag.Get("json"), ",")
	if !field.IsExported() || tag[0] == "-" || field.Anonymous && tag[0] == "" {
		return ""
	}
	name, text, kind := cmp.Or(tag[0], field.Name), d.typeOf(field.Type), field.Type.Kind()
	optional := ""
	if slices.Contains(tag[1:], "omitzero") || slices.Contains(tag[1:], "omitempty") && kind != reflect.Struct {
		optional = "?"
	} else if kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Map {
		text += " | null"
	}
	key := of.Name() + "." + name
	text = cmp.Or(d.narrowed[key], text)
	delete(d.narrowed, key)
	return fmt.Sprintf("    %s%s: %s;\n", name, optional, text)
}
