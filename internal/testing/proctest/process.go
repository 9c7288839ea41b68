package proctest

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// A Transcript gathers what a process writes, and can be read meanwhile.
type Transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (s *Transcript) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(p)
}

func (s *Transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

// A Process is one run of a program. It ends with its test at the latest.
type Process struct {
	Cmd            *exec.Cmd
	Stdout, Stderr Transcript
	Ended          chan struct{}
}

// Spawn starts a program, and fails the test if it panics.
func Spawn(t testing.TB, program string, args ...string) *Process {
	t.Helper()
	dependOnSources()
	ctx, cancel := lifetime(t)
	p := &Process{Cmd: exec.CommandContext(ctx, program, args...), Ended: make(chan struct{})}
	p.Cmd.Stdout, p.Cmd.Stderr, p.Cmd.SysProcAttr = &p.Stdout, &p.Stderr, dieWithParent()
	// The developer's own settings must not send a command to their real site.
	p.Cmd.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool { return strings.HasPrefix(setting, "ALERTNODE_") })
	p.Cmd.Env = append(p.Cmd.Env, "GORACE=atexit_sleep_ms=0")
	require.NoError(t, p.Cmd.Start())
	go func() {
		_ = p.Cmd.Wait()
		close(p.Ended)
	}()
	t.Cleanup(func() {
		cancel()
		<-p.Ended
		for _, sign := range []string{"WARNING: DATA RACE", "panic: ", "panic serving", "fatal error: "} {
			if _, report, found := strings.Cut(p.Stderr.String(), sign); found {
				t.Errorf("alertnode %s:\n%s%.8000s", strings.Join(args, " "), sign, report)
			}
		}
	})
	return p
}

// lifetime ends just before "go test" times out, since that runs no clean-up.
func lifetime(t testing.TB) (context.Context, context.CancelFunc) {
	if test, ok := t.(*testing.T); ok {
		if deadline, limited := test.Deadline(); limited {
			return context.WithDeadline(context.Background(), deadline.Add(-time.Second))
		}
	}
	return context.WithCancel(context.Background())
}

// Running does not wait.
func (p *Process) Running() bool {
	select {
	case <-p.Ended:
		return false
	default:
		return true
	}
}

// ExitStatus waits for the end.
func (p *Process) ExitStatus(t testing.TB) int {
	t.Helper()
	select {
	case <-p.Ended:
	case <-time.After(Patience):
		t.Fatalf("%s has not ended:\n%s", p.Cmd, &p.Stderr)
	}
	return p.Cmd.ProcessState.ExitCode()
}

// Run runs a program to its end, and requires an exit status.
func Run(t testing.TB, program string, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	p := Spawn(t, program, args...)
	require.Equal(t, status, p.ExitStatus(t), "exit status of %s %s\n%s%s", filepath.Base(program), strings.Join(args, " "), &p.Stdout, &p.Stderr)
	return p.Stdout.String(), p.Stderr.String()
}

// Ports are where a site listens: for its peers, and as a URL for everyone else.
type Ports struct{ Listen, HTTP string }

// AwaitSite returns once a site that was started with --log-json takes alerts.
func (p *Process) AwaitSite(t testing.TB, id string) (bound Ports) {
	t.Helper()
	Await(t, "site "+id+" to start", func() bool {
		require.True(t, p.Running(), "site %s did not start:\n%s", id, &p.Stderr)
		for line := range strings.Lines(p.Stderr.String()) {
			if strings.Contains(line, `"site is running"`) {
				return json.Unmarshal([]byte(line), &bound) == nil
			}
		}
		return false
	})
	return bound
}
