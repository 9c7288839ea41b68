package host

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/require"

	"alertnet/internal/checkpoint"
	"alertnet/internal/codec"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/ownership"
	"alertnet/internal/store"
)

// A counter is a recorder that counts the data events.
type counter struct {
	space checkpoint.Space
	count uint64
}

func isData(entry engine.Entry) bool {
	r, _, ok := entry.Record()
	return ok && r.Kind == event.KindData
}

func (c *counter) Watch(entry engine.Entry) {
	if isData(entry) {
		c.count++
	}
}

func (c *counter) Cut() (func(*checkpoint.Batch), func()) {
	var w codec.Writer
	w.Uint(c.count)
	return func(batch *checkpoint.Batch) { batch.Set(c.space, nil, w) }, nil
}

// A lone site counts its data events: all of them, and those that its last start replayed.
type lone struct {
	*Host
	t        *testing.T
	dir      *store.Dir
	log      *logrus.Logger
	counter  *counter
	replayed int
}

func startLone(t *testing.T) *lone {
	s := &lone{t: t}
	s.log, _ = test.NewNullLogger()
	var err error
	s.dir, err = store.Create(t.TempDir(), s.log)
	require.NoError(t, err)
	s.open("n")
	t.Cleanup(func() { _ = s.Close(); s.dir.Close() })
	return s
}

func (s *lone) open(recorder string) {
	var err error
	s.Host, err = Open(s.dir, Config{ID: "a", Log: s.log, Now: time.Now}, Applications{
		Machines: func() []engine.Machine { return []engine.Machine{&ownership.Machine{}} },
	})
	require.NoError(s.t, err)
	s.Record(recorder, func(space checkpoint.Space) Recorder {
		value, _ := space.Get(nil)
		s.counter = &counter{space, codec.NewReader(value).Uint()}
		return s.counter
	})
	s.replayed = 0
	s.Engine.Watch(func(entry engine.Entry) {
		if isData(entry) && !s.Engine.Started() {
			s.replayed++
		}
	})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(s.t, err)
	require.NoError(s.t, s.Replay())
	require.NoError(s.t, s.Start(listener, func(c net.Conn) { _ = c.Close() }))
	require.NoError(s.t, s.Until(s.t.Context(), s.Engine.Core.Primary))
}

// restart returns how many data events were replayed, and how many the recorder has counted.
func (s *lone) restart(recorder string) [2]int {
	require.NoError(s.t, s.Close())
	s.open(recorder)
	return [2]int{s.replayed, int(s.counter.count)}
}

// crash keeps the next Close from saving anything.
func (s *lone) crash() { s.replace.Store(new(func() error { return nil })) }

func (s *lone) write(count int) (first event.ID, last uint64) {
	require.NoError(s.t, s.Run(s.t.Context(), func() {
		first, last = s.Engine.Write(event.KindData, nil, nil)
		for range count - 1 {
			_, last = s.Engine.Write(event.KindData, nil, nil)
		}
	}))
	return first, last
}

func (s *lone) prune(position uint64, prepare bool) {
	state, err := engine.Rebuild(s.t.Context(), s.Store, s.Machines(), position, nil)
	require.NoError(s.t, err)
	w := store.Write{Base: &store.Base{Position: position}}
	w.Base.State, err = state.Encode()
	require.NoError(s.t, err)
	if prepare {
		require.NoError(s.t, s.PreparePruning(s.t.Context(), w))
	}
	failure, err := Ask(s.t.Context(), s.Loop, func() error { return s.Engine.Prune(w) })
	require.NoError(s.t, errors.Join(failure, err))
}

func TestAStartReplaysOnlyWhatSomeReaderHasNotSaved(t *testing.T) {
	t.Parallel()
	s := startLone(t)
	s.write(5)
	require.Equal(t, [2]int{0, 5}, s.restart("n"))
	s.write(3)
	s.crash()
	require.Equal(t, [2]int{3, 8}, s.restart("n"))
	require.Equal(t, [2]int{8, 8}, s.restart("other"), "a new recorder gets everything")
	s.write(1)
	require.Equal(t, [2]int{9, 9}, s.restart("n"), "and so does one that was away, though it counts only what is new to it")

	s.crash()
	batch := s.Checkpoint.NewBatch()
	batch.Set(s.Checkpoint.Space(engineSpace), []byte(present), []byte("not a checkpoint"))
	require.NoError(t, batch.Commit(0))
	require.Equal(t, [2]int{9, 9}, s.restart("n"))

	require.NoError(t, s.Close())
	require.NoError(t, os.RemoveAll(filepath.Join(s.dir.Path(), "checkpoint-"+s.Store.Epoch())))
	s.open("n")
	require.Equal(t, [2]int{9, 9}, [2]int{s.replayed, int(s.counter.count)})
}

func TestAPruningLeavesAQuickStartOnlyIfItWasPrepared(t *testing.T) {
	t.Parallel()
	s := startLone(t)
	_, position := s.write(5)
	s.write(3)
	s.prune(position, true)
	s.crash()
	require.Equal(t, [2]int{0, 8}, s.restart("n"))

	_, position = s.write(2)
	s.write(4)
	s.prune(position, false)
	s.crash()
	require.Equal(t, [2]int{4, 4}, s.restart("n"), "a recorder that has missed pruned events begins again")
}

func TestARunningSiteMakesCheckpointsAndFindsItsOldEvents(t *testing.T) {
	t.Parallel()
	s := startLone(t)
	first, _ := s.write(2 * saveAfter)
	require.Eventually(t, func() bool { return len(s.skips.load()) > 0 }, time.Minute, 10*time.Millisecond)
	s.crash()
	require.Equal(t, [2]int{0, 2 * saveAfter}, s.restart("n"))

	first.Seq += 100
	r, err := s.Find(t.Context(), first)
	require.NoError(t, err)
	require.Equal(t, first, r.ID)
	first.Seq += 2 * saveAfter
	_, err = s.Find(t.Context(), first)
	require.ErrorIs(t, err, store.ErrNotFound)
}
