package server

import (
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/dbtest"
)

func TestAServerAndWhatItHolds(t *testing.T) {
	ctx, postgres := t.Context(), dbtest.Postgres(t)
	postgres.Exec(`CREATE ROLE logger LOGIN PASSWORD 'p'; ALTER DATABASE postgres SET DateStyle = German; ALTER DATABASE postgres SET search_path = public`)
	address := postgres.Login("postgres")
	conn, err := Connect(ctx, address)
	require.NoError(t, err)
	defer Close(conn)

	ordinary, err := url.Parse(address)
	require.NoError(t, err)
	ordinary.User = url.UserPassword("logger", "p")
	_, err = Connect(ctx, ordinary.String())
	assert.ErrorContains(t, err, "the role logger is not a superuser")

	occupant, err := Occupant(ctx, conn)
	require.NoError(t, err)
	assert.Empty(t, occupant)
	postgres.Exec(`CREATE VIEW a AS SELECT 1; CREATE TABLE "Levels" (z timestamptz, gone int, a text, twice text GENERATED ALWAYS AS (a || a) STORED);
		ALTER TABLE "Levels" DROP gone; INSERT INTO "Levels" VALUES ('2026-02-01 10:00+01', E'x\ny');
		CREATE TABLE parts (v int) PARTITION BY LIST (v); CREATE TABLE rest PARTITION OF parts DEFAULT`)
	occupant, err = Occupant(ctx, conn)
	require.NoError(t, err)
	assert.Equal(t, `table public."Levels"`, occupant)
	require.NoError(t, Copyable(ctx, conn))

	tables, err := Snapshot(ctx, conn)
	require.NoError(t, err)
	require.Len(t, tables, 2)
	assert.Equal(t, []string{`public."Levels" (a, z)`, "public.rest (v)"}, []string{tables[0].Target(), tables[1].Target()})
	postgres.Exec(`INSERT INTO "Levels" VALUES (now(), 'too late')`)
	var rows strings.Builder
	require.NoError(t, tables[0].Read(ctx, conn, &rows))
	assert.Equal(t, "x\\ny\t2026-02-01 09:00:00+00\n", rows.String(), "under our settings, as of the snapshot")
	rival, err := Connect(ctx, address)
	require.NoError(t, err)
	defer Close(rival)
	_, err = rival.Exec(ctx, "SET lock_timeout = 1; TRUNCATE public.rest")
	assert.ErrorContains(t, err, "lock timeout", "a table that has yet to be read is locked")

	postgres.Exec(`CREATE MATERIALIZED VIEW m AS SELECT 1; SELECT lo_create(0); CREATE SCHEMA alertnode`)
	err = Copyable(ctx, rival)
	for _, reason := range []string{"materialized view public.m", "large objects", "schema alertnode"} {
		assert.ErrorContains(t, err, reason)
	}

	postgres.Stop()
	_, err = Connect(ctx, address)
	assert.ErrorContains(t, err, "PostgreSQL cannot be reached at 127.0.0.1:")
}

func TestTheOldestProgramThatIsNewEnoughIsChosen(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the programs are shell scripts")
	}
	root, usual := t.TempDir(), usualFolders
	t.Cleanup(func() { usualFolders = usual })
	usualFolders = []string{filepath.Join(root, "*5")}
	t.Setenv("PATH", filepath.Join(root, "13")+":"+filepath.Join(root, "17"))
	for _, version := range []string{"13", "15", "17"} {
		require.NoError(t, os.Mkdir(filepath.Join(root, version), 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(root, version, "pg_dump"), []byte("#!/bin/sh\necho 'pg_dump (PostgreSQL) "+version+".2'\n"), 0o700))
	}
	for major, want := range map[int]string{0: "15", 15: "15", 16: "17"} {
		path, err := Dumper(t.Context(), major)
		require.NoError(t, err)
		assert.Equal(t, filepath.Join(root, want, "pg_dump"), path, major)
	}
	_, err := Dumper(t.Context(), 18)
	assert.ErrorContains(t, err, "postgresql-client-18")
}
