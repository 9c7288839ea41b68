package e2e

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// A transcript gathers what a process writes, and can be read meanwhile.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (s *transcript) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(p)
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

// A process is one run of the program. It ends with its test at the latest.
type process struct {
	cmd            *exec.Cmd
	stdout, stderr transcript
	ended          chan struct{}
}

func spawn(t testing.TB, args ...string) *process {
	t.Helper()
	return spawnProgram(t, *binary, args...)
}

func spawnProgram(t testing.TB, program string, args ...string) *process {
	t.Helper()
	dependOnSources()
	ctx, cancel := lifetime(t)
	p := &process{cmd: exec.CommandContext(ctx, program, args...), ended: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr, p.cmd.SysProcAttr = &p.stdout, &p.stderr, dieWithParent()
	// The developer's own settings must not send a command to their real site.
	p.cmd.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool { return strings.HasPrefix(setting, "ALERTNODE_") })
	p.cmd.Env = append(p.cmd.Env, "GORACE=atexit_sleep_ms=0")
	require.NoError(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait()
		close(p.ended)
	}()
	t.Cleanup(func() {
		cancel()
		<-p.ended
		for _, sign := range []string{"WARNING: DATA RACE", "panic: ", "panic serving", "fatal error: "} {
			if _, report, found := strings.Cut(p.stderr.String(), sign); found {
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

func (p *process) running() bool {
	select {
	case <-p.ended:
		return false
	default:
		return true
	}
}

func (p *process) exitStatus(t testing.TB) int {
	t.Helper()
	select {
	case <-p.ended:
	case <-time.After(patience):
		t.Fatalf("%s has not ended:\n%s", p.cmd, &p.stderr)
	}
	return p.cmd.ProcessState.ExitCode()
}

// run runs a command to its end, and requires an exit status.
func run(t testing.TB, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	return runProgram(t, *binary, status, args...)
}

func runProgram(t testing.TB, program string, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	p := spawnProgram(t, program, args...)
	got := p.exitStatus(t)
	require.Equal(t, status, got, "exit status of alertnode %s\n%s%s", strings.Join(args, " "), &p.stdout, &p.stderr)
	return p.stdout.String(), p.stderr.String()
}

func decode[T any](t testing.TB, text string) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &value), text)
	return value
}
