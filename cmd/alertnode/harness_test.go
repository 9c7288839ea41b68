package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/internal/linkproxy"
	"alertnet/internal/model"
	"alertnet/internal/testing/testenv"
)

const (
	deadline = 30 * time.Second
	tick     = 10 * time.Millisecond
)

// A shell runs command lines in this process.
type shell struct {
	t     *testing.T
	env   map[string]string
	stdin io.Reader
}

// offline has an address that cannot be read, so no command can reach a site by default.
func offline(t *testing.T) shell { return at(t, "none://") }

func at(t *testing.T, address string) shell {
	return shell{t: t, env: map[string]string{"ALERTNODE_ADDR": address}, stdin: strings.NewReader("")}
}

func (sh shell) piped(stdin io.Reader) shell {
	sh.stdin = stdin
	return sh
}

type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (w *transcript) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.text.Write(p)
}

func (w *transcript) String() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.text.String()
}

func (w *transcript) await(t *testing.T, text string) {
	t.Helper()
	require.Eventually(t, func() bool { return strings.Contains(w.String(), text) }, deadline, tick, "%q is not in:\n%s", text, w)
}

// A job is a command that may still be running.
type job struct {
	stdout, stderr transcript
	interrupt      func()
	wait           func() int
}

func (j *job) stop() int {
	j.interrupt()
	return j.wait()
}

func (sh shell) start(args ...string) *job {
	ctx, cancel := context.WithCancel(context.Background())
	status := make(chan int, 1)
	j := &job{interrupt: cancel, wait: sync.OnceValue(func() int { return <-status })}
	s := &session{ctx: ctx, stdin: sh.stdin, stdout: &output{Writer: &j.stdout}, stderr: &j.stderr, getenv: func(name string) string { return sh.env[name] }}
	go func() { status <- s.execute(args) }()
	sh.t.Cleanup(func() { j.stop() })
	return j
}

// exits requires an exit status, and returns standard output and standard error.
func (sh shell) exits(status int, args ...string) (stdout, stderr string) {
	sh.t.Helper()
	j := sh.start(args...)
	got := j.wait()
	require.Equal(sh.t, status, got, "alertnode %q\n%s%s", args, &j.stdout, &j.stderr)
	return j.stdout.String(), j.stderr.String()
}

func (sh shell) ok(args ...string) string {
	sh.t.Helper()
	stdout, _ := sh.exits(exitDone, args...)
	return stdout
}

// says requires an exit status, and some text on either stream.
func (sh shell) says(status int, text string, args ...string) {
	sh.t.Helper()
	stdout, stderr := sh.exits(status, args...)
	require.Contains(sh.t, stdout+stderr, text)
}

// awaits repeats a command until its output holds text.
func (sh shell) awaits(text string, args ...string) {
	sh.t.Helper()
	var last transcript
	require.Eventually(sh.t, func() bool {
		j := sh.start(args...)
		j.wait()
		last.text.Reset()
		last.text.WriteString(j.stdout.String() + j.stderr.String())
		return strings.Contains(j.stdout.String(), text)
	}, deadline, tick, "alertnode %q never said %q:\n%s", args, text, &last)
}

// raise composes an alert, and returns its ID.
func (sh shell) raise(flags ...string) string {
	sh.t.Helper()
	return decode[injected](sh.t, sh.ok(append([]string{"inject", "--json"}, flags...)...)).Alerts[0].ID
}

func (sh shell) alerts(flags ...string) []model.Alert {
	sh.t.Helper()
	return decode[model.Alerts](sh.t, sh.ok(append([]string{"alerts", "--json"}, flags...)...)).Alerts
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &value), text)
	return value
}

func decodeLines[T any](t *testing.T, text string) (values []T) {
	t.Helper()
	for line := range strings.Lines(text) {
		values = append(values, decode[T](t, line))
	}
	return values
}

func samplePath(name string) string { return filepath.Join(testenv.Root(), "samples", "alerts", name) }

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func writeFile(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// flood is the sample flood under another identifier.
func flood(t *testing.T, identifier string) string {
	return strings.Replace(readFile(t, samplePath("flood.xml")), "valley-flood-1", identifier, 1)
}

type testSite struct {
	shell
	*alertnode.Node
	dir string
	// lines are those that this site dials.
	lines []*linkproxy.Proxy
	stop  func() error
}

func startSite(t *testing.T, config alertnode.Config) *testSite {
	t.Helper()
	log := logrus.New()
	log.SetOutput(io.Discard)
	if config.Log = log; config.DataDir == "" {
		config.DataDir = filepath.Join(t.TempDir(), "data")
	}
	node, err := alertnode.Start(config)
	require.NoError(t, err)
	s := &testSite{shell: at(t, node.URL()), Node: node, dir: config.DataDir, stop: sync.OnceValue(node.Close)}
	t.Cleanup(func() { require.NoError(t, s.stop()) })
	return s
}

func loneSite(t *testing.T) *testSite { return startSite(t, alertnode.Config{ID: "north"}) }

func startLine(t *testing.T, target string) *linkproxy.Proxy {
	line, err := linkproxy.Start(strings.TrimPrefix(target, "http://"))
	require.NoError(t, err)
	t.Cleanup(line.Close)
	return line
}

// threeSites starts a, b and c. Cutting c's lines cuts it off.
func threeSites(t *testing.T) (a, b, c *testSite) {
	a = startSite(t, alertnode.Config{ID: "a", Peers: map[string]string{"b": "", "c": ""}})
	b = startSite(t, alertnode.Config{ID: "b", Peers: map[string]string{"a": a.PeerAddr(), "c": ""}})
	toA, toB := startLine(t, a.PeerAddr()), startLine(t, b.PeerAddr())
	c = startSite(t, alertnode.Config{ID: "c", Peers: map[string]string{"a": toA.Addr(), "b": toB.Addr()}})
	c.lines = []*linkproxy.Proxy{toA, toB}
	for _, s := range []*testSite{a, b, c} {
		s.awaits(`"active":["a","b","c"]`, "status", "--json")
		s.awaits(`"primary":true`, "status", "--json")
	}
	return a, b, c
}

func (s *testSite) cutOff() {
	for _, line := range s.lines {
		line.Cut()
	}
	s.awaits("CANNOT FINISH HERE", "status")
}
