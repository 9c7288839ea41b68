package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"alertnet/internal/event"
	"alertnet/internal/testing/testenv"
)

func quiet() logrus.FieldLogger {
	log := logrus.New()
	log.SetOutput(io.Discard)
	return log
}

// record has a body that does not compress, so that damage to a file hits it.
func record(position uint64) Record {
	body := make([]byte, 2000)
	_, _ = rand.NewChaCha8([32]byte{byte(position), byte(position >> 8)}).Read(body)
	e := &event.Event{ID: event.ID{Log: 7, Seq: position + 1}, Kind: event.KindData, Meta: fmt.Append(nil, "meta ", position), Body: body}
	e.Seal()
	return Record{position, int64(1000 + position), e}
}

func records(from, to uint64) (list []Record) {
	for position := from; position <= to; position++ {
		list = append(list, record(position))
	}
	return list
}

// whole returns the positions of the records that read back as they were written, and the errors met.
func whole(t *testing.T, s *Store) (positions []uint64, faults []error) {
	t.Helper()
	for r, err := range s.Survivors() {
		if err != nil {
			faults = append(faults, err)
			continue
		}
		want := record(r.Position)
		require.Equal(t, []any{want.Received, want.Header, want.Body}, []any{r.Received, r.Header, r.Body})
		positions = append(positions, r.Position)
	}
	return positions, faults
}

func inMemory(t *testing.T, files vfs.FS) *Store {
	t.Helper()
	s, err := open(files, "store", fresh, quiet())
	require.NoError(t, err)
	return s
}

func onDisk(t *testing.T, path string) (*Dir, *Store) {
	t.Helper()
	dir, err := Create(path, quiet())
	require.NoError(t, err)
	s, err := dir.Open("north")
	require.NoError(t, err)
	return dir, s
}

func shut(t *testing.T, dir *Dir, s *Store) {
	t.Helper()
	require.NoError(t, s.Close())
	dir.Close()
}

// lostToPowerCuts writes batches of three, cuts the power at random moments in
// between, and counts the acknowledged records that are then missing.
func lostToPowerCuts(t *testing.T, seed uint64, wrap func(vfs.FS) vfs.FS) (lost uint64) {
	random, disk := rand.New(rand.NewPCG(seed, 0)), vfs.NewCrashableMem()
	type cut struct {
		disk         *vfs.MemFS
		acknowledged uint64
	}
	var acknowledged atomic.Uint64
	cuts, turn := make(chan cut, 40), make(chan struct{}, 1)
	// A cut comes just before a write or a sync, so it can fall inside a commit.
	s := inMemory(t, wrap(errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		turn <- struct{}{}
		defer func() { <-turn }()
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite && acknowledged.Load() > 0 && len(cuts) < cap(cuts) && random.IntN(10) == 0 {
			before := acknowledged.Load()
			cuts <- cut{disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: random.IntN(3) * 50, RNG: random}), before}
		}
		return nil
	}))))
	for last := uint64(3); last <= 300; last += 3 {
		require.NoError(t, s.Commit(Write{Records: records(last-2, last), Log: 7, Local: map[string][]byte{"last": fmt.Append(nil, last)}}))
		acknowledged.Store(last)
	}
	require.NoError(t, s.Close())
	close(cuts)
	require.NotEmpty(t, cuts)
	for cut := range cuts {
		after, err := open(cut.disk, "store", existing, quiet())
		if err != nil {
			lost += cut.acknowledged
			continue
		}
		positions, faults := whole(t, after)
		require.Empty(t, faults)
		local, err := after.Local("last")
		require.NoError(t, err)
		if kept := uint64(len(positions)); kept > 0 {
			require.Equal(t, kept, positions[kept-1], "there is a hole")
			require.Equal(t, fmt.Sprint(kept), string(local["last"]), "a batch was torn")
		}
		lost += cut.acknowledged - min(uint64(len(positions)), cut.acknowledged)
		require.NoError(t, after.Close())
	}
	return lost
}

func TestPowerLossKeepsEveryAcknowledgedBatchWhole(t *testing.T) {
	for seed := range testenv.Seeds(5) {
		require.Zero(t, lostToPowerCuts(t, seed, func(files vfs.FS) vfs.FS { return files }), "seed %d", seed)
	}
}

func TestPowerLossCheckNoticesADiskThatDoesNotSync(t *testing.T) {
	require.NotZero(t, lostToPowerCuts(t, 1, func(files vfs.FS) vfs.FS { return lyingFS{files} }))
}

type lyingFS struct{ vfs.FS }

type lyingFile struct{ vfs.File }

func (lyingFile) SyncData() error { return nil }

func (l lyingFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := l.FS.Create(name, category)
	if err == nil && filepath.Ext(name) == ".log" {
		file = lyingFile{file}
	}
	return file, err
}

func TestAFailingDiskIsAnErrorForGood(t *testing.T) {
	for name, kind := range map[string]errorfs.OpKind{"write": errorfs.OpFileWrite, "sync": errorfs.OpFileSyncData} {
		t.Run(name, func(t *testing.T) {
			var broken atomic.Bool
			s := inMemory(t, errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
				if broken.Load() && op.Kind == kind {
					return errors.New("input/output error")
				}
				return nil
			})))
			require.NoError(t, s.Commit(Write{Records: records(1, 1)}))
			broken.Store(true)
			require.ErrorContains(t, s.Commit(Write{Records: records(2, 2)}), "input/output error")
			broken.Store(false)
			require.ErrorContains(t, s.Commit(Write{Records: records(3, 3)}), "input/output error")
			<-s.Failed()
			require.Error(t, s.Close())
		})
	}
}

func TestPruningKeepsWhatItIsTold(t *testing.T) {
	s := inMemory(t, vfs.NewMem())
	defer s.Close()
	require.NoError(t, s.Commit(Write{Records: records(1, 9), Local: map[string][]byte{"a/1": {1}, "a/2": {}, "b": {3}}}))
	require.NoError(t, s.Commit(Write{Base: &Base{7, []byte("state")}, Keep: []uint64{2, 3, 7}, Local: map[string][]byte{"a/1": nil}}))
	positions, _ := whole(t, s)
	require.Equal(t, []uint64{2, 3, 7, 8, 9}, positions)
	local, err := s.Local("a/")
	require.NoError(t, err)
	require.Equal(t, map[string][]byte{"a/2": {}}, local)
	events, err := s.Events([]uint64{3, 4, 9})
	require.Error(t, err)
	require.Equal(t, []uint64{4, 10}, []uint64{events[0].Seq, events[1].Seq})

	for name, c := range map[string]struct {
		write func(io.Writer, string) error
		want  []uint64
		local int
	}{"backup": {s.Backup, positions, 2}, "base": {s.BaseDump, []uint64{2, 3, 7}, 0}} {
		var out bytes.Buffer
		require.NoError(t, c.write(&out, "north"))
		dump, err := ReadDump(&out)
		require.NoError(t, err)
		copied := inMemory(t, vfs.NewMem())
		require.NoError(t, dump.Load(copied))
		got, _ := whole(t, copied)
		base, _ := copied.Base()
		local, _ := copied.Local("")
		require.Equal(t, []any{"north", c.want, Base{7, []byte("state")}, c.local}, []any{dump.Site, got, base, len(local)}, name)
		require.NoError(t, copied.Close())
	}
}

func TestReadingAheadKeepsTheOrderAndCanBeLeft(t *testing.T) {
	s := inMemory(t, vfs.NewMem())
	require.NoError(t, s.Commit(Write{Records: records(1, 2000)}))
	for _, stop := range []uint64{300, 2000} {
		last := uint64(0)
		for r, err := range s.AllHeaders() {
			require.NoError(t, err)
			require.Equal(t, last+1, r.Position)
			if last++; last == stop {
				break
			}
		}
		require.Equal(t, stop, last)
	}
	require.NoError(t, s.Close())
}

func TestABackupThatIsCutOrChangedIsRefused(t *testing.T) {
	s := inMemory(t, vfs.NewMem())
	defer s.Close()
	require.NoError(t, s.Commit(Write{Records: records(1, 5)}))
	var out bytes.Buffer
	require.NoError(t, s.Backup(&out, "north"))
	check := func(data []byte) error {
		dump, err := ReadDump(bytes.NewReader(data))
		if err == nil {
			_, err = dump.Check()
		}
		return err
	}
	require.NoError(t, check(out.Bytes()))
	for back := 1; back < out.Len()-10; back += 97 {
		at := out.Len() - back
		require.Error(t, check(out.Bytes()[:at]), "cut at %d", at)
		changed := bytes.Clone(out.Bytes())
		changed[at] ^= 0xff
		require.Error(t, check(changed), "changed at %d", at)
	}
}

func TestExecutedIsIgnoredIfTornAndShowsALostTail(t *testing.T) {
	s := inMemory(t, vfs.NewMem())
	defer s.Close()
	require.Equal(t, "0 <nil>", fmt.Sprint(s.Executed(10)))
	require.NoError(t, s.NoteExecuted(10, 4))
	require.Equal(t, "4 <nil>", fmt.Sprint(s.Executed(10)))
	require.Contains(t, fmt.Sprint(s.Executed(7)), "0 the newest 3 records are missing")
	_, err := s.executed.WriteAt([]byte{9}, 8)
	require.NoError(t, err)
	require.Equal(t, "0 <nil>", fmt.Sprint(s.Executed(10)))
}

func TestADirectoryRefusesWhatWouldHarmIt(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data")
	dir, s := onDisk(t, path)
	_, err := Create(path, quiet())
	require.ErrorContains(t, err, "locked by a running alertnode")
	require.NoError(t, s.Close())
	_, err = dir.Open("south")
	require.ErrorContains(t, err, "belongs to site north, not south")
	dir.Close()

	_, err = Existing(t.TempDir(), quiet())
	require.ErrorContains(t, err, "is not a data directory")
	for content, want := range map[string]string{
		`{"format":99,"stores":["a new layout"]}`:    "has format 99, newer than this program's format 2",
		`{"format":1,"site":"north","store":"../x"}`: "is damaged",
		"\x00\x00": "is damaged",
	} {
		require.NoError(t, os.WriteFile(filepath.Join(path, manifestFile), []byte(content), 0o600))
		_, err = Create(path, quiet())
		require.ErrorContains(t, err, want)
	}
}

func TestAStoreWithoutItsManifestIsSalvagedNotDeleted(t *testing.T) {
	path := t.TempDir()
	dir, s := onDisk(t, path)
	require.NoError(t, s.Commit(Write{Records: records(1, 3)}))
	shut(t, dir, s)
	require.NoError(t, os.Remove(filepath.Join(path, manifestFile)))

	dir, s = onDisk(t, path)
	defer shut(t, dir, s)
	_, err := dir.Salvage(func(*Store) error { return io.ErrClosedPipe })
	require.ErrorIs(t, err, io.ErrClosedPipe)
	rescued, damaged := salvaged(t, dir)
	require.Equal(t, []uint64{1, 2, 3}, rescued)
	require.Empty(t, damaged)
}

func salvaged(t *testing.T, dir *Dir) (rescued []uint64, damaged []string) {
	damaged, err := dir.Salvage(func(former *Store) error { rescued, _ = whole(t, former); return nil })
	require.NoError(t, err)
	require.False(t, dir.NeedsSalvage())
	return rescued, damaged
}

func flip(t *testing.T, file string, at int) {
	data, err := os.ReadFile(file)
	require.NoError(t, err)
	data[at] ^= 1
	require.NoError(t, os.WriteFile(file, data, 0o600))
}

func TestTheTablesAreSalvagedFromBehindADamagedLog(t *testing.T) {
	path, crashed := t.TempDir(), t.TempDir()
	dir, s := onDisk(t, path)
	require.NoError(t, errors.Join(s.Commit(Write{Records: records(1, 3)}), s.db.Flush()))
	for position := uint64(4); position < 100; position++ {
		require.NoError(t, s.Commit(Write{Records: records(position, position)}))
	}
	require.NoError(t, os.CopyFS(crashed, os.DirFS(path)))
	shut(t, dir, s)
	logs, _ := filepath.Glob(filepath.Join(crashed, "store-*", "*.log"))
	flip(t, logs[len(logs)-1], 5000)

	dir, err := Existing(crashed, quiet())
	require.NoError(t, err)
	defer dir.Close()
	_, err = dir.Open("north")
	require.ErrorIs(t, err, ErrDamaged)
	_, err = dir.SetAside(func(*Store) error { return nil })
	require.NoError(t, err)
	rescued, damaged := salvaged(t, dir)
	require.Equal(t, []uint64{1, 2, 3, 4, 5}, rescued)
	require.Len(t, damaged, 1)
}

func TestRecordsSurviveDamageToTheFirstHeadersOfAPrunedStore(t *testing.T) {
	const first = 5_000_000
	path := t.TempDir()
	dir, s := onDisk(t, path)
	require.NoError(t, s.Commit(Write{Records: records(first, first+2000)}))
	shut(t, dir, s)
	tables, _ := filepath.Glob(filepath.Join(path, "store-*", "*.sst"))
	flip(t, tables[len(tables)-1], 100)

	dir, s = onDisk(t, path)
	defer shut(t, dir, s)
	positions, faults := whole(t, s)
	require.Len(t, faults, 1)
	require.Greater(t, len(positions), 1000)
	require.Equal(t, uint64(first+2000), positions[len(positions)-1])
}

func TestACopyIsRecognisedAndFilesArePrivate(t *testing.T) {
	path, copyPath := filepath.Join(t.TempDir(), "data"), t.TempDir()
	dir, s := onDisk(t, path)
	require.NoError(t, errors.Join(s.Mark(), s.Mark(), s.NoteExecuted(1, 1)))
	shut(t, dir, s)
	require.NoError(t, filepath.WalkDir(path, func(name string, entry fs.DirEntry, _ error) error {
		info, err := entry.Info()
		require.True(t, runtime.GOOS == "windows" || info.Mode().Perm()&0o077 == 0, "%s is %s", name, info.Mode())
		return err
	}))
	require.NoError(t, os.CopyFS(copyPath, os.DirFS(path)))
	for at, copied := range map[string]bool{path: false, copyPath: true} {
		dir, s = onDisk(t, at)
		require.Equal(t, copied, s.Copied())
		shut(t, dir, s)
	}
}

func TestRecordsBeyondDamageSurvive(t *testing.T) {
	path := t.TempDir()
	dir, s := onDisk(t, path)
	require.NoError(t, s.Commit(Write{Records: records(1, 200)}))
	require.NoError(t, s.db.Flush())
	shut(t, dir, s)
	tables, _ := filepath.Glob(filepath.Join(path, "store-*", "*.sst"))
	bodies, err := os.ReadFile(tables[0])
	require.NoError(t, err)
	bodies[len(bodies)/2] ^= 1
	require.NoError(t, os.WriteFile(tables[0], bodies, 0o600))

	dir, s = onDisk(t, path)
	defer shut(t, dir, s)
	positions, faults := whole(t, s)
	require.Len(t, faults, 1)
	require.InDelta(t, 185, len(positions), 14)
	require.Contains(t, positions, uint64(200))
	require.Equal(t, tables[0], s.Damaged())
}

func FuzzRecord(f *testing.F) {
	f.Add(append([]byte{2}, record(1).Header...))
	f.Fuzz(func(t *testing.T, value []byte) {
		if r, err := decodeRecord(1, value); err == nil {
			require.True(t, bytes.HasSuffix(value, r.Header))
			require.LessOrEqual(t, r.BodySize, event.MaxSize)
		}
	})
}
