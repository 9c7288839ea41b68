package order

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/database/change"
	"alertnet/internal/host"
	"alertnet/internal/linkproxy"
	"alertnet/internal/refusal"
	"alertnet/internal/store"
)

func TestAReadSeesWhatAnySiteAcknowledged(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 3)
	require.ErrorIs(t, sites[1].Found(t.Context(), nil), ErrFounded)
	for i := range 12 {
		sites[i%3].draft().add("a/x").must()
		for _, s := range sites {
			_, err := s.Begin(t.Context(), false)
			require.NoError(t, err)
			require.Equal(t, i+1, s.db.contents()["a/x"])
		}
	}
}

func TestAnOrderedTransactionWaitsForNoUnorderedOne(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 2)
	idle := sites[1].draft().add("a/x")
	sites[0].draft().add("a/x").must()
	requireAll(t, sites, map[string]int{"a/x": 1})
	require.ErrorIs(t, <-idle.later(), change.ErrConflict)

	// A stranger in the way is named, and the client that it waits for yields.
	client, stranger := sites[1].draft().add("b/y"), sites[1].draft().add("a/x")
	sites[1].db.do(func() { delete(sites[1].db.clients, stranger.pid) })
	sites[0].draft().add("a/x").must()
	stranger.add("b/y")
	require.ErrorIs(t, <-client.later(), change.ErrConflict)
	eventually(t, func() bool { return sites[1].Progress().Blocker == "a stranger" })
	stranger.Rollback()
	requireAll(t, sites, map[string]int{"a/x": 2})
	eventually(t, func() bool { return sites[1].Progress().Blocker == "" })
}

func TestACommitThatFailsIsAppliedOnce(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 1)
	for _, lands := range []bool{false, true} {
		d := sites[0].draft().put(change.Insert, "a/x", 0)
		d.fails, d.lands = true, lands
		d.must()
	}
	requireAll(t, sites, map[string]int{"a/x": 2})
}

func TestATransactionThatLostItsBackendStillGoesFirst(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 2)
	s := sites[0]
	stranger := s.draft().add("a/y")
	s.db.do(func() { delete(s.db.clients, stranger.pid) })
	sites[1].draft().add("a/y").must()
	first := s.draft().add("a/x")
	firstFate := first.later()
	eventually(t, func() bool { return s.Progress().Ordered == 2 })
	first.Rollback()
	secondFate := s.draft().add("a/x").later()
	eventually(t, func() bool { return s.Progress().Ordered == 3 })
	stranger.Rollback()
	require.NoError(t, <-firstFate)
	require.ErrorIs(t, <-secondFate, change.ErrConflict)
	requireAll(t, sites, map[string]int{"a/x": 1, "a/y": 1})
}

func TestAClientCannotCommitAtAServerThatLostItsTail(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 1)
	s := sites[0]
	s.draft().add("a/x").must()
	s.db.restore(0)
	<-s.draft().add("a/x").add("a/y").later()
	// The second commits only if the copy caught up before it began.
	rows := settle(t, sites)[0]
	require.Equal(t, 1+rows["a/y"], rows["a/x"])
}

func TestNothingIsAppendedFromACopyThatHasYetToCatchUp(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 1)
	s := sites[0]
	s.draft().put(change.Append, "readings/1", 0).must()
	first, began := s.runner.Load(), time.Now()
	s.db.restore(0)
	require.Error(t, s.draft().put(change.Append, "readings/unnoticed", 0).send(t.Context(), change.Options{Began: began}))
	eventually(t, func() bool { r := s.runner.Load(); return r != nil && r != first })
	require.ErrorIs(t, s.draft().put(change.Append, "readings/early", 0).send(t.Context(), change.Options{Began: began}), change.ErrConflict)
	require.NoError(t, s.draft().put(change.Append, "readings/2", 0).send(t.Context(), change.Options{Began: time.Now()}))
	requireAll(t, sites, map[string]int{"readings/1": 1, "readings/2": 1})
}

func TestACutOffSiteAppendsAndOtherwiseWaits(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 3)
	lone := sites[2]
	lone.cut()
	<-lone.arrivals.cutOff()
	waiting := lone.draft().add("a/x").later()
	require.ErrorIs(t, lone.draft().add("b/x").send(t.Context(), change.Options{Cancel: true}), change.ErrNoMajority)
	brief, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	require.NotErrorIs(t, lone.draft().add("c/x").send(brief, change.Options{}), change.ErrUnknown)
	sites[0].draft().put(change.Statement, "a/shape", 0).must()
	lone.draft().put(change.Append, "readings/1", 0).must()
	lone.draft().put(change.Append, "readings/2", 2<<20).must()
	_, err := lone.Begin(t.Context(), false)
	require.NoError(t, err)
	require.Equal(t, map[string]int{"readings/1": 1, "readings/2": 1}, lone.db.contents())
	require.ErrorIs(t, <-sites[0].draft().put(change.Truncate, "readings/shape", 0).later(), refusal.ErrUnavailable)

	lone.heal()
	require.ErrorIs(t, <-waiting, change.ErrConflict, "it was made against the old schema")
	requireAll(t, sites, map[string]int{"a/shape": 1, "readings/1": 1, "readings/2": 1})
}

func TestNoAppendRacesWithAChangeOfItsTable(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 3)
	for _, line := range sites[2].lines {
		line.SetLatency(linkproxy.Both, 10*time.Millisecond)
	}
	ctx, stop := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		for ctx.Err() == nil {
			// It holds the table's lock, as an insert does.
			d := sites[2].draft()
			d.do(func() { d.lock("readings/shape") })
			<-d.put(change.Append, "readings/count", 0).later()
		}
	})
	for done := 0; done < 3; {
		if <-sites[0].draft().put(change.Statement, "readings/shape", 0).later() == nil {
			done++
		}
	}
	stop()
	wg.Wait()
	settle(t, sites)
	countsAtChanges := func(s *testSite) (counts []int) {
		count := 0
		s.db.do(func() {
			for _, c := range s.db.commits {
				if count = max(count, c.rows["readings/count"]); c.rows["readings/shape"] > 0 {
					counts = append(counts, count)
				}
			}
		})
		return counts
	}
	require.Len(t, countsAtChanges(sites[0]), 3)
	require.Equal(t, countsAtChanges(sites[0]), countsAtChanges(sites[1]))
	require.Equal(t, countsAtChanges(sites[0]), countsAtChanges(sites[2]))
	sites[2].cut()
	sites[2].draft().put(change.Append, "readings/after", 0).must()
}

func TestALargeTransactionHoldsUpOnlyItsOwnTables(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 2)
	slow := sites[1]
	slow.db.do(func() { slow.db.stall = true })
	sites[0].draft().add("a/x").put(change.Insert, "a/load", 3<<20).must()
	sites[0].draft().add("a/x").must()
	sites[0].draft().add("b/x").must()
	_, err := slow.Begin(t.Context(), false)
	require.NoError(t, err)
	slow.draft().add("b/x").must()
	require.Equal(t, map[string]int{"b/x": 2}, slow.db.contents())
	slow.db.do(func() { slow.db.stall = false })
	requireAll(t, sites, map[string]int{"a/x": 2, "a/load": 1, "b/x": 2})
}

func TestADistantSiteDoesNotStarve(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 3)
	for _, line := range sites[2].lines {
		line.SetLatency(linkproxy.Both, 15*time.Millisecond)
	}
	ctx, stop := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	defer wg.Wait()
	defer stop()
	wg.Go(func() {
		for ctx.Err() == nil {
			<-sites[0].draft().add("a/hot").later()
		}
	})
	for range 3 {
		losses := 0
		for ; errors.Is(<-sites[2].draft().add("a/hot").later(), change.ErrConflict); losses++ {
			require.Less(t, losses, 30)
			_, err := sites[2].Begin(t.Context(), false)
			require.NoError(t, err)
		}
	}
}

func TestPruningWaitsForTheServersDisk(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 1)
	s := sites[0]
	s.draft().add("a/x").put(change.Insert, "a/load", 1<<20).must()
	s.draft().put(change.Append, "readings/1", 0).must()
	want := map[string]int{"a/x": 1, "a/load": 1, "readings/1": 1}
	s.close()
	s.open()
	s.prune()
	_, err := s.Begin(t.Context(), true)
	require.ErrorIs(t, err, change.ErrStopped)
	require.ErrorIs(t, <-s.draft().add("a/x").later(), change.ErrStopped)
	s.db.restore(0)
	s.startCopy()
	requireAll(t, sites, want)

	eventually(t, func() bool { return s.index.kept() == s.index.end() })
	s.prune()
	s.close()
	s.open()
	s.startCopy()
	requireAll(t, sites, want)
	s.db.restore(0)
	eventually(t, func() bool { return errors.Is(*s.failure.Load(), ErrBehind) })
}

func TestARefilledSiteIssuesAgainWhatOnlyItHadAppended(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 3)
	s := sites[2]
	s.draft().add("a/x").must()
	s.draft().put(change.Append, "readings/shared", 0).must()
	settle(t, sites)
	s.cut()
	s.draft().put(change.Append, "readings/own", 0).must()
	s.close()
	_, err := s.dir.SetAside(func(*store.Store) error { return nil })
	require.NoError(t, err)
	s.salvagesLater = true
	s.open()
	s.startCopy()
	s.heal()

	// During a freeze, it would come before the change at some copies and after it at others.
	freeze := &record{database: sites[0].Seat().ID, id: newID()}
	eventually(t, func() bool {
		view, err := sites[0].everyoneIn(t.Context())
		return err == nil && s.barrier(t.Context()) == nil && sites[0].freeze(t.Context(), freeze, view) == nil
	})
	var asked atomic.Bool
	s.salvage(func() bool {
		defer asked.Store(true)
		return Frozen(s.host)()
	})
	eventually(t, asked.Load)
	require.NoError(t, s.barrier(t.Context()))
	rows := settle(t, sites[:1])[0]
	stillFrozen, err := host.Ask(t.Context(), s.host.Loop, Frozen(s.host))
	require.NoError(t, err)
	require.False(t, stillFrozen && rows["readings/own"] > 0)
	sites[0].thaw(freeze)
	eventually(t, func() bool { return sites[0].db.contents()["readings/own"] == 1 })
	requireAll(t, sites, map[string]int{"a/x": 1, "readings/shared": 1, "readings/own": 1})
}

func TestACopyStopsIfTheNetworkForgotWhatItHolds(t *testing.T) {
	t.Parallel()
	old, refounded := startSites(t, 1)[0], startSites(t, 1)[0]
	old.draft().add("a/x").must()
	old.stopCopy()
	refounded.draft().add("b/x").must()
	refounded.draft().add("b/x").must()
	refounded.stopCopy()
	require.ErrorIs(t, refounded.run(t.Context(), old.db.connect(), nil), ErrDiverged, "the same number")
	require.ErrorIs(t, old.run(t.Context(), refounded.db.connect(), nil), ErrDiverged, "a number that is yet to be given")
	require.Equal(t, map[string]int{"a/x": 1}, old.db.contents())
}

func TestAStrictReadIsNotServedByAServerThatLostItsTail(t *testing.T) {
	t.Parallel()
	s := startSites(t, 1)[0]
	s.draft().add("a/x").must()
	s.db.restore(0)
	if _, err := s.Begin(t.Context(), true); err == nil {
		require.Equal(t, 1, s.db.contents()["a/x"])
	}
	requireAll(t, []*testSite{s}, map[string]int{"a/x": 1})
}

// faulty panics in its commit, from which the proxy recovers.
type faulty struct{ *fakeTx }

func (f faulty) Commit(context.Context, []byte) error {
	f.Rollback()
	panic("a fault")
}

func TestAFaultInOneSessionsCommitHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 1)
	d := sites[0].draft().add("a/x")
	require.Panics(t, func() {
		_ = sites[0].Commit(t.Context(), &change.Transaction{Changes: d.changes}, faulty{d.fakeTx}, change.Options{})
	})
	eventually(t, func() bool { return sites[0].Progress().Applied == 1 })
	requireAll(t, sites, map[string]int{"a/x": 1})
}
