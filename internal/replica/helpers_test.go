package replica

import (
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/failuredetect"
	"alertnet/internal/event"
	"alertnet/internal/wire"
)

// A rig is a mesh with no delay and no faults. Package sim has those.
type rig struct {
	testing.TB
	now   time.Time
	sites []*site
	check func(error)
}

type site struct {
	*Replica
	name   string
	stored []*event.Event
}

func config(name string, seed uint64, sites int) Config {
	cfg := Config{Site: name, Level: event.NewestLevel, Timing: failuredetect.LAN(), Random: rand.New(rand.NewPCG(seed, 0)).Uint64}
	for i := range sites {
		cfg.Peers = append(cfg.Peers, strconv.Itoa(i+1))
	}
	return cfg
}

func (g *rig) start(cfg Config) *site {
	r := New(cfg)
	r.Start(g.now, 0)
	return &site{Replica: r, name: cfg.Site}
}

func newRig(tb testing.TB, sites int) *rig {
	g := &rig{TB: tb, now: time.Unix(1_790_000_000, 0)}
	g.check = func(err error) {
		if err != nil {
			tb.Fatal(err)
		}
	}
	for i := range sites {
		s := g.start(config(strconv.Itoa(i+1), uint64(i), sites))
		for _, other := range g.sites {
			s.LinkUp(other.name, wire.Greeting{})
			other.LinkUp(s.name, wire.Greeting{})
		}
		g.sites = append(g.sites, s)
	}
	g.pass(time.Second)
	require.True(g, g.sites[0].Primary())
	return g
}

func (g *rig) pass(d time.Duration) {
	for end := g.now.Add(d); g.now.Before(end); g.now = g.now.Add(20 * time.Millisecond) {
		for g.round() {
		}
	}
}

// round flushes every site once, and reports whether any had something to say.
func (g *rig) round() (spoke bool) {
	for _, s := range g.sites {
		s.Tick(g.now)
		batch := s.Flush()
		g.check(batch.Err)
		for _, d := range batch.Append {
			s.stored = append(s.stored, d.Event)
		}
		for _, out := range batch.Send {
			for _, position := range out.Positions {
				out.Packet.Events = append(out.Packet.Events, s.stored[position-1])
			}
			packet, err := wire.Decode(out.Packet.Encode())
			g.check(err)
			g.check(g.sites[out.Peer[0]-'1'].Receive(s.name, packet))
			spoke = true
		}
	}
	return spoke
}

func (g *rig) choose(s *site, object string) {
	_, err := s.Submit(event.AppOwnership, []byte(object))
	g.check(err)
}
