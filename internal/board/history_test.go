package board

import (
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/alert"
	"alertnet/internal/event"
	"alertnet/internal/ownership"
	"alertnet/internal/store"
)

func TestASplitLeavesTheIncidentsNotesAndTakesTheAlerts(t *testing.T) {
	first, stayer, b := alert.ID{1}, alert.ID{2}, Board{History: newHistory(), Index: NewIndex(nil)}
	for n, object := range []string{ownership.IncidentObject(first), ownership.AlertObject(first), "pump"} {
		b.file(object, store.Record{Position: uint64(n + 1), Event: &event.Event{}})
	}
	h := &b.History
	h.move([]alert.ID{first}, stayer, 9)
	require.Equal(t, map[alert.ID][]Mark{stayer: {{Position: 1}}, first: {{Position: 2, ofAlert: true}}}, h.ByAlert)

	h.Prune(func(position uint64) bool { return position != 2 })
	require.Len(t, h.ByAlert, 1)
	require.Empty(t, h.ByObject)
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
