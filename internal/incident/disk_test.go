package incident

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/alert"
	"alertnet/internal/incident/paged"
	"alertnet/internal/incident/paged/pagedtest"
)

// tiny sizes make a few hundred alerts evict, spill and pause as millions do.
var tiny = sizes{
	Budget:  paged.Budget{Cached: 24 << 10, Stretched: 32 << 10, Unsaved: 48 << 10},
	perPage: 4, slots: 8, blockBits: 1, sievesPerSegment: sieveBits, manyTouched: 16, maxBlocks: 5,
}

// seeds is how many a property test tries: few under the race detector, and many in a long run.
func seeds(short, usual uint64) uint64 {
	switch {
	case os.Getenv("ALERTNODE_LONG") != "":
		return 20 * usual
	case testing.Short():
		return short
	}
	return usual
}

func (s *site) open(disk Disk, sizes sizes) *site {
	var err error
	s.Index, err = openIndex(s.load, disk, sizes)
	require.NoError(s.t, err)
	return s
}

func distinct(ids []alert.ID) []alert.ID {
	return slices.Compact(slices.SortedFunc(slices.Values(ids), compareIDs))
}

func TestAnIndexOnDiskAnswersAsOneInMemory(t *testing.T) {
	spills := 0
	for seed := range seeds(1, 4) {
		r, disk, sizes := rand.New(rand.NewPCG(seed, 3)), pagedtest.NewDisk(), tiny
		if seed%4 == 1 {
			sizes.sievesPerSegment = 2
		}
		history := inventHistory(newSite(t), r, 300)
		want, got := newSite(t), newSite(t).open(disk, sizes)
		for n, h := range history {
			h.apply(want)
			h.apply(got)
			// A Save may come between an event and its Update.
			if r.IntN(8) == 0 {
				require.NoError(t, got.Save(disk))
				if require.Zero(t, got.Unsaved()); r.IntN(3) == 0 {
					got.open(disk, sizes)
				}
			}
			asks := n%100 == 99
			if asks || r.IntN(4) > 0 {
				require.Equal(t, distinct(want.Update()), distinct(got.Update()), "seed %d, event %d", seed, n)
			}
			if asks {
				require.Equal(t, answers(want, seed, 8), answers(got, seed, 8), "seed %d, event %d", seed, n)
			}
		}
		want.Build()
		got.Build()
		require.NoError(t, got.Save(disk))
		require.Equal(t, answers(want, ^seed, 25), answers(got.open(disk, sizes), ^seed, 25), "seed %d", seed)
		require.Less(t, got.store.Resident(), 2*sizes.Stretched)
		spills += disk.Writes
	}
	require.NotZero(t, spills)
}

func savedSite(t *testing.T, events int) (*site, *pagedtest.Disk) {
	disk := pagedtest.NewDisk()
	s := newSite(t).open(disk, usualSizes)
	inventHistory(s, rand.New(rand.NewPCG(1, 4)), events)
	require.NoError(t, s.Save(disk))
	return s, disk
}

func TestTheComparisonSeesAWrongOutline(t *testing.T) {
	s, _ := savedSite(t, 60)
	want := answers(s, 1, 5)
	s.outlines.blocks.Edit(0).sorts = [classes][buckets]uint32{}
	require.NotEqual(t, want, answers(s, 1, 5))
}

func TestReadersShareASmallCache(t *testing.T) {
	disk := pagedtest.NewDisk()
	s := newSite(t).open(disk, tiny)
	inventHistory(s, rand.New(rand.NewPCG(1, 5)), 120)
	require.NoError(t, s.Save(disk))
	want := answers(s, 1, 3)
	var readers sync.WaitGroup
	for range 3 {
		readers.Go(func() { assert.Equal(t, want, answers(s, 1, 3)) })
	}
	readers.Wait()
}

func TestHistoryIsNotRead(t *testing.T) {
	disk, sizes := pagedtest.NewDisk(), tiny
	sizes.Budget, sizes.blockBits = usualSizes.Budget, 2
	s := newSite(t).open(disk, sizes)
	first := newAlert("first", sent(-9000, 1), circle(10, 10, 1), headline("Harbour"))
	s.add(first)
	for n := range 1000 {
		s.add(newAlert(fmt.Sprint(n), sent(float64(n-1000)*2, float64(n-1000)*2+1), circle(50, 8, 1)))
	}
	require.NoError(t, s.Save(disk))
	reads := func(do func()) int64 {
		before := disk.Reads.Load()
		s.open(disk, sizes)
		do()
		return disk.Reads.Load() - before
	}
	require.EqualValues(t, 2, reads(func() {}))
	for _, f := range []Filter{{State: Active}, {Text: "harbour"}, {To: hour(-5000)}, {Point: &areaOf(first).Circle[0].Center}} {
		require.Less(t, reads(func() { require.Len(t, s.allIncidents(f, Page{Order: WorstFirst}, t0), 1, "%+v", f) }), int64(60), "%+v", f)
	}
	among := Filter{Incident: func(id alert.ID) bool { return id == alert.Identify(first) }, Among: slices.Values(ids(first))}
	require.Less(t, reads(func() { require.Len(t, s.allIncidents(among, Page{}, t0), 1) }), int64(60))
	// It belongs a little earlier in the order than the last events before the restart.
	cancel := newAlert("cancel", refers("Cancel", first))
	require.Less(t, reads(func() { s.deliver(cancel, s.last-10, NewDigest(cancel, nil)) }), int64(60))
	require.Equal(t, Cancelled, s.about(first, t0).State)
}

func TestAReplayNeedsNoUpdateAndLosesNoChange(t *testing.T) {
	f, disk := newFeed(manyPending+50), pagedtest.NewDisk()
	want, got := NewIndex(f.loader()), &site{t: t, Index: NewIndex(f.loader())}
	got.open(disk, usualSizes)
	var changed []alert.ID
	for n := range f.count {
		// The last belongs before all the others.
		stamp, digest := Stamp{Lamport: uint64((n + 1) % f.count)}, f.digest(n)
		for _, x := range []*Index{want, got.Index} {
			_, _, err := x.Add(uint64(n), stamp, digest)
			require.NoError(t, err)
		}
		changed = append(changed, want.Update()...)
	}
	require.Len(t, got.pending, 50)
	require.NoError(t, got.Save(disk))
	told := distinct(got.open(disk, usualSizes).Update())
	require.Equal(t, told, distinct(append(changed, told...)))
	page := Page{Limit: MaxLimit, Order: WorstFirst}
	require.Equal(t, (&site{t: t, Index: want}).allIncidents(Filter{}, page, t0), got.allIncidents(Filter{}, page, t0))
}

func TestTurnedSievesFindWhatOpenOnesDo(t *testing.T) {
	f, sizes := newFeed(200), usualSizes
	sizes.sievesPerSegment = 3
	open, turned := NewIndex(f.loader()), newIndex(f.loader(), nil, sizes)
	for n := range f.count {
		for _, x := range []*Index{open, turned} {
			_, _, err := x.Add(uint64(n), Stamp{}, f.digest(n))
			require.NoError(t, err)
		}
	}
	for n := 0; n < f.count; n += 9 {
		_, _, _, town := f.origin(n)
		p := textProbe([][]byte{[]byte(townName(town))})
		require.True(t, turned.words.find(p).has(uint32(n)/alertsPerSieve))
		require.Equal(t, open.words.find(p), turned.words.find(p))
	}
}

func TestAVastIncidentIsOutlinedOnceItRests(t *testing.T) {
	disk := pagedtest.NewDisk()
	s := newSite(t).open(disk, usualSizes)
	for n := range cheapBlock + 1 {
		s.add(newAlert(fmt.Sprint(n), geocode("TXC201")))
	}
	for _, stale := range []bool{true, false} {
		require.NoError(t, s.Save(disk))
		require.Equal(t, stale, s.isStale(0))
		require.Len(t, s.allIncidents(Filter{State: Ended}, Page{}, hour(7)), 1)
	}
}

func TestDamageIsNeverAnAnswer(t *testing.T) {
	s, disk := savedSite(t, 60)
	want, noticed := s.allIncidents(Filter{Text: "bridge"}, Page{}, t0), 0
	for _, key := range slices.Sorted(maps.Keys(disk.Values)) {
		if len(key) > 5 {
			continue // An entry of a table has only the disk's own checksum.
		}
		for _, lose := range []bool{false, true} {
			damaged := disk.Clone()
			if damaged.Values[key] = append([]byte{^disk.Values[key][0]}, disk.Values[key][1:]...); lose {
				delete(damaged.Values, key)
			}
			x, err := OpenIndex(s.load, damaged)
			var got []Summary
			if err == nil {
				got, _, err = x.Incidents(Filter{Text: "bridge"}, Page{}, t0)
				require.Equal(t, err, x.Err())
			}
			if err == nil {
				require.Equal(t, want, got)
				continue
			}
			require.ErrorIs(t, err, ErrDamaged)
			noticed++
		}
	}
	require.Greater(t, noticed, 6)
}

func TestAFailedDiskStopsEveryCall(t *testing.T) {
	s, disk := savedSite(t, 60)
	id, late := s.at(0).id, NewDigest(newAlert("late"), nil)
	_, _, err := s.open(disk, usualSizes).Add(s.last+1, Stamp{}, late)
	require.NoError(t, err)
	disk.Broken = errors.New("input/output error")
	require.Empty(t, s.Update())
	require.ErrorIs(t, s.Err(), disk.Broken)

	disk.Broken = nil
	_, found := s.Resolve(id)
	require.False(t, found)
	require.Equal(t, []uint64{0}, s.Generations(id))
	require.Zero(t, s.Prunable(s.last, hour(999)).Len())
	s.Settle(Stamp{Lamport: 999}, []alert.ID{id}, true)
	s.Build()
	_, _, err = s.Add(s.last+2, Stamp{}, late)
	require.ErrorIs(t, err, ErrDamaged)
	_, err = s.Incident(id, t0)
	require.ErrorIs(t, err, ErrDamaged)
	require.ErrorIs(t, s.Save(disk), ErrDamaged)
	require.Equal(t, s.Count()-1, s.open(disk, usualSizes).Count(), "the last Save stands")
}

func TestIDsThatBeginAlikeStayApart(t *testing.T) {
	s := newSite(t)
	var alike []alert.ID
	for n := range byte(3) {
		a := newAlert(fmt.Sprint(n))
		d := digestOf(a, (*alert.Hazards)(nil).Of)
		d.id = alert.ID{0: n / 2, 9: n}
		alike = append(alike, s.deliver(a, uint64(n), d.encode()))
	}
	for n, id := range alike {
		require.Equal(t, fmt.Sprint(n), s.identifier(id))
	}
}
