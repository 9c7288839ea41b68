package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/display"
	"alertnet/internal/model"
)

func identifiers(alerts []model.Alert) (names []string) {
	for _, a := range alerts {
		names = append(names, a.Identifier)
	}
	return names
}

func TestValidate(t *testing.T) {
	dir, sh := t.TempDir(), offline(t)
	repaired := writeFile(t, dir, "repaired.xml", strings.Replace(flood(t, "x"), "Moderate", "MODERATE", 1))
	stdout, _ := sh.exits(exitFailed, "validate", "--json", samplePath("flood.xml"), writeFile(t, dir, "empty.xml", ""), "missing.xml", repaired)
	lines := decodeLines[validation](t, stdout)
	require.Len(t, lines, 4)
	assert.Equal(t, []bool{true, false, false, true}, []bool{lines[0].OK, lines[1].OK, lines[2].OK, lines[3].OK})
	assert.Contains(t, stdout, `"problems":[]`)
	assert.Contains(t, stdout, `"alerts":[]`)
	assert.Contains(t, lines[1].Problems[0].Message, "empty")
	assert.Equal(t, loneSite(t).raise(samplePath("flood.xml")), lines[0].Alerts[0].ID)

	sh.says(exitDone, "repaired.xml:15: warning:", "validate", repaired)
	sh.says(exitFailed, "repaired.xml:15: error:", "validate", "--strict", repaired)
	sh.piped(strings.NewReader(flood(t, "x"))).says(exitDone, "-: ok: Flooding", "validate", "-")
	sh.says(exitFailed, "holds no certificate", "validate", "--trust", repaired, repaired)
}

func TestInjectKeepsOrderAndGoesOnPastBadFiles(t *testing.T) {
	site, dir := loneSite(t), t.TempDir()
	for name, content := range map[string]string{
		"a.XML": flood(t, "a"), "b.xml": "<html/>", "c/deep.cap": flood(t, "c"), "d.txt": flood(t, "d"), "e.xml": flood(t, "a"),
		"README.md": "Alerts.", ".hidden/f.xml": flood(t, "f"),
	} {
		writeFile(t, dir, name, content)
	}
	stdout, stderr := site.exits(exitFailed, "inject", dir, filepath.Join(dir, "missing.xml"), samplePath("flood.xml"))
	assert.Equal(t, []string{"a", "c", "d", "valley-flood-1"}, identifiers(site.alerts()))
	assert.Equal(t, 4, strings.Count(stdout, "accepted"))
	assert.Regexp(t, `b\.xml(:1)?: error: no alert`, stderr)
	assert.Contains(t, stderr, "skipped 1 file")
	assert.Contains(t, stderr, "4 alerts accepted, 1 known already, 2 files refused")
	site.says(exitFailed, "holds no CAP files", "inject", t.TempDir())
	site.says(exitFailed, "empty", "inject", "-")
	site.says(exitDone, "duplicate", "inject", filepath.Join(dir, "d.*"))
}

func TestInjectSendsAFolderInBatchesOrElseFileByFile(t *testing.T) {
	dir := t.TempDir()
	var want []string
	for i := range 30 {
		want = append(want, fmt.Sprintf("n%02d", i))
		padding := ""
		if i == 20 {
			padding = strings.Repeat(" ", maxBatchedFile)
		}
		writeFile(t, dir, want[i]+".xml", flood(t, want[i])+padding)
	}
	writeFile(t, dir, "n05a.xml", "")
	for batches, wantRequests := range map[bool]int64{true: 3, false: 1 + 31} {
		site := loneSite(t)
		var requests atomic.Int64
		relay := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: strings.TrimPrefix(site.URL(), "http://")})
		front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if requests.Add(1); !batches && strings.HasSuffix(r.URL.Path, "/batches") {
				w.WriteHeader(http.StatusMethodNotAllowed)
				return
			}
			relay.ServeHTTP(w, r)
		}))
		defer front.Close()
		_, stderr := site.exits(exitFailed, "inject", "--node", front.URL, dir)
		assert.Equal(t, want, identifiers(site.alerts()))
		assert.Regexp(t, `n05a\.xml(:1)?: error: .*empty`, stderr)
		assert.Contains(t, stderr, "30 alerts accepted, 0 known already, 1 file refused")
		assert.Equal(t, wantRequests, requests.Load())
	}
}

func TestInjectFromAPipe(t *testing.T) {
	site := loneSite(t)
	whole := flood(t, "whole") + "<!-- checked -->\n"
	id := site.piped(strings.NewReader(whole)).raise("-")
	assert.Equal(t, whole, site.ok("show", "--cap", id))

	reader, writer := io.Pipe()
	running := site.piped(reader).start("inject", "-")
	for _, name := range []string{"first", "second"} {
		fmt.Fprint(writer, flood(t, name))
		site.awaits(name, "alerts", "--json")
	}
	require.NoError(t, writer.Close())
	assert.Equal(t, exitDone, running.wait(), running.stderr.String())
}

func TestListsReadEveryPage(t *testing.T) {
	const count = 1005
	site, one := loneSite(t), flood(t, "NAME")
	var feed strings.Builder
	for i := range count {
		feed.WriteString(strings.Replace(one[strings.Index(one, "<alert"):], "NAME", fmt.Sprint("n", i), 1))
	}
	site.ok("inject", writeFile(t, t.TempDir(), "feed.xml", "<feed>"+feed.String()+"</feed>"))
	assert.Len(t, site.alerts(), count)
	assert.Equal(t, count+1, strings.Count(site.ok("alerts"), "\n"))
	assert.Equal(t, []string{"n1004", "n1003"}, identifiers(site.alerts("--order", "newest", "--limit", "2")))
	assert.Len(t, decode[model.Features](t, site.ok("alerts", "--geojson")).Features, count)
	assert.JSONEq(t, `{"alerts":[]}`, site.ok("alerts", "--json", "--hazard", "fire"))
	site.says(exitFailed, "severity", "alerts", "--severity", "High")
}

func TestComposeAndFollowUp(t *testing.T) {
	site := loneSite(t)
	site.says(exitDone, "<event>Flood</event>", "inject", "--dry-run", "--event", "Flood")
	site.says(exitFailed, `severity "High"`, "inject", "--event", "Flood", "--severity", "High")
	require.Empty(t, site.alerts())

	first := site.raise("--event", "Flood", "--severity", "moderate", "--area", "Quay", "--circle", "52.3,-2.3 3", "--expires", "6h")
	second := site.raise("--update", first, "--severity", "Severe", "--instruction", "Leave now.")
	shown := site.ok("show", second)
	for _, want := range []string{`Follows: +` + first, `Held by: +north`, `Quay, 3 km around 52.3,-2.3`, `Instruction: +Leave now.`} {
		assert.Regexp(t, want, shown)
	}
	site.says(exitDone, first+" is before "+second, "relate", first, second)
	assert.Len(t, site.alerts("--point", "52.3,-2.3", "--state", "active", "--from", "1h"), 1)

	site.says(exitFailed, "its latest update is "+second, "inject", "--all-clear", first)
	site.raise("--all-clear", second)
	assert.Regexp(t, `Severe +ended +3`, site.ok("incidents"))
	site.says(exitFailed, "was ended by", "inject", "--update", first)

	mistake := site.raise("--event", "Fire")
	site.raise("--cancel", mistake)
	assert.Regexp(t, `State: +cancelled`, site.ok("show", mistake))
}

func TestAnExerciseIsMarkedAndTextStaysText(t *testing.T) {
	site := loneSite(t)
	watching := site.start("watch")
	watching.stderr.await(t, "watching")
	id := site.raise("--event", "Flood", "--status", "Exercise", "--headline", "Dam \u009b2J\u202e\nfails", "--description", "one\nID: forged")
	site.ok("note", "--by", "desk", "incident/"+id, "red \x1b[31m\rtext")
	watching.stdout.await(t, "text")
	outputs := []string{site.ok("alerts"), site.ok("show", id), site.ok("incidents"), site.ok("incident", id), watching.stdout.String()}
	for _, out := range outputs {
		assert.Regexp(t, `\[EXERCISE\].*Dam`, out)
		assert.NotContains(t, out, "\nID: forged")
	}
	for _, out := range append(outputs, site.ok("show", "--json", id), site.ok("alerts", "--json")) {
		assert.False(t, strings.ContainsFunc(strings.ReplaceAll(out, "\n", ""), display.Unsafe), "%q", out)
	}
	assert.Equal(t, "Dam \u009b2J\u202e\nfails", site.alerts()[0].Info[0].Headline, "JSON loses nothing")
}

func TestWatchMissesNothingAcrossABreak(t *testing.T) {
	site := loneSite(t)
	site.raise("--event", "Before")
	line := startLine(t, site.URL())
	watching := at(t, line.Addr()).start("watch", "--json", "--kind", "alert")
	var want []string
	for round := 1; round <= 2; round++ { // The first break comes before any event.
		require.Eventually(t, func() bool { return strings.Count(watching.stderr.String(), "watching") == round }, deadline, tick)
		line.Cut()
		want = append(want, site.raise("--event", "Flood"))
		line.Heal()
		watching.stdout.await(t, want[round-1])
	}
	assert.Equal(t, exitDone, watching.stop())
	lines := decodeLines[struct{ ID, Cursor string }](t, watching.stdout.String())
	require.Len(t, lines, 2)

	resumed := site.start("watch", "--after", lines[0].Cursor)
	resumed.stdout.await(t, want[1])
	assert.NotContains(t, resumed.stdout.String(), want[0])
}

func TestIncidentDecisionsAndReports(t *testing.T) {
	site := loneSite(t)
	site.env["ALERTNODE_BY"] = "desk"
	a := site.raise("--event", "Flood", "--severity", "Minor", "--circle", "52,-2 1")
	b := site.raise("--event", "Landslide", "--severity", "Extreme", "--circle", "40,9 1")
	assert.Regexp(t, "(?s)"+b+".*"+a, site.ok("incidents"), "the worst comes first")
	site.ok("select", "incident/"+b)
	assert.NotContains(t, site.ok("incidents", "--unowned"), b)
	assert.NotContains(t, site.ok("selections"), "alert/")

	site.says(exitDone, "with 2 alerts", "incident", "merge", "--keep", "incident/"+a, a, "incident/"+b)
	assert.Regexp(t, `Owner: +desk at site north`, site.ok("incident", a))
	assert.Regexp(t, `(?s)Alerts: +2\n.*Token: +\d+\n.*WARNING +SEVERITY`, site.ok("incident", a))
	site.says(exitDone, "with 1 alert:", "incident", "split", a, b)
	site.says(exitDone, "is closed", "incident", "close", "--seen", "1", "--reason", "Dry again", a)
	site.says(exitDone, "is active", "incident", "reopen", a)
	site.says(exitDone, "Dry again", "incident", a)

	page := filepath.Join(t.TempDir(), "report.html")
	site.ok("report", "-o", page, a)
	assert.Contains(t, readFile(t, page), "Dry again")
	site.exits(exitFailed, "report", "-o", page, "nonesuch")
	assert.Contains(t, readFile(t, page), "Dry again", "a failure leaves the old file")
	assert.Len(t, decode[model.Report](t, site.ok("report", "--since", "12h", "--json")).Incidents, 2)
}
