package engine

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
	"alertnet/internal/wire"
)

func TestEachMachineGetsItsOwnCallsThroughARestartAndAPruning(t *testing.T) {
	n := newNode(t, "a")
	assert.Equal(t, uint64(2), n.call(firstTally, 2))
	assert.Equal(t, uint64(30), n.call(secondTally, 30))
	assert.Equal(t, uint64(5), n.call(firstTally, 3))
	n.restart()
	assert.Equal(t, [2]uint64{5, 30}, sums(n.State))
	n.follow()
	n.prune()
	assert.Equal(t, n.Core.Position(), n.Base)
	n.restart()
	assert.Equal(t, uint64(31), n.call(secondTally, 1))
	assert.Equal(t, [2]uint64{5, 31}, sums(n.State))

	base, err := n.db.Base()
	require.NoError(t, err)
	_, err = ReadState(base, func() []Machine { return tallies()[:1] })
	assert.ErrorIs(t, err, replica.ErrTooOld, "a program that lacks a machine must not drop its state")
}

func TestMachinesAreUpToDateForTheFirstInputAfterAStart(t *testing.T) {
	n := newNode(t, "a")
	n.call(firstTally, 2)
	e := n.justStarted()
	assert.Equal(t, [2]uint64{2, 0}, sums(e.State))
}

func TestNothingIsPrunedBeforeAStartsFirstRound(t *testing.T) {
	n := newNode(t, "a")
	n.call(firstTally, 2)
	e := n.justStarted()
	assert.Zero(t, e.Prunable())
	_, err := e.Finish()
	require.NoError(t, err)
	assert.Positive(t, e.Prunable())
}

func TestAFollowerSeesEachEntryOnceAcrossRestarts(t *testing.T) {
	n := newNode(t, "a")
	n.write(1, 0)
	n.call(firstTally, 2)
	n.follow()
	n.write(3, 0)
	n.call(secondTally, 4)
	n.restart()
	n.write(5, 0)
	n.follow()
	n.restart()
	n.follow()
	assert.Equal(t, []byte{1, 2, 3, 4, 5}, n.diary.lines)
}

func TestAFollowerThatIsDownHoldsUpOnlyPruning(t *testing.T) {
	n := newNode(t, "a")
	n.follow()
	reached := n.Core.Position()
	n.diary.down = true
	var want []byte
	for i := range 700 {
		line := byte(i%200 + 1)
		if want = append(want, line); i%300 == 299 {
			require.NotNil(t, n.call(firstTally, line))
		} else {
			n.Write(event.KindData, []byte{line}, make([]byte, 20_000))
		}
	}
	n.rounds(1)
	assert.False(t, n.feed.Step())
	assert.ErrorIs(t, n.feed.Wait(t.Context(), nil), errDown)
	assert.Less(t, n.feed.size, maxFeedBytes+100_000, "the rest waits in the store")
	assert.Equal(t, reached, n.Prunable())
	assert.Error(t, n.Prune(store.Write{Base: &store.Base{Position: reached + 1}}))

	n.diary.down = false
	n.follow()
	assert.Equal(t, want, n.diary.lines)
	assert.Equal(t, n.Core.Position(), n.Prunable())
	assert.Zero(t, n.feed.size)
}

func TestAStepDoesNotPartAViewFromItsEvent(t *testing.T) {
	f := &Feed{}
	entries := []Entry{{Effect: &replica.Delivery{Position: 1, Event: &event.Event{Kind: event.KindView}}}}
	for order := range uint64(2 * feedStep) {
		entries = append(entries, Entry{Effect: &replica.Execution{Order: order + 1}})
	}
	f.push(append(entries, Entry{Effect: replica.Installed{}}))
	items, _ := f.next()
	assert.Equal(t, len(entries)+1, len(items), "a follower that starts again from this cursor is not given the view")
}

func TestAReaderWaitsForWhatWasAcknowledgedBeforeItAsked(t *testing.T) {
	n := newNode(t, "a")
	n.write(1, 0)
	gone, leave := context.WithCancel(t.Context())
	leave()
	assert.ErrorIs(t, n.feed.Wait(gone, nil), context.Canceled)
	go n.follow()
	require.NoError(t, n.feed.Wait(t.Context(), nil))
	assert.Equal(t, []byte{1}, n.diary.lines)
}

func TestASiteStopsAtWhatItDoesNotUnderstandAndGoesOnWriting(t *testing.T) {
	operation := func(call event.Call) *event.Event {
		return &event.Event{Kind: event.KindOperation, Meta: event.Operation{Payload: call.Encode()}.Encode()}
	}
	for name, unknown := range map[string]*event.Event{
		"an application": operation(event.Call{App: 200, Data: []byte{1}}),
		"a call":         operation(event.Call{App: firstTally, Data: []byte{0}}),
		"a level":        operation(event.Call{App: event.AppLevel, Data: []byte{byte(event.NewestLevel + 1)}}),
		"a founding":     {Kind: event.KindView, Meta: event.View{Network: 1, Level: event.NewestLevel + 1}.Encode()},
		"data":           {Kind: event.KindData},
	} {
		t.Run(name, func(t *testing.T) {
			n, peer := newNode(t, "a", "b"), newNode(t, "b", "a")
			n.Engine.cfg.Understands = func(*event.Event) error { return errors.New("too new") }
			link := &stub{peer: "b", greeting: peer.Gate().Greeting()}
			n.LinkUp(link)
			begin, err := peer.db.Header(1)
			require.NoError(t, err)
			require.NoError(t, n.Receive(link, &wire.Packet{Events: []*event.Event{begin.Event}}))
			unknown.ID, unknown.Previous = event.ID{Log: begin.Log, Seq: 2}, begin.Hash()
			unknown.Seal()
			assert.ErrorIs(t, n.Receive(link, &wire.Packet{Events: []*event.Event{unknown}}), replica.ErrTooOld)
			assert.ErrorContains(t, link.closed, "upgrade alertnode")
			assert.False(t, n.Core.Has(unknown.ID))
			n.write(7, 0)
			n.follow()
			assert.Equal(t, []byte{7}, n.diary.lines)
		})
	}
}

func TestAnEmptySiteFillsFromOneNetworkOnly(t *testing.T) {
	n := newNode(t, "a", "b", "c", "d")
	of := func(peer string, network uint64) *stub {
		l := &stub{peer: peer, greeting: wire.Greeting{Network: network, Level: event.NewestLevel, Founders: []string{"a", "b", "c", "d"}}.Encode()}
		n.LinkUp(l)
		return l
	}
	undecided, first, other := of("d", 0), of("b", 5), of("c", 7)
	assert.Error(t, undecided.closed, "it may join another network later")
	assert.NoError(t, first.closed)
	assert.ErrorContains(t, other.closed, "wrong network")
	n.rounds(1)
	n.restart()
	assert.ErrorContains(t, of("c", 7).closed, "wrong network")
}
