package replica

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/event"
	"alertnet/internal/wire"
)

func TestReplayRefusesAGapOrAForgery(t *testing.T) {
	stored := newRig(t, 1).sites[0].stored
	forged := *stored[1]
	forged.Previous++
	for reason, second := range map[string]*event.Event{"is missing": stored[2], "hash chain is broken": &forged} {
		r := New(config("1", 1, 1))
		require.NoError(t, r.Replay(1, stored[0]))
		assert.ErrorContains(t, r.Replay(2, second), reason)
	}
}

func TestAStartStampsItsEventsAfterHistoryThatItLacks(t *testing.T) {
	g := newRig(t, 1)
	for range 1000 {
		g.sites[0].Write(event.KindData, nil, nil)
	}
	g.pass(time.Second)
	history, _ := g.sites[0].Stamp()
	newcomer, _ := g.start(config("2", 2, 2)).Stamp()
	assert.Greater(t, newcomer, history)

	again := New(config("1", 3, 1))
	for i, e := range g.sites[0].stored {
		require.NoError(t, again.Replay(uint64(i+1), e))
	}
	again.Start(time.Unix(-1, 0), 0)
	setBack, _ := again.Stamp()
	assert.Equal(t, history+1, setBack, "a clock that is behind changes nothing")
}

// The same random numbers stand in for a virtual machine that is wound back
// together with its memory, and so goes on writing the same log.
func TestAProcessThatIsWoundBackStops(t *testing.T) {
	for name, rewritten := range map[string]int{"it has written less since": 0, "it has written more since": 3} {
		t.Run(name, func(t *testing.T) {
			g, past := newRig(t, 2), newRig(t, 2)
			g.sites[1].Write(event.KindData, nil, []byte("forgotten"))
			g.pass(time.Second)
			woundBack := past.sites[1]
			for range rewritten {
				woundBack.Write(event.KindData, nil, []byte("rewritten"))
			}
			g.sites[1] = woundBack
			g.sites[0].LinkUp("2", wire.Greeting{})
			woundBack.LinkUp("1", wire.Greeting{})
			var err error
			g.check = func(failure error) {
				if failure != nil {
					err = failure
				}
			}
			for range 10 {
				g.round()
			}
			assert.ErrorIs(t, err, ErrDiverged)
		})
	}
}

func TestUnfinishedCallsAreBounded(t *testing.T) {
	s := newRig(t, 2).sites[0]
	for range maxCalls {
		_, err := s.Submit(event.AppOwnership, nil)
		require.NoError(t, err)
	}
	_, err := s.Submit(event.AppOwnership, nil)
	assert.ErrorIs(t, err, ErrBusy)
}

func TestEventsThatWaitForTheirCausesAreBounded(t *testing.T) {
	s := newRig(t, 2).sites[0]
	for seq := uint64(2); ; seq++ {
		orphan := &event.Event{ID: event.ID{Log: 99, Seq: seq}, Kind: event.KindData, BodySize: event.MaxSize}
		if err := s.Receive("2", &wire.Packet{Events: []*event.Event{orphan}}); err != nil {
			assert.ErrorIs(t, err, errHoldbackFull)
			break
		}
		require.LessOrEqual(t, s.HeldBack()*event.MaxSize, maxHoldbackBytes)
	}
}

func TestAPeerThatDoesNotAnswerIsSentOneWindow(t *testing.T) {
	s, sent := newRig(t, 2).sites[0], 0
	for range 40 {
		s.Write(event.KindData, nil, make([]byte, window/10))
		for _, out := range s.Flush().Send {
			sent += len(out.Positions)
		}
	}
	assert.Equal(t, 10, sent)
}

func TestOnlyWhatEverySiteHoldsIsStable(t *testing.T) {
	g := newRig(t, 3)
	s := g.sites[0]
	id := s.Write(event.KindData, nil, nil)
	assert.Equal(t, []string{"1"}, s.Holders(id))
	assert.Equal(t, s.Position()-1, s.StablePosition())
	assert.False(t, slices.Contains(s.Stable(), id))
	g.pass(time.Second)
	assert.Equal(t, []string{"1", "2", "3"}, s.Holders(id))
	assert.Equal(t, s.Position(), s.StablePosition())
	assert.Contains(t, s.Stable(), id)
}
