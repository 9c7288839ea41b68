package e2e

import (
	"math/rand/v2"
	"net"
	"strconv"
	"testing"
)

// lastingPort returns flags for a free port below those that the system hands
// out, so that no other test is given it while its site is down.
func lastingPort(t testing.TB) []string {
	t.Helper()
	var port string
	await(t, "a free port", func() bool {
		port = strconv.Itoa(20_000 + rand.IntN(10_000))
		listener, err := net.Listen("tcp", "127.0.0.1:"+port)
		return err == nil && listener.Close() == nil
	})
	return []string{"--port", port, "--http", "127.0.0.1:0"}
}

func TestSitesLearnAndKeepEachOthersAddresses(t *testing.T) {
	slow(t)
	a := newSite(t, "a")
	n := network{}.add(a)
	for _, id := range []string{"b", "c"} {
		n = n.add(n[:1].newcomer(id, lastingPort(t)...))
	}
	b, c := n[1], n[2]
	// Whatever a site had to say of itself has now reached the others.
	for _, s := range n {
		s.sendToAll(named("from-" + s.id))
	}

	kill(a)
	b.awaitLink(c)
	n[1:].awaitView()
	b.take("day-desk", "pump/7")

	kill(b, c)
	n[1:].start()
	c.take("night-desk", "pump/8")
	n[1:].requireOwner("pump/7", "day-desk", b)
}
