package layout

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/testenv"
)

// layers lists every package, top first and without "internal/". A package may
// import those on later lines. One that is not listed counts as part of the
// listed package whose folder holds it. Test files may import anything.
var layers = []string{
	"testing e2e sim layout manual", // at the top, so that the program cannot import them
	"cmd/alertnode",
	"demo",
	"alertnode",
	"api",
	"issuing",
	"config console report client display compose takelink sheet",
	"site figures",
	"retention",
	"query desk shelf gauges",
	"board evidence",
	"rota staff sensor feed notify",
	"clocks silence database",
	"register",
	"alertlog ownership",
	"host incident",
	"engine",
	"replica checkpoint",
	"store wire ballot",
	"event",
	"places",
	"model",
	"alert",
	"transport failuredetect strongops",
	"auth pki source web",
	"offset signing profile",
	"exchange setting atomicfile refusal",
	"cap clock codec linkproxy pager pmtiles textfile times version",
}

func TestImportsPointDown(t *testing.T) {
	require.Empty(t, mistakes(t, os.DirFS(testenv.Root()), layers))
}

func TestMistakesAreFound(t *testing.T) {
	importing := func(name string) *fstest.MapFile {
		return &fstest.MapFile{Data: fmt.Appendf(nil, "package p\nimport %q", "alertnet/internal/"+name)}
	}
	tree := fstest.MapFS{
		"internal/feed/down.go":          importing("model"),
		"internal/feed/within.go":        importing("feed/web"),
		"internal/feed/web/web.go":       importing("model"),
		"internal/model/up_windows.go":   importing("feed"),
		"internal/model/allowed_test.go": importing("notify"),
		"internal/notify/sideways.go":    importing("feed/web"),
		"internal/stray/stray.go":        importing("model"),
	}
	require.Equal(t, []string{
		"model imports feed, which is not below it",
		"notify imports feed/web, which is not below it",
		"stray is in no layer",
		"gone is listed but does not exist",
	}, mistakes(t, tree, []string{"feed notify", "model gone"}))
}

func mistakes(t *testing.T, tree fs.FS, layers []string) (found []string) {
	depth := map[string]int{}
	for i, layer := range layers {
		for name := range strings.FieldsSeq(layer) {
			depth[name] = i
		}
	}
	listedAs := func(name string) string {
		for ; name != "."; name = path.Dir(name) {
			if _, ok := depth[name]; ok {
				return name
			}
		}
		return ""
	}
	graph, absent := imports(t, tree), maps.Clone(depth)
	for _, name := range slices.Sorted(maps.Keys(graph)) {
		from := listedAs(name)
		if from == "" {
			found = append(found, name+" is in no layer")
			continue
		}
		delete(absent, from)
		for _, imported := range slices.Sorted(maps.Keys(graph[name])) {
			if to := listedAs(imported); to != "" && to != from && depth[to] <= depth[from] {
				found = append(found, fmt.Sprintf("%s imports %s, which is not below it", name, imported))
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(absent)) {
		found = append(found, name+" is listed but does not exist")
	}
	return found
}

// imports reads the files themselves, since "go list" sees only one system's.
func imports(t *testing.T, tree fs.FS) map[string]map[string]bool {
	graph := map[string]map[string]bool{}
	require.NoError(t, fs.WalkDir(tree, ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && file != "." && outsideModule(tree, file):
			return fs.SkipDir
		case path.Ext(file) != ".go" || strings.HasSuffix(file, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(tree, file)
		if err != nil {
			return err
		}
		parsed, err := parser.ParseFile(token.NewFileSet(), file, source, parser.ImportsOnly)
		if err != nil {
			return err
		}
		name := strings.TrimPrefix(path.Dir(file), "internal/")
		if graph[name] == nil {
			graph[name] = map[string]bool{}
		}
		for _, spec := range parsed.Imports {
			if imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "alertnet/"); ours {
				graph[name][strings.TrimPrefix(imported, "internal/")] = true
			}
		}
		return nil
	}))
	return graph
}

func outsideModule(tree fs.FS, dir string) bool {
	_, err := fs.Stat(tree, path.Join(dir, "go.mod"))
	name := path.Base(dir)
	return err == nil || name == "testdata" || name == "node_modules" || name[0] == '.'
}
