package retention

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/board"
	"alertnet/internal/engine"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/ownership"
	"alertnet/internal/register"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

const (
	// newsStep is how many records are indexed between looks at the news.
	newsStep = 20_000
	// Indexing goes on until at most lastStretch records are left for the board's lock, or for maxPasses.
	lastStretch, maxPasses = 500, 8
)

// A pruning prepares, outside the loop and the board's lock, the state that remains.
type pruning struct {
	now    time.Time
	base   store.Base
	survey *board.Survey
	// leaving holds the alerts that go.
	leaving *incident.Leaving
	// keep lists the records up to the base that stay, in order, and logs has their logs.
	keep []uint64
	logs map[uint64]bool
	// unwanted lists the objects whose fields go.
	unwanted []string
	index    *board.Spare
	// indexed is the last position that index has taken.
	indexed uint64
}

// prune drops the history up to a position that is older than the retention, is
// held by every site, and belongs to no incident that goes on.
func (k *Keeper) prune(ctx context.Context, limit uint64, now time.Time, retention time.Duration) error {
	index, err := k.board.Spare(ctx)
	if err != nil {
		return err
	}
	defer index.Close()
	var former uint64
	prunable, err := host.Ask(ctx, k.host.Loop, func() uint64 {
		former = k.host.Engine.Base
		return k.host.Engine.Prunable()
	})
	if err != nil {
		return err
	}
	p := &pruning{now: now, index: index, logs: map[uint64]bool{}}
	if p.base.Position, err = k.lastOld(former, min(limit, prunable), now.Add(-retention)); err != nil || p.base.Position == 0 {
		return err
	}
	if p.survey, err = index.Survey(); err != nil {
		return err
	}
	defer p.survey.Close()
	p.chooseLeaving()
	dropped, err := k.chooseKept(ctx, p)
	if dropped == 0 || err != nil {
		return err
	}
	if err := k.makeBase(ctx, p); err != nil || p.base.State == nil {
		return err
	}
	if err := k.host.PreparePruning(ctx, store.Write{Base: &p.base, Keep: p.keep}); err != nil {
		return err
	}
	if err := k.reindex(ctx, p); err != nil {
		return err
	}
	if err := k.finish(ctx, p); err != nil {
		return err
	}
	k.host.Log.WithField("records", dropped).Info("pruned old history")
	// Until it is flushed the checkpoint is of the former base, and a crash costs a rebuild.
	_ = k.board.Flush()
	return k.forget(ctx, p)
}

// lastOld returns the last record up to a limit that was received before a time.
// It reads all that are due, since the clock may have been wrong for a while.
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

// reindex builds the index of what stays, nearly up to the present.
func (k *Keeper) reindex(ctx context.Context, p *pruning) error {
	for passes := 0; passes < maxPasses; {
		k.board.Lock()
		last, news := k.board.Position, p.survey.News()
		k.board.Unlock()
		if p.isStaleAfter(news) {
			return errNews
		}
		if passes > 0 && last-p.indexed <= lastStretch {
			break
		}
		if err := p.catchUp(ctx, k.host.Store, last, newsStep); err != nil {
			return err
		}
		if p.indexed == last {
			passes++
		}
	}
	return p.index.Build()
}

// catchUp indexes the records up to a position, or at most a number of them.
func (p *pruning) catchUp(ctx context.Context, db *store.Store, to uint64, most int) error {
	for r, err := range db.Headers(p.indexed+1, to) {
		if err = cmp.Or(err, ctx.Err()); err == nil && !p.drops(r.Position) {
			err = p.index.Add(r)
		}
		if p.indexed, most = r.Position, most-1; err != nil || most == 0 {
			return err
		}
	}
	p.indexed = to
	return nil
}

var errNews = errors.New("old history has just had news")

func (p *pruning) isStaleAfter(news *board.Touched) bool {
	for id := range news.Alerts {
		if p.leaving.Has(id) {
			return true
		}
	}
	for _, object := range p.unwanted {
		if id, ok := ownership.AlertOf(object); news.Objects[object] || ok && news.Alerts[id] {
			return true
		}
	}
	return false
}

// finish holds the board still while the loop prunes the store.
func (k *Keeper) finish(ctx context.Context, p *pruning) error {
	b, e := k.board, k.host.Engine
	b.Lock()
	defer b.Unlock()
	if p.isStaleAfter(p.survey.News()) {
		return errNews
	}
	if err := cmp.Or(p.catchUp(ctx, k.host.Store, b.Position, math.MaxInt), p.index.Build()); err != nil {
		return err
	}
	write := store.Write{Base: &p.base, Keep: p.keep, Local: k.leftBehind(p)}
	p.index.Count(write)
	if err := p.survey.Err(); err != nil {
		return err
	}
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
		register.Sweep(e.State, p.now)
		return nil
	})
	if err = cmp.Or(err, failure); err != nil {
		return err
	}
	return p.index.Replace(p.base.Position, p.logs)
}

// forget lets the alerts that have gone be taken again.
func (k *Keeper) forget(ctx context.Context, p *pruning) (err error) {
	var gone []alert.ID
	tell := func() {
		err = k.host.Run(ctx, func() { k.log.Forget(gone) })
	}
	for held := range p.leaving.After(0) {
		if gone = append(gone, held.ID); len(gone) == askStep {
			if tell(); err != nil {
				return err
			}
			gone = nil
		}
	}
	tell()
	return err
}
