package board

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"alertnet/internal/checkpoint"
	"alertnet/internal/codec"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/ownership"
)

// spaces are the board's parts of the checkpoint. A change to what they hold raises checkpoint.Format.
type spaces struct {
	all, head, history, claims, operations checkpoint.Space
	// indexes are the one in use and the spare, which pruning and exports build in.
	indexes [2]checkpoint.Space
	scratch checkpoint.Space
}

func spacesIn(db *checkpoint.DB) spaces {
	all := db.Space("b")
	return spaces{
		all: all, head: all.Within("b"), history: all.Within("h"), claims: all.Within("c"), operations: all.Within("o"),
		indexes: [2]checkpoint.Space{all.Within("0"), all.Within("1")}, scratch: all.Within("s"),
	}
}

// A head is what each save writes whole, beside the board's exported fields.
type head struct {
	cursor engine.Cursor
	// index says which of the two is in use.
	index byte
	// prunings counts those of the store that the index has followed, and swept those that History has.
	// The base cannot stand for this, since a pruning may drop only what an earlier one kept.
	prunings, swept uint64
	// placed says that the claims are on the incidents that the index has them on, but for its next update.
	placed bool
	// lastOf has the last position of each log.
	lastOf map[uint64]uint64
	// idled has the last view that left each site out.
	idled map[string]idling
}

type idling struct{ view, position uint64 }

func writeMap[K cmp.Ordered, V any](w *codec.Writer, m map[K]V, write func(K, V)) {
	codec.WriteList(w, slices.Sorted(maps.Keys(m)), func(_ *codec.Writer, key K) { write(key, m[key]) })
}

func readEach(in *codec.Reader, read func()) {
	for n := in.Count(); n > 0 && in.Err() == nil; n-- {
		read()
	}
}

func (b *Board) encodeHead(placed bool) []byte {
	var w codec.Writer
	newest := b.History.Traffic.newest
	for _, n := range []uint64{b.Base, b.Position, b.cursor.Position, b.cursor.Order, b.prunings, b.swept, newest.first, newest.last, b.Operations.dropped} {
		w.Uint(n)
	}
	w.Byte(b.index)
	w.Bool(placed)
	w.Bool(b.Operations.begun)
	w.Bytes(b.View.Encode())
	writeMap(&w, b.LogSites, func(log uint64, site string) { w.Word(log); w.String(site); w.Uint(b.lastOf[log]) })
	writeMap(&w, b.History.Receivers, func(site string, position uint64) { w.String(site); w.Uint(position) })
	writeMap(&w, b.idled, func(site string, i idling) { w.String(site); w.Uint(i.view); w.Uint(i.position) })
	return w
}

func (b *Board) decodeHead(in *codec.Reader) error {
	newest := &b.History.Traffic.newest
	for _, n := range []*uint64{&b.Base, &b.Position, &b.cursor.Position, &b.cursor.Order, &b.prunings, &b.swept, &newest.first, &newest.last, &b.Operations.dropped} {
		*n = in.Uint()
	}
	b.index, b.placed, b.Operations.begun = in.Byte()%2, in.Bool(), in.Bool()
	view := codec.NewReader(in.Bytes())
	b.View = event.ReadView(view)
	readEach(in, func() {
		log := in.Word()
		b.LogSites[log], b.lastOf[log] = in.Text(), in.Uint()
	})
	readEach(in, func() {
		site := in.Text()
		b.History.Receivers[site] = in.Uint()
	})
	readEach(in, func() {
		site := in.Text()
		b.idled[site] = idling{in.Uint(), in.Uint()}
	})
	return cmp.Or(in.Err(), view.Err())
}

var (
	errUnsaved   = errors.New("it holds no board")
	errOtherBase = errors.New("its board is from before the last pruning, or had yet to pass it")
)

// restore takes up what was last saved, given an engine that holds only its base.
func (b *Board) restore(e *engine.Engine, prunings uint64) error {
	b.reset(e, prunings)
	saved, err := b.spaces.head.Get(nil)
	if saved == nil {
		return cmp.Or(err, errUnsaved)
	}
	if err := b.decodeHead(codec.NewReader(saved)); err != nil {
		return err
	}
	if b.Base != e.Base || b.prunings != prunings || b.cursor.Position < e.Base {
		return errOtherBase
	}
	if b.Index, err = b.openIndex(b.spaces.indexes[b.index]); err != nil {
		return err
	}
	var unread error
	b.Claims, err = ownership.RestoreClaims(func(yield func([]byte) bool) {
		unread = b.spaces.claims.Scan(nil, nil, func(_, value []byte) bool { return yield(value) })
	}, b.home)
	_, inBase, _ := e.Core.Order()
	return cmp.Or(err, unread, b.Operations.restore(b.spaces.operations, inBase, b.cursor.Order), b.clearSpare())
}

// begin empties the board, so that it follows from the base.
func (b *Board) begin(e *engine.Engine, prunings uint64) (err error) {
	b.reset(e, prunings)
	_, b.cursor.Order, _ = e.Core.Order()
	if err := b.spaces.all.Clear(); err != nil {
		return err
	}
	if b.Index, err = b.openIndex(b.spaces.indexes[b.index]); err == nil {
		b.Claims = ownership.NewClaims(&ownership.Of(e.State).Table, b.home)
	}
	return err
}

func (b *Board) reset(e *engine.Engine, prunings uint64) {
	b.Position, b.Base, b.View, b.LogSites = 0, e.Base, e.Core.View(), map[uint64]string{}
	b.History, b.Operations = newHistory(b.spaces.history), Operations{}
	b.head = head{prunings: prunings, swept: prunings, lastOf: map[uint64]uint64{}, idled: map[string]idling{}}
}

// save commits all that has been applied, in one batch. It needs the lock.
func (b *Board) save() error {
	batch := b.checkpoint.NewBatch()
	// The index does not save which incidents have changed, so the claims must have followed them.
	placed := b.live && !b.Index.Costly()
	if placed {
		b.update()
	}
	b.placed = b.placed && b.live
	if err := cmp.Or(b.Index.Save(indexBatch{batch, b.spaces.indexes[b.index]}), b.Index.Err()); err != nil {
		b.checkpoint.Fail(err)
		return err
	}
	b.History.layer.Save(batch)
	b.Operations.save(batch, b.spaces.operations)
	b.Claims.Save(func(object string, saved []byte) {
		if saved == nil {
			batch.Delete(b.spaces.claims, []byte(object))
		} else {
			batch.Set(b.spaces.claims, []byte(object), saved)
		}
	})
	batch.Set(b.spaces.head, nil, b.encodeHead(placed))
	b.unsaved = 0
	if err := batch.Commit(b.cursor.Position); err != nil {
		// What was moved to the batch is now nowhere.
		b.checkpoint.Fail(err)
		return err
	}
	// The engine's checkpoint goes in a later batch, so it cannot outlast this one.
	b.feed.Saved(b.cursor)
	return nil
}

// An indexDisk is a space as an index sees it.
type indexDisk struct {
	checkpoint.Space
	db *checkpoint.DB
}

// Write names no record, since the index counts for nothing until the next save.
func (d indexDisk) Write(fill func(incident.Batch) error) error {
	batch := d.db.NewBatch()
	if err := fill(indexBatch{batch, d.Space}); err != nil {
		return err
	}
	return batch.Commit(0)
}

type indexBatch struct {
	batch *checkpoint.Batch
	space checkpoint.Space
}

func (b indexBatch) Set(key, value []byte) { b.batch.Set(b.space, key, value) }
func (b indexBatch) Delete(key []byte)     { b.batch.Delete(b.space, key) }
