package store

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/cespare/xxhash/v2"
	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"alertnet/internal/atomicfile"
	"alertnet/internal/codec"
)

// Two small files sit beside the database.
const (
	executedFile = "executed"
	markerPrefix = "marker-"
)

// NoteExecuted records how many strong operations have run, once the records up
// to position are stored. It survives a crash, but not always a power cut.
func (s *Store) NoteExecuted(position, executed uint64) (err error) {
	if s.executed == nil {
		if s.executed, err = s.fs.OpenReadWrite(s.fs.PathJoin(s.path, executedFile), vfs.WriteCategoryUnspecified); err != nil {
			s.executed = nil
			return err
		}
	}
	out := make(codec.Writer, 0, 24)
	out.Word(position)
	out.Word(executed)
	out.Word(xxhash.Sum64(out))
	_, err = s.executed.WriteAt(out, 0)
	return err
}

// Executed returns what NoteExecuted recorded, given the last position stored,
// or zero if that is torn. It fails if records that were synced are gone.
func (s *Store) Executed(last uint64) (uint64, error) {
	file, err := s.fs.Open(s.fs.PathJoin(s.path, executedFile))
	if err != nil {
		return 0, nil
	}
	defer file.Close()
	var data [24]byte
	_, _ = file.ReadAt(data[:], 0)
	in := codec.NewReader(data[:])
	position, executed := in.Word(), in.Word()
	switch {
	case in.Word() != xxhash.Sum64(data[:16]):
		return 0, nil
	case position > last:
		return 0, fmt.Errorf("the newest %d records are missing from the store, though they had been synced", position-last)
	}
	return executed, nil
}

// Copied reports whether these may not be the very files that Mark saw. No copy
// can keep a file's inode and time of change.
func (s *Store) Copied() bool {
	marked, err := s.get([]byte{markerKey})
	name, _, _ := strings.Cut(string(marked), " ")
	return err != nil || string(marked) != s.fingerprint(name)
}

// Mark declares that this store is the one that its site last ran on. The old
// marker stays until the new one is recorded, so a crash raises no suspicion.
func (s *Store) Mark() error {
	name := markerPrefix + rand.Text()
	if err := atomicfile.Write(filepath.Join(s.path, name), nil, 0o600); err != nil {
		return err
	}
	if err := s.guard(func() error { return s.db.Set([]byte{markerKey}, []byte(s.fingerprint(name)), pebble.Sync) }); err != nil {
		return err
	}
	files, _ := s.fs.List(s.path)
	for _, file := range files {
		if strings.HasPrefix(file, markerPrefix) && file != name {
			_ = os.Remove(filepath.Join(s.path, file))
		}
	}
	return nil
}

// Unmark makes the store count as Copied until the next Mark.
func (s *Store) Unmark() error {
	return s.guard(func() error { return s.db.Delete([]byte{markerKey}, pebble.Sync) })
}

func (s *Store) fingerprint(marker string) string {
	return marker + " " + fileIdentity(filepath.Join(s.path, marker))
}
