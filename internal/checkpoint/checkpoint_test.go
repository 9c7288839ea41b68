package checkpoint

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"maps"
	mathrand "math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"alertnet/internal/event"
	"alertnet/internal/store"
)

type rig struct {
	*testing.T
	dir     *store.Dir
	store   *store.Store
	log     *logrus.Logger
	disk    vfs.FS
	damaged atomic.Bool
}

func newRig(t *testing.T) *rig {
	r := &rig{T: t, log: logrus.New(), disk: store.Files()}
	r.log.SetOutput(io.Discard)
	var err error
	r.dir, err = store.Create(t.TempDir(), r.log)
	require.NoError(t, err)
	r.store, err = r.dir.Open("a")
	require.NoError(t, err)
	t.Cleanup(func() { _ = r.store.Close(); r.dir.Close() })
	r.record(1, "first")
	return r
}

func (r *rig) record(position uint64, text string) {
	e := &event.Event{ID: event.ID{Log: 1, Seq: position + 1}, Kind: event.KindData, Meta: []byte(text)}
	e.Seal()
	require.NoError(r, r.store.Commit(store.Write{Records: []store.Record{{Position: position, Event: e}}}))
}

func (r *rig) open() *DB {
	d, err := open(r.disk, r.dir.Path(), r.store, r.log, func(error) { r.damaged.Store(true) })
	require.NoError(r, err)
	r.Cleanup(d.Close)
	return d
}

func (r *rig) put(d *DB, position uint64, keys ...string) *DB {
	batch := d.NewBatch()
	for _, key := range keys {
		batch.Set(d.Space("s"), []byte(key), []byte(rand.Text()))
	}
	require.NoError(r, batch.Commit(position))
	return d
}

func (r *rig) keys(d *DB) (keys []string) {
	require.NoError(r, d.Space("s").Scan(nil, nil, func(key, _ []byte) bool { keys = append(keys, string(key)); return true }))
	return keys
}

func TestSpacesAreApartAndOutlastAStop(t *testing.T) {
	r := newRig(t)
	d := r.put(r.open(), 1, "a", "b1", "b\xff", "c")
	batch := d.NewBatch()
	batch.Set(d.Space("s2"), []byte("x"), nil)
	batch.DeleteRange(d.Space("s"), []byte("b"), After([]byte("b")))
	require.NoError(t, batch.Commit(1))
	d.Close()
	_, err := d.Space("s").Get(nil)
	require.ErrorIs(t, err, ErrClosed)
	d = r.open()
	require.Equal(t, []string{"a", "c"}, r.keys(d))
	empty, _ := d.Space("s2").Get([]byte("x"))
	require.NotNil(t, empty)
}

func TestACheckpointThatDoesNotFitItsStoreIsDropped(t *testing.T) {
	for name, change := range map[string]func(*rig){
		"another record": func(r *rig) { r.record(1, "other") },
		"a lost end":     func(r *rig) { r.put(r.open(), 2, "b").Close() },
		"another store": func(r *rig) {
			require.NoError(r, r.store.Close())
			require.NoError(r, r.dir.Replace("a", func(*store.Store) error { return nil }))
			r.store, _ = r.dir.Open("a")
			r.record(1, "first")
		},
		"another format": func(r *rig) {
			d := r.open()
			batch := d.NewBatch()
			batch.Set(d.Space(anchorSpace), nil, []byte{Format + 1})
			require.NoError(r, batch.Commit(1))
			d.Close()
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.put(r.open(), 1, "a").Close()
			change(r)
			require.Empty(t, r.keys(r.open()))
			left, _ := filepath.Glob(filepath.Join(r.dir.Path(), dirPrefix+"*"))
			require.Len(t, left, 1)
		})
	}
}

func TestDamageToAnyFileIsNoticedOrHarmless(t *testing.T) {
	var keys []string
	for i := range 2000 {
		keys = append(keys, fmt.Sprintf("%04d", i))
	}
	for _, pattern := range []string{"*.sst", "MANIFEST-*", "OPTIONS-*"} {
		r := newRig(t)
		d := r.put(r.open(), 1, keys...)
		d.Close()
		files, _ := filepath.Glob(filepath.Join(d.path, pattern))
		require.NotEmpty(t, files)
		for _, file := range files {
			data, _ := os.ReadFile(file)
			copy(data[len(data)/2:], bytes.Repeat([]byte{0xa5}, 8))
			require.NoError(t, os.WriteFile(file, data, 0o600))
		}
		d, count := r.open(), 0
		if err := d.Space("s").Scan(nil, nil, func(_, _ []byte) bool { count++; return true }); err != nil {
			require.ErrorIs(t, err, ErrDamaged)
			require.True(t, r.damaged.Load())
			d.Close()
			count = len(r.keys(r.open()))
		}
		require.Contains(t, []int{0, len(keys)}, count, pattern)
	}
}

func TestAFullDiskAtAnyWriteLosesNothingUntilTheStop(t *testing.T) {
	for room := int32(0); ; room += 4 {
		r := newRig(t)
		r.put(r.open(), 1, "a").Close()
		var writes atomic.Int32
		r.disk = errorfs.Wrap(store.Files(), errorfs.InjectorFunc(func(op errorfs.Op) error {
			if (op.Kind == errorfs.OpFileWrite || op.Kind == errorfs.OpCreate) && writes.Add(1) > room {
				return syscall.ENOSPC
			}
			return nil
		}))
		d := r.open()
		for _, key := range []string{"b", "c"} {
			err := r.put(d, 1, key).Flush()
			require.True(t, err == nil || errors.Is(err, syscall.ENOSPC), err)
		}
		require.Equal(t, []string{"a", "b", "c"}, r.keys(d))
		d.Close()
		r.disk = store.Files()
		kept := r.keys(r.open())
		require.Equal(t, []string{"a", "b", "c"}[:max(len(kept), 1)], kept)
		if d.Unwritable() == nil {
			require.NotZero(t, room)
			return
		}
	}
}

func TestAStopSavesWhatAFullDiskLeftInMemory(t *testing.T) {
	// The disk refuses the writes from one to another, the last of which may be the stop's own.
	for _, refused := range [][2]int32{{0, 1}, {3, 4}, {8, 9}, {12, 13}, {8, 10}, {8, 1000}} {
		r := newRig(t)
		r.put(r.open(), 1, "a").Close()
		var writes atomic.Int32
		r.disk = errorfs.Wrap(store.Files(), errorfs.InjectorFunc(func(op errorfs.Op) error {
			if op.Kind == errorfs.OpFileWrite || op.Kind == errorfs.OpCreate {
				if n := writes.Add(1); n > refused[0] && n <= refused[1] {
					return syscall.ENOSPC
				}
			}
			return nil
		}))
		d, want := r.open(), []string{"a", "b", "c", "d", "e", "f"}
		for _, key := range want[1:] {
			_ = r.put(d, 1, key).Flush()
		}
		require.Error(t, d.Unwritable(), refused)
		d.Close()
		r.disk = store.Files()
		kept := r.keys(r.open())
		if refused[1]-refused[0] > 1 {
			want = want[:max(len(kept), 1)]
		}
		require.Equal(t, want, kept, refused)
	}
}

func TestALayerReadsAsItsChangesWouldOnceSaved(t *testing.T) {
	d := newRig(t).open()
	layer, model, random := NewLayer(d.Space("s")), map[byte]byte{}, mathrand.New(mathrand.NewPCG(1, 2))
	layer.Set("h", []byte{0}, []byte{0})
	for step := range 600 {
		switch key := byte(random.IntN(20)); random.IntN(8) {
		case 0:
			batch := d.NewBatch()
			layer.Save(batch)
			require.NoError(t, batch.Commit(1))
		case 1, 2, 3:
			layer.Set("g", []byte{key}, nil)
			delete(model, key)
		default:
			layer.Set("g", []byte{key}, []byte{byte(step)})
			model[key] = byte(step)
		}
		from, limit := byte(random.IntN(20)), 1+random.IntN(10)
		var want, got [][2]byte
		for _, key := range slices.Sorted(maps.Keys(model)) {
			if key >= from {
				want = append(want, [2]byte{key, model[key]})
			}
		}
		scan := layer.Scan
		if step%2 == 0 {
			scan = layer.ScanBack
			slices.Reverse(want)
		}
		require.NoError(t, scan("g", []byte{from}, nil, func(key, value []byte) bool {
			got = append(got, [2]byte{key[0], value[0]})
			return len(got) < limit
		}))
		require.Equal(t, want[:min(limit, len(want))], got)
	}
}
