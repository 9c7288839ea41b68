package register

import (
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/codec"
	"alertnet/internal/event"
)

func TestSitesAgreeInAnyOrderAndThroughABase(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	events := make([]*event.Event, 200)
	for i := range events {
		r := Record{Act: Act{Kind: "k"}, Key: strconv.Itoa(random.IntN(20)), Value: []byte("ab")[random.IntN(3):]}
		events[i] = &event.Event{Kind: event.KindData, Meta: r.after(Record{}, time.UnixMilli(random.Int64N(5))).encode()}
	}
	saved := func() (w codec.Writer) {
		random.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
		before, after := NewMachine(), NewMachine()
		for _, e := range events[:100] {
			before.Deliver(e)
		}
		before.Save(&w)
		after.Restore(codec.NewReader(w))
		for _, e := range events[100:] {
			after.Deliver(e)
		}
		w = nil
		after.Save(&w)
		return w
	}
	first := saved()
	require.NotEmpty(t, first)
	for range 20 {
		require.Equal(t, first, saved())
	}
}

func TestALaterWriteWinsThoughItsClockIsBehind(t *testing.T) {
	first := Record{Key: "a"}.after(Record{}, time.UnixMilli(1000))
	require.True(t, Record{Key: "a"}.after(first, time.UnixMilli(5)).supersedes(first))
}
