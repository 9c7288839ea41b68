package board

import (
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/alertlog"
	"alertnet/internal/event"
)

func TestTheDatabasesRecordsAreSkipped(t *testing.T) {
	traffic := &emptyHistory(t).Traffic
	for i, kind := range "dnnndddnd" {
		payload := map[rune]alertlog.PayloadKind{'d': alertlog.AppendPayload, 'n': alertlog.NotePayload}[kind]
		traffic.note(uint64(i+1), &event.Event{Kind: event.KindData, Meta: payload.With(nil)})
	}
	var runs [][2]uint64
	for from, to := traffic.Before(9, 2); to > 0; from, to = traffic.Before(from-1, 2) {
		runs = append(runs, [2]uint64{from, to})
	}
	require.Equal(t, [][2]uint64{{8, 8}, {3, 4}, {2, 2}}, runs)
}
