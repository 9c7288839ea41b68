package order

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/checkpoint"
	"alertnet/internal/codec"
	"alertnet/internal/database/change"
	"alertnet/internal/store"
)

func openCache(t *testing.T) *checkpoint.DB {
	dir, err := store.Create(t.TempDir(), quiet())
	require.NoError(t, err)
	db, err := dir.Open("a")
	require.NoError(t, err)
	cache, err := checkpoint.Open(dir.Path(), db, quiet(), func(err error) { t.Error(err) })
	require.NoError(t, err)
	t.Cleanup(func() { cache.Close(); _ = db.Close(); dir.Close() })
	return cache
}

func positionAfter(notes []note) *change.Position {
	var p change.Position
	for _, n := range notes {
		n.addTo(&p)
	}
	return &p
}

func TestAnIndexInPagesAnswersAsAPlainListWould(t *testing.T) {
	t.Parallel()
	const size = 4
	cache, random := openCache(t), rand.New(rand.NewPCG(1, 2))
	var x *index
	var all []note
	var numbers [3]uint64
	var base uint64
	first, earliest := 0, map[int]uint64{}
	open := func() {
		x = openIndex(cache.Space("d"), &change.Position{}, base)
		x.pageNotes = size
	}
	add := func() {
		lane := random.Uint64N(3)
		numbers[lane]++
		// Operations run in another order than they are stored in.
		n := note{position: base + 1 + random.Uint64N(uint64(len(all))*3+20-base), lane: lane, number: numbers[lane]}
		n.position = max(n.position, uint64(len(all))*3)
		if earliest[len(all)] = n.position; lane == 0 {
			n.sum = random.Uint64()
		}
		id := random.Uint64()
		if random.IntN(5) == 0 {
			earliest[len(all)] = max(base+1, n.position-min(n.position, 9))
			x.transfers[id] = &transfer{positions: []uint64{earliest[len(all)]}}
		}
		x.add(n, id)
		all = append(all, n)
	}
	open()
	for range 600 {
		switch add(); random.IntN(12) {
		case 0, 1:
			write, saved := x.Cut()
			batch := cache.NewBatch()
			again := random.IntN(2) == 0
			if !again {
				add()
			}
			write(batch)
			require.NoError(t, batch.Commit(0))
			if saved(); again {
				open()
			}
			require.LessOrEqual(t, len(x.notes), size)
		case 2:
			base += random.Uint64N(max(uint64(len(all))*3, base)-base+1) / 4
			for x.base.Store(base); first < len(all) && all[first].position <= base; {
				first++
			}
		}

		place := random.IntN(len(all) + 1)
		notes, from, err := x.from(uint64(place), math.MaxInt)
		require.NoError(t, err)
		require.EqualValues(t, max(place, first), from)
		require.True(t, slices.Equal(all[from:][:len(notes)], notes) && (len(notes) > 0 || int(from) == len(all)))

		at := positionAfter(all[:place])
		standing, err := x.judge(at)
		require.NoError(t, err)
		if place < first {
			require.Equal(t, behind, standing)
			continue
		}
		require.Equal(t, within, standing)
		start := int(x.startFor(at))
		require.True(t, start <= place && (start > place-size || uint64(start) == x.paged), "%d for %d", start, place)
		if at.Sum++; at.Head > 0 {
			standing, _ = x.judge(at)
			require.Equal(t, diverged, standing)
		}

		x.keep(uint64(place))
		needed := uint64(math.MaxUint64)
		for i := place; i < len(all); i++ {
			if earliest[i] > base {
				needed = min(needed, earliest[i])
			}
		}
		spare := x.spare(time.Now())
		require.Less(t, spare, needed)
		require.True(t, needed == math.MaxUint64 || max(spare, base)+60 > needed, "it holds %d for %d", spare, needed)
	}
	page, _ := cache.Space("d").Get(pageKey(0))
	require.Nil(t, page, "pruned pages go")
}

func TestACopyThatStandsStillHoldsBackThePruningForAWeek(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		x := &index{}
		holds := func(after time.Duration) bool {
			time.Sleep(after)
			return x.spare(time.Now()) != store.End
		}
		for number := range uint64(3) {
			x.add(note{position: number + 10, number: number + 1}, 0)
		}
		require.True(t, holds(MaxHold-time.Hour))
		x.keep(1)
		require.True(t, holds(MaxHold-time.Hour), "it has gained a transaction")

		saved := x.encode()
		time.Sleep(10 * MaxHold)
		x = &index{contents: readContents(codec.NewReader(saved))}
		require.True(t, holds(time.Minute), "the site was off")
		x.keep(1)
		require.False(t, holds(time.Hour), "it failed at the same place again")
		x.keep(2)
		require.True(t, holds(time.Hour), "it was mended in time")
		x.keep(3)
		time.Sleep(2 * MaxHold)
		require.Zero(t, x.hold.stalled(), "it lacks nothing")
	})
}
