package query

import (
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata" // The tests name a zone.

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/dbtest"
)

type table [][]any

func (*table) Columns([]string) error { return nil }
func (t *table) Row(cells []any)      { *t = append(*t, slices.Clone(cells)) }

var instant = time.Date(2026, 3, 1, 4, 5, 6, 0, time.UTC)

func ask(t *testing.T, address, text string, edits ...func(*Request)) (table, error) {
	r := Request{Password: dbtest.Password, Since: instant, Timeout: time.Minute, MaxRows: 5}
	var err error
	r.Zone, err = time.LoadLocation("Asia/Tokyo")
	require.NoError(t, err)
	r.Database, err = ParseDatabase(address, "")
	require.NoError(t, err)
	// Not ParseStatement: the databases must refuse a write by themselves.
	r.Statement = Statement{tokens: token.FindAllString(text, -1)}
	for _, edit := range edits {
		edit(&r)
	}
	var rows table
	err = Run(t.Context(), r, &rows)
	return rows, err
}

func TestRealDatabases(t *testing.T) {
	const local = "'2026-03-01 13:05:06'"
	for name, c := range map[string]struct {
		serve          func(testing.TB) *dbtest.Server
		setup          string
		numbers, times map[string]string // column type to literal
		slow           string
	}{
		"sqlite": {
			serve:   dbtest.SQLite,
			numbers: map[string]string{"real": "4.3", "text": "' 4.3'", "blob": "x'342e33'"},
			times: map[string]string{"text": local, "datetime": local, "timestamp": "'2026-03-01T04:05:06Z'",
				"integer": "1772337906", "real": "julianday('2026-03-01 04:05:06')"},
			slow: "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i+1 FROM n) SELECT i FROM n WHERE i < 3",
		},
		"postgres": {
			serve:   dbtest.Postgres,
			numbers: map[string]string{"real": "4.3", "float8": "4.3", "numeric(6,3)": "4.3", "char(9)": "'4.3'"},
			times:   map[string]string{"timestamp": local, "timestamptz": "'2026-03-01 04:05:06Z'", "bigint": "1772337906000"},
			slow:    "SELECT pg_sleep(600)",
		},
		"mariadb": {
			serve: dbtest.MariaDB, setup: "SET time_zone = '+09:00';",
			numbers: map[string]string{"float": "4.3", "double": "4.3", "decimal(6,3)": "4.3", "text": "'4.3'"},
			times:   map[string]string{"datetime(3)": local, "timestamp": local, "bigint unsigned": "1772337906"},
			slow:    "SELECT sleep(600)",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db := c.serve(t)
			stored := func(columnType, literal, condition string) table {
				db.Exec(fmt.Sprintf("%s DROP TABLE IF EXISTS t; CREATE TABLE t (v %s); INSERT INTO t VALUES (%s)", c.setup, columnType, literal))
				rows, err := ask(t, db.URL, "SELECT v FROM t"+condition+" -- a comment")
				require.NoError(t, err)
				require.Len(t, rows, 1, columnType)
				return rows
			}
			for columnType, literal := range c.numbers {
				number, err := Number(stored(columnType, literal, "")[0][0])
				require.NoError(t, err, columnType)
				assert.Equal(t, 4.3, number, columnType)
			}
			for columnType, literal := range c.times {
				condition := ""
				if literal == local {
					condition = " WHERE v = :since"
				}
				at, err := Time(stored(columnType, literal, condition)[0][0], time.FixedZone("", 9*3600))
				require.NoError(t, err, columnType)
				assert.Equal(t, instant, at.UTC(), columnType)
			}

			for _, write := range []string{"DELETE FROM t", "DROP TABLE t", "WITH d AS (DELETE FROM t RETURNING v) SELECT * FROM d"} {
				_, err := ask(t, db.URL, write)
				assert.Error(t, err, write)
			}
			rows, err := ask(t, db.URL, "SELECT * FROM t")
			require.NoError(t, err)
			assert.Len(t, rows, 1)

			rows, err = ask(t, db.URL, "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i+1 FROM n WHERE i < 900) SELECT i FROM n ORDER BY i DESC")
			require.ErrorIs(t, err, ErrTooManyRows)
			assert.Equal(t, "[[900] [899] [898] [897] [896]]", fmt.Sprint(rows))

			_, err = ask(t, db.URL, c.slow, func(r *Request) { r.Timeout = 300 * time.Millisecond })
			assert.ErrorContains(t, err, "no answer within 300ms")

			if name != "sqlite" {
				_, err = ask(t, strings.Replace(db.URL, "@", ":wrong-word@", 1), "SELECT 1", func(r *Request) { r.Password = "" })
				require.ErrorContains(t, err, "password")
				assert.NotContains(t, err.Error(), "wrong-word")
			}
		})
	}
}

func TestAServerThatNeverAnswersTimesOut(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	for _, scheme := range []string{"postgres", "mysql"} {
		_, err := ask(t, scheme+"://gauges@"+listener.Addr().String()+"/gauges", "SELECT 1", func(r *Request) { r.Timeout = 100 * time.Millisecond })
		assert.ErrorContains(t, err, "no answer within 100ms")
	}
}

func TestAMissingFileIsNotCreated(t *testing.T) {
	path := filepath.Join(t.TempDir(), "gauges.db")
	_, err := ask(t, "sqlite://"+path, "SELECT 1")
	require.ErrorContains(t, err, "gauges.db")
	assert.NoFileExists(t, path)
}

func TestAddressesNeverShowAPassword(t *testing.T) {
	for address, want := range map[string]string{
		"PostgreSQL://u:s3cret@db.example.org/g":      "postgres://db.example.org/g",
		"postgres://db.example.org/g?password=s3cret": "postgres://db.example.org/g",
		"mariadb://u:s3cret@db.example.org:3307/g":    "mysql://db.example.org:3307/g",
		"sqlite://data/g.db":                          "sqlite://etc/data/g.db",
	} {
		database, err := ParseDatabase(address, "etc")
		require.NoError(t, err)
		assert.Equal(t, want, database.String())
	}
	for _, address := range []string{"postgres://u:s3cret/x@h/g", "mysql://u:12/s3cret@h/g", "mysql://u:s3cret@tcp(h:1)/g", "u:s3cret@h"} {
		_, err := ParseDatabase(address, "")
		require.Error(t, err, address)
		assert.NotContains(t, err.Error(), "s3cret")
	}
}

func TestStatement(t *testing.T) {
	s, err := ParseStatement("/* ; */ select ';:since', a::since, :SINCE, :since_unix; -- done")
	require.NoError(t, err)
	assert.Equal(t, "/* ; */ select ';:since', a::since, '2026-03-01 04:05:06', 1772337906", s.text(instant, zonelessLiteral))
	for _, text := range []string{"", "UPDATE t SET v = 1", "SELECT 1; DROP TABLE t"} {
		_, err := ParseStatement(text)
		assert.Error(t, err, text)
	}
}

func TestTimeForms(t *testing.T) {
	for _, cell := range []any{
		"2026-03-01T04:05:06Z", "2026-03-01t04:05:06.000z", "2026-03-01 05:05:06+01", "2026-03-01 05:05:06 +0100 CET", "2026-03-01 04:05:06 UTC",
		"2026-03-01 06:05:06", "2026/03/01 06:05:06", "1772337906", int64(1772337906000000), int64(1772337906000000000),
	} {
		at, err := Time(cell, time.FixedZone("", 2*3600))
		require.NoError(t, err)
		assert.Equal(t, instant, at.UTC(), cell)
	}
	for _, cell := range []any{nil, "01/03/2026", "0000-00-00 00:00:00", int64(7), int64(20260301)} {
		_, err := Time(cell, time.UTC)
		assert.Error(t, err, cell)
	}
}
