package host

import (
	"context"
	"sync"
	"time"

	"alertnet/internal/checkpoint"
	"alertnet/internal/codec"
	"alertnet/internal/engine"
)

// A Recorder is a watcher that keeps what it gathers in the checkpoint, so that
// neither memory nor a start need cover all of history.
type Recorder interface {
	// Watch runs in the loop, and is given each entry after those that were saved.
	Watch(engine.Entry)
	// Cut runs in the loop, and quickly sets apart what has yet to be saved. Write then runs outside
	// it, and saved, if set, once readers see that batch. Cuts come one at a time, and one may be abandoned.
	Cut() (write func(*checkpoint.Batch), saved func())
}

const (
	// saveAfter is how many entries make a save due. Fewer wait for savePause.
	saveAfter = 10_000
	savePause = time.Minute

	cursorSpace = "ec"
)

// recorders saves all of a host's together.
type recorders struct {
	host *Host
	all  []*recording
	// saving lets one cut be under way.
	saving sync.Mutex
	due    chan struct{}
	// unsaved belongs to the loop, and counts the entries since the last cut.
	unsaved int
}

type recording struct {
	Recorder
	name     string
	bookmark *engine.Bookmark
	reached  engine.Cursor
}

// Record adds a recorder to a host that has yet to replay. Open is given the space of that
// name, which is empty if all of history is about to be replayed.
func (h *Host) Record(name string, open func(checkpoint.Space) Recorder) {
	r, space := &recording{name: name}, h.Checkpoint.Space(name)
	// A failure here has stopped the host, and Replay reports it.
	if value, _ := h.Checkpoint.Space(cursorSpace).Get([]byte(name)); value != nil {
		in := codec.NewReader(value)
		r.reached = engine.Cursor{Position: in.Uint(), Order: in.Uint()}
		if !h.Engine.Anchored(r.reached.Position, in.Word()) {
			batch := h.Checkpoint.NewBatch()
			batch.DeleteRange(space, nil, nil)
			batch.Delete(h.Checkpoint.Space(cursorSpace), []byte(name))
			if err := batch.Commit(0); err != nil {
				space.Fail(err)
			}
			r.reached = engine.Cursor{}
		}
	}
	r.Recorder = open(space)
	rs := h.recorders
	r.bookmark = h.Engine.WatchFrom(func(entry engine.Entry) {
		r.Watch(entry)
		r.reached.Pass(entry)
		rs.count()
	}, r.reached)
	rs.all = append(rs.all, r)
}

func (rs *recorders) count() {
	if rs.unsaved++; rs.unsaved == saveAfter*len(rs.all) {
		select {
		case rs.due <- struct{}{}:
		default:
		}
	}
}

// cut runs in the loop, or while there is none. It returns what does the rest outside it.
func (rs *recorders) cut() (save func() error) {
	h := rs.host
	writes, saveds, cursors := make([]func(*checkpoint.Batch), len(rs.all)), make([]func(), len(rs.all)), make([]engine.Cursor, len(rs.all))
	for i, r := range rs.all {
		writes[i], saveds[i] = r.Cut()
		cursors[i] = r.reached
	}
	rs.unsaved = 0
	return func() error {
		batch, last := h.Checkpoint.NewBatch(), uint64(0)
		for i, r := range rs.all {
			anchor, err := h.Engine.Anchor(cursors[i].Position)
			if err != nil {
				return err
			}
			var value codec.Writer
			value.Uint(cursors[i].Position)
			value.Uint(cursors[i].Order)
			value.Word(anchor)
			batch.Set(h.Checkpoint.Space(cursorSpace), []byte(r.name), value)
			writes[i](batch)
			last = max(last, cursors[i].Position)
		}
		if err := batch.Commit(last); err != nil {
			return err
		}
		for i, r := range rs.all {
			if r.bookmark.Saved(cursors[i]); saveds[i] != nil {
				saveds[i]()
			}
		}
		return nil
	}
}

// save is for any goroutine while the loop runs.
func (rs *recorders) save(ctx context.Context) error {
	rs.saving.Lock()
	defer rs.saving.Unlock()
	save, err := Ask(ctx, rs.host.Loop, func() func() error {
		if rs.unsaved == 0 {
			return func() error { return nil }
		}
		return rs.cut()
	})
	if err != nil {
		return err
	}
	return save()
}

// saveIfDue keeps a long replay within bounds.
func (rs *recorders) saveIfDue() {
	select {
	case <-rs.due:
		rs.host.noteUnsaved(rs.cut()())
	default:
	}
}

func (rs *recorders) run() {
	for h := rs.host; ; {
		select {
		case <-rs.due:
		case <-time.After(savePause):
		case <-h.Done():
			return
		}
		h.noteUnsaved(rs.save(h.ctx))
	}
}
