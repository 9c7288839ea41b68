package database

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/dbtest"
	"alertnet/internal/testing/proctest"
	"alertnet/internal/testing/testenv"
)

func TestUnchangedClients(t *testing.T) {
	t.Parallel()
	r := startRig(t, setup{existing: existingNotes})
	for _, client := range []struct {
		name string
		use  func(*testing.T, rig)
	}{{"existing data", useExistingData}, {"psql", usePsql}, {"pgbench", usePgbench}, {"pg_dump", useDump}, {"pgx", usePgx}, {"psycopg2", usePsycopg}, {"JDBC", useJDBC}} {
		t.Run(client.name, func(t *testing.T) {
			client.use(t, r)
			r.requireEqual()
		})
	}
}

// tool runs one of PostgreSQL's own programs, which must succeed.
func tool(t *testing.T, name string, args ...string) (stdout, stderr string) {
	t.Helper()
	return proctest.Run(t, dbtest.PostgresProgram(t, name), 0, args...)
}

func psql(t *testing.T, url string, args ...string) (stdout, stderr string) {
	t.Helper()
	return tool(t, "psql", append([]string{"-XAt", "-v", "ON_ERROR_STOP=1", "-d", url}, args...)...)
}

func usePsql(t *testing.T, r rig) {
	stdout, stderr := psql(t, r[0].url(), "-f", "testdata/session.psql")
	want, _ := os.ReadFile("testdata/session.out")
	assert.Equal(t, string(want), stdout)
	assert.Contains(t, stderr, "NOTICE:  the river is rising")
	assert.Contains(t, stderr, "duplicate key")

	_, stderr = proctest.Run(t, dbtest.PostgresProgram(t, "psql"), 2, "-Xw", strings.Replace(r[0].url(), "fl00d", "wrong", 1), "-c", "SELECT")
	assert.Contains(t, stderr, "password authentication failed")
}

func usePgbench(t *testing.T, r rig) {
	tool(t, "pgbench", "-i", "--foreign-keys", r[1].url())
	for i, mode := range []string{"simple", "extended", "prepared"} {
		stdout, _ := tool(t, "pgbench", "-n", "-M", mode, "-c", "3", "-t", "20", "--max-tries", "100", r[i].url())
		assert.Contains(t, stdout, "actually processed: 60/60", mode)
	}
	conn := connect(t, r[0].url())
	assert.Equal(t, 180, value[int](t, conn, "SELECT count(*) FROM pgbench_history"))
	assert.True(t, value[bool](t, conn, `SELECT sum(delta) = ALL (SELECT sum(abalance) FROM pgbench_accounts
		UNION SELECT sum(tbalance) FROM pgbench_tellers UNION SELECT sum(bbalance) FROM pgbench_branches) FROM pgbench_history`))
	tool(t, "pgbench", "-i", "-I", "d", r[2].url())
}

func useDump(t *testing.T, r rig) {
	psql(t, r[0].url(), "-c", "DROP TABLE IF EXISTS levels", "-f", "testdata/logbook.sql")
	before := r.requireEqual()
	script, archive := filepath.Join(t.TempDir(), "dump.sql"), filepath.Join(t.TempDir(), "dump")
	tool(t, "pg_dump", "-f", script, r[1].url())
	tool(t, "pg_dump", "-Fc", "-f", archive, r[2].url())

	plain := urlOf(startServer(t))
	tool(t, "pg_restore", "--exit-on-error", "-d", plain, archive)
	restored, err := readContents(plain)
	require.NoError(t, err)
	require.NoError(t, before.difference(restored), "restored to a plain server")
	const entry = "INSERT INTO logbook.entries (gauge, note) VALUES (1, 'after')"
	psql(t, plain, "-c", entry)

	for how, restore := range map[string]func(){
		"by psql":            func() { psql(t, r[2].url(), "-f", script) },
		"in one transaction": func() { tool(t, "pg_restore", "-1", "-d", r[0].url(), archive) },
		"by two jobs": func() {
			tool(t, "pg_restore", "--exit-on-error", "-j", "2", "-d", r[1].url(), archive)
		},
	} {
		t.Log("restoring", how)
		psql(t, r[0].url(), "-c", "DROP SCHEMA logbook CASCADE")
		restore()
		require.NoError(t, before.difference(r.requireEqual()), "restored %s", how)
		for _, s := range r {
			psql(t, s.url(), "-c", entry)
		}
	}
}

func usePgx(t *testing.T, r rig) {
	conn, other, ctx := connect(t, r[0].url()), connect(t, r[1].url()), bounded(t)
	execute(t, conn, "CREATE TABLE samples (id int PRIMARY KEY, at timestamptz, raw bytea)")
	count := func() int { return value[int](t, other, "SELECT count(*) FROM samples") }
	batch := func(ids ...int) error {
		var b pgx.Batch
		for _, id := range ids {
			b.Queue("INSERT INTO samples VALUES ($1, $2, $3)", id, time.Now(), []byte{0, 255})
		}
		return conn.SendBatch(ctx, &b).Close()
	}
	require.NoError(t, batch(1, 2, 3))
	require.ErrorContains(t, batch(4, 1, 5), "23505")
	require.Equal(t, 3, count(), "a batch is one transaction")

	load := func(first int) error {
		_, err := conn.CopyFrom(ctx, pgx.Identifier{"samples"}, []string{"id", "raw"},
			pgx.CopyFromSlice(5000, func(i int) ([]any, error) { return []any{first - i, []byte("level")}, nil }))
		return err
	}
	require.ErrorContains(t, load(5000), "23505")
	require.NoError(t, load(9000))
	require.Equal(t, 5003, count())

	for i, mode := range []pgx.QueryExecMode{pgx.QueryExecModeCacheDescribe, pgx.QueryExecModeDescribeExec, pgx.QueryExecModeExec, pgx.QueryExecModeSimpleProtocol} {
		require.Equal(t, 10+i, value[int](t, conn, "INSERT INTO samples VALUES ($1) RETURNING id", mode, 10+i))
	}

	pipeline := conn.PgConn().StartPipeline(ctx)
	for _, id := range []string{"20", "20", "21"} {
		pipeline.SendQueryParams("INSERT INTO samples VALUES ($1)", [][]byte{[]byte(id)}, nil, nil, nil)
		pipeline.SendPipelineSync()
	}
	require.NoError(t, pipeline.Flush())
	require.ErrorContains(t, pipeline.Close(), "23505")
	require.Equal(t, 5009, count(), "each part of a pipeline stands alone")

	ended := make(chan error, 1)
	go func() {
		_, err := conn.Exec(ctx, "DELETE FROM samples; SELECT pg_sleep(50)")
		ended <- err
	}()
	direct := connect(t, r[0].directURL())
	await(t, "the query to sleep", func() bool {
		return value[bool](t, direct, "SELECT count(*) > 0 FROM pg_stat_activity WHERE wait_event = 'PgSleep'")
	})
	require.NoError(t, conn.PgConn().CancelRequest(ctx))
	var cancelled *pgconn.PgError
	require.ErrorAs(t, <-ended, &cancelled)
	require.Equal(t, "57014", cancelled.Code)
	require.Equal(t, 5009, value[int](t, conn, "SELECT count(*) FROM samples"))
}

func usePsycopg(t *testing.T, r rig) {
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import psycopg2").Run() != nil {
		testenv.Missing(t, "Debian's python3-psycopg2")
	}
	stdout, _ := proctest.Run(t, python, 0, "testdata/client.py", r[1].url(), r[2].url())
	require.Equal(t, "done\n", stdout)
}

func useJDBC(t *testing.T, r rig) {
	const driver = "/usr/share/java/postgresql.jar"
	if _, err := os.Stat(driver); err != nil {
		testenv.Missing(t, "Debian's libpostgresql-jdbc-java")
	}
	testenv.Program(t, "javac") // Running a source file takes the compiler.
	args := []string{"-XX:TieredStopAtLevel=1", "-cp", driver, "testdata/Client.java", dbtest.Password}
	for _, s := range []*site{r[2], r[0]} {
		_, port, _ := net.SplitHostPort(s.fronts[0].Addr())
		args = append(args, "jdbc:postgresql://127.0.0.1:"+port+"/gauges")
	}
	stdout, _ := proctest.Run(t, testenv.Program(t, "java"), 0, args...)
	require.Equal(t, "done\n", stdout)
}
