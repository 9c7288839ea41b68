package e2e

import (
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestASiteOfAnotherNetworkIsRefused(t *testing.T) {
	slow(t)
	ours, theirs := mesh(t, 2).start(), mesh(t, 2).start()
	ours[0].sendToAll(named("ours"))
	theirs[1].send(named("theirs"))
	kill(ours[1], theirs[0], theirs[1])
	theirs[1].dials(ours[0])
	theirs[1].start()
	for _, s := range []*site{ours[0], theirs[1]} {
		s.awaitWarning("wrong network")
		s.awaitLog("wrong network")
	}
	ours[:1].awaitAlerts("ours")
	theirs[1:].awaitAlerts("theirs")
}

func TestASecondSiteWithTheSameIDIsRefused(t *testing.T) {
	slow(t)
	n := mesh(t, 2).start()
	twin := n[:1].newcomer("2").start()
	twin.send(named("from-the-twin"))
	twin.awaitWarning("two running processes have the site ID 2")
	n[0].awaitLog("two running processes have the site ID 2")

	namesake := newSite(t, "1")
	namesake.peers["2"] = n[0].addProxy(&n[0].inbound)
	namesake.start().awaitWarning("both ends have the site ID 1")
	n[1].take("night-desk", "pump/7")
	n.awaitAlerts()
}

func TestFoundersWithDifferentListsAreRefused(t *testing.T) {
	slow(t)
	n := mesh(t, 2)
	n[1].peers["3"] = nil
	for _, s := range n {
		s.start()
	}
	for _, s := range n {
		s.awaitWarning("different founding lists")
		s.awaitLog("has [1 2 3]")
		assert.False(t, s.status().Primary)
	}
	// Putting the list right is enough.
	n[1].send(named("early"))
	kill(n[1])
	delete(n[1].peers, "3")
	n[1].start()
	n.awaitView()
	n.awaitAlerts("early")
}

func TestAStartThatCannotWorkSaysWhatToDoInOneLine(t *testing.T) {
	slow(t)
	s := newSite(t, "1").start()
	s.send(named("kept"))
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer taken.Close()
	_, port, _ := net.SplitHostPort(taken.Addr().String())
	refused := func(want string, flags ...string) {
		t.Helper()
		stdout, stderr := run(t, 1, append([]string{"run", "--id", "2", "--port", "0", "--http", "0", "--data", t.TempDir()}, flags...)...)
		assert.Empty(t, stdout)
		assert.Regexp(t, want, stderr)
		assert.Equal(t, 1, strings.Count(stderr, "\n"), stderr)
	}
	refused(port+", is in use: .*--port", "--port", port)
	refused(port+", is in use: .*--http", "--http", port)
	refused("is locked by a running alertnode: .*--data", "--data", s.dir)
	kill(s)
	refused("belongs to site 1, not 2", "--data", s.dir)
	network{s.start()}.awaitAlerts("kept")
}
