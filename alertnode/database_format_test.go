package alertnode_test

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
	"alertnet/internal/site"
	"alertnet/internal/store"
	"alertnet/internal/testing/dbtest"
)

// The database came with format 2.
const firstDatabaseFormat = 2

const storedRows = `SELECT concat_ws(E'\n', (SELECT string_agg(g::text, ' ' ORDER BY id) FROM gauges g), (SELECT string_agg(r::text, ' ' ORDER BY r) FROM readings r),
	(SELECT string_agg(md5(note), ' ' ORDER BY note) FROM logbook), (SELECT count(*) FROM scratch), nextval('tickets'))`

// Each format has a site's backup, a copy that is past the backup's base but behind its log, and the rows that the copy must reach.
func TestEveryFormatBringsACopyUpToDate(t *testing.T) {
	t.Parallel()
	for format := firstDatabaseFormat; format <= store.Format; format++ {
		fixture := fmt.Sprint("testdata/database", format)
		if _, err := os.Stat(fixture); err != nil && *update && format == store.Format {
			makeDatabaseFixture(t, fixture)
		}
		read := func(name string) []byte {
			data, err := os.ReadFile(filepath.Join(fixture, name))
			require.NoError(t, err)
			return data
		}
		a := planKeeper(t, dbtest.Postgres(t), "a")
		a.directly(string(read("copy.sql")))
		require.NoError(t, site.Restore(a.cfg.DataDir, bytes.NewReader(read("backup"))))
		a.retains("36500d").start()
		a.becomes(model.CopyReady, "")
		require.Equal(t, string(read("rows")), a.through(storedRows))
		require.Equal(t, []string{"readings"}, get[model.Database](a.station, "/v1/database").AppendOnly)

		// Without its marks the copy lacks what only the base tells of.
		a.stop()
		a.directly("DELETE FROM alertnode.marks")
		a.start()
		a.becomes(model.CopyStopped, "this site has pruned")
	}
}

func (k keeper) retains(period string) *station {
	text, err := os.ReadFile(k.cfg.ConfigFile)
	require.NoError(k.t, err)
	section, _, _ := strings.Cut(string(text), "\nretention")
	return k.configured(section + "\nretention: " + period)
}

// makeDatabaseFixture stores every kind of change, and every record that a replay heeds.
func makeDatabaseFixture(t *testing.T, dir string) {
	sites := keepers(t, dbtest.Postgres(t), "a", "b")
	a, b := sites[0], sites[1]
	var early []string
	commit := func(k keeper, sql string) {
		k.through(sql)
		early = append(early, sql)
	}
	a.asks(http.StatusOK, "init")
	b.becomes(model.CopyReady, "")
	commit(a, `CREATE TABLE gauges (id int PRIMARY KEY, name text); CREATE TABLE readings (gauge int, level numeric);
CREATE TABLE logbook (note text); CREATE TABLE scratch AS SELECT 1`)
	commit(b, `INSERT INTO gauges VALUES (1, 'weir'), (2, 'quay')`)
	commit(b, `INSERT INTO readings VALUES (1, 1.50)`)
	require.NoError(t, a.retains("1s").Reload())
	a.send(warning("withdrawn", 10))
	a.send(warning("cancel", 10, following("Cancel", "withdrawn")))
	eventually(t, func(t require.TestingT) { require.Empty(t, a.identifiers(t, "")) })
	require.NoError(t, a.retains("36500d").Reload())
	commit(a, `INSERT INTO gauges VALUES (3, 'Podul Înalt')`)
	commit(a, `INSERT INTO readings VALUES (3, 2)`)
	early = append(early, a.through(`SELECT format(E'CREATE SCHEMA alertnode;\nCOMMENT ON SCHEMA alertnode IS %L;\nCREATE TABLE alertnode.marks (mark bytea NOT NULL);\nINSERT INTO alertnode.marks VALUES %s;\n',
		obj_description('alertnode'::regnamespace), string_agg(format('(%L)', mark), ', ')) FROM alertnode.marks`))

	b.through(`UPDATE gauges SET name = 'ford' WHERE id = 1; DELETE FROM gauges WHERE id = 2`)
	a.through(`ALTER TABLE gauges ADD chance float8 DEFAULT random(); TRUNCATE scratch`)
	a.through(`CREATE SEQUENCE tickets; SELECT setval('tickets', 100); SELECT nextval('tickets')`)
	a.through(`ALTER TABLE readings ADD unit text DEFAULT 'm'`)
	b.through(`INSERT INTO readings VALUES (1, 3.25, 'ft')`)
	b.through(`INSERT INTO logbook VALUES (repeat('It came in pieces. ', 20000))`)
	require.True(t, a.verify().Equal)
	settle(a.station, b.station)

	require.NoError(t, os.Mkdir(dir, 0o755))
	for name, data := range map[string][]byte{"backup": a.bytes("/v1/backup"), "copy.sql": []byte(strings.Join(early, ";\n")), "rows": []byte(a.through(storedRows))} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), data, 0o644))
	}
}
