package staff

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/auth"
	"alertnet/internal/codec"
	"alertnet/internal/event"
)

func TestEveryOrderOfArrivalGivesTheSameStaff(t *testing.T) {
	version := func(name string, life, revision uint64, s state, secret string) record {
		hash := auth.HashOf(secret)
		return record{name: name, life: life, revision: revision, state: s, role: auth.Operator, secret: hash[:]}
	}
	records := []record{
		// A removal beats a reset that it never saw.
		version("ana", 1, 0, hasToken, "a"), version("ana", 1, 1, hasToken, "b"), version("ana", 1, 0, removed, ""),
		// A late removal does not reach the next holder of the name.
		version("ben", 1, 0, hasToken, "c"), version("ben", 1, 0, removed, ""), version("Ben", 2, 0, hasToken, "d"),
		// One invitation is used on both sides of a cut.
		version("cy", 1, 0, invited, "e"), version("cy", 1, 0, hasPassword, "f"), version("cy", 1, 0, hasPassword, "g"),
	}
	var first codec.Writer
	for seed := range uint64(200) {
		m := NewMachine()
		for _, i := range rand.New(rand.NewPCG(seed, 0)).Perm(2 * len(records)) {
			m.Deliver(&event.Event{Kind: event.KindData, Meta: records[i/2].encode()})
		}
		var saved codec.Writer
		if m.Save(&saved); first == nil {
			first = saved
		}
		require.Equal(t, first, saved, "seed %d", seed)
		restored := NewMachine().(*machine)
		restored.Restore(codec.NewReader(saved))
		for _, m := range []*machine{m.(*machine), restored} {
			require.Len(t, m.byCredential, 2)
			require.False(t, m.named("ana").present())
			require.Equal(t, "Ben", m.holding(auth.HashOf("d")).name)
			require.Equal(t, hasPassword, m.named("cy").state)
		}
	}
}

func TestGuessesAreForgivenOneAtATime(t *testing.T) {
	l := &newGuesses().members.byPlace
	for range 5 {
		require.True(t, l.allows("ana", 0))
		l.charge("ana", 0)
	}
	require.False(t, l.allows("ana", 59*time.Second))
	require.True(t, l.allows("ana", time.Minute))
	l.charge("ana", time.Minute)
	require.False(t, l.allows("ana", time.Minute))
}

func TestAChangeOfPasswordBeatsTheOldOneButNeverAReset(t *testing.T) {
	old := record{name: "ana", life: 1, state: hasPassword, secret: []byte("z")}
	changed := record{name: "ana", life: 1, state: hasPassword, secret: []byte("a"), changes: 1}
	require.Equal(t, changed.changes, readRecord(codec.NewReader(changed.encode()[1:])).changes)
	require.True(t, changed.supersedes(old))
	for _, s := range []state{invited, hasToken} {
		reset := record{name: "ana", life: 1, revision: 1, state: s}
		require.True(t, reset.supersedes(changed))
		require.False(t, changed.supersedes(reset))
	}
}
