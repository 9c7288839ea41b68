package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
)

// CheckTables reads every block of every table in use from the disk, including
// those that no record's read would touch. It returns one error, which names the
// file, for each damaged table.
func (s *Store) CheckTables() (faults []error) {
	if !s.enter() {
		return []error{ErrClosed}
	}
	defer s.users.Done()
	for _, name := range s.liveTables() {
		if s.closing.Load() {
			return append(faults, ErrClosed)
		}
		err := s.readTable(name, (*sstable.Reader).ValidateBlockChecksums)
		// A compaction may have replaced it meanwhile.
		if err != nil && (!errors.Is(err, os.ErrNotExist) || slices.Contains(s.liveTables(), name)) {
			faults = append(faults, err)
		}
	}
	return faults
}

func (s *Store) tables() []pebble.SSTableInfo {
	// Only options that read the files can make it fail.
	levels, _ := s.db.SSTables()
	return slices.Concat(levels...)
}

func nameOf(table pebble.SSTableInfo) string { return table.BackingSSTNum.String() + ".sst" }

// liveTables returns the names of the table files in use, sorted.
func (s *Store) liveTables() (names []string) {
	for _, table := range s.tables() {
		names = append(names, nameOf(table))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// readTable opens a table's file by itself, past Pebble's caches.
func (s *Store) readTable(name string, read func(*sstable.Reader) error) error {
	path := s.fs.PathJoin(s.path, name)
	err := recovered(func() error {
		file, err := checkBlocks(s.fs).Open(path)
		if err != nil {
			return err
		}
		readable, err := sstable.NewSimpleReadable(file)
		if err != nil {
			return errors.Join(err, file.Close())
		}
		defaults := &pebble.Options{}
		defaults.EnsureDefaults()
		table, err := sstable.NewReader(context.Background(), readable, defaults.MakeReaderOptions())
		if err != nil {
			return errors.Join(err, readable.Close())
		}
		defer table.Close()
		return read(table)
	})
	if err != nil {
		return fmt.Errorf("the table %s: %w", path, err)
	}
	return nil
}

// eachKey visits the keys of a table, other than those that delete a range.
func eachKey(table *sstable.Reader, visit func(pebble.InternalKey)) error {
	it, err := table.NewIter(sstable.NoTransforms, nil, nil, sstable.AssertNoBlobHandles)
	if err != nil {
		return err
	}
	defer it.Close()
	for pair := it.First(); pair != nil; pair = it.Next() {
		visit(pair.K)
	}
	return it.Error()
}

// checkManifest fails if a table that Pebble's MANIFEST does not list holds
// writes that the store lacks. Pebble takes a damaged entry there for the end of
// the file, and would delete such a table as left over from a crash.
func (s *Store) checkManifest() error {
	names, err := s.fs.List(s.path)
	if err != nil {
		return err
	}
	moment := s.db.NewSnapshot()
	defer moment.Close()
	unwritten, live := s.db.Metrics().Snapshots.EarliestSeqNum, s.liveTables()
	base, baseErr := s.Base()
	for _, name := range names {
		if _, listed := slices.BinarySearch(live, name); listed || !isTable(name) {
			continue
		}
		lacking := false
		// A table that a crash cut short cannot be read, and proves nothing.
		_ = s.readTable(name, func(table *sstable.Reader) error {
			return eachKey(table, func(k pebble.InternalKey) {
				lacking = lacking || k.SeqNum() >= unwritten
				if !lacking && baseErr == nil && k.UserKey[0] == headerKey && positionOf(k.UserKey) > base.Position {
					_, err := s.get(k.UserKey)
					lacking = errors.Is(err, ErrNotFound)
				}
			})
		})
		if lacking {
			return fmt.Errorf("its MANIFEST has lost the table %s", name)
		}
	}
	return nil
}
