package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// Ports come from below the ephemeral range, so that no outgoing connection
// takes that of a node while it is down.
const firstPort, portCount = 20000, 12000

// A lab holds what all measurements of one run share.
type lab struct {
	options
	// dir is removed at the end.
	dir string
	// root is the product's checkout.
	root     string
	binaries map[string]string
	port     int
	// live has alerts that are in force. Every new cluster gets it from its start.
	live *series
}

func openLab(o options) (*lab, error) {
	if runtime.GOOS != "linux" {
		return nil, errors.New("CPU time and memory are read from /proc, so this needs Linux")
	}
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "alertnet").Output()
	if err != nil {
		return nil, fmt.Errorf("finding the checkout (run this in internal/bench): %w", err)
	}
	l := &lab{
		options: o, root: strings.TrimSpace(string(root)), binaries: map[string]string{}, port: rand.IntN(portCount),
		live: newSeries(1, time.Now().Add(-time.Hour), time.Millisecond),
	}
	parent, err := filepath.Abs(o.dataDir)
	if err != nil {
		return nil, err
	}
	if l.dir, err = os.MkdirTemp(parent, "alertnode-bench-"); err != nil {
		return nil, err
	}
	return l, nil
}

func (l *lab) close() error { return os.RemoveAll(l.dir) }

// binary builds a server once a run. Go leaves one that is up to date alone.
func (l *lab) binary(ctx context.Context, p program) (string, error) {
	if p.name == alertnodeProgram.name && l.alertnode != "" {
		return l.alertnode, nil
	}
	if path, ok := l.binaries[p.name]; ok {
		return path, nil
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	path := filepath.Join(cache, "alertnode-bench", p.name)
	if err := l.build(ctx, p, path); err != nil {
		return "", err
	}
	l.binaries[p.name] = path
	return path, nil
}

// A program is a main package, in the module at dir within the checkout.
type program struct{ name, dir, pkg string }

func (l *lab) build(ctx context.Context, p program, path string, flags ...string) error {
	progress("building %s", p.name)
	args := append([]string{"build", "-buildvcs=false", "-o", path}, flags...)
	cmd := exec.CommandContext(ctx, "go", append(args, p.pkg)...)
	cmd.Dir, cmd.Env, cmd.Stderr = filepath.Join(l.root, p.dir), append(os.Environ(), "CGO_ENABLED=0", "GOTMPDIR="+l.dir), os.Stderr
	tieToParent(cmd)
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("building %s: %w", p.name, err)
	}
	return nil
}

// addresses returns n free loopback addresses.
func (l *lab) addresses(n int) ([]string, error) {
	var free []string
	for range portCount {
		l.port = (l.port + 1) % portCount
		address := "127.0.0.1:" + strconv.Itoa(firstPort+l.port)
		if listener, err := net.Listen("tcp", address); err == nil {
			listener.Close()
			if free = append(free, address); len(free) == n {
				return free, nil
			}
		}
	}
	return nil, fmt.Errorf("fewer than %d free ports from %d", n, firstPort)
}

func progress(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

const (
	// patience is how long anything may take before it counts as failed.
	patience     = 2 * time.Minute
	pollInterval = 10 * time.Millisecond
	tryTimeout   = 2 * time.Second
)

// eventually repeats try until it works.
func eventually(ctx context.Context, what string, try func(context.Context) error) error {
	for began := time.Now(); ; {
		// Tries get longer, so that a slow answer is heard in the end.
		once, cancel := context.WithTimeout(ctx, tryTimeout+time.Since(began))
		err := try(once)
		cancel()
		if err == nil {
			return nil
		}
		if time.Since(began) > patience {
			return fmt.Errorf("waiting for %s: %w", what, err)
		}
		if err := pause(ctx, pollInterval); err != nil {
			return fmt.Errorf("waiting for %s: %w", what, err)
		}
	}
}
