package store

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/sirupsen/logrus"

	"alertnet/internal/codec"
)

type openMode int

const (
	fresh openMode = iota
	existing
	readOnly
)

func open(fs vfs.FS, path string, mode openMode, log logrus.FieldLogger) (s *Store, err error) {
	if mode == readOnly {
		if s, err = openToRead(fs, path, log); errors.Is(err, ErrDamaged) {
			s, err = openPieces(fs, path, err, log)
		}
	} else {
		s, err = openToWrite(fs, path, mode, log)
	}
	if err != nil {
		return nil, err
	}
	value, err := s.get([]byte{logKey})
	if in := codec.NewReader(value); err == nil {
		s.log, s.newLife = in.Word(), in.Bool()
	} else if !errors.Is(err, ErrNotFound) && mode != readOnly {
		return nil, errors.Join(fmt.Errorf("open %s: %w: %w", path, ErrDamaged, err), s.Close())
	}
	return s, nil
}

func newStore(fs vfs.FS, path string) *Store {
	return &Store{fs: fs, path: path, failed: make(chan struct{}), compressor: compressor{flushed: make(chan uint64, 64)}}
}

func openToRead(fs vfs.FS, path string, log logrus.FieldLogger) (*Store, error) {
	s := newStore(fs, path)
	if err := s.start(fs, path, readOnly, log); err != nil {
		return nil, err
	}
	if err := s.checkManifest(); err != nil {
		return nil, errors.Join(s.openError(err), s.Close())
	}
	return s, nil
}

func openToWrite(fs vfs.FS, path string, mode openMode, log logrus.FieldLogger) (*Store, error) {
	s := newStore(fs, path)
	if mode == existing {
		// Opening to write deletes files and writes tables, so what guides both is read first.
		trial, err := openToRead(fs, path, log)
		if err != nil {
			return nil, err
		}
		s.reclaimer.planCuts(trial.tables())
		if err := trial.Close(); err != nil {
			return nil, s.openError(err)
		}
	}
	if err := s.start(fs, path, mode, log); err != nil {
		return nil, err
	}
	s.startMaintenance()
	return s, nil
}

// openPieces reads what it can of a store that could not be opened because of fault.
func openPieces(fs vfs.FS, path string, fault error, log logrus.FieldLogger) (*Store, error) {
	s := newStore(fs, path)
	files, leftOut, err := s.gatherPieces()
	if err == nil {
		err = s.start(files, piecesDir, readOnly, log)
	}
	if refusedBySystem(err) {
		return nil, s.openError(err)
	}
	if err != nil {
		return nil, fmt.Errorf("%w; piece it together: %w", fault, err)
	}
	s.pieced = errors.Join(fault, errors.Join(leftOut...))
	return s, nil
}

func (s *Store) start(files vfs.FS, dir string, mode openMode, log logrus.FieldLogger) error {
	err := s.guard(func() (err error) {
		s.db, err = pebble.Open(dir, s.options(files, mode, log))
		return err
	})
	if err != nil {
		return s.openError(err)
	}
	return nil
}

func (s *Store) openError(err error) error {
	if !refusedBySystem(err) {
		err = fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return fmt.Errorf("open %s: %w", s.path, err)
}

// refusedBySystem picks out the errors that say nothing against the data.
func refusedBySystem(err error) bool {
	var errno syscall.Errno
	return errors.As(err, &errno) && !errors.Is(err, os.ErrNotExist) && !pebble.IsCorruptionError(err)
}
