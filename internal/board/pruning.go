package board

import (
	"cmp"
	"context"
	"encoding/binary"
	"maps"
	"slices"

	"alertnet/internal/alert"
	"alertnet/internal/checkpoint"
	"alertnet/internal/codec"
	"alertnet/internal/engine"
	"alertnet/internal/incident"
	"alertnet/internal/store"
)

// A Survey is the board as it stood at one moment, which pruning reads without a lock.
type Survey struct {
	Index   *incident.Index
	History *History

	board    *Board
	snapshot *checkpoint.Snapshot
}

// Touched is what there has been news of since a survey.
type Touched struct {
	Alerts  map[alert.ID]bool
	Objects map[string]bool
}

func newTouched() *Touched { return &Touched{map[alert.ID]bool{}, map[string]bool{}} }

func (t *Touched) alerts(ids ...alert.ID) {
	for i := 0; t != nil && i < len(ids); i++ {
		t.Alerts[ids[i]] = true
	}
}

func (t *Touched) object(name string) {
	if t != nil {
		t.Objects[name] = true
	}
}

// Survey needs the Spare, which keeps two from running at once. The caller must close it.
func (s *Spare) Survey() (*Survey, error) {
	b := s.board
	b.Lock()
	defer b.Unlock()
	b.update()
	if err := b.save(); err != nil {
		return nil, err
	}
	snapshot, err := b.checkpoint.Snapshot()
	if err != nil {
		return nil, err
	}
	index, err := b.openIndex(snapshot.Of(b.spaces.indexes[b.index]))
	if err != nil {
		snapshot.Close()
		return nil, err
	}
	history := newHistory(snapshot.Of(b.spaces.history))
	history.Receivers, b.touched = maps.Clone(b.History.Receivers), newTouched()
	return &Survey{index, history, b, snapshot}, nil
}

// News returns what has been touched since the survey or the last call. It needs the board's lock.
func (s *Survey) News() (news *Touched) {
	s.board.update()
	news, s.board.touched = s.board.touched, newTouched()
	return news
}

// Err says why what has been read does not count, if it does not.
func (s *Survey) Err() error {
	if err := s.Index.Err(); err != nil {
		s.board.checkpoint.Fail(err)
	}
	return s.board.checkpoint.Err()
}

// Close must be called without the board's lock.
func (s *Survey) Close() {
	s.snapshot.Close()
	s.board.Lock()
	defer s.board.Unlock()
	s.board.touched = nil
}

// Later reports whether an alert has a mark or a copy after a position.
func (h *History) Later(id alert.ID, position uint64) bool {
	return h.marks(idGroup(alertKind, id), past(position), nil) != nil || h.marks(idGroup(copyKind, id), past(position), nil) != nil
}

// AlertRemarks visits the marks up to a position that are filed under alerts, other than strong operations.
func (h *History) AlertRemarks(last uint64, visit func(id alert.ID, position uint64)) {
	h.each(alertKind, nil, last, func(_ []byte, l listing) bool {
		if !filingOf(l.key, nil).ran {
			visit(l.id(), l.position)
		}
		return true
	})
}

// ObjectMarks visits the marks of objects up to a position.
func (h *History) ObjectMarks(last uint64, visit func(object string, position uint64)) {
	h.each(objectKind, nil, last, func(_ []byte, l listing) bool {
		visit(codec.NewReader([]byte(l.group[1:])).Text(), l.position)
		return true
	})
}

// pruningsName is the private state that counts a store's prunings.
const pruningsName = engine.LocalPrefix + "prunings"

// storedPrunings returns zero if the count cannot be read, which costs no more than a new checkpoint.
func storedPrunings(db *store.Store) uint64 {
	stored, _ := db.Local(pruningsName)
	return codec.NewReader(stored[pruningsName]).Uint()
}

// Count adds to a pruning's write what tells a start that an earlier checkpoint is out of date. It needs the board's lock.
func (s *Spare) Count(w store.Write) {
	w.Local[pruningsName] = binary.AppendUvarint(nil, s.board.prunings+1)
}

// Replace puts the spare index in the place of the board's, once the store has been pruned
// up to a base. Logs are those with a record that was kept. It needs the board's lock.
func (s *Spare) Replace(base uint64, logs map[uint64]bool) error {
	b := s.board
	b.Base, b.Index, b.index, b.Recent = base, s.Index, 1-b.index, store.Recent{}
	b.prunings++
	b.Claims.RegroupAll()
	maps.DeleteFunc(b.idled, func(_ string, i idling) bool { return i.position <= base })
	for log, last := range b.lastOf {
		if last <= base && !logs[log] {
			delete(b.lastOf, log)
			delete(b.LogSites, log)
		}
	}
	return b.save()
}

// sweepStep bounds the entries that a sweep looks at under the lock.
const sweepStep = 2000

// Sweep has History forget the records that have been pruned. Until then readers pass over them.
func (b *Board) Sweep(ctx context.Context) error {
	b.RLock()
	base, prunings, swept := b.Base, b.prunings, b.swept
	b.RUnlock()
	if swept == prunings {
		return nil
	}
	var kept []uint64
	for r, err := range b.store.Headers(0, base) {
		if err != nil {
			return err
		}
		kept = append(kept, r.Position)
	}
	for _, kind := range kinds {
		for from := []byte{}; from != nil; {
			b.Lock()
			from = b.History.sweep(kind, from, base, kept)
			b.applied(0)
			b.Unlock()
			if err := cmp.Or(ctx.Err(), b.checkpoint.Err()); err != nil {
				return err
			}
		}
	}
	b.Lock()
	defer b.Unlock()
	b.swept = prunings
	return b.save()
}

// sweep returns where to go on, or nil at the end. The outcome of a strong operation
// goes even if its record stays, since it could not be worked out again.
func (h *History) sweep(kind string, from []byte, base uint64, kept []uint64) (next []byte) {
	var seen []listing
	h.each(kind, from, base, func(at []byte, l listing) bool {
		if len(seen) == sweepStep {
			next = slices.Clone(at)
			return false
		}
		seen = append(seen, l)
		return true
	})
	for _, l := range seen {
		if _, stays := slices.BinarySearch(kept, l.position); !stays || kind == operationKind || kind == alertKind && filingOf(l.key, nil).ran {
			h.put(l.position, l.group, l.key, nil)
		}
	}
	return next
}
