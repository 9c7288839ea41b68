package store

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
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
	s, fault := d.open(name, readOnly)
	if errors.Is(fault, ErrDamaged) {
		// If it is the log that is damaged, the tables are still good.
		s, _ = open(withoutLogs{vfs.Default}, filepath.Join(d.path, name), readOnly, d.log)
	}
	if s == nil {
		return fault
	}
	defer s.Close()
	return cmp.Or(rescue(s), fault)
}
