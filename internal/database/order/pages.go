package order

import (
	"cmp"
	"encoding/binary"
	"errors"
	"maps"
	"slices"
	"time"

	"alertnet/internal/checkpoint"
	"alertnet/internal/codec"
	"alertnet/internal/database/change"
	"alertnet/internal/store"
)

const pageNotes = 1024

var contentsKey = []byte{'c'}

func pageKey(first uint64) []byte { return binary.BigEndian.AppendUint64([]byte{'p'}, first) }

// A page is a run of notes in the checkpoint, with the pieces that they claim.
type page struct {
	first uint64
	// before has the transactions of all earlier notes, so that a search reads only as far back as a copy is behind.
	before    change.Position
	notes     []note
	transfers map[uint64]*transfer
}

// openIndex goes on from what was saved, or else from the transactions of the base.
func openIndex(space checkpoint.Space, inBase *change.Position, base uint64) *index {
	x := &index{space: space, pageNotes: pageNotes, grown: make(chan struct{}, 1), contents: contents{
		pruned: inBase.Clone(), inPages: inBase.Clone(), held: inBase.Clone(), transfers: map[uint64]*transfer{}, bare: map[uint64][]byte{},
	}}
	x.base.Store(base)
	if value, _ := space.Get(contentsKey); value != nil {
		in := codec.NewReader(value)
		if c := readContents(in); in.Err() == nil {
			x.contents = c
		} else {
			space.Fail(in.Err())
		}
	}
	return x
}

// Cut implements host.Recorder.
func (x *index) Cut() (write func(*checkpoint.Batch), saved func()) {
	x.mu.Lock()
	defer x.mu.Unlock()
	c := x.contents
	c.pruned, c.inPages, c.held, c.bare, c.transfers = x.pruned.Clone(), x.inPages.Clone(), x.held.Clone(), maps.Clone(x.bare), map[uint64]*transfer{}
	for id, t := range x.transfers {
		c.transfers[id] = new(*t)
	}
	write = func(batch *checkpoint.Batch) {
		for uint64(len(c.notes)) >= x.pageNotes {
			p := c.turnPage(x.pageNotes)
			batch.Set(x.space, pageKey(p.first), p.encode())
		}
		if kept := min(c.first-c.first%x.pageNotes, c.paged); kept > x.deleted {
			batch.DeleteRange(x.space, pageKey(0), pageKey(kept))
		}
		batch.Set(x.space, contentsKey, c.encode())
	}
	return write, func() {
		x.deleted = min(c.first-c.first%x.pageNotes, c.paged)
		x.mu.Lock()
		x.notes, x.paged, x.inPages = slices.Clone(x.notes[c.paged-x.paged:]), c.paged, c.inPages
		maps.DeleteFunc(x.transfers, func(_ uint64, t *transfer) bool { return t.claim != 0 && t.claim <= c.paged })
		x.mu.Unlock()
		// A copy that is stopped reads nothing, and its pages must go too. A failure has stopped the site.
		_ = x.prune()
	}
}

// turnPage moves the oldest notes in memory to a page.
func (c *contents) turnPage(size uint64) page {
	p := page{first: c.paged, before: c.inPages.Clone(), notes: c.notes[:size], transfers: map[uint64]*transfer{}}
	c.paged, c.notes = c.paged+size, c.notes[size:]
	for _, n := range p.notes {
		n.addTo(&c.inPages)
	}
	for id, t := range c.transfers {
		if t.claim != 0 && t.claim <= c.paged {
			p.transfers[id] = t
			delete(c.transfers, id)
		}
	}
	return p
}

// pageOf fails with store.ErrNotFound if the page has just been pruned.
func (x *index) pageOf(place uint64) (page, error) {
	value, err := x.space.Get(pageKey(place - place%x.pageNotes))
	if err != nil {
		return page{}, err
	}
	x.mu.Lock()
	pruned := place < x.first
	x.mu.Unlock()
	if value == nil && pruned {
		return page{}, store.ErrNotFound
	}
	return x.decodePage(value)
}

// lastPage returns the last page before a place that begins with a position which suits, or an empty one.
func (x *index) lastPage(place uint64, suits func(before *change.Position) bool) (found page, err error) {
	var failure error
	err = x.space.ScanBack(pageKey(0), pageKey(place), func(_, value []byte) bool {
		before := readPosition(codec.NewReader(value))
		if !suits(&before) {
			return true
		}
		found, failure = x.decodePage(value)
		return false
	})
	return found, cmp.Or(err, failure)
}

func (p *page) encode() []byte {
	var w codec.Writer
	w.Bytes(p.before.Encode())
	w.Uint(p.first)
	writeNotes(&w, p.notes, p.transfers)
	return w
}

func (x *index) decodePage(value []byte) (page, error) {
	in := codec.NewReader(value)
	p := page{before: readPosition(in), first: in.Uint()}
	if p.notes, p.transfers = readNotes(in); in.Err() != nil || uint64(len(p.notes)) != x.pageNotes {
		err := errors.New("a page of the database's index is missing or malformed")
		x.space.Fail(err)
		return page{}, err
	}
	return p, nil
}

func (c *contents) encode() []byte {
	var w codec.Writer
	for _, p := range []*change.Position{&c.pruned, &c.inPages, &c.held} {
		w.Bytes(p.Encode())
	}
	for _, n := range [...]uint64{c.first, c.paged, c.highest, c.lag, c.hold.reached, uint64(c.hold.stalled())} {
		w.Uint(n)
	}
	writeNotes(&w, c.notes, c.transfers)
	w.Count(len(c.bare))
	for number, call := range c.bare {
		w.Uint(number)
		w.Bytes(call)
	}
	return w
}

func readContents(in *codec.Reader) contents {
	c := contents{
		pruned: readPosition(in), inPages: readPosition(in), held: readPosition(in), bare: map[uint64][]byte{},
		first: in.Uint(), paged: in.Uint(), highest: in.Uint(), lag: in.Uint(), hold: hold{reached: in.Uint(), earlier: time.Duration(in.Uint())},
	}
	c.notes, c.transfers = readNotes(in)
	for n := in.Count(); n > 0; n-- {
		number := in.Uint()
		c.bare[number] = in.Bytes()
	}
	// Until the copy has been heard from, it may lack anything.
	if c.paged > 0 || len(c.notes) > 0 {
		c.hold.since = time.Now()
	}
	return c
}

func readPosition(in *codec.Reader) (p change.Position) {
	if p.Merge(in.Bytes()) != nil {
		in.Fail()
	}
	return p
}

func writeNotes(w *codec.Writer, notes []note, transfers map[uint64]*transfer) {
	codec.WriteList(w, notes, func(w *codec.Writer, n note) {
		for _, field := range [...]uint64{n.position, n.lane, n.number, n.sum} {
			w.Uint(field)
		}
	})
	w.Count(len(transfers))
	for id, t := range transfers {
		w.Word(id)
		codec.WriteList(w, t.positions, (*codec.Writer).Uint)
		w.Int(t.received.UnixMilli())
		w.Uint(t.claim)
	}
}

func readNotes(in *codec.Reader) (notes []note, transfers map[uint64]*transfer) {
	notes = codec.ReadList(in, func(in *codec.Reader) note { return note{in.Uint(), in.Uint(), in.Uint(), in.Uint()} })
	transfers = map[uint64]*transfer{}
	for n := in.Count(); n > 0; n-- {
		id := in.Word()
		t := &transfer{codec.ReadList(in, (*codec.Reader).Uint), time.UnixMilli(in.Int()), in.Uint()}
		if transfers[id] = t; len(t.positions) == 0 {
			in.Fail()
		}
	}
	return notes, transfers
}
