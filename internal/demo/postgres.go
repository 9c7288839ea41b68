package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"

	"alertnet/internal/database/server"
)

// servers are a throw-away PostgreSQL for each site.
type servers struct {
	programs, password string
	// folders and addresses are by site.
	folders, addresses map[string]string
}

func findServers(ctx context.Context) (*servers, error) {
	initdb := server.Program(ctx, "initdb", 0)
	if initdb == "" {
		return nil, errors.New("this demo needs PostgreSQL 14 or later, whose initdb is neither on PATH nor in the usual folders: " +
			"install it with `apt install postgresql`, `dnf install postgresql-server` or `brew install postgresql`")
	}
	if os.Geteuid() == 0 {
		return nil, errors.New("PostgreSQL refuses to run as root: run this demo as an ordinary user")
	}
	return &servers{programs: filepath.Dir(initdb), password: rand.Text(), folders: map[string]string{}, addresses: map[string]string{}}, nil
}

func (p *servers) run(program string, args ...string) error {
	if output, err := exec.Command(filepath.Join(p.programs, program), args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", program, err, output)
	}
	return nil
}

// start starts a site's server in a folder, and returns the site's configuration.
func (p *servers) start(id, folder string) ([]byte, error) {
	passwordFile := folder + ".password"
	if err := os.WriteFile(passwordFile, []byte(p.password), 0o600); err != nil {
		return nil, err
	}
	err := p.run("initdb", "--pgdata", folder, "--username=postgres", "--pwfile", passwordFile, "--auth=scram-sha-256", "--encoding=UTF8", "--locale=C", "--no-sync")
	if err != nil {
		return nil, err
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	p.folders[id], p.addresses[id] = folder, free.Addr().String()
	settings := fmt.Sprintf("listen_addresses = '127.0.0.1'\nport = %d\nunix_socket_directories = ''\nfsync = off\n", free.Addr().(*net.TCPAddr).Port)
	if err := errors.Join(free.Close(), os.WriteFile(filepath.Join(folder, "postgresql.auto.conf"), []byte(settings), 0o600)); err != nil {
		return nil, err
	}
	config := fmt.Appendf(nil, "database:\n  postgres: postgres://postgres@%s/postgres\n  password: {file: %q}\n  listen: 127.0.0.1:0\n  append_only: [readings]\n",
		p.addresses[id], passwordFile)
	return config, p.run("pg_ctl", "start", "--wait", "--pgdata", folder, "--log", folder+".log")
}

func (p *servers) stop() (err error) {
	for _, folder := range p.folders {
		err = errors.Join(err, p.run("pg_ctl", "stop", "--mode=immediate", "--pgdata", folder))
	}
	return err
}
