package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/stretchr/testify/require"
)

func span(from, to uint64) (positions []uint64) {
	for ; from <= to; from++ {
		positions = append(positions, from)
	}
	return positions
}

func contents(t *testing.T, disk vfs.FS, name string) []byte {
	file, err := disk.Open("store/" + name)
	require.NoError(t, err)
	defer file.Close()
	data, err := io.ReadAll(file)
	require.NoError(t, err)
	return data
}

func rewrite(t *testing.T, disk vfs.FS, name string, data []byte) {
	file, err := disk.Create("store/"+name, vfs.WriteCategoryUnspecified)
	require.NoError(t, err)
	_, err = file.Write(data)
	require.NoError(t, errors.Join(err, file.Sync(), file.Close()))
}

func flipIn(t *testing.T, disk vfs.FS, name string, at uint64) {
	data := contents(t, disk, name)
	data[at] ^= 1 << (at % 8)
	rewrite(t, disk, name, data)
}

func copyOf(t *testing.T, disk vfs.FS) vfs.FS {
	copied := vfs.NewMem()
	_, err := vfs.Clone(disk, copied, "store", "store")
	require.NoError(t, err)
	return copied
}

func opened(t *testing.T, disk vfs.FS, mode openMode) *Store {
	t.Helper()
	s, err := open(disk, "store", mode, quiet())
	require.NoError(t, err)
	return s
}

// twoLevels holds records 1 to 1,000 in the last level, and 1,001 to 4,000 above.
func twoLevels(t *testing.T) vfs.FS {
	disk := vfs.NewMem()
	s := inMemory(t, disk)
	require.NoError(t, s.Commit(Write{Records: records(1, 1000)}))
	require.NoError(t, s.db.Compact(t.Context(), []byte{0}, []byte{255}, false))
	require.NoError(t, s.Commit(Write{Records: records(1001, 4000), Log: 7}))
	require.NoError(t, s.Close())
	// A log that waits to be reused holds a second copy of its records.
	names, err := disk.List("store")
	require.NoError(t, err)
	for _, name := range names {
		if isLog(name) {
			require.NoError(t, disk.Remove("store/"+name))
		}
	}
	return disk
}

// tableFrom finds the table that starts with a key.
func tableFrom(t *testing.T, disk vfs.FS, first []byte) (name string, layout *sstable.Layout) {
	s := opened(t, disk, readOnly)
	defer s.Close()
	for _, table := range s.tables() {
		if bytes.Equal(table.Smallest.UserKey, first) {
			name = nameOf(table)
		}
	}
	require.NoError(t, s.readTable(name, func(table *sstable.Reader) (err error) { layout, err = table.Layout(); return err }))
	return name, layout
}

// outside returns the records of twoLevels that do not have their key in some blocks of a table.
func outside(t *testing.T, disk vfs.FS, name string, kind byte, blocks ...sstable.NamedBlockHandle) []uint64 {
	data := contents(t, disk, name)
	return slices.DeleteFunc(span(1, 4000), func(position uint64) bool {
		value := record(position).Header
		if kind == bodyKey {
			value = record(position).Body
		}
		return slices.ContainsFunc(blocks, func(b sstable.NamedBlockHandle) bool { return bytes.Contains(data[b.Offset:][:b.Length], value) })
	})
}

func TestADamagedBlockIsReadOnceAndCostsOnlyItsOwnRecords(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	intact := twoLevels(t)
	for _, kind := range []byte{bodyKey, headerKey} {
		name, layout := tableFrom(t, intact, key(kind, 1001))
		for _, numbers := range [][]int{{0}, {1}, {0, 2}, {len(layout.Data) - 1}} {
			t.Run(fmt.Sprintf("%c%v", kind, numbers), func(t *testing.T) {
				disk := copyOf(t, intact)
				var blocks []sstable.NamedBlockHandle
				for _, n := range numbers {
					blocks = append(blocks, sstable.NamedBlockHandle{Handle: layout.Data[n].Handle})
					flipIn(t, disk, name, layout.Data[n].Offset+50)
				}
				want := outside(t, intact, name, kind, blocks...)
				var reads atomic.Int64
				s := opened(t, errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
					if op.Kind == errorfs.OpFileReadAt && strings.HasSuffix(op.Path, name) &&
						slices.ContainsFunc(blocks, func(b sstable.NamedBlockHandle) bool { return b.Offset == uint64(op.Offset) }) {
						reads.Add(1)
					}
					return nil
				})), readOnly)
				defer s.Close()

				events, err := s.Events(span(1, 4000))
				require.ErrorContains(t, err, name+": wrong checksum", "Pebble's slow check must not be the one to find it")
				require.Equal(t, len(want), len(events))
				require.Equal(t, want, slices.DeleteFunc(span(1, 4000), func(position uint64) bool {
					r, err := s.Header(position)
					return err != nil || s.Fill(r) != nil
				}))
				positions, faults := whole(t, s)
				require.Equal(t, want, positions)
				require.Len(t, faults, len(blocks))
				headless := 0
				require.NoError(t, s.Headless(func([]byte) error { headless++; return nil }))
				require.Equal(t, map[byte]int{headerKey: 4000 - len(want)}[kind], headless)
				require.EqualValues(t, len(blocks), reads.Load())
				require.Equal(t, "store/"+name, s.Damaged())
			})
		}
	}
}

func TestABlockThatTheDiskCannotReadIsTriedOnce(t *testing.T) {
	disk := twoLevels(t)
	name, layout := tableFrom(t, disk, key(bodyKey, 1))
	bad := sstable.NamedBlockHandle{Handle: layout.Data[3].Handle}
	var reads atomic.Int64
	s := opened(t, errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileReadAt && strings.HasSuffix(op.Path, name) && uint64(op.Offset) == bad.Offset {
			reads.Add(1)
			return syscall.EIO
		}
		return nil
	})), readOnly)
	defer s.Close()
	positions, _ := whole(t, s)
	require.Equal(t, outside(t, disk, name, bodyKey, bad), positions)
	require.EqualValues(t, 1, reads.Load())
}

func TestHeadlessBodiesAreFoundBeyondADamagedBody(t *testing.T) {
	disk := twoLevels(t)
	bodies, _ := tableFrom(t, disk, key(bodyKey, 1))
	headers, layout := tableFrom(t, disk, key(headerKey, 1001))
	flipIn(t, disk, bodies, 50)
	flipIn(t, disk, headers, layout.Index[0].Offset)
	s := opened(t, disk, readOnly)
	defer s.Close()
	headless := 0
	require.NoError(t, s.Headless(func([]byte) error { headless++; return nil }))
	require.Equal(t, 3000, headless)
}

func TestCheckTablesNamesTheFileWhereverItIsDamaged(t *testing.T) {
	intact := vfs.NewMem()
	s := inMemory(t, intact)
	require.NoError(t, s.Commit(Write{Records: records(1, 20)}))
	require.NoError(t, s.Commit(Write{Base: &Base{Position: 2}, Log: 7}))
	require.NoError(t, s.db.Flush())
	require.Empty(t, s.CheckTables())
	require.NoError(t, s.Close())
	require.Equal(t, []error{ErrClosed}, s.CheckTables())

	s = opened(t, intact, readOnly)
	defer s.Close()
	require.NotEmpty(t, s.liveTables())
	for _, name := range s.liveTables() {
		data := contents(t, intact, name)
		for at := uint64(0); at < uint64(len(data)); at += 1 + (uint64(len(data))-at)/20 {
			flipIn(t, intact, name, at)
			faults := s.CheckTables()
			require.Len(t, faults, 1, "byte %d of %d in %s", at, len(data), name)
			require.ErrorContains(t, faults[0], "store/"+name)
			flipIn(t, intact, name, at)
		}
	}
}

// crashed holds records 5 and 11 to 60, pruned, in two levels and a log, and private state that has changed in each.
func crashed(t *testing.T) (disk vfs.FS, positions []uint64) {
	live := vfs.NewMem()
	s := inMemory(t, live)
	for round := range uint64(5) {
		w := Write{Records: records(round*10+1, round*10+10), Log: 7, Local: map[string][]byte{"round": {byte(round)}}}
		if round == 1 {
			w.Base, w.Keep = &Base{Position: 10}, []uint64{5}
		}
		require.NoError(t, errors.Join(s.Commit(w), s.db.Flush()))
	}
	require.NoError(t, s.Close())
	s = opened(t, live, existing)
	require.NoError(t, errors.Join(s.Commit(Write{Records: records(51, 55)}), s.Close()))

	// Closing the database itself leaves the last records in the log, as a crash does.
	s = newStore(live, "store")
	options := s.options(live, existing, quiet())
	options.DisableAutomaticCompactions = true
	var err error
	s.db, err = pebble.Open("store", options)
	require.NoError(t, err)
	require.NoError(t, errors.Join(s.Commit(Write{Records: records(56, 57)}), s.db.Flush()))
	require.NoError(t, s.Commit(Write{Records: records(58, 60), Local: map[string][]byte{"log": {9}}}))
	require.NoError(t, s.db.Close())
	return live, append([]uint64{5}, span(11, 60)...)
}

func TestNoSmallFileIsNeededToReadEverything(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	intact, want := crashed(t)
	requireAll := func(t *testing.T, s *Store) {
		positions, _ := whole(t, s)
		require.Equal(t, want, positions)
		local, err := s.Local("")
		require.NoError(t, err)
		require.Equal(t, map[string][]byte{"round": {4}, "log": {9}}, local)
		require.NoError(t, s.Close())
	}
	names, err := intact.List("store")
	require.NoError(t, err)
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return isTable(name) || isLog(name) }) {
		data := contents(t, intact, name)
		harms := map[string]func(vfs.FS){
			"missing": func(disk vfs.FS) { require.NoError(t, disk.Remove("store/"+name)) },
			"renamed": func(disk vfs.FS) { require.NoError(t, disk.Rename("store/"+name, "store/"+name+"x")) },
		}
		for at := 0; at < len(data); at += 1 + len(data)/25 {
			harms[fmt.Sprint("flipped at ", at)] = func(disk vfs.FS) { flipIn(t, disk, name, uint64(at)) }
			harms[fmt.Sprint("cut at ", at)] = func(disk vfs.FS) { rewrite(t, disk, name, data[:at]) }
		}
		for harm, apply := range harms {
			t.Run(name+" "+harm, func(t *testing.T) {
				disk := copyOf(t, intact)
				apply(disk)
				// A start has everything, or refuses and leaves everything for the salvage.
				if s, err := open(disk, "store", existing, quiet()); err == nil {
					requireAll(t, s)
				} else {
					require.ErrorIs(t, err, ErrDamaged)
					require.NotContains(t, name, "OPTIONS")
				}
				requireAll(t, opened(t, disk, readOnly))
			})
		}
	}
}

func TestAStoreThatIsPiecedTogetherSaysSoAndLosesOnlyWhatIsDamaged(t *testing.T) {
	intact := twoLevels(t)
	name, layout := tableFrom(t, intact, key(bodyKey, 1001))
	for _, n := range []int{0, 5, len(layout.Data) - 1} {
		disk := copyOf(t, intact)
		flipIn(t, disk, name, layout.Data[n].Offset+50)
		require.NoError(t, disk.Remove("store/MANIFEST-000001"))
		s := opened(t, disk, readOnly)
		positions, faults := whole(t, s)
		require.Equal(t, outside(t, intact, name, bodyKey, sstable.NamedBlockHandle{Handle: layout.Data[n].Handle}), positions)
		require.ErrorIs(t, faults[0], ErrDamaged)
		require.Len(t, s.CheckTables(), 1)
		require.NoError(t, s.Close())
	}
}

func TestRecordsAreReadThoughAnotherTableIsDamagedOrMissing(t *testing.T) {
	disk := twoLevels(t)
	name, _ := tableFrom(t, disk, []byte{logKey})
	flipIn(t, disk, name, 5)
	for range 2 {
		_, err := open(disk, "store", existing, quiet())
		require.ErrorIs(t, err, ErrDamaged)
		s := opened(t, disk, readOnly)
		positions, _ := whole(t, s)
		require.Equal(t, span(1, 4000), positions)
		require.NoError(t, errors.Join(s.Close(), disk.RemoveAll("store/"+name)))
	}
}
