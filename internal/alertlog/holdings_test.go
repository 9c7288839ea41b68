package alertlog

import (
	"testing"

	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/checkpoint"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/store"
)

type holdingsRig struct {
	*holdings
	t     *testing.T
	cache *checkpoint.DB
}

func newHoldingsRig(t *testing.T) holdingsRig {
	log, _ := test.NewNullLogger()
	dir, err := store.Create(t.TempDir(), log)
	require.NoError(t, err)
	db, err := dir.Open("a")
	require.NoError(t, err)
	cache, err := checkpoint.Open(dir.Path(), db, log, func(error) {})
	require.NoError(t, err)
	t.Cleanup(func() { cache.Close(); _ = db.Close(); dir.Close() })
	return holdingsRig{newHoldings(db, cache.Space("a")), t, cache}
}

func (r holdingsRig) put(identifier string, position uint64) (alert.ID, holding) {
	meta := AlertPayload.With(incident.NewDigest(&cap.Alert{Identifier: identifier}, nil))
	e := &event.Event{ID: event.ID{Log: 1, Seq: position + 1}, Kind: event.KindData, Meta: meta}
	e.Seal()
	require.NoError(r.t, r.store.Commit(store.Write{Records: []store.Record{{Position: position, Event: e}}}))
	id, _ := AlertIn(e)
	stored := holding{event: e.ID, position: position}
	r.set(id, stored)
	return id, stored
}

func (r holdingsRig) save() {
	write, saved := r.Cut()
	batch := r.cache.NewBatch()
	write(batch)
	require.NoError(r.t, batch.Commit(0))
	saved()
}

func TestAnAlertIsFoundHoweverManySavesComeBetweenTheSearchAndTheLoop(t *testing.T) {
	r := newHoldingsRig(t)
	id, stored := r.put("a", 1)
	tooEarly := r.search(id)
	require.False(t, tooEarly.held())
	r.Cut() // It is abandoned.
	for range 4 {
		r.save()
		require.Equal(t, stored, r.find(id, tooEarly))
		require.Equal(t, stored, r.find(id, finding{}))
	}
	_, known := r.inMemory(id)
	require.False(t, known)
	require.Len(t, r.recent, 3)

	beforePruning := r.search(id)
	r.set(id, holding{})
	for range 4 {
		require.False(t, r.find(id, beforePruning).held())
		r.save()
	}
}

func TestAWrongCheckpointTurnsNoAlertAway(t *testing.T) {
	r := newHoldingsRig(t)
	replaced, _ := r.put("a", 1)
	kept, stored := r.put("b", 1)
	lost := alert.ID{1}
	r.set(lost, holding{position: 2})
	r.save()
	require.False(t, r.search(replaced).held())
	require.False(t, r.search(lost).held())
	require.Equal(t, stored, r.search(kept).holding)
}
