package alertnode_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/model"
	"alertnet/internal/site"
	"alertnet/internal/store"
	"alertnet/internal/testing/dbtest"
)

// Each format has a data directory, a backup of it, and the snapshot that both must give.
func TestEveryFormatOpensWhole(t *testing.T) {
	t.Parallel()
	for format := 1; format <= store.Format; format++ {
		fixture := fmt.Sprint("testdata/format", format)
		if _, err := os.Stat(fixture); err != nil && *update && format == store.Format {
			makeFixture(t, fixture)
		}
		want, err := os.ReadFile(filepath.Join(fixture, "snapshot.jsonl"))
		require.NoError(t, err)
		backup, err := os.ReadFile(filepath.Join(fixture, "backup"))
		require.NoError(t, err)
		var head struct{ Cut string }
		require.NoError(t, json.NewDecoder(bytes.NewReader(want)).Decode(&head))

		copied, restored := plan(t, "a"), plan(t, "a")
		require.NoError(t, os.CopyFS(copied.cfg.DataDir, os.DirFS(filepath.Join(fixture, "data"))))
		require.NoError(t, site.Restore(restored.cfg.DataDir, bytes.NewReader(backup)))
		for _, s := range []*station{copied, restored} {
			verified, err := site.Verify(s.cfg.DataDir)
			require.NoError(t, err)
			require.Empty(t, verified.Damage)
			// The database is gone, so the sensor's level can come only from the store.
			s.configured("retention: 36500d" + riverRule("sqlite:///nowhere/gauges.db")).start()
			_, wantState, _ := bytes.Cut(want, []byte("\n"))
			_, state, _ := bytes.Cut(s.bytes("/v1/snapshot?cut="+head.Cut), []byte("\n"))
			require.Equal(t, string(wantState), string(state))
			require.Equal(t, 5.5, *get[model.Sensors](s, "/v1/sensors").Sensors[0].Value)
			require.Equal(t, []string{"note", "transfer", "field"}, kinds(get[model.Object](s, "/v1/objects/pump/7").Timeline))
			require.Len(t, get[model.Incidents](s, "/v1/incidents?state=closed").Incidents, 1)
			require.Contains(t, string(s.bytes("/v1/report?since=36500d")), `"notification"`)
			if format >= 2 {
				require.Len(t, get[model.Templates](s, "/v1/templates").Templates, 2)
			}
		}
	}
}

// makeFixture stores every kind of record, on both sides of a pruning.
func makeFixture(t *testing.T, dir string) {
	a, b, c := trio(t, "retention: 1s")
	first := b.send(warning("first", 10))
	a.send(warning("pruned", 20, lapsed))
	c.claim(http.StatusOK, "select", "day-desk", "incident/"+first, "pump/7")
	a.note("pump/7", "Pompa merge, și e bine")
	a.awaits("first")
	template := model.Template{Draft: model.Draft{Event: "Flood", Headline: "Flooding at {town}"}, By: "day-desk"}
	a.call(t, http.StatusOK, http.MethodPut, "/v1/templates/early", template)
	for _, s := range []*station{b, c} {
		require.NoError(t, s.configured("").Reload())
	}
	require.NoError(t, a.configured(riverRule(dbtest.SQLite(t).URL)+`notify: [{name: duty, command: ["true"], min_severity: Severe}]`).Reload())

	c.send(warning("second", 10, following("Update", "first"), func(a *cap.Alert) { a.Info[0].Severity = "Extreme" }))
	post[model.Outcome](c, http.StatusOK, "/v1/transfer", model.Claim{Objects: []string{"pump/7"}, By: "day-desk", To: "night-desk", ToSite: "a"})
	settle(a, b, c)
	post[model.Written](a, http.StatusCreated, "/v1/fields", model.Field{Object: "pump/7", By: "night-desk", Name: "state", Value: "on"})
	b.call(t, http.StatusOK, http.MethodPut, "/v1/templates/late", template)
	c.stop()
	left, right := a.send(warning("left", 30)), a.send(warning("right", 40))
	post[model.Incident](a, http.StatusOK, "/v1/incidents/"+left+"/merge", model.Decision{By: "night-desk", With: []string{right}})
	post[model.Incident](a, http.StatusOK, "/v1/incidents/"+left+"/close", model.Decision{By: "night-desk", Reason: "drained"})
	settle(a, b, c.start())
	eventually(t, func(t require.TestingT) {
		require.Contains(t, kinds(fetch[model.Journal](t, a, "/v1/journal").Entries), "notification")
	})
	settle(a, b, c)

	snapshot, backup := a.bytes("/v1/snapshot"), a.bytes("/v1/backup")
	a.stop()
	require.NoError(t, os.CopyFS(filepath.Join(dir, "data"), os.DirFS(a.cfg.DataDir)))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "snapshot.jsonl"), snapshot, 0o644))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "backup"), backup, 0o644))
}
