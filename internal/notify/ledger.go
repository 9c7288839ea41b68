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
	// maxThreadNews bounds the notices waiting about one incident. Further warnings
	// wait their turn, unless they are the worst yet, and are notified if they are still live.
	maxThreadNews = 16
	// maxThreadQueue bounds those of every kind; the oldest is dropped.
	maxThreadQueue = 64
	// maxMerged bounds the former IDs that a notice names; the oldest is dropped.
	maxMerged = 8
	// One review judges at most maxJudged incidents, and no more once it has read maxReads alerts.
	maxJudged, maxReads = 256, 256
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
	// Waiting is since when the rota has been paged for an owner.
	Waiting time.Time `json:"waiting,omitzero"`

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

	watch   *watch
	backlog backlog
	// alarms holds the incidents to judge again when a grace ends.
	alarms map[string]time.Time
	// owners holds the changes not yet judged.
	owners []ownerChange
	bursts map[topic]*burst
	line   line
	// excused holds the sites that stopped cleanly, and whose grace is not over.
	excused map[string]bool
}

func newLedger(site Site) *ledger {
	return &ledger{
		site: site, tracks: map[string]*track{}, queued: map[string]map[*track]bool{}, unsaved: map[string]bool{},
		watch: newWatch(), backlog: backlog{map[lane][]string{}, map[string]lane{}}, alarms: map[string]time.Time{}, bursts: map[topic]*burst{},
		excused: map[string]bool{},
	}
}

// reroute replaces the receivers.
func (l *ledger) reroute(routes map[string]*route) {
	l.routes = routes
	l.watch.reroute(routes)
	l.forgive()
	for _, tr := range l.tracks {
		for receiver, th := range tr.Threads {
			if th.Itemised && routes[receiver] == nil {
				th.Itemised = false
				l.touch(tr)
			}
		}
	}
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

// poll lines up the incidents to look at although nothing is known to have changed.
func (l *ledger) poll(now time.Time) {
	for id, tr := range l.tracks {
		if !tr.lookAt.After(now) && !strings.HasPrefix(id, idlePrefix) {
			l.backlog.add(id, lane{})
		}
	}
	for id, v := range l.watch.views {
		if now.Sub(v.looked) > longestLag {
			l.backlog.add(id, lane{})
		}
	}
	l.watch.sweep(now)
	maps.DeleteFunc(l.bursts, func(_ topic, b *burst) bool { return now.Sub(b.last).Abs() > burstEnds })
}

// changed lines up an incident to be judged.
func (l *ledger) changed(id string) {
	in, _ := l.site.Incident(id)
	l.backlog.add(id, laneOf(in))
}

// review takes in other sites' deliveries, then judges some of the backlog.
func (l *ledger) review(deliveries []Record, now time.Time) {
	for id, at := range l.alarms {
		if !at.After(now) {
			delete(l.alarms, id)
			l.changed(id)
		}
	}
	for _, d := range l.owners {
		l.changed(d.incident)
	}
	if ids := l.backlog.take(maxJudged); len(ids)+len(deliveries) > 0 {
		l.judgeAll(ids, deliveries, now)
	}
	// An incident that is still to be judged may hold what seems to have gone.
	if len(l.backlog.waiting) > 0 {
		now = now.Add(-longestLag)
	}
	l.watch.fade(now)
}

func (l *ledger) judgeAll(ids []string, deliveries []Record, now time.Time) {
	// Reading incidents before following merges means that any merge which a
	// reading shows has also joined the threads, and so opens nothing twice.
	var seen []model.Incident
	for _, id := range ids {
		if due := l.watch.restsUntil(id); due.After(now) {
			l.alarms[id] = due
			continue
		}
		in, known := l.site.Incident(id)
		if known {
			seen = append(seen, in)
		} else if tr := l.tracks[id]; tr != nil {
			l.schedule(tr, false, now)
		}
		if in.ID != id {
			l.watch.drop(id, longestLag, now)
		}
	}
	l.followMerges()
	for _, record := range deliveries {
		l.learn(record, now)
	}
	owners := map[string][]ownerChange{}
	for _, d := range l.owners {
		if id := l.site.Resolve(d.incident); id != "" {
			owners[id] = append(owners[id], d)
		}
	}
	reads := 0
	for _, in := range seen {
		if reads >= maxReads || l.site.Resolve(in.ID) != in.ID {
			l.backlog.putBack(in.ID, laneOf(in))
			continue
		}
		reads += l.judge(in, owners[in.ID], now)
		delete(owners, in.ID)
	}
	l.owners = slices.Concat(slices.Collect(maps.Values(owners))...)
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
			tr.waitSince(old.Waiting)
			var merged []string
			if th.Open {
				merged = th.Merged
			}
			if other.Open || len(other.Queue) > 0 {
				merged = slices.Concat(merged, other.Merged, []string{old.id})
			}
			if th.Episode == 0 && len(th.Queue) == 0 {
				*th = *other
			} else {
				th.absorb(other)
			}
			// Its turn may not have come in the other incident, whose warnings are then news.
			th.called = false
			th.Merged = merged[max(0, len(merged)-maxMerged):]
			l.touch(tr)
		}
	}
}

// threadOf finds or starts the thread that a record is about.
func (l *ledger) threadOf(record Record) (*track, *thread) {
	id := record.Incident
	if record.Kind == SiteIdle {
		id = idlePrefix + record.IdleSite
	} else if present := l.site.Resolve(id); l.tracks[id] == nil && present != "" {
		id = present
	}
	return l.thread(id, record.Receiver)
}

// learn takes in another site's delivery, even to a receiver that this site lacks: it may be given it later.
func (l *ledger) learn(record Record, now time.Time) {
	tr, th := l.threadOf(record)
	if th == nil {
		return
	}
	record.Told = l.watch.current(record.Told, record.Time)
	for _, n := range th.learn(record.Fact) {
		l.watch.untell(record.Receiver, n.Fact.Told)
	}
	if l.routes[record.Receiver] == nil {
		th.Itemised = false
	} else {
		l.watch.learn(record.Receiver, record.Told, now)
	}
	l.touch(tr)
}

// delivered takes a notice that this site has sent off its queue. If that passes over others, it says why they were refused.
func (l *ledger) delivered(record Record, sent *notice) (refusal error) {
	if tr, th := l.threadOf(record); th != nil {
		refusal = th.passOver(sent)
		th.drop(func(n *notice) bool { return n == sent })
		l.touch(tr)
		if v := l.watch.views[tr.id]; v != nil && len(v.fresh) > 0 && len(th.Queue) < maxThreadNews/2 {
			l.changed(tr.id)
		}
	}
	return refusal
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
		if !route.hears(SiteIdle) || l.line.passesOver(receiver, route) {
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
