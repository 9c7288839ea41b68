package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
	"alertnet/internal/store"
)

// copyData copies the data directory of a site that is down.
func (s *site) copyData() string {
	s.t.Helper()
	dir := filepath.Join(s.t.TempDir(), "data")
	require.NoError(s.t, os.CopyFS(dir, os.DirFS(s.dir)))
	return dir
}

// returnsInANewLife starts the last site, out of reach at first, on a directory that lacks its past.
func (n network) returnsInANewLife(former string, alerts ...string) {
	t, s := n[0].t, n[len(n)-1]
	t.Helper()
	cut(s, n.without(s)...)
	s.start().send(named("before-it-knew"))
	n.heal()
	n.awaitView()
	assert.NotEqual(t, former, s.life())
	n.awaitAlerts(append(alerts, "before-it-knew")...)
	n.requireOwner("pump/7", "day-desk", n[0])
	// Its vote counts again.
	kill(n[1])
	s.take("night-desk", "pump/8")
}

func TestASiteWithAnEmptyDirectoryStartsANewLife(t *testing.T) {
	slow(t)
	n := mesh(t, 3).start()
	n[2].sendToAll(named("former-life"))
	n[0].take("day-desk", "pump/7")
	former := n[2].life()
	kill(n[2])
	require.NoError(t, os.RemoveAll(n[2].dir))
	n.returnsInANewLife(former, "former-life")
	n[0].awaitLog("site 3 starts a new life")
}

func TestASiteWithARolledBackDirectoryStartsANewLife(t *testing.T) {
	slow(t)
	n := mesh(t, 3).start()
	n[2].sendToAll(named("remembered"))
	former := n[2].life()
	kill(n[2])
	earlier := n[2].copyData()
	n[2].start().sendToAll(named("forgotten"))
	n.awaitView()
	n[0].take("day-desk", "pump/7")
	require.Equal(t, former, n[2].life(), "a restart is no new life")
	kill(n[2])
	n[2].dir = earlier
	n.returnsInANewLife(former, "remembered", "forgotten")
	n[0].awaitWarning("site 3 starts a new life: its data directory")
}

func TestAClonedSiteIsNamedAndLosesNoAlert(t *testing.T) {
	slow(t)
	n := mesh(t, 3).start()
	original := n[2]
	former := original.life()
	kill(original)
	// Each of the two reaches a different site, so no one link gives them away.
	clone := n[:1].newcomer("3")
	clone.dir, clone.peers["2"] = original.copyData(), nil
	cut(original, n[0])
	original.start().sendToAll(named("from-the-original"))
	id := clone.start().send(named("from-the-clone"))
	for _, s := range n[:2] {
		s.awaitWarning("site 3 starts a new life: its data directory")
		await(t, "the clone's alert to spread", func() bool { return s.holds(id) })
	}
	n[0].take("day-desk", "pump/7")

	kill(clone)
	n.heal()
	n.awaitView()
	assert.NotEqual(t, former, original.life())
	n.awaitAlerts("from-the-original", "from-the-clone")
	n.requireOwner("pump/7", "day-desk", n[0])
}

func TestABackupOfARunningSiteIsRestoredAsANewLife(t *testing.T) {
	slow(t)
	n := mesh(t, 3).start()
	sent := newLedger()
	stop := n.repeat(1, 0, sent.send)
	sent.awaitMore(t, 100)
	n[2].send(named("backed-up"))
	file := filepath.Join(t.TempDir(), "3.backup")
	n[2].command(0, "backup", file)
	stop()
	n[0].take("day-desk", "pump/7")
	n[2].send(named("afterwards"))
	sent.record("backed-up", true)
	sent.record("afterwards", true)
	n.requireAlerts(sent)
	former := n[2].life()
	kill(n[2])

	_, stderr := run(t, 1, "restore", "--data", n[2].dir, file)
	assert.Contains(t, stderr, "already holds a site's data")
	n[2].dir = filepath.Join(t.TempDir(), "restored")
	run(t, 0, "restore", "--data", n[2].dir, file)
	assert.Greater(t, n[2].verify(0).Alerts, uint64(30))
	n.returnsInANewLife(former, n[0].identifiers()...)
}

func TestVerifyNamesDamageAndTheSiteRefills(t *testing.T) {
	slow(t)
	n := mesh(t, 3).start()
	damaged := n[2]
	damaged.sendToAll(named("shared"))
	n[0].take("day-desk", "pump/7")
	former := damaged.life()
	// A start moves the write-ahead log into a table, so the second alert is in another file.
	kill(damaged)
	cut(damaged, n[:2]...)
	damaged.start().send(named("only-here"))
	kill(damaged)
	assert.Equal(t, model.Verification{Site: "3", Format: store.Format, Events: damaged.verify(0).Events, Alerts: 2, Damage: []string{}}, damaged.verify(0))

	tables, err := filepath.Glob(filepath.Join(damaged.dir, "store-*", "*.sst"))
	require.NoError(t, err)
	require.NotEmpty(t, tables)
	content, err := os.ReadFile(tables[0])
	require.NoError(t, err)
	content[100] ^= 0xff
	require.NoError(t, os.WriteFile(tables[0], content, 0o600))
	damage := damaged.verify(1).Damage
	require.NotEmpty(t, damage)
	assert.Contains(t, damage[len(damage)-1], filepath.Base(tables[0]))

	run(t, 0, "refill", "--data", damaged.dir)
	n.returnsInANewLife(former, "shared", "only-here")
	kill(damaged)
	assert.Empty(t, damaged.verify(0).Damage)
}
