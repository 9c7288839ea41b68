package alertnode_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/auth"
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
			s.token = s.grant("keeper", auth.Admin)
			// The database is gone, so the sensor's level can come only from the store.
			s.configured("retention: 36500d" + riverRule("sqlite:///nowhere/gauges.db")).start()
			_, wantState, _ := bytes.Cut(want, []byte("\n"))
			_, state, _ := bytes.Cut(s.bytes("/v1/snapshot?cut="+head.Cut), []byte("\n"))
			require.Equal(t, string(wantState), string(state))
			require.Equal(t, 5.5, *get[model.Sensors](s, "/v1/sensors").Sensors[0].Value)
			require.Equal(t, []string{"note", "transfer", "field"}, kinds(get[model.Object](s, "/v1/objects/pump/7").Timeline)[:3])
			require.Len(t, get[model.Incidents](s, "/v1/incidents?state=closed").Incidents, 1)
			require.Contains(t, string(s.bytes("/v1/report?since=36500d")), `"notification"`)
			if format >= 2 {
				require.Len(t, get[model.Templates](s, "/v1/templates").Templates, 2)
				requireSmallRecords(t, s)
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
	handed := post[model.Outcome](c, http.StatusOK, "/v1/transfer", model.Claim{Objects: []string{"pump/7"}, By: "day-desk", To: "night-desk", ToSite: "a"})
	settle(a, b, c)
	post[model.Written](a, http.StatusCreated, "/v1/fields", model.Field{Object: "pump/7", By: "night-desk", Name: "state", Value: "on"})
	b.call(t, http.StatusOK, http.MethodPut, "/v1/templates/late", template)
	a.call(t, http.StatusNoContent, http.MethodPost, "/v1/handovers/acknowledge", model.Acknowledgement{Op: handed.Op, By: "night-desk"})
	c.stop()
	c.wrongClock().Store(int64(time.Minute))
	left, right := a.send(warning("left", 30)), a.send(warning("right", 40))
	post[model.Incident](a, http.StatusOK, "/v1/incidents/"+left+"/merge", model.Decision{By: "night-desk", With: []string{right}})
	post[model.Incident](a, http.StatusOK, "/v1/incidents/"+left+"/close", model.Decision{By: "night-desk", Reason: "drained"})
	settle(a, b, c.start())
	eventually(t, func(t require.TestingT) {
		require.Contains(t, kinds(fetch[model.Journal](t, a, "/v1/journal").Entries), "notification")
	})
	storeSmallRecords(t, a, b, c)

	snapshot, backup := a.bytes("/v1/snapshot"), a.bytes("/v1/backup")
	a.stop()
	// A checkpoint is no part of a format.
	checkpoints, _ := filepath.Glob(filepath.Join(a.cfg.DataDir, "checkpoint-*"))
	for _, checkpoint := range checkpoints {
		require.NoError(t, os.RemoveAll(checkpoint))
	}
	require.NoError(t, os.CopyFS(filepath.Join(dir, "data"), os.DirFS(a.cfg.DataDir)))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "snapshot.jsonl"), snapshot, 0o644))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "backup"), backup, 0o644))
}

// storeSmallRecords fills the register's other tables, and the staff list. The clock of c must be a minute ahead.
func storeSmallRecords(t *testing.T, a, b, c *station) {
	eventually(t, func(t require.TestingT) {
		require.Contains(t, journalled(t, a, model.KindNotification), "site a notified duty: clocks are apart (c)")
	})
	c.note("pump/8", "by a clock that is ahead")
	require.NoError(t, b.configured(approving).Reload())
	actAsAShift(t, b)
	b.call(t, http.StatusNoContent, http.MethodPost, "/v1/sensors/unshelve", model.Shelving{Rule: "river", Sensor: "ford", By: "bo", Elsewhere: true})
	post[model.Rota](b, http.StatusOK, "/v1/rota?by=ana", model.Plan{Zone: "UTC", Shifts: []model.Shift{{From: "08:00", Until: "08:00", People: []string{"ana"}}}})
	post[model.Override](b, http.StatusCreated, "/v1/rota/overrides", map[string]any{"who": []string{"bo"}, "for": "1h", "by": "ana"})
	settle(a, b, c)
	eventually(t, func(t require.TestingT) { requireOneScale(t, a) })
	a.token = post[struct{ Token string }](a, http.StatusCreated, "/v1/staff", map[string]any{"name": "ana", "role": "admin"}).Token
}

func requireSmallRecords(t *testing.T, s *station) {
	requireOneScale(t, s)
	acts := kinds(get[model.Report](s, "/v1/report?since=36500d").Acts)
	require.Subset(t, acts, []string{"shelf", "silence", "draft", "rota", "override", "staff"})
	require.Equal(t, []string{"ana"}, get[model.Rota](s, "/v1/rota").Plan.Shifts[0].People)
	require.Contains(t, string(s.bytes("/v1/staff")), `"name":"ana"`)
}

// requireOneScale shows that the clocks' records are there, since nothing else says that c was a minute ahead.
func requireOneScale(t require.TestingT, s *station) {
	latest := map[string]model.Entry{}
	for _, e := range fetch[model.Report](t, s, "/v1/report?since=36500d").Acts {
		latest[e.Kind] = e
	}
	note, silence := latest["note"], latest["silence"]
	require.Equal(t, []any{"c", false, "b", false}, []any{note.Site, note.At.Unbounded, silence.Site, silence.At.Unbounded})
	require.True(t, silence.Time.Before(note.Time))
	require.False(t, silence.At.Before(note.At))
}
