package paged_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/incident/paged"
	"alertnet/internal/incident/paged/pagedtest"
)

type item struct{ same, rising, falling, random uint32 }

type rig struct {
	*paged.Store
	lists [2]paged.List[item]
	table paged.Table
	note  string
}

var budget = paged.Budget{Cached: 1 << 10, Stretched: 2 << 10, Unsaved: 8 << 10}

func open(disk paged.Disk, format int) (*rig, error) {
	r := &rig{Store: paged.NewStore(disk, budget)}
	r.lists[0].Init(r.Store, 8, paged.Columns)
	r.lists[1].Init(r.Store, 8, paged.Raw)
	r.table.Init(r.Store, 16, true)
	return r, r.Open(format, &r.note)
}

func mustOpen(t *testing.T, disk paged.Disk) *rig {
	r, err := open(disk, 1)
	require.NoError(t, err)
	return r
}

func TestListsAndTablesActAsSlicesAndMaps(t *testing.T) {
	random, disk := rand.New(rand.NewPCG(1, 2)), pagedtest.NewDisk()
	r := mustOpen(t, disk)
	var lists [2][]item
	table := map[uint64]uint64{}
	for n := range uint32(6000) {
		which, key := n%2, random.Uint64N(2000)
		l, fresh := &r.lists[which], item{7, n, -n * 999, random.Uint32()}
		r.Hold()
		switch i, choice := random.Uint32N(l.Len()+1), random.IntN(100); {
		case choice < 50 || i == l.Len():
			l.Add(fresh)
			lists[which] = append(lists[which], fresh)
		case choice < 60:
			*l.Edit(i), lists[which][i] = fresh, fresh
		case choice < 61:
			l.Truncate(l.Len() - min(i, 20))
			lists[which] = lists[which][:l.Len()]
		case choice < 80:
			table[key] = random.Uint64() >> (n % 65)
			r.table.Put(key, table[key])
		default:
			require.Equal(t, lists[which][i], *l.At(i))
			want, held := table[key]
			got, found := r.table.Get(key)
			require.Equal(t, []any{want, held}, []any{got, found})
		}
		r.Release()
		require.LessOrEqual(t, r.Resident(), 2*budget.Unsaved+budget.Stretched)
		if random.IntN(300) == 0 {
			if require.NoError(t, r.Save(disk, 1, "note")); n%2 == 0 {
				r = mustOpen(t, disk)
				require.Equal(t, "note", r.note)
			}
		}
	}
	require.NotZero(t, disk.Writes)
}

func TestOnlyAWholeSaveOfTheSameFormatOpens(t *testing.T) {
	disk := pagedtest.NewDisk()
	r := mustOpen(t, disk)
	require.NoError(t, r.Save(disk, 1, "note"))
	_, err := open(disk, 2)
	require.ErrorIs(t, err, paged.ErrDamaged)
	require.ErrorContains(t, err, "another version")

	for disk.Writes == 0 {
		r.lists[0].Add(item{})
		r.Release()
	}
	require.GreaterOrEqual(t, r.Unsaved(), budget.Unsaved, "a spill asks for a Save")
	_, err = open(disk.Clone(), 1)
	require.ErrorIs(t, err, paged.ErrDamaged)
	require.NoError(t, r.Save(disk, 1, "note"))
	require.Equal(t, r.lists[0].Len(), mustOpen(t, disk).lists[0].Len())
}

func TestMissesStopReachingTheDisk(t *testing.T) {
	disk := pagedtest.NewDisk()
	r := mustOpen(t, disk)
	for key := range uint64(5000) {
		r.table.Put(key, key<<32)
	}
	require.NoError(t, r.Save(disk, 1, ""))
	r = mustOpen(t, disk)
	r.Hold()
	wrong := 0
	for key := range uint64(30_000) {
		if value, found := r.table.Get(key); found != (key < 5000) || found && value != key<<32 {
			wrong++
		}
		if key == 15_000 {
			disk.Reads.Store(0)
		}
	}
	for key := range uint64(5000) {
		_, found := r.table.Since(key, 4990)
		if !found && key >= 4990 {
			wrong++
		}
	}
	require.Zero(t, wrong)
	require.Less(t, disk.Reads.Load(), int64(50))
}

func TestRescueLetsOtherPanicsThrough(t *testing.T) {
	r := mustOpen(t, pagedtest.NewDisk())
	require.Panics(t, func() {
		defer r.Rescue(nil)
		r.lists[0].At(0)
	})
}
