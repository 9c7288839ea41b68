package sim

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// A disk holds only what was synced, but for executed.
type disk struct {
	base    base
	records []store.Record
	local   map[string][]byte
	log     uint64
	// A power cut takes executed back to executedSynced.
	executed, executedSynced uint64
	newLife, suspect         bool
	// past and level are the directory's, and outlast a refill. No program below that level opens it.
	past  replica.Past
	level event.Level
	// kept is the judge's note of what this disk has promised to hold.
	kept promises
}

// A base replaces pruned events. The witness is the judge's account of them.
type base struct {
	store.Base
	witness witness
}

func (d *disk) find(position uint64) (int, bool) {
	return slices.BinarySearchFunc(d.records, position, func(r store.Record, p uint64) int { return cmp.Compare(r.Position, p) })
}

func (d *disk) read(position uint64) store.Record {
	at, found := d.find(position)
	insist(found, "P2", "nothing is stored at position %d", position)
	return d.records[at]
}

func (d *disk) copy() *disk {
	c := *d
	c.records, c.local, c.kept.events = slices.Clone(d.records), maps.Clone(d.local), slices.Clone(d.kept.events)
	return &c
}

func (d *disk) refilled() *disk { return &disk{past: d.past, level: d.level} }

func (d *disk) store(w store.Write) {
	d.records, d.log = append(d.records, w.Records...), w.Log
	d.executedSynced, d.newLife = d.executed, false
	if d.local == nil {
		d.local = map[string][]byte{}
	}
	maps.Copy(d.local, w.Local)
}

// A drive is the engine.Store of one process. The engine runs on past a Commit
// at once, so the process holds back whatever follows until the sync has ended.
type drive struct {
	*process
	*disk
}

func (d drive) Base() (store.Base, error)                  { return d.base.Base, nil }
func (d drive) Epoch() string                              { return "" }
func (d drive) AllHeaders() iter.Seq2[store.Record, error] { return d.Headers(0, store.End) }
func (d drive) Local(string) (map[string][]byte, error)    { return d.local, nil }
func (d drive) Previous() (uint64, bool)                   { return d.log, d.newLife }
func (d drive) Executed(uint64) (uint64, error)            { return d.executed, nil }
func (d drive) Copied() bool                               { return d.suspect }
func (d drive) Mark() error                                { return d.change(func() { d.suspect = false }) }
func (d drive) Unmark() error                              { return d.change(func() { d.suspect = true }) }
func (d drive) remember(past replica.Past) error           { return d.change(func() { d.past = past }) }

func (d drive) NoteExecuted(_, executed uint64) error {
	return d.change(func() { d.executed = executed })
}

func (d drive) change(do func()) error {
	d.onceStored(do)
	return nil
}

func (d drive) Header(position uint64) (store.Record, error) {
	if at, found := d.find(position); found {
		return d.records[at], nil
	}
	return store.Record{}, store.ErrNotFound
}

func (d drive) Last() (uint64, error) {
	if len(d.records) == 0 {
		return 0, nil
	}
	return d.records[len(d.records)-1].Position, nil
}

func (d drive) Headers(from, to uint64) iter.Seq2[store.Record, error] {
	return func(yield func(store.Record, error) bool) {
		first, _ := d.find(from)
		for _, r := range d.records[first:] {
			if r.Event = event.ReadHeader(codec.NewReader(r.Header)); r.Position > to || !yield(r, nil) {
				return
			}
		}
	}
}

func (d drive) Commit(w store.Write) error {
	if w.Base != nil {
		gone, _ := d.find(w.Base.Position + 1)
		d.base.Base, d.records = *w.Base, d.records[gone:]
		return nil
	}
	w.Local = maps.Clone(w.Local)
	d.syncing, d.syncedAt = true, d.now+d.draw(d.sync)+d.slowDisk
	return d.change(func() { d.store(w) })
}
