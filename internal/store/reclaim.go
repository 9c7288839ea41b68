package store

import (
	"bytes"
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
)

const (
	// stretchSize is how many bytes of tables are rewritten together, give or take a table.
	stretchSize = 8 << 20
	// pinnedPoll is how often reclaiming looks whether readers have let go.
	pinnedPoll = 50 * time.Millisecond
)

// A reclaimer gives the space of pruned records back to the disk. Pebble does so
// only as a side effect of further writes, which a site with a full disk refuses.
//
// A compaction frees nothing until it has copied all that is kept in its tables,
// and it takes every table that one table of deletions overlaps. So the deletions
// are cut into stretches as they are written, which also keeps small the
// compactions that Pebble starts by itself.
type reclaimer struct {
	// cuts holds the sorted keys at which stretches begin, one for each stretchSize of the store.
	cuts   atomic.Pointer[[][]byte]
	wanted chan struct{}
	stop   context.CancelFunc
}

func (r *reclaimer) planCuts(tables []pebble.SSTableInfo) {
	slices.SortFunc(tables, func(a, b pebble.SSTableInfo) int { return bytes.Compare(a.Smallest.UserKey, b.Smallest.UserKey) })
	var cuts [][]byte
	size := uint64(0)
	for _, table := range tables {
		if first := table.Smallest.UserKey; size > 0 && size+table.Size > stretchSize && isRecordKey(first) {
			cuts, size = append(cuts, bytes.Clone(first)), 0
		}
		size += table.Size
	}
	r.cuts.Store(&cuts)
}

func isRecordKey(k []byte) bool { return (k[0] == bodyKey || k[0] == headerKey) && positionOf(k) > 0 }

// endOfStretch returns the first cut after start, or limit if that comes sooner.
func (r *reclaimer) endOfStretch(start, limit []byte) []byte {
	if cuts := r.cuts.Load(); cuts != nil {
		next, _ := slices.BinarySearchFunc(*cuts, append(slices.Clip(start), 0), bytes.Compare)
		if next < len(*cuts) && bytes.Compare((*cuts)[next], limit) < 0 {
			return (*cuts)[next]
		}
	}
	return limit
}

// wake never waits: a pass that is already due covers this pruning too.
func (r *reclaimer) wake() {
	select {
	case r.wanted <- struct{}{}:
	default:
	}
}

// startMaintenance begins with a pass of each kind, since the last run may have left one unfinished.
func (s *Store) startMaintenance() {
	ctx, stop := context.WithCancel(context.Background())
	s.reclaimer.wanted, s.reclaimer.stop = make(chan struct{}, 1), stop
	s.users.Go(func() { s.compressInLulls(ctx) })
	s.users.Go(func() {
		for {
			s.reclaim(ctx)
			select {
			case <-s.reclaimer.wanted:
			case <-ctx.Done():
				return
			}
		}
	})
}

func (s *Store) reclaim(ctx context.Context) {
	base, err := s.Base()
	if err != nil || base.Position == 0 {
		return
	}
	for _, kind := range []byte{bodyKey, headerKey} {
		for from := uint64(0); from <= base.Position && s.awaitUnpinned(ctx); {
			end := positionOf(s.reclaimer.endOfStretch(key(kind, from), key(kind, base.Position+1)))
			// Compact includes its end, so that must fall short of the next stretch. A
			// failure is logged as a background error, and need not hold up the others.
			_ = recovered(func() error { return s.db.Compact(ctx, key(kind, from), append(key(kind, end-1), 0), false) })
			from = end
		}
	}
}

// awaitUnpinned waits while a backup or a long read keeps replaced tables on the
// disk, since rewriting more would then take space instead of freeing it.
func (s *Store) awaitUnpinned(ctx context.Context) (goOn bool) {
	for ctx.Err() == nil && s.Err() == nil {
		if m := s.db.Metrics(); m.Snapshots.Count == 0 && m.Table.ZombieSize+m.Table.ObsoleteSize < stretchSize {
			return true
		}
		select {
		case <-time.After(pinnedPoll):
		case <-ctx.Done():
		}
	}
	return false
}
