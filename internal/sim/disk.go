package sim

import (
	"cmp"
	"slices"

	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/replica"
)

// A disk holds only what was synced, but for executed.
type disk struct {
	base     *base
	records  []*replica.Delivery
	position uint64
	log      uint64
	// A power cut takes executed back to executedSynced.
	executed, executedSynced uint64
	newLife, suspect         bool

	// kept is the judge's note of what this disk has promised to hold.
	kept promises
}

// A base replaces pruned events. The witness is the judge's account of them.
type base struct {
	data    []byte
	witness witness
}

func (d *disk) store(batch replica.Batch) {
	d.records = append(d.records, batch.Append...)
	d.position, d.log = d.records[len(d.records)-1].Position, batch.Log
	d.executedSynced, d.newLife = d.executed, false
}

func (d *disk) find(position uint64) (int, bool) {
	return slices.BinarySearchFunc(d.records, position, func(d *replica.Delivery, p uint64) int { return cmp.Compare(d.Position, p) })
}

func (d *disk) read(position uint64) *event.Event {
	at, found := d.find(position)
	insist(found, "P2", "nothing is stored at position %d", position)
	return d.records[at].Event
}

func (d *disk) copy() *disk {
	c := *d
	c.records, c.kept.events = slices.Clone(d.records), slices.Clone(d.kept.events)
	return &c
}

// replay builds a replica from the base and the first n records.
func (d *disk) replay(j *judge, cfg replica.Config, n int) (*replica.Replica, *witness) {
	var data []byte
	seen := &witness{}
	if d.base != nil {
		data, seen = d.base.data, d.base.witness.copy()
	}
	seen.site = cfg.Site
	r, err := replica.New(cfg, data)
	insist(err == nil, "P2", "site %s cannot read its base: %v", cfg.Site, err)
	for _, record := range d.records[:n] {
		err := r.Replay(record.Position, event.ReadHeader(codec.NewReader(record.Event.Header)))
		insist(err == nil, "P2", "site %s cannot replay its disk: %v", cfg.Site, err)
	}
	j.observe(seen, r.Flush().Effects)
	j.compare(seen, r.Table())
	return r, seen
}

// prune replaces some of the stable events by a base.
func (p *process) prune() {
	d := p.disk
	stable, _ := d.find(p.replica.StablePosition() + 1)
	if stable == 0 {
		return
	}
	n := pick(p.world, stable, 1+p.random.IntN(stable))
	scratch, seen := d.replay(p.judge, replica.Config{Site: p.site}, n)
	data, err := scratch.Base()
	if err != nil {
		return
	}
	checkRestores(data)
	p.logf("%s: prunes to position %d", p.site, d.records[n-1].Position)
	p.replica.Prune(d.records[n-1].Position)
	d.base, d.records = &base{data, *seen}, d.records[n:]
	p.judge.met["prune"]++
}

// checkRestores objects if anything in a base is lost on reading it. Some of it,
// such as a vote, is needed too seldom for its loss to show otherwise.
func checkRestores(data []byte) {
	restored, err := replica.New(replica.Config{}, data)
	insist(err == nil, "P2", "a base cannot be read: %v", err)
	again, _ := restored.Base()
	insist(slices.Equal(data, again), "P4", "a base does not restore the state that it was made from")
}

// fetchBase takes over a neighbour's base, and starts again from it.
func (p *process) fetchBase(e *end) {
	theirs := e.far.owner.disk.base
	if theirs == nil || e.closed || e.far.closed || !e.passes() || !e.far.passes() {
		return
	}
	p.whenIdle(func() {
		covered, err := p.replica.Adopt(theirs.data)
		if err != nil {
			p.failed(err, true)
			return
		}
		p.logf("%s: adopts the base of %s", p.site, e.peer())
		p.disk.base = theirs
		p.disk.records = slices.DeleteFunc(p.disk.records, func(d *replica.Delivery) bool { return covered(d.Event.ID) })
		p.judge.met["snapshot"]++
		p.kill()
		p.start()
	})
}
