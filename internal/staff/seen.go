package staff

import (
	"sync"

	"alertnet/internal/alertlog"
	"alertnet/internal/engine"
	"alertnet/internal/ownership"
	"alertnet/strongops"
)

// maxSeen bounds each of the two generations of names. When the newer is full, the older is forgotten.
const maxSeen = 10_000

// seen holds who has acted at which site, in the history that has not been pruned.
type seen struct {
	mu           sync.Mutex
	newer, older map[strongops.Owner]bool
}

func (s *seen) watch(entry engine.Entry) {
	if result, ok := entry.Result.(ownership.Result); ok {
		s.add(result.Caller)
	} else if r, origin, ok := entry.Record(); ok {
		switch kind, data := alertlog.PayloadOf(r.Event); kind {
		case alertlog.NotePayload:
			s.add(strongops.Owner{By: alertlog.DecodeNote(data).By, Site: origin})
		case alertlog.DecisionPayload:
			s.add(strongops.Owner{By: alertlog.DecodeDecision(data).By, Site: origin})
		}
	}
}

func (s *seen) add(who strongops.Owner) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.newer == nil || len(s.newer) >= maxSeen {
		s.newer, s.older = map[strongops.Owner]bool{}, s.newer
	}
	s.newer[who] = true
}

// Seen reports whether a name has selected, noted or decided anything at a site, and has not left the staff.
func (r *Roster) Seen(name, site string) bool {
	if r.list.named(name).state == removed {
		return false
	}
	r.seen.mu.Lock()
	defer r.seen.mu.Unlock()
	who := strongops.Owner{By: name, Site: site}
	return r.seen.newer[who] || r.seen.older[who]
}
