package api

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// published is docs/openapi.json, which a test of package alertnode holds equal to what a site serves.
func published(t *testing.T) (routes []route, types map[string]map[string]any) {
	var file struct {
		Paths      map[string]map[string]struct{ OperationID string }
		Components struct{ Schemas map[string]map[string]any }
	}
	text, err := os.ReadFile("../../docs/openapi.json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &file))
	for path, operations := range file.Paths {
		for method, operation := range operations {
			routes = append(routes, route{id: operation.OperationID, method: method, path: path})
		}
	}
	require.NotEmpty(t, routes)
	return routes, file.Components.Schemas
}

func misnamed(routes []route) (faults []string) {
	seen, readable := map[string]bool{}, regexp.MustCompile(`^[a-z]+([A-Z][a-z]+)+$`)
	for _, r := range routes {
		if !readable.MatchString(r.id) {
			faults = append(faults, fmt.Sprintf("%s %s needs an id such as listAlerts", r.method, r.path))
		} else if seen[r.id] {
			faults = append(faults, r.id+" names two routes")
		}
		seen[r.id] = true
	}
	return faults
}

func TestEveryRouteHasAnIDOfItsOwn(t *testing.T) {
	routes, _ := published(t)
	require.Empty(t, misnamed(routes))
	require.Equal(t, []string{"getThing names two routes"}, misnamed([]route{{id: "getThing"}, {id: "getThing"}}))
	require.Equal(t, []string{"GET /b needs an id such as listAlerts"}, misnamed([]route{{method: "GET", path: "/b"}}))
}

func TestEveryEnumerationReachesItsFields(t *testing.T) {
	_, described := published(t)
	for _, e := range enumerations {
		require.Contains(t, described[e.name], "enum", "%s is unused, or has the name of a type", e.name)
		for name := range strings.FieldsSeq(e.fields) {
			dot := strings.LastIndex(name, ".")
			require.Contains(t, described, name[:dot])
			text, err := json.Marshal(described[name[:dot]]["properties"].(object)[name[dot+1:]])
			require.NoError(t, err)
			require.Contains(t, string(text), "/"+e.name+`"`, name)
			require.Equal(t, !e.fixed, strings.Contains(string(text), `{"type":"string"}`), "%s must allow other words unless it is fixed", name)
		}
	}
	require.Equal(t, described["Incident"]["properties"].(object)["state"], described["IncidentDetail"]["properties"].(object)["state"])
}

func TestEveryKindOfEntryIsEnumerated(t *testing.T) {
	listed := enumerations[slices.IndexFunc(enumerations, func(e enumeration) bool { return e.name == "EntryKind" })]
	files, err := filepath.Glob("../model/*.go")
	require.NoError(t, err)
	var kinds []string
	for _, file := range files {
		source, err := os.ReadFile(file)
		require.NoError(t, err)
		for _, match := range regexp.MustCompile(`\bKind[A-Z]\w* += "(.+)"`).FindAllSubmatch(source, -1) {
			kinds = append(kinds, string(match[1]))
		}
	}
	require.Contains(t, kinds, "alert")
	require.Subset(t, strings.Split(listed.words, ","), kinds)
}
