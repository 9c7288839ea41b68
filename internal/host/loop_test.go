package host

import (
	"context"
	"io"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/ownership"
	"alertnet/internal/store"
	"alertnet/internal/wire"
	"alertnet/strongops"
)

func opened(t *testing.T, peers map[string]string) *Host {
	log := logrus.New()
	log.SetOutput(io.Discard)
	dir, err := store.Create(t.TempDir(), log)
	require.NoError(t, err)
	t.Cleanup(dir.Close)
	h, err := Open(dir, Config{ID: "a", Peers: peers, Log: log, Now: time.Now}, Applications{
		Machines: func() []engine.Machine { return []engine.Machine{&ownership.Machine{}} },
	})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, h.Close()) })
	return h
}

func TestTheLoopSkipsTheFunctionsOfCallersWhoHaveGone(t *testing.T) {
	h := opened(t, nil)
	h.Engine.Start(time.Now())
	gone, leave := context.WithCancel(t.Context())
	leave()
	runs := 0
	_, err := Ask(gone, h.Loop, func() int { runs++; return 0 })
	require.ErrorIs(t, err, context.Canceled)
	require.ErrorIs(t, h.Run(gone, func() { runs++ }), context.Canceled)
	require.Len(t, h.tasks, 2)
	require.NoError(t, h.round(task{}))
	require.Empty(t, h.tasks)
	require.Zero(t, runs)
}

type stuck chan struct{}

func (s stuck) Apply([]engine.Entry, engine.Cursor) error { <-s; return nil }

func TestAFollowerThatHangsHoldsUpNoWrite(t *testing.T) {
	h, follower := opened(t, nil), make(stuck)
	feed := h.Follow(follower, engine.Cursor{})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, h.Replay())
	require.NoError(t, h.Start(listener, nil))
	require.NoError(t, h.Run(t.Context(), func() { h.Engine.Write(event.KindData, nil, nil) }))
	call := ownership.Call{Request: strongops.Request{Verb: strongops.Select, Objects: []string{"pump"}}}
	_, result, err := h.Call(t.Context(), event.AppOwnership, call.Encode(), Patience{Timeout: time.Minute})
	require.NoError(t, err)
	assert.Equal(t, strongops.Granted, result.(ownership.Result).Outcome)
	assert.Zero(t, feed.Cursor())
	close(follower)
	require.NoError(t, feed.Wait(t.Context(), h.Done()))
	assert.EqualValues(t, 1, feed.Cursor().Order)
}

func TestOnlyListedSitesThatNobodyWiredAreDialledAsLearned(t *testing.T) {
	book := opened(t, map[string]string{"named": "", "wired": "wired.example:7001"}).network.addresses
	from := net.TCPAddrFromAddrPort(netip.MustParseAddrPort("192.0.2.1:50000"))
	book.learn("caller", from, wire.Card{Dials: []string{"a"}, Addresses: []wire.Address{
		{Site: "caller", HostPort: "[::]:7001"}, {Site: "named", HostPort: "192.0.2.2:7001"}, {Site: "wired", HostPort: "192.0.2.3:7001"},
		{Site: "new", HostPort: "192.0.2.4:7001"}, {Site: "stranger", HostPort: "192.0.2.5:7001"}, {Site: "local", HostPort: "127.0.0.1:7001"},
	}})
	book.list([]string{"a", "caller", "local", "named", "new", "wired"})
	peers, addresses, callers := book.plan()
	assert.Equal(t, map[string]string{"named": "", "wired": "wired.example:7001", "new": "192.0.2.4:7001"}, peers)
	assert.Equal(t, "192.0.2.1:7001", addresses["caller"])
	assert.Equal(t, []string{"caller"}, callers)
}
