package alertnode_test

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/cap"
	"alertnet/internal/model"
	"alertnet/internal/site"
)

func bulky(a *cap.Alert) {
	for range 2000 {
		a.Info[0].Description += rand.Text()
	}
}

func TestEverySiteExportsTheSameBytesForOneCut(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	c.cut()
	twice := warning("twice", 30)
	for i, s := range []*station{a, b, c} {
		s.send(warning(fmt.Sprint("from-", i), 10))
		s.note("pump/7", "seen at "+s.cfg.ID)
	}
	c.send(twice)
	a.send(twice)
	c.heal()
	settle(a, b, c)
	b.claim(http.StatusOK, "select", "desk", "pump/7")
	post[model.Written](b, http.StatusCreated, "/v1/fields", model.Field{Object: "pump/7", By: "desk", Name: "state", Value: "on"})
	settle(a, b, c)

	first := a.bytes("/v1/snapshot")
	var head struct{ Cut string }
	require.NoError(t, json.NewDecoder(bytes.NewReader(first)).Decode(&head))
	for kind, count := range map[string]int{"alert": 4, "note": 3, "selection": 1, "field": 1} {
		require.Equal(t, count, bytes.Count(first, []byte(`{"`+kind+`":`)), kind)
	}
	post[model.Accepted](b, http.StatusCreated, "/v1/alerts?wait=all&timeout=1m", warning("later", 10))
	for _, s := range []*station{a, b, c} {
		require.Equal(t, string(first), string(s.bytes("/v1/snapshot?cut="+head.Cut)))
	}
	require.NotEqual(t, first, b.bytes("/v1/snapshot"))
	_, partial, _ := strings.Cut(head.Cut, ",")
	require.Contains(t, string(a.call(t, http.StatusConflict, http.MethodGet, "/v1/snapshot?cut="+partial, nil)), "not consistent")
}

func TestRetentionPrunesOnlyWhatIsOverAndEverywhere(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "retention: 1s")
	live := a.sendBy("ana", warning("superseded", 10, bulky))
	a.send(warning("live", 10, following("Update", "superseded"), bulky))
	a.note("incident/"+live, "still wanted")
	token := a.claim(http.StatusOK, "select", "desk", "incident/"+live).Token
	a.claim(http.StatusOK, "select", "desk", "pump")
	a.claim(http.StatusOK, "deselect", "desk", "pump")
	a.send(warning("over", 20, lapsed))
	for _, s := range []*station{a, b, c} {
		eventually(t, func(t require.TestingT) {
			require.NotContains(t, kinds(fetch[model.Journal](t, s, "/v1/journal").Entries), "deselect")
		})
		s.awaits("superseded", "live")
	}

	c.stop()
	a.send(warning("awaited", 30, lapsed))
	require.Never(t, func() bool { return len(a.identifiers(t, "")) < 3 }, 2*time.Second, 100*time.Millisecond, "site c has not seen it")
	settle(a, b, c.start())
	a.awaits("superseded", "live")

	// A new site gets a base in several chunks, and keeps what it took before it joined.
	d := plan(t, "d")
	d.dials(a)
	d.start().send(warning("own", 50))
	post[model.Status](a, http.StatusOK, "/v1/sites", model.SiteChange{ID: "d"})
	settle(a, b, c, d)
	d.stop()
	b.stop()
	settle(a, b.start(), c, d.start())
	for _, s := range []*station{b, d} {
		require.Equal(t, "ana", s.authorOf(live))
		s.awaits("superseded", "live", "own")
		in := get[model.IncidentDetail](s, "/v1/incidents/"+live)
		require.Equal(t, []any{token, []string{"alert", "alert", "note"}}, []any{in.Owner.Token, kinds(in.Timeline)})
		require.Equal(t, "a", in.Messages[0].Origin)
	}
	d.claim(http.StatusConflict, "select", "other", "incident/"+live)
	d.stop()
	verified, err := site.Verify(d.cfg.DataDir)
	require.NoError(t, err)
	require.Equal(t, []any{uint64(3), []string{}}, []any{verified.Alerts, verified.Damage})
}

func TestPruningRevivesNothingAndLeavesNoSelectionBehind(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "retention: 3s")
	c.cut()
	document := warning("withdrawn", 10)
	id := a.send(document)
	a.claim(http.StatusOK, "select", "desk", "incident/"+id)
	a.send(warning("cancel", 10, following("Cancel", "withdrawn")))
	// The other site's copy then arrives well after the Cancel, and is pruned later.
	c.send(document)
	time.Sleep(time.Second)
	c.heal()
	for _, s := range []*station{a, b, c} {
		eventually(t, func(t require.TestingT) {
			require.Empty(t, s.identifiers(t, ""))
			require.Empty(t, fetch[model.Selections](t, s, "/v1/selections").Selections)
		})
	}
}

func TestASiteThatRefillsAloneShowsItsAlertsAndDoublesNoNote(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	c.send(warning("shared", 10))
	c.note("pump/7", "checked")
	settle(a, b, c)
	c.cut()
	c.note("pump/7", "checked")
	c.stop()
	_, err := site.Refill(c.cfg.DataDir)
	require.NoError(t, err)
	c.start().awaits("shared")
	c.heal()
	eventually(t, func(t require.TestingT) {
		setAside, _ := filepath.Glob(filepath.Join(c.cfg.DataDir, "set-aside-*"))
		require.Len(t, setAside, 1)
	})
	settle(a, b, c)
	require.Equal(t, []string{"note", "note"}, kinds(get[model.Object](a, "/v1/objects/pump/7").Timeline))
}

func TestRecordsLostFromTheEndOfTheLogAreMissed(t *testing.T) {
	t.Parallel()
	s, crashed := alone(t), plan(t, "north")
	for i := range 5 {
		s.send(warning(fmt.Sprint(i), 10))
	}
	require.NoError(t, os.CopyFS(crashed.cfg.DataDir, os.DirFS(s.cfg.DataDir)))
	logs, _ := filepath.Glob(filepath.Join(crashed.cfg.DataDir, "store-*", "*.log"))
	require.NoError(t, os.Truncate(logs[len(logs)-1], 4000))

	verified, err := site.Verify(crashed.cfg.DataDir)
	require.NoError(t, err)
	require.Contains(t, fmt.Sprint(verified.Damage), "records are missing")
	require.Contains(t, fmt.Sprint(get[model.Status](crashed.start(), "/v1/status").Warnings), "records are missing")
	crashed.claim(http.StatusOK, "select", "desk", "pump/7")
}

func TestARestoredSiteStartsANewLifeAndCatchesUp(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	lifeOfC := func() string { return get[model.Status](c, "/v1/status").Sites[2].Life }
	c.send(warning("before", 10))
	backup, life := c.bytes("/v1/backup"), lifeOfC()
	c.send(warning("after", 20))
	settle(a, b, c)
	c.stop()

	require.ErrorContains(t, site.Restore(c.cfg.DataDir, bytes.NewReader(backup)), "already holds")
	c.cfg.DataDir = filepath.Join(t.TempDir(), "restored")
	require.ErrorContains(t, site.Restore(c.cfg.DataDir, bytes.NewReader(backup[:len(backup)-9])), "cut short")
	require.NoError(t, site.Restore(c.cfg.DataDir, bytes.NewReader(backup)))
	settle(a, b, c.start())
	c.awaits("before", "after")
	require.NotEqual(t, life, lifeOfC())
	c.claim(http.StatusOK, "select", "desk", "pump/7")
}

func TestADamagedSiteIsNamedAndRefills(t *testing.T) {
	t.Parallel()
	// A stop writes out the bodies as the first table, and the headers as the second.
	for table, name := range []string{"bodies", "headers"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a, b, c := trio(t, "")
			a.send(warning("shared", 10, bulky))
			settle(a, b, c)
			c.cut()
			own := c.sendBy("ana", warning("only-here", 20))
			c.note("pump/7", "only here")
			c.stop()
			tables, _ := filepath.Glob(filepath.Join(c.cfg.DataDir, "store-*", "*.sst"))
			data, err := os.ReadFile(tables[table])
			require.NoError(t, err)
			data[100] ^= 0xff
			require.NoError(t, os.WriteFile(tables[table], data, 0o600))

			verified, err := site.Verify(c.cfg.DataDir)
			require.NoError(t, err)
			require.Contains(t, fmt.Sprint(verified.Damage), filepath.Base(tables[table]))
			if name == "headers" {
				_, err = alertnode.Start(c.cfg)
				require.ErrorContains(t, err, "alertnode refill")
			}
			_, err = site.Refill(c.cfg.DataDir)
			require.NoError(t, err)
			c.heal()
			settle(a, b, c.start())
			a.awaits("shared", "only-here")
			c.awaits("shared", "only-here")
			if name == "bodies" {
				require.Equal(t, "ana", a.authorOf(own))
			}
			eventually(t, func(t require.TestingT) {
				require.Contains(t, fmt.Sprint(fetch[model.Status](t, c, "/v1/status").Warnings), "may be lost: keep")
			})
			if name == "bodies" {
				require.Equal(t, []string{"note"}, kinds(get[model.Object](c, "/v1/objects/pump/7").Timeline))
			}
		})
	}
}
