package order

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/database/change"
	"alertnet/internal/host"
	"alertnet/internal/store"
)

// pruneAll returns once the site has pruned every transaction so far.
func (s *testSite) pruneAll() {
	eventually(s.t, func() bool {
		s.prune()
		notes, _, _ := s.index.from(0, 1)
		return len(notes) == 0
	})
}

func (s *testSite) stopsWith(want error) {
	s.t.Helper()
	eventually(s.t, func() bool { return errors.Is(*s.failure.Load(), want) })
}

// refill starts the site again with an empty store, and returns once it has taken a peer's base.
func (s *testSite) refill() {
	s.close()
	_, err := s.dir.SetAside(func(*store.Store) error { return nil })
	require.NoError(s.t, err)
	s.open()
	s.startCopy()
	eventually(s.t, func() bool { return errors.Is(s.host.Err(), host.ErrReopen) })
	s.close()
	s.open()
	s.startCopy()
}

func TestACopyGoesOnFromAPeersBaseOnlyIfItHoldsAllThatWasPruned(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 2)
	s := sites[1]
	s.draft().add("a/x").must()
	s.draft().put(change.Append, "readings/1", 0).must()
	settle(t, sites)
	sites[0].pruneAll()
	sites[0].draft().add("a/x").must()
	s.refill()
	requireAll(t, sites, map[string]int{"a/x": 2, "readings/1": 1})
	s.draft().add("a/x").must()
	requireAll(t, sites, map[string]int{"a/x": 3, "readings/1": 1})

	s.db.restore(1)
	s.stopsWith(ErrBehind)
}

func TestOnlyACopyThatCanGoOnHoldsBackThePruning(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 2)
	s := sites[1]
	s.stopCopy()
	sites[0].draft().add("a/x").put(change.Insert, "a/load", 1<<20).must()
	eventually(t, func() bool { return s.Progress().Ordered == 1 })
	notes, _, _ := s.index.from(0, 1)
	require.Len(t, notes, 1)
	require.Less(t, s.prune(), notes[0].position)

	s.Hold(false)
	s.pruneAll()
	s.startCopy()
	s.stopsWith(ErrBehind)
}

func TestCopiesGoOnAfterARefounding(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 3)
	lone := sites[2]
	lone.draft().add("a/x").must()
	settle(t, sites)
	lone.cut()
	<-lone.arrivals.cutOff()
	waiting := lone.draft().add("b/x").later()
	sites[0].draft().add("a/x").must()
	eventually(t, func() bool { return lone.host.Refound(t.Context()) == nil })
	require.NoError(t, <-waiting)
	lone.draft().put(change.Append, "readings/1", 0).must()
	requireAll(t, sites[2:], map[string]int{"a/x": 1, "b/x": 1, "readings/1": 1})

	lone.stopCopy()
	sites[0].stopCopy()
	require.ErrorIs(t, lone.run(t.Context(), sites[0].db.connect(), nil), ErrDiverged)
}

func TestAStrangerInTheWayIsEnded(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		db := newFake()
		stranger := db.begin()
		db.do(func() { stranger.lock("a/x") })
		l, began := locks{server: db.connect(), log: quiet(), yield: func(uint32) bool { return false }}, time.Now()
		require.NoError(t, l.outlast(t.Context(), 0))
		require.Empty(t, db.holders)
		require.InDelta(t, endAfter, time.Since(began), float64(time.Second))
		require.Empty(t, l.blocker())
	})
}
