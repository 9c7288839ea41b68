package store

import (
	"fmt"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/stretchr/testify/require"

	"alertnet/internal/event"
)

func wordy(position uint64) Record {
	var body []byte
	for n := position; len(body) < 3000; n = n*6364136223846793005 + 1 {
		body = fmt.Appendf(body, "The road to the quay is closed at kilometre %d. ", n>>50)
	}
	e := &event.Event{ID: event.ID{Log: 7, Seq: position + 1}, Kind: event.KindData, Meta: []byte("meta"), Body: body}
	e.Seal()
	return Record{position, int64(position), e}
}

func TestPlainTablesAreCompressedOnceAndReadBackWhole(t *testing.T) {
	files := vfs.NewMem()
	s := inMemory(t, files)
	// The test makes the passes itself.
	s.reclaimer.stop()
	s.users.Wait()
	tables := func() (numbers []uint64, size uint64) {
		for _, table := range s.tables() {
			numbers, size = append(numbers, uint64(table.BackingSSTNum)), size+table.Size
		}
		return numbers, size
	}
	const perPass = 1600
	position := uint64(0)
	for pass := range uint64(2) {
		for range 4 {
			var w Write
			for range perPass / 4 {
				position++
				w.Records = append(w.Records, wordy(position))
			}
			require.NoError(t, s.Commit(w))
			s.flush()
		}
		if pass == 1 {
			// These tables have already been moved to the last level, as an old store's have.
			for _, table := range s.plainTables(t.Context()) {
				require.NoError(t, s.db.Compact(t.Context(), table.Smallest.UserKey, table.Largest.UserKey, false))
			}
		}
		_, before := tables()
		require.Greater(t, before, uint64(perPass*3000))
		s.compress(t.Context())
		numbers, after := tables()
		require.Less(t, after, (pass+1)*perPass*600)
		require.Empty(t, s.plainTables(t.Context()))

		s.compress(t.Context())
		again, _ := tables()
		require.Equal(t, numbers, again, "a pass with nothing to do rewrites nothing")
	}
	require.NoError(t, s.Close())

	s, err := open(files, "store", existing, quiet())
	require.NoError(t, err)
	defer s.Close()
	require.Empty(t, s.CheckTables())
	read := uint64(0)
	for r, err := range s.Survivors() {
		require.NoError(t, err)
		read++
		require.Equal(t, wordy(read).Body, r.Body)
	}
	require.Equal(t, position, read)
}
