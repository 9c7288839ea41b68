package query

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func connect(t *testing.T, path, statements string) *sql.DB {
	db, err := sql.Open("sqlite", path+"?_pragma=synchronous(0)")
	require.NoError(t, err)
	t.Cleanup(func() { db.Close() })
	db.SetMaxOpenConns(1)
	_, err = db.Exec(statements)
	require.NoError(t, err)
	return db
}

func contents(t *testing.T, dir string) map[string]string {
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		data, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		require.NoError(t, err)
		files[entry.Name()] = string(data)
	}
	return files
}

const (
	inWAL      = "PRAGMA journal_mode=WAL;"
	oneReading = "CREATE TABLE t (v); INSERT INTO t VALUES (5);"
)

func TestALoggersFilesAreLeftAsTheyWere(t *testing.T) {
	t.Parallel()
	const spill = "PRAGMA cache_size=1; BEGIN; UPDATE t SET v = 6; INSERT INTO t VALUES (zeroblob(300000));"
	for name, c := range map[string]struct {
		statements string
		left       []string
	}{
		"disconnected":       {inWAL + oneReading + "PRAGMA wal_checkpoint", nil},
		"killed":             {inWAL + oneReading, []string{"-wal", "-shm"}},
		"without its index":  {inWAL + oneReading, []string{"-wal"}},
		"only its index":     {inWAL + oneReading + "PRAGMA wal_checkpoint", []string{"-shm"}},
		"connecting":         {inWAL + oneReading + "PRAGMA wal_checkpoint(TRUNCATE)", []string{"-wal"}},
		"killed in a write":  {inWAL + oneReading + spill, []string{"-wal", "-shm"}},
		"with a hot journal": {"PRAGMA synchronous=1;" + oneReading + spill, []string{"-journal"}},
	} {
		t.Run(name, func(t *testing.T) {
			live, dir := t.TempDir(), t.TempDir()
			connect(t, filepath.Join(live, "g.db"), c.statements)
			files := contents(t, live)
			for _, suffix := range append(c.left, "") {
				require.NoError(t, os.WriteFile(filepath.Join(dir, "g.db"+suffix), []byte(files["g.db"+suffix]), 0o644))
			}
			link := filepath.Join(t.TempDir(), "link.db")
			require.NoError(t, os.Symlink(filepath.Join(dir, "g.db"), link))
			before := contents(t, dir)
			rows, err := ask(t, "sqlite://"+link, "SELECT v FROM t")
			require.NoError(t, err)
			assert.Equal(t, "[[5]]", fmt.Sprint(rows))
			assert.True(t, assert.ObjectsAreEqual(before, contents(t, dir)), "the files changed")
		})
	}
}

func TestAConnectedLoggersNewestReadingIsSeen(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "g.db")
	connect(t, path, inWAL+oneReading+"BEGIN; UPDATE t SET v = 6")
	rows, err := ask(t, "sqlite://"+path, "SELECT v FROM t")
	require.NoError(t, err)
	assert.Equal(t, "[[5]]", fmt.Sprint(rows))
}

func TestOnlyAWholeComparisonIsRewritten(t *testing.T) {
	since := sinceWriter{time: "T", compare: func(column, operator string) string { return "{" + column + operator + "}" }}
	for condition, want := range map[string]string{
		`r."at">=:since AND datetime (b) > datetime(:SINCE)`: `{r."at">=} AND {b>}`,
		"(datetime >= :since) OR :since < a":                 "({datetime>=}) OR {a>}",
		"d || t >= :since":                                   "d || t >= T",
		"a >= :since || 'Z'":                                 "a >= T || 'Z'",
		"max(a) >= :since":                                   "max(a) >= T",
		"a >= datetime(:since, '-1 day')":                    "a >= datetime(T, '-1 day')",
		":since <= max(a)":                                   "T <= max(a)",
	} {
		s, err := Database{}.ParseStatement("SELECT 1 WHERE " + condition)
		require.NoError(t, err)
		assert.Equal(t, "SELECT 1 WHERE "+want, s.text(since))
	}
}
