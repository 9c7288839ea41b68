package auth

import (
	"crypto/subtle"
	"errors"
	"io/fs"
	"sync/atomic"

	"alertnet/internal/atomicfile"
)

// Tokens is a running site's view of its File. It fails closed: once on, it
// stays on. A damaged file leaves the last good tokens in force, and a deleted
// one leaves none.
type Tokens struct {
	file *atomicfile.Follower[tokenSet]
	on   atomic.Bool
}

// tokenSet is keyed by half of the hash, and the whole is then compared in
// constant time. The lookup's timing can tell only of hashes, not of secrets.
type tokenSet map[[16]byte]record

// Open follows the file, which need not exist yet.
func (f File) Open() (*Tokens, error) {
	t := &Tokens{file: atomicfile.Follow(func(contents [][]byte) (tokenSet, error) {
		records, err := f.decode(contents[0])
		set := tokenSet{}
		for _, r := range records {
			set[[16]byte(r.Hash[:])] = r
		}
		return set, err
	}, string(f))}
	if err := t.Problem(); err != nil {
		return nil, err
	}
	return t, nil
}

func (t *Tokens) current() (tokenSet, error) {
	set, err := t.file.Get()
	if err != nil && errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if !t.on.Load() {
		t.on.Store(true)
	}
	return set, err
}

// On reports whether requests need a token.
func (t *Tokens) On() bool {
	if !t.on.Load() {
		_, _ = t.current() // Problem reports the error
	}
	return t.on.Load()
}

// Problem says what is wrong with the file, if anything.
func (t *Tokens) Problem() error {
	if _, err := t.current(); t.on.Load() {
		return err
	}
	return nil
}

// Has reports whether a token has exactly this name.
func (t *Tokens) Has(name string) bool {
	set, _ := t.current()
	for _, r := range set {
		if r.Name == name {
			return true
		}
	}
	return false
}

// Check returns the holder of secret.
func (t *Tokens) Check(secret string) (Caller, bool) { return t.holder(HashOf(secret)) }

func (t *Tokens) holder(h Hash) (Caller, bool) {
	set, _ := t.current()
	if r, ok := set[[16]byte(h[:])]; ok && subtle.ConstantTimeCompare(r.Hash[:], h[:]) == 1 {
		return r.Caller, true
	}
	return Caller{}, false
}
