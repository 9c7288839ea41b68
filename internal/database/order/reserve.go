package order

import (
	"cmp"
	"slices"
	"sync"
	"time"
)

const (
	// reserveAfter is how many conflicts in a row make a site ask the others to hold back.
	reserveAfter = 3
	// maxLosers bounds the tables whose conflicts are counted.
	maxLosers = 1024
)

type reservation struct {
	site    string
	lamport uint64
	tables  []string
	until   time.Time
}

func (r reservation) covers(tables []string, now time.Time) bool {
	return now.Before(r.until) && slices.ContainsFunc(tables, func(t string) bool { return slices.Contains(r.tables, t) })
}

func (r reservation) before(other reservation) bool {
	return cmp.Or(cmp.Compare(r.lamport, other.lamport), cmp.Compare(r.site, other.site)) < 0
}

// reservations keep a distant site from losing a hot row for ever. They are advice: safety never rests on them.
type reservations struct {
	site string
	life time.Duration

	mu     sync.Mutex
	bySite map[string]reservation
	// losses counts by table, since a client that tries again by itself brings no count.
	losses  map[string]int
	changed chan struct{}
}

func newReservations(site string, life time.Duration) *reservations {
	return &reservations{site: site, life: life, bySite: map[string]reservation{}, losses: map[string]int{}, changed: make(chan struct{})}
}

// set replaces a site's reservation. One with no tables ends it.
func (s *reservations) set(site string, lamport uint64, tables []string, now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.bySite[site] = reservation{site, lamport, tables, now.Add(s.life)}
	close(s.changed)
	s.changed = make(chan struct{})
}

// due reports whether a transaction should announce a reservation. A site has one at a time, so that the others get their turns.
func (s *reservations) due(tables []string, losses int, now time.Time) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, table := range tables {
		losses = max(losses, s.losses[table])
	}
	own := s.bySite[s.site]
	return losses >= reserveAfter && len(tables) > 0 && !own.covers(own.tables, now)
}

// obstacle returns how long a commit should hold back, unless the channel is closed first. The oldest reservation goes first.
func (s *reservations) obstacle(tables []string, now time.Time) (wait time.Duration, changed <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	own := s.bySite[s.site]
	for _, r := range s.bySite {
		if r.site != s.site && r.covers(tables, now) && (!own.covers(tables, now) || r.before(own)) {
			wait = max(wait, r.until.Sub(now))
		}
	}
	return wait, s.changed
}

func (s *reservations) lost(tables []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.losses) > maxLosers {
		clear(s.losses)
	}
	for _, table := range tables {
		s.losses[table]++
	}
}

// won reports whether this site's reservation has served its purpose.
func (s *reservations) won(tables []string, now time.Time) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, table := range tables {
		delete(s.losses, table)
	}
	return s.bySite[s.site].covers(tables, now)
}
