package alertnode_test

import (
	"bytes"
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "rewrite docs/openapi.json, add to the list of exported names, and make the fixture of a new format")

func TestTheOpenAPIFileDescribesTheRoutes(t *testing.T) {
	t.Parallel()
	const path = "../docs/openapi.json"
	served := alone(t).bytes("/v1/openapi.json")
	if *update {
		require.NoError(t, os.WriteFile(path, served, 0o644))
	}
	written, err := os.ReadFile(path)
	require.NoError(t, err)
	require.JSONEq(t, string(written), string(served), "if the change only adds, run: go test ./alertnode -run OpenAPI -update")
}

// The list only ever grows: -update adds lines and removes none.
func TestEveryExportedNameIsKeptAndListed(t *testing.T) {
	t.Parallel()
	const path = "testdata/exported.txt"
	var present []string
	for _, pkg := range []string{"alertnode", "cap", "clock", "failuredetect", "strongops", "transport"} {
		files, err := filepath.Glob("../" + pkg + "/*.go")
		require.NoError(t, err)
		for _, name := range slices.DeleteFunc(files, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
			file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
			require.NoError(t, err)
			for _, line := range exportsOf(file) {
				present = append(present, pkg+"."+line)
			}
		}
	}
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	listed := strings.FieldsFunc(string(bytes.ReplaceAll(data, []byte("\r"), nil)), func(r rune) bool { return r == '\n' })
	if *update {
		listed = slices.Compact(slices.Sorted(slices.Values(append(listed, present...))))
		require.NoError(t, os.WriteFile(path, []byte(strings.Join(listed, "\n")+"\n"), 0o644))
	}
	require.Empty(t, without(listed, present), "released names must stay as they are")
	require.Empty(t, without(present, listed), "each is a promise for good: hide it, or run: go test ./alertnode -run Exported -update")
}

func without(list, others []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(line string) bool { return slices.Contains(others, line) })
}

func exportsOf(file *ast.File) (lines []string) {
	ast.FileExports(file)
	ast.Inspect(file, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.FuncDecl:
			owner := ""
			if n.Recv != nil {
				owner = strings.TrimPrefix(types.ExprString(n.Recv.List[0].Type), "*") + "."
			}
			if ast.IsExported(owner + n.Name.Name) {
				lines = append(lines, fmt.Sprintf("%s%s func(%s) (%s)", owner, n.Name, typesOf(n.Type.Params), typesOf(n.Type.Results)))
			}
			return false
		case *ast.ValueSpec:
			for _, name := range n.Names {
				lines = append(lines, name.Name)
			}
		case *ast.TypeSpec:
			fields, isStruct := n.Type.(*ast.StructType)
			if !isStruct {
				lines = append(lines, n.Name.Name+" "+types.ExprString(n.Type))
				break
			}
			lines = append(lines, n.Name.Name+" struct")
			for _, field := range fields.Fields.List {
				for _, name := range field.Names {
					lines = append(lines, fmt.Sprintf("%s.%s %s", n.Name, name, types.ExprString(field.Type)))
				}
			}
		}
		return true
	})
	return lines
}

// typesOf leaves out the parameters' names, which no caller depends on.
func typesOf(fields *ast.FieldList) string {
	var list []string
	for i := 0; fields != nil && i < len(fields.List); i++ {
		list = append(list, slices.Repeat([]string{types.ExprString(fields.List[i].Type)}, max(1, len(fields.List[i].Names)))...)
	}
	return strings.Join(list, ", ")
}
