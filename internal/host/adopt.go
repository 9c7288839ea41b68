package host

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

const partialSuffix = ".part"

// removePartialBases clears what a crash in mid-transfer left.
func removePartialBases(dir *store.Dir) {
	entries, _ := os.ReadDir(dir.Path())
	for _, entry := range entries {
		if name := entry.Name(); name == "base"+partialSuffix || name == "snapshot"+partialSuffix {
			_ = os.Remove(filepath.Join(dir.Path(), name))
		}
	}
}

// adopt fetches a peer's base. If it is news, this run ends, and the next starts
// from the base and the events here that it does not cover.
func (s *bases) adopt(t *transfer) error {
	h, path := s.host, filepath.Join(s.host.Dir.Path(), "base"+partialSuffix)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	taken := false
	defer func() {
		if !taken {
			_ = os.Remove(path)
		}
	}()
	var base store.Base
	if err = cmp.Or(s.download(t, file), file.Close()); err == nil {
		err = withDump(path, func(d *store.Dump) (err error) { base, err = d.Check(); return err })
	}
	if err != nil {
		return err
	}
	theirs, err := engine.ReadState(base, h.apps.Machines)
	if h.network.noteTooOld(err); err != nil {
		return err
	}
	refused, err := Ask(h.ctx, h.Loop, func() error {
		err := s.install(path, theirs)
		taken = err == nil
		return err
	})
	return cmp.Or(err, refused)
}

// install runs in the loop.
func (s *bases) install(path string, theirs *engine.State) error {
	h := s.host
	covered, err := h.Engine.Adopt(theirs)
	if errors.Is(err, replica.ErrDiverged) {
		h.stop(h.setAside(err))
	}
	if err != nil {
		return err
	}
	h.Log.Info("installing the base")
	own := h.Engine.Base
	h.replace.Store(new(func() error {
		defer os.Remove(path)
		return h.Dir.Replace(h.ID, func(next *store.Store) error {
			return cmp.Or(withDump(path, func(d *store.Dump) error { return d.Load(next) }), carryOver(h.Store, own, next, theirs.Base, covered))
		})
	}))
	h.stop(fmt.Errorf("%w with a peer's base", ErrReopen))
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

// carryOver copies what a base lacks from after one store's base to after the next's.
func carryOver(from *store.Store, base uint64, next *store.Store, position uint64, covered func(event.ID) bool) error {
	var w store.Write
	size := 0
	for r, err := range from.Headers(base+1, store.End) {
		if err == nil && covered(r.ID) {
			continue
		}
		if err == nil {
			err = from.Fill(r)
		}
		if err != nil {
			return err
		}
		position++
		r.Position = position
		if w.Records, size = append(w.Records, r), size+r.Size(); size >= MaxRoundBytes {
			if err := next.Commit(w); err != nil {
				return err
			}
			w, size = store.Write{}, 0
		}
	}
	w.Log, w.NewLife = from.Previous()
	w.Local, _ = from.Local("")
	if err := next.Commit(w); err != nil || from.Copied() {
		return err
	}
	return next.Mark()
}
