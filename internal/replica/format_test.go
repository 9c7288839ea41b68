package replica

import (
	"encoding/hex"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/ballot"
	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/wire"
)

// The fixtures are one site's events and their base, a record to a line. Three
// sites found a network; 1 selects "a" and writes a field; 2 is refused; 3 writes
// an alert; a fourth site is added; then a select and a vote are left unfinished.
func fixture(tb testing.TB, name string) (records [][]byte) {
	text, err := os.ReadFile("testdata/version1-" + name + ".hex")
	require.NoError(tb, err)
	for _, line := range strings.Fields(string(text)) {
		record, err := hex.DecodeString(line)
		require.NoError(tb, err)
		records = append(records, record)
	}
	return records
}

// fromBase also returns what writes the first machine's part again. Package ownership tests what that holds.
func fromBase(base []byte) (r *Replica, table func(*codec.Writer), err error) {
	var saved []byte
	r = New(config("1", 1, 3))
	err = r.ReadBase(codec.NewReader(base), func(in *codec.Reader) {
		start := in.Rest()
		for _, form := range []string{"tttu", "tttttuuw"} {
			for n := in.Count(); n > 0; n-- {
				for _, field := range form {
					map[rune]func(){'t': func() { in.Bytes() }, 'u': func() { in.Uint() }, 'w': func() { in.Word() }}[field]()
				}
			}
		}
		saved = start[:len(start)-len(in.Rest())]
	})
	return r, func(w *codec.Writer) { *w = append(*w, saved...) }, err
}

func TestVersion1StillBuildsTheSameState(t *testing.T) {
	replayed := New(config("1", 1, 3))
	var votes [][]byte
	for i, record := range fixture(t, "events") {
		e, err := event.Read(codec.NewReader(record))
		require.NoError(t, err)
		require.NoError(t, replayed.Replay(uint64(i+1), e))
		if e.Kind == event.KindBallot {
			votes = append(votes, event.ReadBallot(codec.NewReader(e.Meta)).Messages...)
		}
	}
	assert.True(t, ballot.Addressed(votes[0], 1, 2))

	base := fixture(t, "base")[0]
	restored, table, err := fromBase(base)
	require.NoError(t, err)
	for _, r := range []*Replica{replayed, restored} {
		assert.Equal(t, []string{"1", "2", "3", "4"}, r.Sites())
		assert.True(t, r.Sealed())
		lts, executed, waiting := r.Order()
		assert.Equal(t, []int{3, 2, 1}, []int{int(lts), int(executed), waiting})
		written, err := r.WriteBase(table)
		require.NoError(t, err)
		assert.Equal(t, base, []byte(written[:len(base)]), "the first release reads this far")
	}
}

func TestABaseThatIsNewerOrCutShortIsRefused(t *testing.T) {
	_, _, err := fromBase([]byte{baseVersion + 1})
	assert.ErrorContains(t, err, "upgrade alertnode")
	base := fixture(t, "base")[0]
	for size := range base {
		_, _, err := fromBase(base[:size])
		require.ErrorIs(t, err, codec.ErrMalformed)
	}
}

func FuzzBase(f *testing.F) {
	f.Add(fixture(f, "base")[0])
	f.Fuzz(func(t *testing.T, base []byte) {
		r, table, err := fromBase(base)
		if err != nil {
			return
		}
		written, err := r.WriteBase(table)
		require.NoError(t, err)
		again, _, err := fromBase(written)
		require.NoError(t, err)
		require.Equal(t, r.Row(), again.Row())
		r.Start(r.wall, 0)
		r.Flush()
	})
}

// FuzzReceive holds that whatever a neighbour sends, an alert can still be
// written or the replica says why not.
func FuzzReceive(f *testing.F) {
	g := newRig(f, 2)
	g.choose(g.sites[1], "a")
	g.check(g.sites[1].Propose(Change{Site: "3"}))
	for range 10 {
		g.now = g.now.Add(g.sites[1].cfg.Timing.Heartbeat / 2)
		g.sites[1].Tick(g.now)
		batch := g.sites[1].Flush()
		for _, out := range batch.Send {
			for _, d := range batch.Append {
				out.Packet.Events = append(out.Packet.Events, d.Event)
			}
			f.Add(out.Packet.Encode())
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		packet, err := wire.Decode(data)
		if err != nil {
			return
		}
		s := newRig(t, 2).sites[0]
		_ = s.Receive("2", packet)
		id := s.Write(event.KindData, nil, nil)
		require.True(t, s.Flush().Err != nil || s.Has(id))
		s.Peers()
		s.StablePosition()
	})
}
