package order

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"alertnet/internal/alertlog"
	"alertnet/internal/database/change"
	"alertnet/internal/engine"
	"alertnet/internal/host"
	"alertnet/internal/linkproxy"
	"alertnet/internal/ownership"
	"alertnet/internal/store"
)

const patience = time.Minute

func testMachines() []engine.Machine { return []engine.Machine{&ownership.Machine{}, NewMachine()} }

// A testSite is a real host with a fake server.
type testSite struct {
	*Log
	t     testing.TB
	id    string
	dir   *store.Dir
	db    *fake
	peers map[string]string
	// in has the lines that lead to it, and lines those too that lead from it.
	in, lines []*linkproxy.Proxy

	// open calls salvage, unless the test is to.
	salvage       func(frozen func() bool)
	salvagesLater bool

	stopCopy func()
	failure  atomic.Pointer[error]
}

func quiet() *logrus.Logger {
	log := logrus.New()
	log.SetOutput(io.Discard)
	return log
}

// startHosts starts a network with a database, and no copies.
func startHosts(t testing.TB, count int) []*testSite {
	sites := make([]*testSite, count)
	for i := range sites {
		dir, err := store.Create(t.TempDir(), quiet())
		require.NoError(t, err)
		t.Cleanup(func() { dir.Close() })
		sites[i] = &testSite{t: t, id: fmt.Sprint("site", i), dir: dir, db: newFake(), peers: map[string]string{}, stopCopy: func() {}}
	}
	for _, from := range sites {
		for _, to := range sites {
			if from == to {
				continue
			}
			line, err := linkproxy.Start("")
			require.NoError(t, err)
			t.Cleanup(line.Close)
			from.peers[to.id], to.in, from.lines, to.lines = line.Addr(), append(to.in, line), append(from.lines, line), append(to.lines, line)
		}
	}
	for _, s := range sites {
		s.open()
		t.Cleanup(s.close)
	}
	for _, s := range sites {
		eventually(t, func() bool { return !closed(s.arrivals.cutOff()) })
	}
	require.NoError(t, sites[0].Found(t.Context(), []string{"readings"}))
	for i, s := range sites {
		<-s.Founded()
		seat, err := s.Join(t.Context())
		require.NoError(t, err)
		require.Equal(t, Seat{sites[0].Seat().ID, i, []string{"readings"}}, seat)
	}
	return sites
}

func startSites(t testing.TB, count int) []*testSite {
	sites := startHosts(t, count)
	for _, s := range sites {
		s.startCopy()
		s.awaitCopy()
	}
	return sites
}

func eventually(t testing.TB, holds func() bool) {
	t.Helper()
	require.Eventually(t, holds, patience, 2*time.Millisecond)
}

func (s *testSite) open() {
	h, err := host.Open(s.dir, host.Config{ID: s.id, Peers: s.peers, Log: quiet(), Now: time.Now}, host.Applications{Machines: testMachines, Understands: alertlog.Understands})
	require.NoError(s.t, err)
	s.Log = New(h)
	alerts := alertlog.New(h)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(s.t, err)
	for _, line := range s.in {
		line.SetTarget(listener.Addr().String())
	}
	require.NoError(s.t, h.Replay())
	require.NoError(s.t, h.Start(listener, func(c net.Conn) { _ = c.Close() }))
	s.salvage = func(frozen func() bool) { h.Go(func() { alerts.Salvage(func([]byte) bool { return false }, frozen) }) }
	if !s.salvagesLater {
		s.salvage(Frozen(h))
	}
}

func (s *testSite) close() {
	s.stopCopy()
	require.NoError(s.t, s.host.Close())
}

func (s *testSite) startCopy() {
	s.keep(func(ctx context.Context) error { return s.run(ctx, s.db.connect(), s.db.yield) })
}

// keep runs the copy again whenever it stops.
func (s *testSite) keep(run func(context.Context) error) {
	ctx, cancel := context.WithCancel(context.Background())
	var wg sync.WaitGroup
	s.failure.Store(new(error))
	wg.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
			s.failure.Store(new(run(ctx)))
		}
	})
	s.stopCopy = func() { cancel(); wg.Wait() }
}

func (s *testSite) awaitCopy() { eventually(s.t, func() bool { return s.Progress().Running }) }

func (s *testSite) cut() {
	for _, line := range s.lines {
		line.Cut()
	}
}

func (s *testSite) heal() {
	for _, line := range s.lines {
		line.Heal()
	}
}

// prune drops all that it may, and returns the base's position.
func (s *testSite) prune() uint64 {
	h := s.host
	position, err := host.Ask(s.t.Context(), h.Loop, h.Engine.Prunable)
	require.NoError(s.t, err)
	state, err := engine.Rebuild(s.t.Context(), h.Store, testMachines, position, nil)
	require.NoError(s.t, err)
	base, err := state.Encode()
	require.NoError(s.t, err)
	failure, err := host.Ask(s.t.Context(), h.Loop, func() error { return h.Engine.Prune(store.Write{Base: &store.Base{Position: position, State: base}}) })
	require.NoError(s.t, err)
	require.NoError(s.t, failure)
	return position
}

// A draft is a client's transaction, before its commit.
type draft struct {
	*fakeTx
	site    *testSite
	changes []change.Change
}

func (s *testSite) draft() *draft { return &draft{fakeTx: s.db.begin(), site: s} }

// add raises a counter, which is named "table/key".
func (d *draft) add(row string) *draft {
	table, key, _ := strings.Cut(row, "/")
	d.do(func() {
		if value, alive := d.lock(row); alive {
			d.writes[row] = value + 1
			d.changes = append(d.changes, change.Change{Op: change.Update, Table: table, Old: fmt.Appendf(nil, "%s=%d", key, value), New: fmt.Appendf(nil, "%s=%d", key, value+1)})
		}
	})
	return d
}

// put makes a change that no copy rejects for its row, padded to a size.
func (d *draft) put(op change.Op, row string, size int) *draft {
	table, key, _ := strings.Cut(row, "/")
	c := change.Change{Op: op, Table: table, Old: make([]byte, size), New: []byte(key)}
	d.do(func() { d.change(c) })
	d.changes = append(d.changes, c)
	return d
}

func (d *draft) send(ctx context.Context, o change.Options) error {
	tx, lost := &change.Transaction{Schema: d.site.Schema(), Changes: d.changes}, false
	if d.do(func() { d.submitted, lost = true, d.dead() }); lost {
		d.Rollback()
		return change.ErrConflict
	}
	return d.site.Commit(ctx, tx, d.fakeTx, o)
}

func (d *draft) must() { require.NoError(d.site.t, d.send(d.site.t.Context(), change.Options{})) }

// later sends it in the background.
func (d *draft) later() <-chan error {
	fate := make(chan error, 1)
	go func() { fate <- d.send(d.site.t.Context(), change.Options{}) }()
	return fate
}

// settle returns each copy's rows, once all have the same position and nothing to apply.
func settle(t testing.TB, sites []*testSite) (copies []map[string]int) {
	t.Helper()
	eventually(t, func() bool {
		positions := map[string]bool{}
		for _, s := range sites {
			if _, err := s.Begin(t.Context(), true); err != nil {
				return false
			}
		}
		for _, s := range sites {
			p := s.Progress()
			if r := s.runner.Load(); r == nil || r.server.Ping(t.Context()) != nil || p.Waiting > 0 {
				return false
			}
			positions[string(p.Position.Encode())] = true
		}
		return len(positions) == 1
	})
	for _, s := range sites {
		copies = append(copies, s.db.contents())
	}
	return copies
}

func requireAll(t testing.TB, sites []*testSite, want map[string]int) {
	t.Helper()
	for _, rows := range settle(t, sites) {
		require.Equal(t, want, maps.Clone(rows))
	}
}
