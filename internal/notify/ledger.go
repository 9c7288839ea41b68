package notify

import (
	"maps"
	"slices"
	"strings"
	"time"

	"alertnet/internal/model"
)

const (
	// maxTracks bounds the incidents followed. Further ones are not notified, and status says so.
	maxTracks = 200_000
	// maxQueued bounds the incidents with notifications waiting for one receiver.
	// Further ones wait their turn, and are notified if they are still live.
	maxQueued = 10_000
	// maxThreadQueue bounds those waiting about one incident; the oldest is dropped.
	maxThreadQueue = 16
	// giveUpAfter is how long a notification is retried.
	giveUpAfter = 24 * time.Hour
	// forgetAfter is how long an incident is remembered after it ends.
	forgetAfter = time.Hour
	// pollEach is each incident's share of the round that looks for expiries.
	pollEach = time.Millisecond

	idlePrefix = "site/"
)

// A track is one incident's threads by receiver, or those of one idle site.
type track struct {
	Version int                `json:"v"`
	Threads map[string]*thread `json:"threads"`

	id       string
	lookAt   time.Time
	lastLive time.Time
}

// A ledger decides what each receiver is owed. It has no I/O, goroutine or clock.
type ledger struct {
	site   Site
	routes map[string]*route
	tracks map[string]*track
	// queued holds, by receiver, the tracks that may have something in its queue.
	queued map[string]map[*track]bool
	// unsaved holds the IDs of tracks that have changed or gone.
	unsaved map[string]bool
	// full says that maxTracks has turned an incident away.
	full bool
}

func newLedger(site Site) *ledger {
	return &ledger{site: site, tracks: map[string]*track{}, queued: map[string]map[*track]bool{}, unsaved: map[string]bool{}}
}

// thread finds or starts one. It returns nil if the ledger is full.
func (l *ledger) thread(id, receiver string) (*track, *thread) {
	tr := l.tracks[id]
	if tr == nil {
		if l.full = len(l.tracks) >= maxTracks; l.full {
			return nil, nil
		}
		tr = &track{Version: formatVersion, Threads: map[string]*thread{}, id: id}
		l.tracks[id] = tr
	}
	if tr.Threads[receiver] == nil {
		tr.Threads[receiver] = &thread{}
	}
	return tr, tr.Threads[receiver]
}

// touch notes a change to a track.
func (l *ledger) touch(tr *track) {
	l.unsaved[tr.id] = true
	for receiver, th := range tr.Threads {
		if len(th.Queue) == 0 || l.tracks[tr.id] != tr {
			delete(l.queued[receiver], tr)
			continue
		}
		if l.queued[receiver] == nil {
			l.queued[receiver] = map[*track]bool{}
		}
		l.queued[receiver][tr] = true
	}
}

func (l *ledger) forget(tr *track) {
	delete(l.tracks, tr.id)
	l.touch(tr)
}

// due lists the incidents to look at although nothing is known to have changed.
func (l *ledger) due(now time.Time) []string {
	var ids []string
	for id, tr := range l.tracks {
		if !tr.lookAt.After(now) && !strings.HasPrefix(id, idlePrefix) {
			ids = append(ids, id)
		}
	}
	return ids
}

// review takes in other sites' deliveries, then judges the incidents named.
// It returns those that must be named again.
func (l *ledger) review(ids []string, deliveries []Record, now time.Time) (again []string) {
	// Reading incidents before following merges means that any merge which a
	// reading shows has also joined the threads, and so opens nothing twice.
	seen := map[string]model.Incident{}
	for _, id := range ids {
		if in, known := l.site.Incident(id); known {
			seen[in.ID] = in
		} else if tr := l.tracks[id]; tr != nil {
			l.schedule(tr, false, now)
		}
	}
	l.followMerges()
	for _, record := range deliveries {
		l.learn(record)
	}
	for _, id := range slices.Sorted(maps.Keys(seen)) {
		if l.site.Resolve(id) != id {
			again = append(again, id)
			continue
		}
		l.judge(seen[id], now)
	}
	return again
}

func (l *ledger) followMerges() {
	moves := map[*track]string{}
	for id, tr := range l.tracks {
		if present := l.site.Resolve(id); present != "" && present != id {
			moves[tr] = present
		}
	}
	for old := range moves {
		l.forget(old)
	}
	for old, present := range moves {
		for receiver, other := range old.Threads {
			tr, th := l.thread(present, receiver)
			if th.Episode == 0 {
				*th = *other
			} else {
				th.absorb(other)
			}
			l.touch(tr)
		}
	}
}

// learn takes in a delivery, even to a receiver that this site lacks: it may be given it later.
func (l *ledger) learn(record Record) {
	id := record.Incident
	if record.Kind == SiteIdle {
		id = idlePrefix + record.IdleSite
	} else if present := l.site.Resolve(id); l.tracks[id] == nil && present != "" {
		id = present
	}
	if tr, th := l.thread(id, record.Receiver); th != nil {
		th.learn(record.Fact)
		l.touch(tr)
	}
}

func (l *ledger) judge(in model.Incident, now time.Time) {
	for receiver, route := range l.routes {
		var old *thread
		if tr := l.tracks[in.ID]; tr != nil {
			old = tr.Threads[receiver]
		}
		open := old != nil && old.Open
		wanted := route.takes(in) && (open || route.covers(l.site, in.ID))
		if !wanted && !open {
			continue
		}
		tr, th := l.thread(in.ID, receiver)
		if th == nil || len(l.queued[receiver]) >= maxQueued && !l.queued[receiver][tr] {
			continue
		}
		before := *th
		news := th.advance(in, wanted, route.steps, now)
		for _, fact := range news {
			if route.hears(fact.Kind) {
				th.enqueue(fact, receiver, l.describe(in, fact, now))
			}
		}
		if len(news) > 0 || before.Severity != th.Severity || before.Step != th.Step ||
			before.Orphaned != th.Orphaned || !before.UnownedSince.Equal(th.UnownedSince) {
			l.touch(tr)
		}
	}
	if tr := l.tracks[in.ID]; tr != nil {
		l.schedule(tr, in.State == model.Active, now)
	}
}

// schedule sets when to look at a track again, or forgets it.
func (l *ledger) schedule(tr *track, live bool, now time.Time) {
	tr.lookAt = now.Add(time.Duration(len(l.tracks)) * pollEach)
	waiting := false
	for receiver, th := range tr.Threads {
		waiting = waiting || len(th.Queue) > 0
		if route := l.routes[receiver]; route != nil && th.Open && !th.UnownedSince.IsZero() && th.Step < len(route.steps) {
			if next := th.UnownedSince.Add(route.steps[th.Step]); next.After(now) && next.Before(tr.lookAt) {
				tr.lookAt = next
			}
		}
	}
	if live || waiting || tr.lastLive.IsZero() {
		tr.lastLive = now
	} else if now.Sub(tr.lastLive) > forgetAfter {
		l.forget(tr)
	}
}

// idle queues the news that a view has put a site out.
func (l *ledger) idle(site string, view uint64, now time.Time) {
	for receiver, route := range l.routes {
		if !route.hears(SiteIdle) {
			continue
		}
		if tr, th := l.thread(idlePrefix+site, receiver); th != nil && view > th.Episode {
			th.begin(view)
			th.enqueue(Fact{Kind: SiteIdle, Episode: view}, receiver, idleMessage(l.site.ID(), site, view, now))
			l.touch(tr)
		}
	}
}

// abandon drops what is too old or has lost its receiver, and counts it by receiver.
func (l *ledger) abandon(now time.Time) map[string]int {
	dropped := map[string]int{}
	for receiver, tracks := range l.queued {
		for tr := range tracks {
			th := tr.Threads[receiver]
			had := len(th.Queue)
			th.drop(func(n *notice) bool { return l.routes[receiver] == nil || now.Sub(n.Message.Timestamp) > giveUpAfter })
			if len(th.Queue) < had {
				dropped[receiver] += had - len(th.Queue)
				l.touch(tr)
			}
		}
	}
	return dropped
}

func (t *thread) enqueue(fact Fact, receiver string, m message) {
	t.Serial++
	fact.Serial = t.Serial
	m.address(receiver, fact)
	if len(t.Queue) >= maxThreadQueue {
		t.Queue = slices.Delete(t.Queue, 0, 1)
	}
	t.Queue = append(t.Queue, &notice{Fact: fact, Message: m})
}
