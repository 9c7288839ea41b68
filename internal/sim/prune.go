package sim

import (
	"slices"

	"alertnet/internal/codec"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/ownership"
	"alertnet/internal/store"
)

// prune replaces some of the stable events by a base.
func (p *process) prune() {
	d := p.disk
	stable, _ := d.find(p.engine.Prunable() + 1)
	if stable > 0 {
		p.pruneTo(d.records[pick(p.world, stable-1, p.random.IntN(stable))].Position)
	}
}

func (p *process) pruneTo(position uint64) {
	d := p.disk
	state, err := engine.ReadState(d.base.Base, machines)
	insist(err == nil, "P2", "site %s cannot read its base: %v", p.site, err)
	seen := d.base.witness.copy()
	for r := range (drive{p, d}).Headers(0, position) {
		entries, err := state.Replay(nil, r)
		insist(err == nil, "P2", "site %s cannot replay its disk: %v", p.site, err)
		p.judge.observe(seen, entries...)
	}
	p.judge.compare(seen, &ownership.Of(state).Table)
	state.Core.Forget(p.remembered, func(uint64) bool { return false })
	next := store.Base{Position: position}
	if next.State, err = state.Encode(); err != nil {
		return
	}
	if checkRestores(next); p.level == event.FirstLevel {
		next.State = asFirstRelease(state)
	}
	p.logf("%s: prunes to position %d", p.site, position)
	err = p.engine.Prune(store.Write{Base: &next})
	insist(err == nil, "P2", "site %s cannot prune: %v", p.site, err)
	d.base.witness = *seen
	p.checkWhereabouts()
	p.judge.met["prune"]++
}

// asFirstRelease returns a base that ends with the table, and so says nothing of the sites' levels.
func asFirstRelease(state *engine.State) (base []byte) {
	_, _ = state.Core.WriteBase(func(w *codec.Writer) {
		ownership.Of(state).Save(w)
		base = slices.Clone(*w)
	})
	return base
}

// checkRestores objects if anything in a base is lost on reading it. Some of it,
// such as a vote, is needed too seldom for its loss to show otherwise.
func checkRestores(b store.Base) {
	restored, err := engine.ReadState(b, machines)
	insist(err == nil, "P2", "a base cannot be read: %v", err)
	again, _ := restored.Encode()
	insist(slices.Equal(b.State, again), "P4", "a base does not restore the state that it was made from")
}

// fetchBase takes over a neighbour's base, and starts again from it.
func (p *process) fetchBase(e *end) {
	theirs := e.far.owner.disk.base
	if theirs.State == nil || e.closed || e.far.closed || !e.passes() || !e.far.passes() {
		return
	}
	p.whenIdle(func() {
		state, err := engine.ReadState(theirs.Base, machines)
		insist(err == nil, "P2", "site %s cannot read a peer's base: %v", p.site, err)
		covered, err := p.engine.Adopt(state)
		if err != nil {
			p.failed(err, true)
			return
		}
		p.logf("%s: adopts the base of %s", p.site, e.peer())
		d := p.disk
		d.base, d.records = theirs, slices.DeleteFunc(d.records, func(r store.Record) bool { return covered(r.ID) })
		for i := range d.records {
			d.records[i].Position = theirs.Position + uint64(i) + 1
		}
		p.judge.met["base"]++
		p.kill()
		p.start()
	})
}
