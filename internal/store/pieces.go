package store

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	pebblerecord "github.com/cockroachdb/pebble/v2/record"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/wal"

	"alertnet/internal/codec"
)

// piecesDir is where Pebble finds a store that has been pieced together.
const piecesDir = "pieces"

// pieces shows Pebble a store that it refuses as one that it can read: the tables
// on the disk, and in memory a new MANIFEST, new markers and the logs up to any
// damage. Pebble has no repair of its own, and this one writes nothing to the disk.
type pieces struct {
	vfs.FS
	store *Store
}

func (p pieces) onDisk(name string) string {
	return p.store.fs.PathJoin(p.store.path, p.PathBase(name))
}

func (p pieces) Open(name string, opts ...vfs.OpenOption) (vfs.File, error) {
	if isTable(name) {
		return p.store.fs.Open(p.onDisk(name), opts...)
	}
	return p.FS.Open(name, opts...)
}

func (p pieces) Stat(name string) (vfs.FileInfo, error) {
	if isTable(name) {
		return p.store.fs.Stat(p.onDisk(name))
	}
	return p.FS.Stat(name)
}

// gatherPieces also returns why each table that it left out cannot be read.
func (s *Store) gatherPieces() (_ vfs.FS, leftOut []error, err error) {
	names, err := s.fs.List(s.path)
	if err != nil {
		return nil, nil, err
	}
	files, err := s.readableLogs()
	if err != nil {
		return nil, nil, err
	}
	var tables []tableExtent
	for _, name := range names {
		if !isTable(name) {
			continue
		}
		if table, err := s.measureTable(name); refusedBySystem(err) {
			return nil, nil, err
		} else if err != nil {
			leftOut = append(leftOut, err)
		} else {
			tables, files[name] = append(tables, table), nil
		}
	}
	if len(files) == 0 {
		return nil, nil, errors.New("no table or log can be read")
	}
	files["MANIFEST-000001"] = manifestOf(tables)
	files["marker.manifest.000001.MANIFEST-000001"] = nil
	files["marker.format-version.000001."+pebbleFormat.String()] = nil

	p := pieces{vfs.NewMem(), s}
	err = p.MkdirAll(piecesDir, 0o700)
	for name, data := range files {
		file, failure := p.Create(p.PathJoin(piecesDir, name), vfs.WriteCategoryUnspecified)
		if failure == nil {
			_, failure = file.Write(data)
			failure = cmp.Or(failure, file.Close())
		}
		err = cmp.Or(err, failure)
	}
	return p, leftOut, err
}

// readableLogs returns each log up to its first damaged entry. Pebble keeps fewer than ten.
func (s *Store) readableLogs() (map[string][]byte, error) {
	logs, err := wal.Scan(wal.Dir{FS: s.fs, Dirname: s.path})
	if err != nil {
		return nil, err
	}
	files := map[string][]byte{}
	for _, log := range logs {
		entries := log.OpenForRead()
		var end wal.Offset
		for err = nil; err == nil; {
			_, end, err = entries.NextRecord()
		}
		_ = entries.Close()
		_, path := log.SegmentLocation(0)
		file, err := s.fs.Open(path)
		if err != nil {
			return nil, err
		}
		// What a failing disk gives before its error is still worth having.
		files[s.fs.PathBase(path)], _ = io.ReadAll(io.LimitReader(file, end.Physical))
		_ = file.Close()
	}
	return files, nil
}

// A tableExtent is what a MANIFEST says about a table.
type tableExtent struct {
	number, size   uint64
	first, last    []byte
	oldest, newest pebble.SeqNum
}

func (t *tableExtent) include(key []byte, written pebble.SeqNum) {
	if t.first == nil || bytes.Compare(key, t.first) < 0 {
		t.first = bytes.Clone(key)
	}
	if bytes.Compare(key, t.last) > 0 {
		t.last = append(t.last[:0], key...)
	}
	t.oldest, t.newest = min(t.oldest, written), max(t.newest, written)
}

func (s *Store) measureTable(name string) (t tableExtent, err error) {
	if t.number, err = strconv.ParseUint(strings.TrimSuffix(name, ".sst"), 10, 64); err != nil {
		return t, fmt.Errorf("the name of the table %s: %w", name, err)
	}
	t.oldest = 1<<64 - 1
	err = s.readTable(name, func(table *sstable.Reader) error {
		t.size = uint64(table.BlockReader().Readable().Size())
		if err := eachKey(table, func(k pebble.InternalKey) { t.include(k.UserKey, k.SeqNum()) }); err != nil {
			if err := t.includeDamaged(table); err != nil {
				return err
			}
		}
		deletions, err := table.NewRawRangeDelIter(context.Background(), sstable.NoFragmentTransforms, sstable.NoReadEnv)
		if deletions == nil {
			return err
		}
		defer deletions.Close()
		span, err := deletions.First()
		for ; span != nil; span, err = deletions.Next() {
			t.include(span.Start, span.SmallestSeqNum())
			t.include(span.End, span.LargestSeqNum())
		}
		return err
	})
	return t, err
}

// includeDamaged widens the extent to the blocks that follow a damaged one.
func (t *tableExtent) includeDamaged(table *sstable.Reader) error {
	it, err := table.NewIter(sstable.NoTransforms, nil, nil, sstable.AssertNoBlobHandles)
	if err != nil {
		return err
	}
	defer it.Close()
	last := it.Last()
	if last == nil {
		if t.first == nil {
			return it.Error()
		}
		return nil
	}
	for pair := last; pair != nil; pair = it.Prev() {
		t.include(pair.K.UserKey, pair.K.SeqNum())
	}
	return nil
}

// manifestOf lists all tables in level 0, where they may overlap and the newest
// write of a key wins. The tags are LevelDB's, which Pebble does not export.
func manifestOf(tables []tableExtent) []byte {
	const firstLogTag, nextFileTag, lastWriteTag, tableTag = 2, 3, 4, 100
	bound := func(key []byte, trailer pebble.InternalKeyTrailer) []byte {
		return binary.LittleEndian.AppendUint64(slices.Clip(key), uint64(trailer))
	}
	var edit codec.Writer
	put := func(numbers ...uint64) {
		for _, n := range numbers {
			edit = binary.AppendUvarint(edit, n)
		}
	}
	newest := pebble.SeqNum(1)
	for _, t := range tables {
		put(tableTag, 0, t.number, t.size)
		edit.Bytes(bound(t.first, pebble.MakeInternalKeyTrailer(t.newest, pebble.InternalKeyKindSetWithDelete)))
		edit.Bytes(bound(t.last, pebble.MakeInternalKeyTrailer(t.oldest, pebble.InternalKeyKindDelete)))
		put(uint64(t.oldest), uint64(t.newest))
		newest = max(newest, t.newest)
	}
	put(firstLogTag, 1, nextFileTag, 2, lastWriteTag, uint64(newest))
	var file bytes.Buffer
	w := pebblerecord.NewWriter(&file)
	// A buffer takes every write.
	_, _ = w.WriteRecord(edit)
	_ = w.Close()
	return file.Bytes()
}
