package site

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

const snapshotFile = "snapshot.part"

// adoptSnapshot fetches a peer's snapshot. If it is news, this run ends, and the
// next starts from the snapshot and the events here that it does not cover.
func (s *Site) adoptSnapshot(t *transfer) error {
	path := filepath.Join(s.dir.Path(), snapshotFile)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	var base store.Base
	err = cmp.Or(s.download(t, file), file.Close())
	if err == nil {
		err = withDump(path, func(d *store.Dump) (err error) { base, err = d.Check(); return err })
	}
	if err == nil {
		var refusal error
		refusal, err = read(s.ctx, s, func() error { return s.adopt(path, base) })
		err = cmp.Or(err, refusal)
	}
	if s.replace.Load() == nil {
		_ = os.Remove(path)
	}
	return err
}

// adopt runs in the loop.
func (s *Site) adopt(path string, base store.Base) error {
	covered, err := s.core.Adopt(base.State)
	if errors.Is(err, replica.ErrDiverged) {
		s.stop(s.setAside(err))
	}
	if err != nil {
		return err
	}
	s.log.Info("installing the snapshot")
	s.replace.Store(new(func() error {
		defer os.Remove(path)
		return s.dir.Replace(s.cfg.ID, func(next *store.Store) error {
			return cmp.Or(withDump(path, func(d *store.Dump) error { return d.Load(next) }), s.carryOver(next, base.Position, covered))
		})
	}))
	s.stop(fmt.Errorf("%w with a snapshot", ErrReopen))
	return nil
}

func withDump(path string, use func(*store.Dump) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	dump, err := store.ReadDump(file)
	if err != nil {
		return err
	}
	return use(dump)
}

// carryOver copies, after a position of the next store, what a snapshot lacks.
func (s *Site) carryOver(next *store.Store, position uint64, covered func(event.ID) bool) error {
	var w store.Write
	size := 0
	for r, err := range s.store.Headers(s.base+1, store.End) {
		if err == nil && covered(r.ID) {
			continue
		}
		if err == nil {
			err = s.store.Fill(r)
		}
		if err != nil {
			return err
		}
		position++
		r.Position = position
		if w.Records, size = append(w.Records, r), size+r.Size(); size >= maxRoundBytes {
			if err := next.Commit(w); err != nil {
				return err
			}
			w, size = store.Write{}, 0
		}
	}
	w.Log, w.NewLife = s.store.Previous()
	if err := cmp.Or(next.Commit(w), keepLocal(s.store, next)); err != nil || !s.marked {
		return err
	}
	return next.Mark()
}

// keepLocal copies the state of sources and receivers, as far as it can be read.
func keepLocal(from, to *store.Store) error {
	local, _ := from.Local("")
	return to.Commit(store.Write{Local: local})
}
