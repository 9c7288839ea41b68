package store

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// NeedsSalvage reports whether a former store has yet to be read.
func (d *Dir) NeedsSalvage() bool { return len(d.manifest.Salvage) > 0 }

// Salvage offers each former store to rescue, and then renames it for the operator.
// It returns those that could not be read whole, which rescue says by ErrDamaged.
// After any other error, the store is offered again.
func (d *Dir) Salvage(rescue func(*Store) error) (damaged []string, err error) {
	for d.NeedsSalvage() {
		name := d.manifest.Salvage[0]
		kept := filepath.Join(d.path, asidePrefix+strings.TrimPrefix(name, storePrefix))
		fault := d.offer(name, rescue)
		if fault != nil && !errors.Is(fault, ErrDamaged) {
			return damaged, fault
		}
		if err := os.Rename(filepath.Join(d.path, name), kept); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return damaged, err
		}
		next := d.manifest
		next.Salvage = next.Salvage[1:]
		if err := d.save(next); err != nil {
			return damaged, err
		}
		if fault != nil {
			d.log.WithError(fault).WithField("path", kept).Warn("the former store could not be read whole")
			damaged = append(damaged, kept)
		} else {
			d.log.WithField("path", kept).Info("the former store is no longer needed and may be deleted")
		}
	}
	return damaged, nil
}

func (d *Dir) offer(name string, rescue func(*Store) error) error {
	s, err := d.open(name, readOnly)
	if err != nil {
		return err
	}
	defer s.Close()
	// Nothing tells whether a store that was pieced together had all its pieces.
	return cmp.Or(rescue(s), s.pieced)
}
