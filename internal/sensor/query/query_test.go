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
	r.Statement = Statement{tokens: r.Database.split(text)}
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
		// since has each column type with a time just before :since, and :since itself.
		since [][3]string
		// answers has statements, and the row that each gives.
		answers map[string]string
	}{
		"sqlite": {
			serve: dbtest.SQLite,
			since: [][3]string{
				{"text", "'2026-03-01 13:05:05'", local}, {"text", "'2026-03-01T04:05:05Z'", "'2026-03-01T04:05:06Z'"},
				{"datetime", "'2026-02-28 23:05:05-05:00'", "'2026-02-28 23:05:06-05:00'"}, {"text", "1772337905", "1772337906"},
				{"text", "''), ('2026-03-01 13:05:05'", local}, {"text", "1772337905999", "1772337906000"},
				{"integer", "1772337905", "1772337906"}, {"integer", "1772337905999", "1772337906000"},
				{"real", "julianday('2026-03-01 04:05:05')", "julianday('2026-03-01 04:05:06')"},
			},
			answers: map[string]string{`SELECT 'a\' AS [it's;], :since_unix*1000;`: `[[a\ 1772337906000]]`},
			numbers: map[string]string{"real": "4.3", "text": "' 4.3'", "blob": "x'342e33'"},
			times: map[string]string{"text": local, "datetime": local, "timestamp": "'2026-03-01T04:05:06Z'",
				"integer": "1772337906", "real": "julianday('2026-03-01 04:05:06')"},
			slow: "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i+1 FROM n) SELECT i FROM n WHERE i < 3",
		},
		"postgres": {
			serve: dbtest.Postgres,
			since: [][3]string{{"timestamp", "'2026-03-01 13:05:05'", local}},
			answers: map[string]string{
				`SELECT $$it's; :since$$, $a$ $$; $a$, E'\';', 'b\', :since_unix*1000;`:         `[[it's; :since  $$;  '; b\ 1772337906000]]`,
				"/* a /* b */ it's; */ SELECT 5 # 1 AS a$b$, B'1'::bit(1), B'101', :since_unix": "[[4 1 5 1772337906]]",
			},
			numbers: map[string]string{"real": "4.3", "float8": "4.3", "numeric(6,3)": "4.3", "char(9)": "'4.3'"},
			times:   map[string]string{"timestamp": local, "timestamptz": "'2026-03-01 04:05:06Z'", "bigint": "1772337906000"},
			slow:    "SELECT pg_sleep(600)",
		},
		"mariadb": {
			serve: dbtest.MariaDB, setup: "SET time_zone = '+09:00';",
			since: [][3]string{
				{"datetime", "'2026-03-01 13:05:05'", local}, {"timestamp", "'2026-03-01 13:05:05'", local},
				{"text", "'2026-03-01T04:05:05Z'", "'2026-03-01T04:05:06Z'"}, {"int", "1772337905", "1772337906"},
			},
			answers: map[string]string{
				"# it's; a note\nSELECT 'a\\';:since', \"b\\\";\", 1--1, :since_unix*1000; # done": `[[a';:since b"; 2 1772337906000]]`,
			},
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

			for _, form := range c.since {
				stored(form[0], form[1]+"), ("+form[2], " WHERE t.v >= :since")
				conditions := []string{"(:since <= v) AND 1 = 1"}
				if name == "sqlite" {
					conditions = append(conditions, "datetime(v) >= :since ORDER BY v")
				}
				for _, condition := range conditions {
					rows, err := ask(t, db.URL, "SELECT v FROM t WHERE "+condition)
					require.NoError(t, err)
					require.Len(t, rows, 1, form)
					at, err := Time(rows[0][0], time.FixedZone("", 9*3600))
					require.NoError(t, err)
					assert.Equal(t, instant, at.UTC(), form)
				}
			}
			for text, want := range c.answers {
				rows, err := ask(t, db.URL, text, func(r *Request) {
					var err error
					r.Statement, err = r.Database.ParseStatement(text)
					require.NoError(t, err, text)
				})
				require.NoError(t, err, text)
				assert.Equal(t, want, fmt.Sprint(rows))
			}
			if name == "mariadb" {
				assert.Equal(t, table{{int64(1)}}, stored("bit(1)", "1", ""))
				assert.Equal(t, table{{int64(305)}}, stored("bit(9)", "305", ""))
			}

			stored("int", "1", "")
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
	s, err := Database{}.ParseStatement("/* ; */ select ';:since', a::since, :SINCE, :since_unix; -- done")
	require.NoError(t, err)
	assert.Equal(t, "/* ; */ select ';:since', a::since, '2026-03-01 04:05:06', 1772337906", s.text(sqliteSince(Request{Since: instant, Zone: time.UTC}, nil)))
	for _, text := range []string{"", "UPDATE t SET v = 1", "SELECT 1; DROP TABLE t"} {
		_, err := Database{}.ParseStatement(text)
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
