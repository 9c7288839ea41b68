package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/jackc/pgx/v5/pgconn"
)

// A yard has the PostgreSQL servers and poolers of one scenario. They refuse to run as root, and so have a folder of their own.
type yard struct {
	lab      *lab
	dir, bin string
	running  []*process
	died     func(error)
}

// A server is one PostgreSQL, or a pooler.
type server struct {
	*process
	address string
}

// withYard leaves no process and no file.
func (l *lab) withYard(ctx context.Context, use func(context.Context, *yard) error) (err error) {
	installed, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	slices.Reverse(installed)
	initdb, err := findProgram("postgresql", append([]string{"initdb"}, installed...)...)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	y := &yard{lab: l, bin: filepath.Dir(initdb), died: cancel}
	if y.dir, err = os.MkdirTemp(filepath.Dir(l.dir), "alertnode-bench-"); err != nil {
		return err
	}
	defer func() {
		if cause := context.Cause(ctx); cause != nil {
			err = cause
		}
		cancel(nil)
		for _, p := range slices.Backward(y.running) {
			p.kill()
		}
		err = errors.Join(err, os.RemoveAll(y.dir))
	}()
	if err := handOver(y.dir); err != nil {
		return err
	}
	if err := y.run(ctx, initdb, "--pgdata=template", "--username=bench", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"); err != nil {
		return err
	}
	return use(ctx, y)
}

func findProgram(debianPackage string, names ...string) (string, error) {
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return filepath.EvalSymlinks(path)
		}
	}
	return "", fmt.Errorf("%s is not installed: Debian has it in the package %s", names[0], debianPackage)
}

func (y *yard) run(ctx context.Context, program string, args ...string) error {
	cmd := exec.CommandContext(ctx, program, args...)
	tieToParent(cmd)
	unprivileged(cmd, y.dir)
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", program, err, output)
	}
	return nil
}

// launch starts a program that listens at the port which args is given.
func (y *yard) launch(ctx context.Context, name, binary string, args func(port string) ([]string, error)) (*server, error) {
	addresses, err := y.lab.addresses(1)
	if err != nil {
		return nil, err
	}
	s := &server{&process{binary: binary, logFile: filepath.Join(y.dir, name+".log"), died: y.died, home: y.dir, detached: true, quit: syscall.SIGQUIT}, addresses[0]}
	if s.args, err = args(s.port()); err != nil {
		return nil, err
	}
	y.running = append(y.running, s.process)
	return s, s.serve(ctx)
}

// postgres starts a new server, with stock settings but for these. One that has a primary_conninfo is a standby.
func (y *yard) postgres(ctx context.Context, settings ...string) (*server, error) {
	name := fmt.Sprint("server", len(y.running))
	if err := y.run(ctx, "cp", "-Rp", "template", name); err != nil {
		return nil, err
	}
	return y.launch(ctx, name, filepath.Join(y.bin, "postgres"), func(port string) (args []string, err error) {
		args = []string{"-D", name, "-h", "127.0.0.1", "-p", port, "-k", "", "-N", "350"}
		for _, setting := range settings {
			if args = append(args, "-c", setting); strings.HasPrefix(setting, "primary_conninfo=") {
				err = y.run(ctx, "touch", filepath.Join(name, "standby.signal"))
			}
		}
		return args, err
	})
}

func (y *yard) threeServers(ctx context.Context) (servers []*server, err error) {
	for range 3 {
		s, err := y.postgres(ctx)
		if err != nil {
			return nil, err
		}
		servers = append(servers, s)
	}
	return servers, nil
}

func (s *server) port() string {
	_, port, _ := net.SplitHostPort(s.address)
	return port
}

func (s *server) serve(ctx context.Context) error {
	if err := s.start(); err != nil {
		return err
	}
	return awaitAnswer(ctx, s.address, "SELECT 1", "1")
}

func databaseURL(address string) string {
	return "postgres://bench@" + address + "/postgres?sslmode=disable"
}

// ask runs statements on a new connection, and returns the first value of the last one, if it has any.
func ask(ctx context.Context, address, sql string) (string, error) {
	conn, err := pgconn.Connect(ctx, databaseURL(address))
	if err != nil {
		return "", err
	}
	defer conn.Close(ctx)
	results, err := conn.Exec(ctx, sql).ReadAll()
	if err != nil || len(results[len(results)-1].Rows) == 0 {
		return "", err
	}
	return string(results[len(results)-1].Rows[0][0]), nil
}

func awaitAnswer(ctx context.Context, address, sql, want string) error {
	return eventually(ctx, "the database at "+address, func(ctx context.Context) error {
		answer, err := ask(ctx, address, sql)
		if err == nil && answer != want {
			return fmt.Errorf("%.60s gives %s, not %s", sql, answer, want)
		}
		return err
	})
}
