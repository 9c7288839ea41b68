package site

import (
	"fmt"
	"io"
	"path/filepath"

	"github.com/sirupsen/logrus"

	"alertnet/cap"
	"alertnet/internal/alertlog"
	"alertnet/internal/auth"
	"alertnet/internal/engine"
	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/store"
)

// The functions here work on the data directory of a site that is not running.

// maxDamage bounds the faults that Verify names.
const maxDamage = 100

// TokenFile returns where a site keeps its tokens. It may be used while the site runs.
func TokenFile(dir string) auth.File { return auth.File(filepath.Join(dir, "tokens")) }

func silent() logrus.FieldLogger {
	log := logrus.New()
	log.SetOutput(io.Discard)
	return log
}

// CheckBackup reads a backup to its end, and says whether it is whole.
func CheckBackup(r io.Reader) error {
	dump, err := store.ReadDump(r)
	if err == nil {
		_, err = dump.Check()
	}
	return err
}

// Restore fills a new data directory from a backup. The site starts a new life,
// since the old one may have voted after the backup was made.
func Restore(path string, backup io.Reader) error {
	dump, err := store.ReadDump(backup)
	if err != nil {
		return err
	}
	dir, err := store.Create(path, silent())
	if err != nil {
		return err
	}
	defer dir.Close()
	if dir.InUse() {
		return fmt.Errorf("%s already holds a site's data: move it away, or restore into another directory", path)
	}
	return dir.Replace(dump.Site, func(db *store.Store) error {
		if err := dump.Load(db); err != nil {
			return err
		}
		log, _ := db.Previous()
		return db.Commit(store.Write{Log: log, NewLife: true})
	})
}

// Refill sets a site's store aside and returns where it is. At its next start the
// site refills from its peers, and then issues again the alerts that they lack.
func Refill(path string) (string, error) {
	dir, err := store.Existing(path, silent())
	if err != nil {
		return "", err
	}
	defer dir.Close()
	return dir.SetAside(func(next *store.Store) error {
		former, err := dir.Inspect()
		if err != nil {
			return nil
		}
		defer former.Close()
		return host.KeepLocal(former, next)
	})
}

// Verify reads all of a store. It checks the files' checksums, each log's hash
// chain, that no event lacks its causes, and that each alert reads.
func Verify(path string) (model.Verification, error) {
	dir, err := store.Existing(path, silent())
	if err != nil {
		return model.Verification{}, err
	}
	defer dir.Close()
	v := model.Verification{Site: dir.Site(), Format: dir.Format(), Damage: []string{}}
	found := func(err error) bool {
		if err != nil && len(v.Damage) < maxDamage {
			v.Damage = append(v.Damage, err.Error())
		}
		return err != nil
	}
	db, err := dir.Inspect()
	if found(err) {
		return v, nil
	}
	defer db.Close()
	_, err = db.Local("")
	found(err)
	base, err := db.Base()
	found(err)
	state, err := engine.ReadState(base, machines)
	// After a hole, every later event lacks a cause, which is no further news.
	broken := found(err)
	for r, err := range db.Survivors() {
		if found(err) {
			broken = true
			continue
		}
		v.Events++
		if kind, _ := alertlog.PayloadOf(r.Event); kind == alertlog.AlertPayload {
			v.Alerts++
			if _, err := cap.Read(r.Body, cap.Options{}); err != nil {
				found(fmt.Errorf("the alert in record %d: %w", r.Position, err))
			}
		}
		if !broken && r.Position > base.Position {
			_, err := state.Replay(nil, r)
			broken = found(err)
		}
	}
	if last, err := db.Last(); err == nil {
		_, err = db.Executed(max(last, base.Position))
		found(err)
	}
	for _, err := range db.CheckTables() {
		found(err)
	}
	if file := db.Damaged(); file != "" && len(v.Damage) == 0 {
		found(fmt.Errorf("%s fails its checksum", file))
	}
	return v, nil
}
