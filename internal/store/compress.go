package store

import (
	"bytes"
	"context"
	"slices"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
)

const (
	// leastPlain is how many bytes of plain tables are worth a pass. Each pass makes a small one itself.
	leastPlain = 4 << 20
	// mostPlain is how many bytes may wait for a lull.
	mostPlain = 256 << 20
	// lull is how long no table must have been flushed for a burst to count as over.
	lull = 2 * time.Second
	// compressingRoom is the free space that a pass needs, since a full disk stops the site.
	compressingRoom = 16 * stretchSize
)

// A compressor rewrites new tables with zstd. Doing that as they are flushed would
// add a sixth to all the work on an alert, so it waits until a burst is over.
// It also compresses the tables that the first release left.
type compressor struct {
	// flushed has the size of each table that is flushed. A report that finds it full is dropped.
	flushed chan uint64
	// done holds the tables that need no more work: compressed ones, and those that cannot be read.
	done map[uint64]bool
}

func (c *compressor) noteFlush(info pebble.FlushInfo) {
	size := uint64(0)
	for _, table := range info.Output {
		size += table.Size
	}
	select {
	case c.flushed <- size:
	default:
	}
}

// compressInLulls runs until ctx ends.
func (s *Store) compressInLulls(ctx context.Context) {
	quiet, waiting := time.NewTimer(lull), uint64(0)
	defer quiet.Stop()
	for {
		select {
		case size := <-s.compressor.flushed:
			if waiting += size; waiting < mostPlain {
				quiet.Reset(lull)
				continue
			}
		case <-quiet.C:
		case <-ctx.Done():
			return
		}
		waiting = 0
		s.compress(ctx)
	}
}

// compress rewrites the tables of records that are plain, a stretch at a time.
func (s *Store) compress(ctx context.Context) {
	plain, total := s.plainTables(ctx), uint64(0)
	for _, table := range plain {
		total += table.Size
	}
	for total >= leastPlain && len(plain) > 0 && s.awaitUnpinned(ctx) {
		if free, err := s.Free(); err == nil && free < compressingRoom {
			return
		}
		count := 1
		for size := plain[0].Size; count < len(plain) && size < 2*stretchSize && adjoin(plain[count-1], plain[count]); count++ {
			size += plain[count].Size
		}
		// These tables then stay plain until the next start, and need not hold up the others.
		_ = recovered(func() error { return s.rewrite(ctx, plain[:count]) })
		for _, table := range plain[:count] {
			s.compressor.done[uint64(table.BackingSSTNum)] = true
		}
		plain = plain[count:]
	}
}

// adjoin reports whether no other table of records lies between two.
func adjoin(a, b pebble.SSTableInfo) bool {
	const gap = 1 << 16 // Most events have no body, and leave a gap among the bodies.
	last, first := a.Largest.UserKey, b.Smallest.UserKey
	return last[0] == first[0] && positionOf(first) <= positionOf(last)+gap
}

// plainTables returns them in the order of their keys.
func (s *Store) plainTables(ctx context.Context) (plain []pebble.SSTableInfo) {
	done := map[uint64]bool{}
	for _, table := range s.tables() {
		number, isPlain := uint64(table.BackingSSTNum), false
		if !s.compressor.done[number] && isRecordKey(table.Smallest.UserKey) && ctx.Err() == nil {
			_ = s.readTable(nameOf(table), func(r *sstable.Reader) error {
				properties, err := r.ReadPropertiesBlock(ctx, nil)
				isPlain = err == nil && properties.CompressionName == sstable.NoCompression.Name
				return err
			})
		}
		if done[number] = !isPlain; isPlain {
			plain = append(plain, table)
		}
	}
	s.compressor.done = done
	slices.SortFunc(plain, func(a, b pebble.SSTableInfo) int { return bytes.Compare(a.Smallest.UserKey, b.Smallest.UserKey) })
	return plain
}

// rewrite deletes a key that no record has from each table. Pebble only moves a
// table that nothing overlaps, and has no other way to be told to rewrite it.
func (s *Store) rewrite(ctx context.Context, tables []pebble.SSTableInfo) error {
	// Or the deletions would share a table with the newest records, and overlap all between.
	s.reclaimer.planCuts(s.tables())
	batch := s.db.NewBatch()
	defer batch.Close()
	for _, table := range tables {
		// Pebble would try a damaged one again for ever.
		if err := s.readTable(nameOf(table), (*sstable.Reader).ValidateBlockChecksums); err != nil {
			return err
		}
		_ = batch.Delete(append(slices.Clip(table.Smallest.UserKey), 0), nil)
	}
	if err := batch.Commit(pebble.NoSync); err != nil {
		return err
	}
	return s.db.Compact(ctx, tables[0].Smallest.UserKey, append(slices.Clip(tables[len(tables)-1].Largest.UserKey), 0), false)
}
