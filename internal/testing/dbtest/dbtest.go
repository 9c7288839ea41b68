// Package dbtest starts throw-away PostgreSQL and MariaDB servers on loopback.
// Without their programs a test is skipped, or fails in CI. A Server belongs to
// one test and is not for concurrent use.
package dbtest

import (
	"context"
	"database/sql"
	"fmt"
	"math/rand/v2"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	_ "github.com/go-sql-driver/mysql" // Registers "mysql".
	_ "github.com/jackc/pgx/v5/stdlib" // Registers "pgx".
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/testenv"
)

// Password belongs to the user in every Server's URL, who may also write. Its
// punctuation would break a URL that it was pasted into.
const Password = "fl00d p@ss/w:rd?"

const startTimeout = 2 * time.Minute

// A Server is one running database.
type Server struct {
	// URL is what a sensor rule would name. It holds no password.
	URL string

	t           testing.TB
	dir         string
	port        int
	driver, dsn string
	command     []string
	stopSignal  os.Signal
	process     *exec.Cmd
	exited      chan struct{}
}

// Postgres starts a PostgreSQL server that lasts as long as the test.
func Postgres(t testing.TB) *Server {
	t.Helper()
	initdb := PostgresProgram(t, "initdb")
	s := newServer(t)
	data := filepath.Join(s.dir, "data")
	s.prepare(initdb, "--pgdata", data, "--username=gauges", "--pwfile", s.write("password", Password),
		"--auth=scram-sha-256", "--encoding=UTF8", "--locale=C", "--no-sync")
	s.choosePort()
	s.command = []string{filepath.Join(filepath.Dir(initdb), "postgres"), "-D", data, "-h", "127.0.0.1", "-p", fmt.Sprint(s.port),
		"-k", "", "-F", "-c", "shared_buffers=8MB", "-c", "timezone=America/Chicago"}
	s.stopSignal = os.Interrupt
	s.URL = fmt.Sprintf("postgres://gauges@127.0.0.1:%d/postgres?sslmode=disable", s.port)
	s.driver, s.dsn = "pgx", fmt.Sprintf("host=127.0.0.1 port=%d user=gauges dbname=postgres sslmode=disable password='%s'", s.port, Password)
	s.Start()
	return s
}

// Login returns the URL of one of a PostgreSQL server's databases, with the password in it.
func (s *Server) Login(database string) string {
	address := url.URL{Scheme: "postgres", User: url.UserPassword("gauges", Password), Host: fmt.Sprint("127.0.0.1:", s.port), Path: database, RawQuery: "sslmode=disable"}
	return address.String()
}

// PostgresProgram finds one of PostgreSQL's programs on the PATH, or else where Debian keeps them.
func PostgresProgram(t testing.TB, name string) string {
	t.Helper()
	installed, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name)
	slices.Reverse(installed)
	return testenv.Program(t, append([]string{name}, installed...)...)
}

// MariaDB starts a MariaDB server that lasts as long as the test.
func MariaDB(t testing.TB) *Server {
	t.Helper()
	install := testenv.Program(t, "mariadb-install-db")
	daemon := testenv.Program(t, "mariadbd", "/usr/sbin/mariadbd")
	s := newServer(t)
	options := []string{"--no-defaults", "--datadir=" + filepath.Join(s.dir, "data"), "--tmpdir=" + s.dir,
		"--innodb-buffer-pool-size=16M", "--innodb-log-file-size=4M", "--innodb-flush-method=nosync", "--debug-no-sync"}
	s.prepare(slices.Concat([]string{install}, options, []string{"--skip-test-db"})...)
	s.choosePort()
	setup := s.write("setup.sql", "CREATE DATABASE IF NOT EXISTS gauges;\n"+
		"GRANT ALL ON gauges.* TO gauges@'127.0.0.1' IDENTIFIED BY '"+Password+"';\n")
	s.command = slices.Concat([]string{daemon}, options, []string{"--bind-address=127.0.0.1", fmt.Sprint("--port=", s.port),
		"--socket=" + filepath.Join(s.dir, "socket"), "--skip-name-resolve", "--init-file=" + setup, "--default-time-zone=-06:00"})
	s.stopSignal = terminate
	s.URL = fmt.Sprintf("mysql://gauges@127.0.0.1:%d/gauges", s.port)
	s.driver, s.dsn = "mysql", fmt.Sprintf("gauges:%s@tcp(127.0.0.1:%d)/gauges?multiStatements=true", Password, s.port)
	s.Start()
	return s
}

func newServer(t testing.TB) *Server {
	// Not t.TempDir, whose parent is closed to the user that the server runs as.
	dir, err := os.MkdirTemp("", "dbtest")
	require.NoError(t, err)
	s := &Server{t: t, dir: dir}
	t.Cleanup(func() {
		s.Stop()
		require.NoError(t, os.RemoveAll(dir))
	})
	require.NoError(t, handOver(dir))
	return s
}

// choosePort stays below the ports that the system hands out, since one of those may go to any socket while the server is down.
func (s *Server) choosePort() {
	const first, count = 20_000, 12_000
	var err error
	for range 100 {
		var listener net.Listener
		s.port = first + rand.IntN(count)
		if listener, err = net.Listen("tcp", fmt.Sprint("127.0.0.1:", s.port)); err == nil {
			err = listener.Close()
			break
		}
	}
	require.NoError(s.t, err)
}

func (s *Server) write(name, text string) string {
	path := filepath.Join(s.dir, name)
	require.NoError(s.t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

func (s *Server) program(arguments []string) *exec.Cmd {
	cmd := exec.Command(arguments[0], arguments[1:]...)
	cmd.Dir = s.dir
	unprivileged(cmd)
	return cmd
}

func (s *Server) prepare(arguments ...string) {
	output, err := s.program(arguments).CombinedOutput()
	require.NoError(s.t, err, "%s", output)
}

// Start starts a stopped server again, on the same port, and waits for it.
func (s *Server) Start() {
	s.t.Helper()
	log, err := os.Create(filepath.Join(s.dir, "log"))
	require.NoError(s.t, err)
	defer log.Close()
	process, exited := s.program(s.command), make(chan struct{})
	process.Stdout, process.Stderr = log, log
	endWithThread(process)
	started := make(chan error)
	go func() {
		runtime.LockOSThread() // So no other goroutine can end this thread before the server does.
		defer runtime.UnlockOSThread()
		defer close(exited)
		started <- process.Start()
		_ = process.Wait() // Its log says more than its status.
	}()
	require.NoError(s.t, <-started)
	s.process, s.exited = process, exited
	for deadline := time.After(startTimeout); s.exec("SELECT 1") != nil; {
		select {
		case <-time.After(50 * time.Millisecond):
			continue
		case <-exited:
		case <-deadline:
		}
		output, _ := os.ReadFile(log.Name())
		s.t.Fatalf("%s did not start:\n%s", s.command[0], output)
	}
}

// Stop shuts the server down, cutting off its clients, and keeps its data.
func (s *Server) Stop() {
	if s.process == nil {
		return
	}
	_ = s.process.Process.Signal(s.stopSignal) // It may have exited already.
	select {
	case <-s.exited:
	case <-time.After(startTimeout):
		_ = s.process.Process.Kill()
		<-s.exited
	}
	s.process = nil
}

// Exec runs one or more statements.
func (s *Server) Exec(statements string) {
	s.t.Helper()
	require.NoError(s.t, s.exec(statements))
}

func (s *Server) exec(statements string) error {
	db, err := sql.Open(s.driver, s.dsn)
	if err != nil {
		return err
	}
	defer db.Close()
	ctx, cancel := context.WithTimeout(context.Background(), startTimeout)
	defer cancel()
	_, err = db.ExecContext(ctx, statements)
	return err
}
