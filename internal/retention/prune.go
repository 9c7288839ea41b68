package retention

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/board"
	"alertnet/internal/engine"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/ownership"
	"alertnet/internal/register"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// A pruning prepares, outside the loop, the state that remains.
type pruning struct {
	now  time.Time
	base store.Base
	// prunable holds the alerts that go.
	prunable map[alert.ID]bool
	// keep lists the records up to the base that stay, in order, and logs has their logs.
	keep []uint64
	logs map[uint64]bool
	// unwanted lists the objects whose fields go.
	unwanted []string
	index    *incident.Index
	// indexed is the last position that index has taken.
	indexed uint64
}

// prune drops the history up to a position that is older than the retention, is
// held by every site, and belongs to no incident that goes on.
func (k *Keeper) prune(ctx context.Context, limit uint64, now time.Time, retention time.Duration) error {
	release, err := k.board.SecondIndex(ctx)
	if err != nil {
		return err
	}
	defer release()
	var former uint64
	prunable, err := host.Ask(ctx, k.host.Loop, func() uint64 {
		former = k.host.Engine.Base
		return k.host.Engine.Prunable()
	})
	if err != nil {
		return err
	}
	p := &pruning{now: now, index: board.NewIndex(k.host.Store), logs: map[uint64]bool{}}
	if p.base.Position, err = k.lastOld(former, min(limit, prunable), now.Add(-retention)); err != nil || p.base.Position == 0 {
		return err
	}
	dropped, err := k.chooseKept(ctx, p)
	if dropped == 0 || err != nil {
		return err
	}
	if err := k.makeBase(ctx, p); err != nil || p.base.State == nil {
		return err
	}
	// The second pass leaves for the board's lock only what arrived during it.
	for range 2 {
		k.board.RLock()
		last := k.board.Position
		k.board.RUnlock()
		if err := p.catchUp(ctx, k.host.Store, last); err != nil {
			return err
		}
	}
	if err = k.finish(ctx, p); err == nil {
		k.host.Log.WithField("records", dropped).Info("pruned old history")
	}
	return err
}

// lastOld returns the last record up to a limit that was received before a time.
// It reads them all, since the clock may have been wrong for a while.
func (k *Keeper) lastOld(after, limit uint64, cutoff time.Time) (uint64, error) {
	for r, err := range k.host.Store.Headers(after+1, limit) {
		if err != nil {
			return 0, err
		}
		if r.Received < cutoff.UnixMilli() {
			after = r.Position
		}
	}
	return after, nil
}

// chooseKept keeps whatever is about an incident that is not over, or an object that is selected.
func (k *Keeper) chooseKept(ctx context.Context, p *pruning) (dropped int, err error) {
	b := k.board
	b.RLock()
	p.prunable = k.prunable(p)
	wanted := map[uint64]bool{}
	for id, marks := range b.History.ByAlert {
		_, known := b.Index.Position(id)
		for _, m := range marks {
			wanted[m.Position] = wanted[m.Position] || known && !p.prunable[id] && m.Operation == nil
		}
	}
	for position, alerts := range b.History.Selects {
		wanted[position] = slices.ContainsFunc(alerts, func(id alert.ID) bool {
			_, known := b.Index.Position(id)
			return known && !p.prunable[id]
		})
	}
	for _, position := range b.History.Receivers {
		wanted[position] = true
	}
	objects := maps.Clone(b.History.ByObject)
	b.RUnlock()
	held, err := k.selected(ctx, slices.Collect(maps.Keys(objects)))
	if err != nil {
		return 0, err
	}
	for object := range held {
		for _, m := range objects[object] {
			wanted[m.Position] = true
		}
	}
	for r, err := range k.host.Store.Headers(0, p.base.Position) {
		if err != nil {
			return 0, err
		}
		keep := wanted[r.Position]
		if kind, _ := alertlog.PayloadOf(r.Event); kind == alertlog.AlertPayload {
			id, _ := alertlog.AlertIn(r.Event)
			keep = !p.prunable[id]
		}
		if keep {
			p.keep, p.logs[r.Log] = append(p.keep, r.Position), true
		} else {
			dropped++
		}
	}
	return dropped, nil
}

// selected asks the loop, a little at a time, which objects are held.
func (k *Keeper) selected(ctx context.Context, objects []string) (map[string]bool, error) {
	held := map[string]bool{}
	for some := range slices.Chunk(objects, 10_000) {
		_, err := host.Ask(ctx, k.host.Loop, func() (none struct{}) {
			for _, object := range some {
				if _, found := ownership.Of(k.host.Engine.State).Lookup(object); found {
					held[object] = true
				}
			}
			return none
		})
		if err != nil {
			return nil, err
		}
	}
	return held, nil
}

// prunable returns the alerts of the incidents that are over, and of which
// nothing has been stored after the base. It needs the read lock.
func (k *Keeper) prunable(p *pruning) map[alert.ID]bool {
	prunable, b := map[alert.ID]bool{}, k.board
	var wanted []alert.ID
	// A later copy of an alert would come back to life without its Cancel.
	for _, history := range []map[alert.ID][]board.Mark{b.History.ByAlert, b.History.Copies} {
		for id, marks := range history {
			if slices.ContainsFunc(marks, func(m board.Mark) bool { return m.Position > p.base.Position }) {
				wanted = append(wanted, id)
			}
		}
	}
	for held := range b.Index.Prunable(p.base.Position+1, p.now, wanted...).After(0) {
		prunable[held.ID] = true
	}
	return prunable
}

// makeBase leaves the state empty if no network had been founded by then.
func (k *Keeper) makeBase(ctx context.Context, p *pruning) error {
	state, err := engine.Rebuild(ctx, k.host.Store, k.host.Machines(), p.base.Position, nil)
	if err != nil || state.Core.View().Network == 0 {
		return err
	}
	if err := k.chooseFields(ctx, p, ownership.Of(state)); err != nil {
		return err
	}
	register.Sweep(state, p.now)
	state.Core.Forget(replica.RememberedLogs, func(log uint64) bool { return p.logs[log] })
	p.base.State, err = state.Encode()
	return err
}

// chooseFields drops the fields of objects that nobody holds and that nothing which stays is about.
func (k *Keeper) chooseFields(ctx context.Context, p *pruning, table *ownership.Machine) error {
	var objects []string
	for field := range table.AllFields() {
		objects = append(objects, field.Object)
	}
	objects = slices.Compact(objects)
	held, err := k.selected(ctx, objects)
	if err != nil {
		return err
	}
	k.board.RLock()
	defer k.board.RUnlock()
	for _, object := range objects {
		if !held[object] && !k.mentioned(p, object) {
			p.unwanted = append(p.unwanted, object)
			table.DropFields(object)
		}
	}
	return nil
}

// mentioned reports whether anything that stays is about an object. It needs the read lock.
func (k *Keeper) mentioned(p *pruning, object string) bool {
	marks := k.board.History.ByObject[object]
	if id, ok := ownership.AlertOf(object); ok {
		if _, known := k.board.Index.Position(id); known && !p.prunable[id] {
			return true
		}
		marks = k.board.History.ByAlert[id]
	}
	return slices.ContainsFunc(marks, func(m board.Mark) bool { return !p.drops(m.Position) })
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
			board.IndexRecord(p.index, db, r)
		}
	}
	p.index.Build()
	p.indexed = to
	return nil
}

var errNews = errors.New("old history has just had news")

// finish holds the board still while the loop prunes the store.
func (k *Keeper) finish(ctx context.Context, p *pruning) error {
	b, e := k.board, k.host.Engine
	b.Lock()
	defer b.Unlock()
	if !maps.Equal(p.prunable, k.prunable(p)) || slices.ContainsFunc(p.unwanted, func(object string) bool { return k.mentioned(p, object) }) {
		return errNews
	}
	if err := p.catchUp(ctx, k.host.Store, b.Position); err != nil {
		return err
	}
	write, gone := store.Write{Base: &p.base, Keep: p.keep, Local: k.leftBehind(p)}, slices.Collect(maps.Keys(p.prunable))
	failure, err := host.Ask(ctx, k.host.Loop, func() error {
		table := ownership.Of(e.State)
		for _, object := range p.unwanted {
			if _, held := table.Lookup(object); held {
				return errNews
			}
		}
		if err := e.Prune(write); err != nil {
			return err
		}
		for _, object := range p.unwanted {
			table.DropFields(object)
		}
		k.log.Forget(gone)
		register.Sweep(e.State, p.now)
		return nil
	})
	if err = cmp.Or(err, failure); err != nil {
		return err
	}
	b.Base, b.Index, b.Recent = p.base.Position, p.index, store.Recent{}
	b.Claims.RegroupAll()
	b.History.Prune(p.drops)
	return nil
}
