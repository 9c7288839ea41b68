package atomicfile

import (
	"bytes"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// PollInterval is the longest that a Follower in use stays behind its files.
const PollInterval = 500 * time.Millisecond

// Follower holds a value parsed from small files, and parses them again when
// their content has changed. It looks only when asked, and has no goroutine.
type Follower[T any] struct {
	paths []string
	parse func(contents [][]byte) (T, error)
	state atomic.Pointer[followed[T]]

	reloading sync.Mutex
	parsed    [][]byte // what the value came from
}

type followed[T any] struct {
	value T
	err   error
	at    time.Time
}

// Follow returns a Follower of the files at paths.
func Follow[T any](parse func(contents [][]byte) (T, error), paths ...string) *Follower[T] {
	f := &Follower[T]{paths: paths, parse: parse}
	f.state.Store(&followed[T]{})
	return f
}

// Get returns the last good value, if any, and what is wrong with the files now.
func (f *Follower[T]) Get() (T, error) { return f.get(PollInterval) }

// Reload is Get with a fresh look at the files.
func (f *Follower[T]) Reload() (T, error) { return f.get(0) }

func (f *Follower[T]) get(maxAge time.Duration) (T, error) {
	s := f.state.Load()
	if time.Since(s.at) < maxAge {
		return s.value, s.err
	}
	f.reloading.Lock()
	defer f.reloading.Unlock()
	if s = f.state.Load(); time.Since(s.at) >= maxAge {
		s = &followed[T]{value: s.value, at: time.Now()}
		s.err = f.load(&s.value)
		f.state.Store(s)
	}
	return s.value, s.err
}

// load compares content and not times, which can be too coarse to show a change.
func (f *Follower[T]) load(value *T) (err error) {
	contents := make([][]byte, len(f.paths))
	for i, path := range f.paths {
		if contents[i], err = os.ReadFile(path); err != nil {
			return err
		}
	}
	if slices.EqualFunc(contents, f.parsed, bytes.Equal) {
		return nil
	}
	fresh, err := f.parse(contents)
	if err == nil {
		*value, f.parsed = fresh, contents
	}
	return err
}
