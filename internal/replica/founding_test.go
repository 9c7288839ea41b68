package replica

import (
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/failuredetect"
	"alertnet/internal/event"
	"alertnet/internal/wire"
)

// Someone saw every founder sign the list of first lives. Here, a minority's other
// signatures came first, from those lives or from later ones.
func TestAListThatMayHaveBeenUnanimousIsTheFavourite(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 2000 {
		sites := 2 + random.IntN(6)
		damaged := max((sites-1)/2, 1)
		list := func(life func() uint64) (seats failuredetect.View) {
			for i := range sites {
				seats = append(seats, failuredetect.Seat{Site: strconv.Itoa(i), Life: 1})
				if i < damaged {
					seats[i].Life = life()
				}
			}
			return seats
		}
		chosen := list(func() uint64 { return 1 })
		f := founding{signed: map[string]signature{}}
		for i, seat := range chosen {
			seats := chosen
			if i < damaged {
				seats = list(func() uint64 { return 1 + random.Uint64N(3) })
			}
			f.signed[seat.Site] = signature{seat.Site, seats[i].Life, seats}
		}
		f.endRound()
		require.Equal(t, chosen, f.favourite)
	}
}

func TestAnEmptyDiskSignsOnlyWhileNoFounderIsPastTheFounding(t *testing.T) {
	for view, signs := range map[uint64]bool{0: true, 7: false} {
		g := &rig{TB: t, now: time.Unix(1_790_000_000, 0)}
		s, peer := g.start(config("1", 1, 2)), g.start(config("2", 2, 2))
		begin := peer.Flush().Append[0].Event
		s.Flush()
		s.LinkUp("2", wire.Greeting{})
		require.NoError(t, s.Receive("2", &wire.Packet{
			Events:   []*event.Event{begin},
			Statuses: []wire.Status{{Log: begin.Log, Seq: 1, Counter: 1, View: view, Flags: wire.Own}},
		}))
		s.Tick(g.now.Add(time.Second / 10))
		written := s.Flush().Append
		assert.Equal(t, signs, written[len(written)-1].Event.Kind == event.KindFound, "view %d", view)
	}
}
