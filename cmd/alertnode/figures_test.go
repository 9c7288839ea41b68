package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestFiguresAndListsArePrintedOrExported(t *testing.T) {
	t.Parallel()
	sh := at(t, loneSite(t).URL())
	id := sh.raise("--event", "Flood", "--severity", "Severe", "--headline", "=Weir", "--circle", "52,-2 3")
	sh.raise("--event", "Flood", "--severity", "Minor", "--circle", "54,-2 3")
	sh.ok("select", "--by", "desk", "incident/"+id)
	require.Regexp(t, `(?s)Time to be taken\n.*\nAll +1 +1 .*\nTaken at site north +1 +0 .*`+id, sh.ok("figures"))
	sh.says(exitDone, `;"take";"Minor";;0;1;`, "figures", "--semicolons")
	sh.says(exitDone, `"select","desk"`, "timelines", "incident/"+id)

	file := filepath.Join(t.TempDir(), "list.csv")
	for _, list := range [][]string{{"alerts", "--severity", "Severe"}, {"incidents", "--owned"}, {"incidents", "--limit", "1"}} {
		sh.ok(append(list, "--csv", "-o", file)...)
		require.Equal(t, 2, strings.Count(readFile(t, file), "\r\n"), list)
		require.Contains(t, readFile(t, file), `"'=Weir"`)
	}
	sh.says(exitUsage, "one format", "alerts", "--csv", "--geojson")
	sh.says(exitUsage, "needs --csv", "figures", "-o", file)
}

func TestABrokenExportLeavesNoFile(t *testing.T) {
	t.Parallel()
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, strings.Repeat("row\r\n", 10_000))
		panic(http.ErrAbortHandler)
	}))
	defer site.Close()
	folder := t.TempDir()
	at(t, site.URL).exits(exitFailed, "alerts", "--csv", "-o", filepath.Join(folder, "alerts.csv"))
	left, err := os.ReadDir(folder)
	require.NoError(t, err)
	require.Empty(t, left)
}
