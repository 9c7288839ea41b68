package main

import (
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/internal/client"
	"alertnet/internal/model"
	"alertnet/internal/testing/testenv"
)

func TestRunFlagsBecomeTheConfig(t *testing.T) {
	l := launch{Config: alertnode.Config{ID: "1"}, port: 7001, host: "::", peers: []string{"1=a:1", "2=7002", "2", "3", "4=[::1]:7"}}
	require.NoError(t, l.resolve())
	assert.Equal(t, alertnode.Config{
		ID: "1", DataDir: "alertnode-1", Listen: "[::]:7001", HTTP: "127.0.0.1:8001",
		Peers: map[string]string{"2": "127.0.0.1:7002", "3": "", "4": "[::1]:7"},
	}, l.Config)
}

// runSite starts the command run, and reads its addresses from its log.
func runSite(t *testing.T, flags ...string) (running *job, peers, url string) {
	running = offline(t).start(append([]string{"run", "--id", "north", "--port", "0", "--log-json"}, flags...)...)
	running.stderr.await(t, "site is running")
	for _, line := range decodeLines[struct{ Msg, Listen, HTTP string }](t, running.stderr.String()) {
		if line.Msg == "site is running" {
			peers, url = line.Listen, line.HTTP
		}
	}
	return running, peers, url
}

func TestRun(t *testing.T) {
	dir, sh := filepath.Join(t.TempDir(), "data"), offline(t)
	running, peers, url := runSite(t, "--data", dir)
	id := at(t, url).raise("--event", "Flood")
	at(t, peers).says(exitFailed, "port", "status")
	for _, flags := range [][]string{{"--data", dir}, {"--data", t.TempDir(), "--http", peers}} {
		_, stderr := sh.exits(exitFailed, append([]string{"run", "--id", "north", "--port", "0", "--log-level", "error"}, flags...)...)
		assert.Regexp(t, `^alertnode: [^\n]*(in use|locked)[^\n]*\n$`, stderr)
	}
	require.Equal(t, exitDone, running.stop())
	assert.Empty(t, running.stdout.String())

	_, _, url = runSite(t, "--data", dir)
	at(t, url).says(exitDone, id, "alerts")
}

func TestTokensAndTLS(t *testing.T) {
	dir, sh := t.TempDir(), offline(t)
	authority, bundle, data := filepath.Join(dir, "authority"), filepath.Join(dir, "north.pem"), filepath.Join(dir, "data")
	sh.says(exitFailed, "alertnode tls init", "tls", "issue", "north", "--authority", authority)
	sh.ok("tls", "init", "--authority", authority)
	sh.says(exitFailed, "already holds", "tls", "init", "--authority", authority)
	sh.ok("tls", "issue", "north", "--authority", authority, "-o", bundle)
	token := sh.ok("token", "add", "day-desk", "--data", data)
	assert.Regexp(t, `day-desk +operator`, sh.ok("token", "list", "--data", data))

	_, _, url := runSite(t, "--data", data, "--bundle", bundle, "--https-cert", bundle, "--https-key", bundle)
	address := strings.TrimPrefix(url, "https://")
	at(t, address).says(exitFailed, "speaks HTTPS", "status")
	at(t, url).says(exitFailed, "unknown authority", "status")
	desk := at(t, address)
	desk.env["ALERTNODE_CA"] = filepath.Join(authority, "ca.pem")
	desk.says(exitFailed, "needs a token", "status")
	desk.ok("select", "pump", "--token-file", writeFile(t, dir, "token", "\uFEFF"+strings.ReplaceAll(token, "\n", "\r\n")))
	desk.env["ALERTNODE_TOKEN"] = token
	desk.says(exitDone, "day-desk", "selections")
	desk.says(exitFailed, "admin", "backup", filepath.Join(dir, "backup"))

	sh.says(exitFailed, "rotate first", "tls", "retire", "--authority", authority)
	sh.ok("tls", "rotate", "--authority", authority)
	desk.ok("status")

	sh.ok("token", "revoke", "day-desk", "--data", data)
	require.Eventually(t, func() bool { return desk.start("status").wait() == exitFailed }, deadline, tick)
	desk.says(exitFailed, "does not know this token", "inject", samplePath(""))
}

func TestALoopbackSiteWithABundleAnswersHTTPSAndHTTP(t *testing.T) {
	dir, sh := t.TempDir(), offline(t)
	authority, bundle := filepath.Join(dir, "authority"), filepath.Join(dir, "north.pem")
	sh.ok("tls", "init", "--authority", authority)
	sh.ok("tls", "issue", "north", "--authority", authority, "-o", bundle)
	_, _, url := runSite(t, "--data", filepath.Join(dir, "data"), "--bundle", bundle)
	address, plain := strings.CutPrefix(url, "http://")
	require.True(t, plain, "scripts read this address from the log: %s", url)

	// A client that says nothing must not hold up the others.
	silent, err := net.Dial("tcp", address)
	require.NoError(t, err)
	defer silent.Close()

	desk := at(t, address)
	desk.env["ALERTNODE_CA"] = filepath.Join(authority, "ca.pem")
	at(t, address).says(exitDone, desk.raise("--event", "Flood"), "alerts")
	at(t, "https://"+address).says(exitFailed, "unknown authority", "status")

	for _, base := range []string{url, "https://" + address} {
		site, err := client.New(client.Options{Address: base, CAFile: desk.env["ALERTNODE_CA"]})
		require.NoError(t, err)
		body, err := site.Open(t.Context(), "/feed.rss", nil)
		require.NoError(t, err)
		feed, err := io.ReadAll(body)
		require.NoError(t, errors.Join(err, body.Close()))
		assert.Contains(t, string(feed), base+"/", "links keep the caller's scheme")
		site.Close()
	}
}

func TestBackupRestoreAndVerify(t *testing.T) {
	site, dir := loneSite(t), t.TempDir()
	id := site.raise("--event", "Flood")
	backup := filepath.Join(dir, "north.backup")
	site.ok("backup", backup)
	assert.Contains(t, site.ok("snapshot"), id)
	site.exits(exitFailed, "verify", "--data", site.dir)
	require.NoError(t, site.stop())
	site.exits(exitFailed, "restore", "--data", site.dir, backup)

	whole, restored := readFile(t, backup), filepath.Join(dir, "restored")
	offline(t).piped(strings.NewReader(whole[:len(whole)-1])).exits(exitFailed, "restore", "--data", restored, "-")
	offline(t).ok("restore", "--data", restored, backup)
	offline(t).says(exitDone, "1 alert,", "verify", "--data", restored)
	startSite(t, alertnode.Config{ID: "north", DataDir: restored}).says(exitDone, id, "alerts")

	cutShort := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, whole[:len(whole)/2]) }))
	defer cutShort.Close()
	at(t, cutShort.URL).says(exitFailed, "the backup failed", "backup", backup)
	assert.Equal(t, whole, readFile(t, backup), "the last good backup stays")
}

func TestRefillADamagedSite(t *testing.T) {
	t.Parallel()
	a, b, c := threeSites(t)
	id := a.raise("--event", "Flood", "--wait", "all", "--timeout", deadline.String())
	require.NoError(t, c.stop())
	require.NoError(t, filepath.WalkDir(c.dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !strings.HasPrefix(entry.Name(), "MANIFEST") {
			return err
		}
		return os.WriteFile(path, []byte(strings.Repeat("junk", 100)), 0o600)
	}))
	offline(t).says(exitFailed, "alertnode refill --data", "verify", "--data", c.dir)
	offline(t).ok("refill", "--data", c.dir)
	startSite(t, alertnode.Config{ID: "c", DataDir: c.dir, Peers: map[string]string{"a": a.PeerAddr(), "b": b.PeerAddr()}}).awaits(id, "alerts")
}

func TestSensorsConfigurationAndReceivers(t *testing.T) {
	dir, sh := t.TempDir(), offline(t)
	db, err := sql.Open("sqlite", filepath.Join(dir, "gauges.db"))
	require.NoError(t, err)
	_, err = db.Exec(readFile(t, filepath.Join(testenv.Root(), "samples", "sensors", "gauges.sql")))
	require.NoError(t, err)
	require.NoError(t, db.Close())
	var calls atomic.Int32
	hook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if calls.Add(1) > 1 {
			w.WriteHeader(http.StatusBadGateway)
		}
	}))
	defer hook.Close()
	text := strings.NewReplacer("../sensors/", "", "http://127.0.0.1:9000", hook.URL).Replace(readFile(t, filepath.Join(testenv.Root(), "samples", "config", "minimal.yaml")))
	require.Contains(t, text, hook.URL)
	file := writeFile(t, dir, "site.yaml", text)

	sh.says(exitDone, "ok: 1 sensor rule", "config", "check", file)
	sh.says(exitFailed, `did you mean "deadband"`, "config", "check", writeFile(t, dir, "bad.yaml", strings.Replace(text, "deadband", "deadbnad", 1)))
	sh.says(exitDone, "read 3 sensors, and would raise 1 alert", "sensors", "test", "--config", file)
	sh.says(exitFailed, "it has duty", "notify", "test", file, "nobody")
	sh.says(exitDone, "duty: delivered", "notify", "test", file)
	sh.says(exitFailed, "duty: FAILED", "notify", "test", file, "duty")

	site := startSite(t, alertnode.Config{ID: "north", ConfigFile: file})
	site.awaits("Severe", "sensors")
	site.awaits("FAILING", "status")
	site.ok("sensors", "shelve", "--by", "desk", "--for", "2d", "--reason", "Cleaning", "town-quay")
	assert.Regexp(t, "town-quay.*shelved by desk.*Cleaning", site.ok("sensors"))
	site.ok("sensors", "unshelve", "--by", "desk", "town-quay")
	assert.NotContains(t, site.ok("sensors"), "shelved")
	site.ok("sensors", "forget", "--by", "desk", "upper-weir")
	assert.Len(t, site.alerts("--state", "cancelled"), 1)
	assert.NotEmpty(t, decode[model.Sensors](t, site.ok("sensors", "--json")).Sensors)
}

func TestDemo(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	t.Chdir(t.TempDir())
	running := offline(t).start("demo")
	running.stdout.await(t, "sqlite3")
	_, rest, _ := strings.Cut(running.stdout.String(), "ALERTNODE_ADDR=")
	site := at(t, strings.Fields(rest)[0])
	assert.Regexp(t, `Severe +active +4 +control-room at site 1`, site.ok("incidents"))
	assert.Empty(t, decode[model.Status](t, site.ok("status", "--json")).Warnings)
	site.says(exitDone, "Town Quay", "inject", "--dry-run", "--template", "river-flood", "--set", "place=Town Quay")
	site.says(exitDone, "lower-vale", "drafts")
	assert.Equal(t, exitDone, running.stop(), running.stderr.String())
	left, err := os.ReadDir(temporary)
	require.NoError(t, err)
	assert.Empty(t, left)
}
