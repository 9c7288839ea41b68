package engine

import (
	"errors"
	"io"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"alertnet/failuredetect"
	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
	"alertnet/internal/wire"
)

// A tally is a machine that adds up the one byte of each call. A zero is beyond it.
type tally struct {
	app event.App
	sum uint64
}

const firstTally, secondTally event.App = 100, 101

func tallies() []Machine { return []Machine{&tally{app: firstTally}, &tally{app: secondTally}} }

func (m *tally) App() event.App               { return m.app }
func (m *tally) Understands(call []byte) bool { return len(call) == 1 && call[0] != 0 }
func (m *tally) Deliver(*event.Event)         {}
func (m *tally) Save(w *codec.Writer)         { w.Uint(m.sum) }
func (m *tally) Restore(in *codec.Reader)     { m.sum = in.Uint() }

func (m *tally) Execute(call []byte, _ uint64, _ event.View) any {
	m.sum += uint64(call[0])
	return m.sum
}

func sums(s *State) [2]uint64 {
	return [2]uint64{s.machine(firstTally).(*tally).sum, s.machine(secondTally).(*tally).sum}
}

// A diary is a follower that lists the data and the calls, and keeps its cursor with them.
type diary struct {
	lines  []byte
	cursor Cursor
	down   bool
}

var errDown = errors.New("down")

func (d *diary) Apply(entries []Entry, reached Cursor) error {
	if d.down {
		return errDown
	}
	for _, entry := range entries {
		if r, origin, ok := entry.Record(); ok && r.Kind == event.KindData && origin != "" {
			d.lines = append(d.lines, r.Meta...)
		} else if x, ok := entry.Effect.(*replica.Execution); ok {
			d.lines = append(d.lines, x.Call.Data...)
		}
	}
	d.cursor = reached
	return nil
}

// A node is an engine on a real store. Package sim has the faults.
type node struct {
	*Engine
	t     *testing.T
	cfg   Config
	db    *store.Store
	diary *diary
	feed  *Feed
	clock time.Time
}

func newNode(t *testing.T, site string, peers ...string) *node {
	log := logrus.New()
	log.SetOutput(io.Discard)
	dir, err := store.Create(t.TempDir(), log)
	require.NoError(t, err)
	t.Cleanup(dir.Close)
	db, err := dir.Open(site)
	require.NoError(t, err)
	t.Cleanup(func() { _ = db.Close() })
	n := &node{t: t, db: db, diary: &diary{}, clock: time.Unix(1_790_000_000, 0), cfg: Config{
		Config:   replica.Config{Site: site, Peers: peers, Timing: failuredetect.LAN(), Level: event.NewestLevel, Random: rand.New(rand.NewPCG(uint64(site[0]), 0)).Uint64},
		Machines: tallies, Remember: func(replica.Past) error { return nil },
	}}
	n.restart()
	return n
}

func (n *node) restart() {
	var err error
	n.Engine, err = Open(n.cfg, n.db)
	require.NoError(n.t, err)
	n.feed = n.Follow(n.diary, n.diary.cursor)
	require.NoError(n.t, n.Replay())
	n.Start(n.clock)
	n.rounds(3)
}

// justStarted returns another engine on the node's store, with no follower and before its first round.
func (n *node) justStarted() *Engine {
	e, err := Open(n.cfg, n.db)
	require.NoError(n.t, err)
	require.NoError(n.t, e.Replay())
	e.Start(n.clock)
	return e
}

func (n *node) rounds(count int) {
	for range count {
		n.clock = n.clock.Add(50 * time.Millisecond)
		n.Tick(n.clock)
		_, err := n.Finish()
		require.NoError(n.t, err)
	}
}

func (n *node) call(app event.App, number byte) (result any) {
	_, err := n.Submit(app, []byte{number}, func(ended Entry) { result = ended.Result })
	require.NoError(n.t, err)
	n.rounds(1)
	return result
}

func (n *node) write(line byte, size int) {
	n.Write(event.KindData, []byte{line}, make([]byte, size))
	n.rounds(1)
}

func (n *node) follow() {
	for n.feed.Step() {
	}
}

func (n *node) prune() {
	state, err := Rebuild(n.t.Context(), n.db, tallies, n.Prunable(), nil)
	require.NoError(n.t, err)
	base := store.Base{Position: n.Prunable()}
	base.State, err = state.Encode()
	require.NoError(n.t, err)
	require.NoError(n.t, n.Prune(store.Write{Base: &base}))
}

// A stub is a link that only notes its end.
type stub struct {
	peer     string
	greeting []byte
	closed   error
}

func (s *stub) Peer() string                { return s.peer }
func (s *stub) Greeting() []byte            { return s.greeting }
func (s *stub) OwnGreeting() []byte         { return nil }
func (s *stub) Send(*wire.Packet, []uint64) {}
func (s *stub) Survey(*replica.Chart)       {}
func (s *stub) Close(reason error)          { s.closed = reason }
