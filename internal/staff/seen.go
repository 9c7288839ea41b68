package staff

import (
	"maps"
	"sync"

	"alertnet/internal/alertlog"
	"alertnet/internal/checkpoint"
	"alertnet/internal/codec"
	"alertnet/internal/engine"
	"alertnet/internal/host"
	"alertnet/internal/ownership"
	"alertnet/strongops"
)

// maxSeen bounds each of the two generations of names. When the newer is full, the older is forgotten.
const maxSeen = 10_000

// seen holds who has acted at which site. Names in pruned history may be missing.
type seen struct {
	space        checkpoint.Space
	mu           sync.Mutex
	newer, older map[strongops.Owner]bool
}

func (s *seen) open(space checkpoint.Space) host.Recorder {
	s.space = space
	value, _ := space.Get(nil)
	in := codec.NewReader(value)
	for _, generation := range []*map[strongops.Owner]bool{&s.newer, &s.older} {
		*generation = map[strongops.Owner]bool{}
		for n := in.Count(); n > 0; n-- {
			(*generation)[strongops.Owner{By: in.Text(), Site: in.Text()}] = true
		}
	}
	return s
}

// Cut implements host.Recorder. Names that come between it and the write are saved early, which does no harm.
func (s *seen) Cut() (write func(*checkpoint.Batch), saved func()) {
	return func(batch *checkpoint.Batch) {
		s.mu.Lock()
		generations := []map[strongops.Owner]bool{maps.Clone(s.newer), s.older}
		s.mu.Unlock()
		var w codec.Writer
		for _, generation := range generations {
			w.Count(len(generation))
			for who := range generation {
				w.String(who.By)
				w.String(who.Site)
			}
		}
		batch.Set(s.space, nil, w)
	}, nil
}

// Watch implements host.Recorder.
func (s *seen) Watch(entry engine.Entry) {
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
	if len(s.newer) >= maxSeen {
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
