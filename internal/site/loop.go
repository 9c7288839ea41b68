package site

import (
	"errors"
	"runtime"
	"slices"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
	"alertnet/transport"
)

// A round ends at these bounds even if more inputs wait, so that no sync is long.
const (
	maxRoundTasks = 1024
	maxRoundBytes = 2 << 20
	maxYields     = 3
)

// A task is an input to the loop.
type task struct {
	size int
	run  func()
}

// round is what only the loop touches.
type round struct {
	core  *replica.Replica
	links map[string]*transport.Link
	// ownLog is zero during the replay.
	ownLog uint64
	marked bool
	noted  uint64
	// scratch is reused for outgoing packets.
	scratch []byte
	// lastBulk is the newest bulky alert written here.
	lastBulk event.ID
	// yields is how often a round gives way before its sync. It grows with the load.
	yields int
	// endedLives has, for each site, the last life whose end was reported.
	endedLives map[string]uint64

	// These gather until the round's sync.
	local     map[string][]byte
	unsynced  map[alert.ID]event.ID
	afterSync []func()

	conditions []*condition
	spreading  []*spread
	calls      map[event.ID]chan<- *operation

	witness
}

func newRound() round {
	return round{
		links: map[string]*transport.Link{}, local: map[string][]byte{}, unsynced: map[alert.ID]event.ID{},
		calls: map[event.ID]chan<- *operation{}, endedLives: map[string]uint64{}, witness: newWitness(),
	}
}

func (s *Site) loop() {
	defer close(s.loopEnded)
	ticker := time.NewTicker(replica.TickInterval(s.timing))
	defer ticker.Stop()
	for {
		var first task
		select {
		case <-s.ctx.Done():
			return
		case <-ticker.C:
		case first = <-s.tasks:
		}
		now := time.Now()
		s.core.Tick(now)
		s.runTasks(first)
		s.testify(now)
		if err := s.finishRound(); err != nil {
			s.stop(err)
			return
		}
	}
}

func (s *Site) runTasks(next task) {
	for count, size := 1, 0; ; count++ {
		if next.run != nil {
			next.run()
		}
		if size += next.size; size >= maxRoundBytes || count >= maxRoundTasks {
			return
		}
		s.letOthersCatchUp()
		select {
		case next = <-s.tasks:
		default:
			return
		}
	}
}

// letOthersCatchUp lets whoever is about to bring an input share this round's
// sync. It waits for nothing but work that is ready to run.
func (s *Site) letOthersCatchUp() {
	for range s.yields {
		if len(s.tasks) > 0 {
			return
		}
		yieldProcessor()
		runtime.Gosched()
	}
}

// finishRound keeps the order that the promises rest on: sync, send, apply, answer.
func (s *Site) finishRound() error {
	batch := s.core.Flush()
	if errors.Is(batch.Err, replica.ErrDiverged) {
		return s.setAside(batch.Err)
	}
	if batch.Err != nil {
		return batch.Err
	}
	// Those who wait only for other sites need not wait for this sync too.
	s.checkSpreading()
	received := time.Now().UnixMilli()
	records, err := s.sync(batch, received)
	if err != nil {
		return err
	}
	s.send(batch.Send, records)
	if len(batch.Effects) > 0 {
		s.mu.Lock()
		s.ownLog = batch.Log
		s.recent.add(records)
		s.applyEffects(batch.Effects, received)
		s.wakeStreams()
		s.mu.Unlock()
	}
	for _, answer := range s.afterSync {
		answer()
	}
	clear(s.afterSync)
	s.afterSync = s.afterSync[:0]
	s.checkSpreading()
	s.conditions = slices.DeleteFunc(s.conditions, (*condition).settled)
	return nil
}

func (s *Site) sync(batch replica.Batch, received int64) ([]store.Record, error) {
	records := make([]store.Record, len(batch.Append))
	for i, d := range batch.Append {
		records[i] = store.Record{Position: d.Position, Received: received, Event: d.Event}
	}
	if len(records) > 0 || len(s.local) > 0 {
		began := time.Now()
		if err := s.store.Commit(store.Write{Records: records, Log: batch.Log, Local: s.local}); err != nil {
			return nil, err
		}
		s.yields = min(max(len(records)/2, s.yields-1), maxYields)
		s.metrics.sync.Observe(time.Since(began).Seconds())
		clear(s.local)
		clear(s.unsynced)
	}
	if batch.Executed != s.noted || len(records) > 0 {
		s.noted = batch.Executed
		if err := s.store.NoteExecuted(s.core.Position(), batch.Executed); err != nil {
			return nil, err
		}
	}
	if !s.marked && !s.core.Suspect() {
		s.marked = true
		return records, s.store.Mark()
	}
	return records, nil
}
