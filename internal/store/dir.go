// Package store keeps a site's events and private state in Pebble.
//
// A data directory holds a manifest, which names the store in use. Replacing a
// store (a restore, a peer's base, a refill) builds a new one beside it and then
// rewrites the manifest, so a crash leaves the whole old one or the whole new.
// A Store allows one writer and many readers at once.
package store

import (
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/sirupsen/logrus"

	"alertnet/internal/atomicfile"
)

// Format is the version of everything in a data directory and in a backup.
const Format = 2

const (
	manifestFile = "site.json"
	lockFile     = "lock"
	storePrefix  = "store-"
	asidePrefix  = "set-aside-"
)

type manifest struct {
	Format int    `json:"format"`
	Site   string `json:"site"`
	Store  string `json:"store"`
	// Salvage lists former stores that may hold alerts which no peer has.
	Salvage []string `json:"salvage,omitempty"`
	Memory
}

// Memory is what a directory knows of its network. It outlasts the store, which may be lost or set aside.
type Memory struct {
	// Network is empty until the site has been in one.
	Network string   `json:"network,omitempty"`
	Sites   []string `json:"sites,omitempty"`
	// Addresses are those that the site has learned from its peers.
	Addresses map[string]string `json:"addresses,omitempty"`
	// Callers are the sites among those that dial this one themselves.
	Callers []string `json:"callers,omitempty"`
}

// A Dir is a locked data directory. Only Memory and Remember are safe for
// concurrent use, with each other and with one user of the rest.
type Dir struct {
	path     string
	lock     io.Closer
	manifest manifest
	log      logrus.FieldLogger

	// mu orders the writes of the manifest, and guards saved, which alone has the present Memory.
	mu    sync.Mutex
	saved manifest
}

// Create locks a data directory, making it if need be. It has no store until Open or Replace.
func Create(path string, log logrus.FieldLogger) (*Dir, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, fmt.Errorf("make the data directory: %w", err)
	}
	// A directory with other people's files in it keeps its mode; ours are private anyway.
	if entries, err := os.ReadDir(path); err == nil && len(entries) == 0 {
		_ = os.Chmod(path, 0o700)
	}
	return lock(path, log)
}

// Existing locks a data directory that a site has used.
func Existing(path string, log logrus.FieldLogger) (*Dir, error) {
	if _, err := os.Stat(filepath.Join(path, manifestFile)); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not a data directory: it has no %s", path, manifestFile)
	}
	return lock(path, log)
}

func lock(path string, log logrus.FieldLogger) (*Dir, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	held, err := privateFS{vfs.Default}.Lock(filepath.Join(path, lockFile))
	var cannotOpen *fs.PathError
	switch {
	case errors.As(err, &cannotOpen):
		return nil, fmt.Errorf("use the data directory: %w", err)
	case err != nil:
		return nil, fmt.Errorf("the data directory %s is locked by a running alertnode: stop that one, or give this one another --data", path)
	}
	d := &Dir{path: path, lock: held, log: log}
	if err := d.readManifest(); err != nil {
		d.Close()
		return nil, err
	}
	d.saved = d.manifest
	return d, nil
}

func (d *Dir) readManifest() error {
	path := filepath.Join(d.path, manifestFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	err = json.Unmarshal(data, &d.manifest)
	if d.manifest.Format > Format {
		return fmt.Errorf("the data directory %s has format %d, newer than this program's format %d: upgrade alertnode", d.path, d.manifest.Format, Format)
	}
	notOurs := func(name string) bool { return !strings.HasPrefix(name, storePrefix) || filepath.Base(name) != name }
	if err != nil || d.manifest.Site == "" || notOurs(d.manifest.Store) || slices.ContainsFunc(d.manifest.Salvage, notOurs) {
		return fmt.Errorf("%s is damaged: move it away, and the site starts empty, refills from its peers and salvages its old alerts", path)
	}
	return nil
}

// save records which stores there are, and leaves the Memory as it is.
func (d *Dir) save(m manifest) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	m.Memory = d.saved.Memory
	if err := d.write(m); err != nil {
		return err
	}
	d.manifest = m
	return nil
}

func (d *Dir) write(m manifest) error {
	m.Format = Format
	data, _ := json.Marshal(m)
	if err := atomicfile.Write(filepath.Join(d.path, manifestFile), append(data, '\n'), 0o600); err != nil {
		return err
	}
	d.saved = m
	return nil
}

// Memory returns what was last remembered. The caller must not change it.
func (d *Dir) Memory() Memory {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.saved.Memory
}

// Remember returns once a change to the Memory is synced. The change replaces
// lists and maps, and does not edit them. The directory must have a store.
func (d *Dir) Remember(change func(*Memory)) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	next := d.saved
	change(&next.Memory)
	return d.write(next)
}

// Close unlocks the directory.
func (d *Dir) Close() { _ = d.lock.Close() }

// Path returns the directory's absolute path.
func (d *Dir) Path() string { return d.path }

// Site returns whose directory it is, or "" if it is new.
func (d *Dir) Site() string { return d.manifest.Site }

// Format returns the version that the directory was last written in.
func (d *Dir) Format() int { return d.saved.Format }

// InUse reports whether the directory holds any store.
func (d *Dir) InUse() bool { return d.manifest.Site != "" || len(d.strays()) > 0 }

// Open opens a site's store, making an empty one in a new directory.
func (d *Dir) Open(site string) (*Store, error) {
	switch d.manifest.Site {
	case "":
		// Stores without a manifest are somebody's data, not leftovers.
		d.manifest.Salvage = d.strays()
		if err := d.Replace(site, func(*Store) error { return nil }); err != nil {
			return nil, err
		}
	case site:
		// An older program must not open what this one is about to write.
		if d.manifest.Format < Format {
			if err := d.save(d.manifest); err != nil {
				return nil, err
			}
		}
	default:
		return nil, fmt.Errorf("the data directory %s belongs to site %s, not %s: give each site its own --data", d.path, d.manifest.Site, site)
	}
	for _, unfinished := range d.strays() {
		_ = os.RemoveAll(filepath.Join(d.path, unfinished))
	}
	return d.open(d.manifest.Store, existing)
}

// Inspect opens the store for reading only.
func (d *Dir) Inspect() (*Store, error) { return d.open(d.manifest.Store, readOnly) }

// Formers opens in turn, for reading only, the stores that await salvage, newest first.
func (d *Dir) Formers() iter.Seq2[*Store, error] {
	return func(yield func(*Store, error) bool) {
		for _, name := range slices.Backward(d.manifest.Salvage) {
			s, err := d.open(name, readOnly)
			more := yield(s, err)
			if err == nil {
				_ = s.Close()
			}
			if !more {
				return
			}
		}
	}
}

func (d *Dir) open(name string, mode openMode) (*Store, error) {
	s, err := open(privateFS{vfs.Default}, filepath.Join(d.path, name), mode, d.log)
	if err == nil {
		s.epoch = strings.TrimPrefix(name, storePrefix)
	}
	return s, err
}

func (d *Dir) strays() (names []string) {
	entries, _ := os.ReadDir(d.path)
	for _, entry := range entries {
		if name := entry.Name(); strings.HasPrefix(name, storePrefix) && name != d.manifest.Store && !slices.Contains(d.manifest.Salvage, name) {
			names = append(names, name)
		}
	}
	return names
}

// Replace puts a store that fill has written in the place of the present one,
// which the next Open deletes.
func (d *Dir) Replace(site string, fill func(*Store) error) error {
	return d.replace(manifest{Site: site, Salvage: d.manifest.Salvage}, fill)
}

// SetAside is Replace, but keeps the present store for Salvage, and returns its path.
func (d *Dir) SetAside(fill func(*Store) error) (string, error) {
	former := d.manifest.Store
	next := manifest{Site: d.manifest.Site, Salvage: append(slices.Clone(d.manifest.Salvage), former)}
	return filepath.Join(d.path, former), d.replace(next, fill)
}

func (d *Dir) replace(next manifest, fill func(*Store) error) error {
	var epoch [4]byte
	_, _ = rand.Read(epoch[:])
	next.Store = storePrefix + hex.EncodeToString(epoch[:])
	s, err := d.open(next.Store, fresh)
	if err == nil {
		err = errors.Join(fill(s), s.Close())
	}
	if err != nil {
		_ = os.RemoveAll(filepath.Join(d.path, next.Store))
		return err
	}
	return d.save(next)
}
