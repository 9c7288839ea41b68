package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"alertnet/internal/engine"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// The engine's checkpoints have these keys.
const (
	engineSpace = "ee"
	// present is not after any reader's saved cursor.
	present = "present"
	// replayed ends a long replay, and waits for the readers to save as much.
	replayed = "replayed"
	// prepared is for the base of a pruning that is about to happen.
	prepared = "prepared"
)

const (
	progressEvery = 2 * time.Second
	// maxAtClose bounds the records that a stop replays for the sake of the next start.
	maxAtClose = 10 * saveAfter
)

// skips keeps an engine checkpoint close behind what the readers have saved, by
// replaying the store apart from the loop. So a start can skip nearly all of it.
type skips struct {
	host *Host
	// base is the engine's, for other goroutines.
	base atomic.Uint64

	// mu lets one replay be under way. The present checkpoint is at position, and is of the base at madeFor.
	mu                sync.Mutex
	position, madeFor uint64

	// These describe the replay at the start.
	from, to uint64
	logged   time.Time
	long     bool
}

// load returns the checkpoints that can be decoded.
func (s *skips) load() (found []*engine.Checkpoint) {
	for _, key := range []string{present, replayed, prepared} {
		if value, _ := s.host.Checkpoint.Space(engineSpace).Get([]byte(key)); value != nil {
			if c, err := engine.DecodeCheckpoint(value); err == nil {
				found = append(found, c)
			}
		}
	}
	return found
}

func (s *skips) store(key string, c *engine.Checkpoint, obsolete ...string) error {
	db := s.host.Checkpoint
	batch := db.NewBatch()
	batch.Set(db.Space(engineSpace), []byte(key), c.Encode())
	for _, key := range obsolete {
		batch.Delete(db.Space(engineSpace), []byte(key))
	}
	if err := batch.Commit(c.Position); err != nil {
		return err
	}
	return db.Flush()
}

// replay takes the engine through the store, from the best checkpoint.
func (s *skips) replay() error {
	h, e := s.host, s.host.Engine
	c, err := e.Skip(s.load())
	if err != nil {
		return err
	}
	if s.position, s.madeFor = e.Base, e.Base; c != nil {
		s.position, s.from = c.Position, c.Position
	}
	s.base.Store(e.Base)
	if s.to, err = h.Store.Last(); err != nil {
		return err
	}
	began := time.Now()
	s.logged = began
	if err := e.Replay(); err != nil {
		return err
	}
	log := h.Log.WithField("after", s.from).WithField("last", s.to).WithField("took", time.Since(began).Round(time.Millisecond))
	if s.long {
		log.Info("read the store")
	} else {
		log.Debug("read the store")
	}
	if s.to > s.position+maxAtClose {
		h.noteUnsaved(h.recorders.cut()())
		if c, err := e.Checkpoint(); err == nil {
			h.noteUnsaved(s.store(replayed, c))
		}
	}
	return nil
}

func (s *skips) showProgress(position uint64) {
	if time.Since(s.logged) < progressEvery {
		return
	}
	// The few records that a pruning has kept count for nothing.
	from := max(s.from, s.host.Engine.Base)
	text := fmt.Sprintf("reading the store, since no checkpoint covers it: %d of %d records", max(position, from)-from, max(s.to, from)-from)
	if s.host.Log.Info(text); s.host.Progress != nil {
		s.host.Progress(text)
	}
	s.logged, s.long = time.Now(), true
}

// advance makes a new present checkpoint, if the readers have saved at least, and at most, so many records more.
func (s *skips) advance(ctx context.Context, least, most uint64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	h := s.host
	to, pruned := h.Engine.Saved().Position, s.base.Load() != s.madeFor
	if to == store.End || to <= s.base.Load() || !pruned && to < s.position+least {
		return nil
	}
	base, err := h.Store.Base()
	if err != nil {
		return err
	}
	k := h.Engine.Checkpointer(base)
	var from *engine.Checkpoint
	start, obsolete := base.Position, []string{replayed}
	for _, c := range slices.DeleteFunc(s.load(), func(c *engine.Checkpoint) bool { return k.Check(c) != nil }) {
		if c.Position > to {
			obsolete = nil
		} else if c.Position > start {
			from, start = c, c.Position
		}
	}
	if to <= base.Position || to-start > most {
		return nil
	}
	c, err := k.Advance(ctx, from, to)
	if errors.Is(err, replica.ErrNoCheckpoint) {
		return nil
	}
	// A pruning meanwhile may have taken records from under the replay. The next turn begins from its base.
	if s.base.Load() != base.Position {
		return nil
	}
	if err != nil {
		return err
	}
	s.position, s.madeFor = to, base.Position
	return s.store(present, c, obsolete...)
}

// run spends at most about a twentieth of its time replaying.
func (s *skips) run() {
	h := s.host
	for pause, last := time.Second, time.Now(); ; {
		select {
		case <-time.After(pause):
		case <-h.Done():
			return
		}
		began, least := time.Now(), uint64(saveAfter)
		if began.Sub(last) >= savePause {
			last, least = began, 1
		}
		err := s.advance(h.ctx, least, store.End)
		if pause = min(max(time.Second, 20*time.Since(began)), savePause); err != nil {
			h.noteUnsaved(err)
			pause = savePause
		}
	}
}

// PreparePruning makes a checkpoint for the base that a write is about to store. Without one, a start
// soon after the pruning would replay the whole store. It is slow, so call it outside the loop and any lock.
func (h *Host) PreparePruning(ctx context.Context, w store.Write) error {
	if err := h.recorders.save(ctx); err != nil {
		return err
	}
	s := h.skips
	s.mu.Lock()
	defer s.mu.Unlock()
	var c *engine.Checkpoint
	err := replica.ErrNoCheckpoint
	if to := h.Engine.Saved().Position; to != store.End {
		c, err = h.Engine.Checkpointer(*w.Base).Advance(ctx, nil, to)
	}
	if err == nil {
		err = s.store(prepared, c)
	} else if errors.Is(err, replica.ErrNoCheckpoint) {
		err = h.Checkpoint.Flush()
	}
	// A full disk is the best of reasons to go on with a pruning.
	h.noteUnsaved(err)
	return cmp.Or(ctx.Err(), h.Checkpoint.Err())
}

// saveAtClose runs last, when the followers have saved.
func (h *Host) saveAtClose() {
	if h.ended == nil || h.Store.Err() != nil || h.replace.Load() != nil {
		return
	}
	if h.recorders.cut()() == nil {
		_ = h.skips.advance(context.Background(), 1, maxAtClose)
	}
}

// noteUnsaved takes the outcome of a save. A failure costs only time at the next start, unless the store is to blame.
func (h *Host) noteUnsaved(err error) {
	if err != nil && h.Err() == nil && h.Checkpoint.Unwritable() == nil {
		h.Log.WithError(err).Warn("no checkpoint was saved, so the next start may be slow")
	}
}
