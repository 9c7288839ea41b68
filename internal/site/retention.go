package site

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/incident"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// retain prunes a hundred times in each retention period, and at least daily.
func (s *Site) retain() {
	// A site that is restarted every day must prune too.
	for pause := time.Hour; ; pause = 24 * time.Hour {
		select {
		case <-time.After(min(max(s.settings.Load().Retention/100, 200*time.Millisecond), pause)):
		case <-s.ctx.Done():
			return
		}
		if err := s.Prune(s.ctx, time.Now()); err != nil && s.Err() == nil {
			s.log.WithError(err).Error("old history could not be pruned")
		}
		s.releasePruned()
	}
}

// takeHeavy waits for the right to build a second index.
func (s *Site) takeHeavy(ctx context.Context) (release func(), err error) {
	select {
	case s.heavy <- struct{}{}:
		return func() { <-s.heavy }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// A pruning prepares, outside the loop, the state that remains.
type pruning struct {
	now  time.Time
	base store.Base
	// prunable holds the alerts that go.
	prunable map[alert.ID]bool
	// keep lists the records up to the base that stay, in order.
	keep  []uint64
	index *incident.Index
	// indexed is the last position that index has taken.
	indexed uint64
}

// Prune drops the history that, at a given time, is older than the retention,
// is held by every site, and belongs to no incident that goes on.
func (s *Site) Prune(ctx context.Context, now time.Time) error {
	release, err := s.takeHeavy(ctx)
	if err != nil {
		return err
	}
	defer release()
	stable, err := read(ctx, s, s.core.StablePosition)
	if err != nil {
		return err
	}
	old, err := s.store.Base()
	if err != nil {
		return err
	}
	p := &pruning{now: now, base: old, index: newIndex(s.store)}
	if p.base.Position, err = s.lastOld(old.Position, stable, now); err != nil {
		return err
	}
	dropped, err := s.chooseKept(p)
	if dropped == 0 || err != nil {
		return err
	}
	scratch, err := s.replayScratch(ctx, old, p.base.Position, nil)
	if err != nil {
		return err
	}
	if scratch.View().Network == 0 {
		return nil
	}
	if p.base.State, err = scratch.Base(); err != nil {
		return err
	}
	// The second pass leaves the loop only what arrived during it.
	for range 2 {
		if err := p.catchUp(ctx, s.store, s.Stream("").position); err != nil {
			return err
		}
	}
	failure, err := read(s.ctx, s, func() error { return s.finishPruning(p) })
	if err = cmp.Or(err, failure); err == nil {
		s.log.WithField("records", dropped).Info("pruned old history")
	}
	return err
}

// lastOld returns the end of the run of records that are older than the retention.
// It reads them all, since the clock may have been wrong for a while.
func (s *Site) lastOld(after, limit uint64, now time.Time) (uint64, error) {
	cutoff := now.Add(-s.settings.Load().Retention).UnixMilli()
	for r, err := range s.store.Headers(after+1, limit) {
		if err != nil {
			return 0, err
		}
		if r.Received < cutoff {
			after = r.Position
		} else if r.Received <= now.UnixMilli() {
			break
		}
	}
	return after, nil
}

// chooseKept keeps whatever is about an incident that is not over, or an object that is selected.
func (s *Site) chooseKept(p *pruning) (dropped int, err error) {
	if p.base.Position == 0 {
		return 0, nil
	}
	s.mu.RLock()
	p.prunable = s.prunable(p.base.Position, p.now)
	prunable, wanted := p.prunable, map[uint64]bool{}
	for id, marks := range s.history.byAlert {
		_, known := s.index.Position(id)
		for _, m := range marks {
			wanted[m.position] = wanted[m.position] || known && !prunable[id] && m.op == nil
		}
	}
	for _, position := range s.history.receivers {
		wanted[position] = true
	}
	objects := maps.Clone(s.history.byObject)
	s.mu.RUnlock()
	_, err = read(s.ctx, s, func() (none struct{}) {
		for object, marks := range objects {
			if _, held := s.core.Table().Lookup(object); held {
				for _, m := range marks {
					wanted[m.position] = true
				}
			}
		}
		return none
	})
	if err != nil {
		return 0, err
	}
	for r, err := range s.store.Headers(0, p.base.Position) {
		if err != nil {
			return 0, err
		}
		keep := wanted[r.Position]
		if kind, digest := payloadOf(r.Event); kind == alertPayload {
			id, _ := incident.DigestID(digest)
			keep = !prunable[id]
		}
		if keep {
			p.keep = append(p.keep, r.Position)
		} else {
			dropped++
		}
	}
	return dropped, nil
}

// prunable returns the alerts of the incidents that are over, and of which
// nothing has been stored after a position. It needs the read lock.
func (s *Site) prunable(position uint64, now time.Time) map[alert.ID]bool {
	prunable := map[alert.ID]bool{}
	for _, held := range s.index.Prunable(position+1, now) {
		prunable[held.ID] = true
	}
	// A later copy of an alert would come back to life without its Cancel.
	for _, history := range []map[alert.ID][]mark{s.history.byAlert, s.history.copies} {
		for id, marks := range history {
			if prunable[id] && slices.ContainsFunc(marks, func(m mark) bool { return m.position > position }) {
				for _, member := range s.index.Members(id) {
					delete(prunable, member)
				}
			}
		}
	}
	return prunable
}

// replayScratch rebuilds the protocol's state from a base up to a position,
// with just the records that include accepts, if it is set.
func (s *Site) replayScratch(ctx context.Context, base store.Base, to uint64, include func(store.Record) bool) (*replica.Replica, error) {
	scratch, err := replica.New(replica.Config{}, base.State)
	if err != nil {
		return nil, err
	}
	for r, err := range s.store.Headers(base.Position+1, to) {
		if err == nil && (include == nil || include(r)) {
			err = scratch.Replay(r.Position, r.Event)
			scratch.Flush()
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
	}
	return scratch, nil
}

func (p *pruning) drops(position uint64) bool {
	if position > p.base.Position {
		return false
	}
	_, kept := slices.BinarySearch(p.keep, position)
	return !kept
}

func (p *pruning) catchUp(ctx context.Context, db *store.Store, to uint64) error {
	for r, err := range db.Headers(p.indexed+1, to) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if !p.drops(r.Position) {
			indexRecord(p.index, r)
		}
	}
	p.indexed = to
	return nil
}

// indexRecord ignores errors, which were logged when the record first arrived.
func indexRecord(index *incident.Index, r store.Record) {
	switch kind, data := payloadOf(r.Event); kind {
	case alertPayload:
		_, _ = index.Add(r.Position, stampOf(r.Event), data)
	case decisionPayload:
		_, _ = index.Apply(stampOf(r.Event), decodeDecision(data).action)
	}
}

// finishPruning runs in the loop, between rounds.
func (s *Site) finishPruning(p *pruning) error {
	if p.base.Position > max(s.core.StablePosition(), s.base) {
		return errors.New("a site that lacks it has just joined")
	}
	if !maps.Equal(p.prunable, s.prunable(p.base.Position, p.now)) {
		return errors.New("an old incident has just had news")
	}
	if err := p.catchUp(s.ctx, s.store, s.position); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.store.Commit(store.Write{Base: &p.base, Keep: p.keep}); err != nil {
		return err
	}
	s.core.Prune(p.base.Position)
	s.base, s.index, s.recent = p.base.Position, p.index, recent{}
	s.claims.regrouped()
	s.history.network = slices.DeleteFunc(s.history.network, p.drops)
	pruneMarks(s.history.byAlert, p.drops)
	pruneMarks(s.history.copies, p.drops)
	pruneMarks(s.history.byObject, p.drops)
	return nil
}

func pruneMarks[K comparable](history map[K][]mark, drops func(uint64) bool) {
	for key, marks := range history {
		if history[key] = slices.DeleteFunc(marks, func(m mark) bool { return drops(m.position) }); len(history[key]) == 0 {
			delete(history, key)
		}
	}
}
