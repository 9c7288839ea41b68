package auth

import (
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"alertnet/internal/atomicfile"
)

const (
	// sessionLifetime is long so that a wall screen is not signed out mid-flood.
	sessionLifetime = 30 * 24 * time.Hour
	// At either bound the oldest session ends. The first keeps one caller from ending the others'.
	maxSessionsEach = 64
	maxSessions     = 10_000
)

// Sessions are the browsers that have signed in at one site. They are kept in a
// file, as hashes, so that a restart signs nobody out.
type Sessions struct {
	path string
	// changing orders the writers. Readers never wait for the disk.
	changing sync.Mutex
	open     atomic.Pointer[map[Hash]session]
}

type session struct {
	// Credential is what it was opened with. The session ends when that does.
	Credential Hash `json:"credential"`
	// Next is the credential that follows it, if this session changed the password.
	Next Hash      `json:"next,omitzero"`
	Ends time.Time `json:"ends"`
}

// OpenSessions reads the file, which need not exist. A damaged one signs everybody out.
func OpenSessions(path string) (*Sessions, error) {
	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var open map[Hash]session
	if json.Unmarshal(data, &open) != nil || open == nil {
		open = map[Hash]session{}
	}
	s := &Sessions{path: path}
	s.open.Store(&open)
	return s, nil
}

func (s *Sessions) find(secret string) (found session, ok bool) {
	found, ok = (*s.open.Load())[HashOf(secret)]
	return found, ok && time.Now().Before(found.Ends)
}

// begin works on a full disk too, when people most need to get in. The session then ends with the process.
func (s *Sessions) begin(credential Hash) (secret string) {
	secret = NewSecret()
	_ = s.change(func(open map[Hash]session) {
		makeRoom(open, maxSessionsEach, func(other session) bool { return other.Credential == credential })
		makeRoom(open, maxSessions, func(session) bool { return true })
		open[HashOf(secret)] = session{Credential: credential, Ends: time.Now().Add(sessionLifetime)}
	})
	return secret
}

// carry lets a session work under either credential, so that it is not out for a moment, nor if the change fails.
func (s *Sessions) carry(secret string, from, to Hash) {
	_ = s.change(func(open map[Hash]session) { // As in begin, a full disk costs only a sign-in after a restart.
		if held, ok := open[HashOf(secret)]; ok && (held.Credential == from || held.Next == from) {
			open[HashOf(secret)] = session{Credential: from, Next: to, Ends: held.Ends}
		}
	})
}

func (s *Sessions) end(secret string) error {
	if _, ok := s.find(secret); !ok {
		return nil
	}
	err := s.change(func(open map[Hash]session) { delete(open, HashOf(secret)) })
	if err != nil {
		// The old file would bring the session back at the next start.
		if err = os.Remove(s.path); errors.Is(err, fs.ErrNotExist) {
			return nil
		}
	}
	return err
}

func makeRoom(open map[Hash]session, limit int, counts func(session) bool) {
	var oldest Hash
	count := 0
	for key, s := range open {
		if counts(s) {
			if count++; count == 1 || s.Ends.Before(open[oldest].Ends) {
				oldest = key
			}
		}
	}
	if count >= limit {
		delete(open, oldest)
	}
}

func (s *Sessions) change(edit func(map[Hash]session)) error {
	s.changing.Lock()
	defer s.changing.Unlock()
	open, now := maps.Clone(*s.open.Load()), time.Now()
	maps.DeleteFunc(open, func(_ Hash, s session) bool { return !now.Before(s.Ends) })
	edit(open)
	s.open.Store(&open)
	data, err := json.Marshal(open)
	if err != nil {
		return err
	}
	return atomicfile.Write(s.path, data, 0o600)
}
