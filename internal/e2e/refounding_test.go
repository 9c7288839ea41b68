package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

// refound asks until the site agrees, which it does not until the others have had time to be heard.
func (s *site) refound(program string) {
	s.t.Helper()
	await(s.t, "site "+s.id+" to refound", func() bool {
		p := spawnProgram(s.t, program, "refound", "--confirm", s.id, "--node", s.ports.Load().HTTP)
		if p.ExitStatus(s.t) == 0 {
			return true
		}
		s.t.Logf("refound: %s", &p.Stderr)
		time.Sleep(250 * time.Millisecond) // Each try costs a process.
		return false
	})
}

func TestALeftOutDiskThatWasNeverAdmittedIsRefusedUntilItIsRefilled(t *testing.T) {
	slow(t)
	n := mesh(t, 3).start()
	survivor, lost, leftOut := n[0], n[1], n[2]
	survivor.take("day-desk", "pump/7")
	survivor.sendToAll(named("before"))
	cut(survivor, lost, leftOut)
	n[1:].awaitView()
	lost.take("night-desk", "pump/8")
	unknownToSurvivor := lost.send(named("left-out"))

	// One site of three cannot admit the empty disk, but it does fill it.
	kill(leftOut)
	require.NoError(t, os.RemoveAll(leftOut.dir))
	leftOut.start()
	await(t, "the empty disk to fill", func() bool { return leftOut.holds(unknownToSurvivor) })
	require.NotNil(t, leftOut.object("pump/8").Owner)
	require.False(t, leftOut.status().Primary)
	kill(lost, leftOut)

	survivor.awaitCutOff()
	survivor.refound(*binary)
	n[:1].awaitView()
	survivor.take("day-desk", "pump/8")
	refounded, life, selections := survivor.status().Network, survivor.life(), survivor.selections()
	untouched := func() {
		t.Helper()
		require.False(t, survivor.holds(unknownToSurvivor), "the left-out disk was let in")
		require.Equal(t, refounded, survivor.status().Network, "the survivor's network")
	}
	n.heal()
	survivor.command(0, "sites", "add", leftOut.id)
	leftOut.start().awaitStatus("to be told to refill", func(status model.Status) bool {
		untouched()
		return strings.Contains(complaints(status), "refill")
	})
	throughout(time.Second, untouched)
	assert.Equal(t, selections, survivor.selections())

	kill(leftOut)
	leftOut.refill()
	n = network{survivor, leftOut.start()}
	n.awaitView()
	n.awaitAlerts("before", "left-out")
	assert.Equal(t, selections, leftOut.selections())
	assert.Equal(t, refounded, leftOut.status().Network)
	assert.Equal(t, life, survivor.life())
	setAside, err := filepath.Glob(filepath.Join(survivor.dir, "set-aside-*"))
	require.NoError(t, err)
	assert.Empty(t, setAside)
}
