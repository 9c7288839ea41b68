package transport

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/linkproxy"
)

func TestEitherEndMayDial(t *testing.T) {
	for _, ids := range [][2]string{{"1", "2"}, {"2", "1"}} {
		b := startSite(t, Config{Site: ids[1], Greeting: func() []byte { return []byte("from b") }})
		a := startSite(t, Config{Site: ids[0], Greeting: func() []byte { return []byte("from a") }, Peers: at(ids[1], b.addr)})
		requireExchange(t, a, b)
		require.Equal(t, "from b", string(a.link(ids[1]).Greeting()))
		require.Equal(t, "from a", string(b.link(ids[0]).Greeting()))
		require.Equal(t, "from a", string(a.link(ids[1]).OwnGreeting()))
		require.Equal(t, "from b", string(b.link(ids[0]).OwnGreeting()))
	}
}

func TestSimultaneousDialsOpenOneLink(t *testing.T) {
	var sites []*site
	for round := range 40 {
		a, b := startSite(t, Config{Site: "1"}), startSite(t, Config{Site: "2"})
		toA, toB := proxyTo(t, a.addr), proxyTo(t, b.addr)
		toA.SetLatency(linkproxy.Forward, time.Duration(round%3)*time.Millisecond)
		toB.SetLatency(linkproxy.Back, time.Duration(round%4)*time.Millisecond)
		a.SetPeers(at("2", toB.Addr()))
		b.SetPeers(at("1", toA.Addr()))
		requireExchange(t, a, b)
		sites = append(sites, a, b)
	}
	time.Sleep(300 * time.Millisecond) // room for a redial to show
	for _, s := range sites {
		s.mu.Lock()
		opened, refusals := s.opened, s.refusals
		s.mu.Unlock()
		require.Equal(t, 1, opened)
		require.Empty(t, refusals)
	}
}

func TestRefusalsNameTheCauseAtBothEnds(t *testing.T) {
	refuse := func(peer string, _ []byte) error { return errors.New("wrong network") }
	for name, c := range map[string]struct {
		dialler, listener Config
		want              string
	}{
		"wrong site":       {Config{Site: "1"}, Config{Site: "3"}, "site 1 dialled site 2 but reached site 3"},
		"own ID":           {Config{Site: "1"}, Config{Site: "1"}, "both ends have the site ID 1"},
		"listener refuses": {Config{Site: "1"}, Config{Site: "2", Admit: refuse}, "wrong network"},
		"low dialler":      {Config{Site: "1", Admit: refuse}, Config{Site: "2"}, "wrong network"},
		"high dialler":     {Config{Site: "3", Admit: refuse}, Config{Site: "2"}, "wrong network"},
		"long greeting": {
			Config{Site: "1"}, Config{Site: "2", Greeting: func() []byte { return make([]byte, maxGreeting+1) }}, "above the limit",
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := startSite(t, c.listener)
			c.dialler.Peers = at("2", b.addr)
			a := startSite(t, c.dialler)
			a.awaitRefusal(c.want)
			b.awaitRefusal(c.want)
			require.Zero(t, a.openings()+b.openings())
		})
	}
}

func TestDiallingTheWrongThing(t *testing.T) {
	web := httptest.NewServer(http.NotFoundHandler())
	defer web.Close()
	a := startSite(t, Config{Site: "1"})
	a.SetPeers(map[string]string{"2": a.addr, "3": web.Listener.Addr().String()})
	a.awaitRefusal("dialled site 2 but reached itself")
	a.awaitRefusal("that is an HTTP port")
}

func TestNewerVersionIsRefused(t *testing.T) {
	a := startSite(t, Config{Site: "1"})
	const want = "site 1 speaks link protocol version 1 and the other end version 2"
	require.Contains(t, ask(t, connect(t, a.addr), magic+"\x02anything"), want)
	a.awaitRefusal(want)
}

func TestTwinIsRefusedAndTheFirstKeepsItsLink(t *testing.T) {
	for _, id := range []string{"1", "3"} {
		hub := startSite(t, Config{Site: "2"})
		first := startSite(t, Config{Site: id, Peers: at("2", hub.addr)})
		requireExchange(t, first, hub)
		twin := startSite(t, Config{Site: id, Peers: at("2", hub.addr)})
		want := "two running processes have the site ID " + id
		twin.awaitRefusal(want)
		hub.awaitRefusal(want)
		requireExchange(t, first, hub)
		require.Zero(t, twin.openings())

		first.Close()
		requireExchange(t, twin, hub)
	}
}

func TestStaleLinkIsReplacedBeforeItTimesOut(t *testing.T) {
	for _, id := range []string{"1", "3"} {
		for _, restart := range []bool{true, false} {
			t.Run(fmt.Sprintf("site %s restart %t", id, restart), func(t *testing.T) {
				t.Parallel()
				hub := startSite(t, Config{Site: "2", Timeout: time.Hour})
				line := proxyTo(t, hub.addr)
				s := startSite(t, Config{Site: id, Peers: at("2", line.Addr())})
				requireExchange(t, s, hub)
				line.BlackHole(linkproxy.Both)
				if restart {
					s.Close()
					s = startSite(t, Config{Site: id, Peers: at("2", hub.addr)})
				} else {
					s.SetPeers(at("2", hub.addr))
					s.link("2").Close(io.EOF)
				}
				hub.awaitClose("replaced")
				requireExchange(t, s, hub)
			})
		}
	}
}

func TestRedialsAfterACutUntilThePeerIsDropped(t *testing.T) {
	a, b, line := pair(t, Config{}, Config{})
	line.Cut()
	a.awaitRefusal("[2] dial")
	b.await("the cut", func() bool { return len(b.closes) == 1 })
	line.Heal()
	requireExchange(t, a, b)

	a.SetPeers(nil)
	requireExchange(t, a, b)
	a.link("2").Close(nil)
	a.await("the peer forgotten", func() bool { return len(a.links()) == 0 })
	time.Sleep(300 * time.Millisecond) // room for a redial to show
	require.Equal(t, 2, a.openings())
}
