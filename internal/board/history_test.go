package board

import (
	"testing"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"alertnet/internal/alert"
	"alertnet/internal/checkpoint"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/ownership"
	"alertnet/internal/store"
)

func emptyHistory(t *testing.T) *History {
	log := logrus.New()
	dir, err := store.Create(t.TempDir(), log)
	require.NoError(t, err)
	db, err := dir.Open("weir")
	require.NoError(t, err)
	saved, err := checkpoint.Open(dir.Path(), db, log, func(err error) { t.Error(err) })
	require.NoError(t, err)
	t.Cleanup(func() { saved.Close(); _ = db.Close(); dir.Close() })
	return newHistory(saved.Space("h"))
}

func TestASplitLeavesTheIncidentsNotesAndTakesTheAlerts(t *testing.T) {
	first, stayer, h := alert.ID{1}, alert.ID{2}, emptyHistory(t)
	b := Board{History: h, Index: incident.NewIndex(incident.Loader{})}
	for n, object := range []string{ownership.IncidentObject(first), ownership.AlertObject(first), "pump"} {
		b.file(object, uint64(n+1), 0)
	}
	h.move([]alert.ID{first}, stayer, 9)
	require.Equal(t, [][]Mark{{{Position: 1}}, {{Position: 2}}, {{Position: 3}}}, [][]Mark{h.OfAlert(stayer), h.OfAlert(first), h.OfObject("pump")})

	for _, kind := range kinds {
		require.Nil(t, h.sweep(kind, nil, 3, []uint64{2}))
	}
	require.Equal(t, []Mark{{Position: 2}}, h.OfAlert(first))
	require.Empty(t, h.OfAlert(stayer))
	require.Empty(t, h.OfObject("pump"))
}

func TestOnlyTheLatestOperationsAreHeldAndAGapIsKnown(t *testing.T) {
	var o Operations
	for order := range uint64(MaxOperations + 10) {
		o.add(&Operation{Operation: &ownership.Operation{}, ID: event.ID{Log: 1, Seq: order + 1}, Order: order + 1})
	}
	require.Len(t, o.Latest, MaxOperations)
	_, whole := o.Since(9)
	require.False(t, whole)
	ops, whole := o.Since(10)
	require.True(t, whole)
	require.Equal(t, uint64(11), ops[0].Order)
	dropped, _ := o.Find(event.ID{Log: 1, Seq: 10})
	require.Nil(t, dropped)
}
