package notify

import (
	"maps"
	"slices"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/model"
	"alertnet/internal/silence"
)

const (
	// grace is how long an ending, a lost place or a lower severity may be taken back as if it had never been.
	grace = 1800 * time.Millisecond
	// longestLag is how long what a receiver was told is kept for a site that is behind with its own judging.
	longestLag = time.Minute
	// maxReadsEach bounds the alerts of one incident that are read in one review.
	maxReadsEach = 128
)

// A watch holds the live alerts as each receiver sees them, and what it has been told of each
// warning. That is kept by warning, not by incident, so no merge or split makes or hides news.
// It grows with the site's live alerts and the warnings that ended within forgetAfter.
type watch struct {
	views    map[string]*view
	readings map[string]*reading
	warnings map[string]*warning
	// fading holds the warnings that may have been told as worse or wider than they now are, and when to check.
	fading map[*warning]time.Time
	// unsaved holds the IDs of warnings whose told has changed.
	unsaved map[string]bool
	round   uint64
	// silences are those that the readings were held against.
	silences *silence.Set
}

// A view is one incident's live alerts.
type view struct {
	alerts []*reading
	// fresh are those that may hold news for some receiver.
	fresh map[*reading]bool
	// partial says that some are still to be read.
	partial bool
	looked  time.Time
}

// A reading is one live alert.
type reading struct {
	LiveAlert
	view   *view
	round  uint64
	sender string
	// silenced says that its news must wait. What was told of it before stays told.
	silenced bool
	// blocks is by receiver, and nil until this revision has been read.
	blocks map[string][]*block
}

type warning struct {
	id     string
	alerts map[*reading]bool
	// told is what each receiver knows of it, or will once the queue is empty.
	told map[string]coverage
	// faded is when something that had been told last ceased to hold.
	faded time.Time
}

func newWatch() *watch {
	return &watch{
		views: map[string]*view{}, readings: map[string]*reading{}, warnings: map[string]*warning{},
		fading: map[*warning]time.Time{}, unsaved: map[string]bool{},
	}
}

func (w *watch) warning(id string) *warning {
	if w.warnings[id] == nil {
		w.warnings[id] = &warning{id: id, alerts: map[*reading]bool{}, told: map[string]coverage{}}
	}
	return w.warnings[id]
}

// restsUntil returns when an incident may be looked at again. A look costs by its
// live alerts, so a vast one waits, and leaves the notifier free for all others.
func (w *watch) restsUntil(id string) time.Time {
	const vast, restEach = 2000, 20 * time.Microsecond
	if v := w.views[id]; v != nil && len(v.alerts) >= vast {
		return v.looked.Add(time.Duration(len(v.alerts)) * restEach)
	}
	return time.Time{}
}

// look brings an incident's view up to date, and costs one comparison for each alert that has not changed.
func (w *watch) look(id string, live []LiveAlert, now time.Time) *view {
	v := w.views[id]
	if v == nil {
		v = &view{fresh: map[*reading]bool{}}
		w.views[id] = v
	}
	w.round++
	before := v.alerts
	v.alerts, v.looked = make([]*reading, len(live)), now
	for i, a := range live {
		r := w.readings[a.ID]
		if r == nil {
			r = &reading{LiveAlert: a}
			w.readings[a.ID] = r
		}
		if r.view != v || r.Revision != a.Revision || r.Warning != a.Warning {
			w.move(r, a, v, now)
		}
		r.Read, r.round, v.alerts[i] = a.Read, w.round, r
	}
	for _, r := range before {
		if r.view == v && r.round != w.round {
			w.leave(r, now)
			delete(w.readings, r.ID)
		}
	}
	return v
}

func (w *watch) move(r *reading, to LiveAlert, v *view, now time.Time) {
	joined := w.warning(to.Warning)
	if r.view != nil {
		if left := w.leave(r, now); left != joined {
			for receiver, told := range left.told {
				w.tell(joined.id, receiver, told)
			}
		}
	}
	if r.Revision != to.Revision {
		r.blocks = nil
	}
	r.LiveAlert, r.view, v.fresh[r], joined.alerts[r] = to, v, true, true
	if len(joined.told) > 0 {
		w.fadeBy(joined, now.Add(grace))
	}
}

func (w *watch) leave(r *reading, now time.Time) *warning {
	left := w.warnings[r.Warning]
	delete(left.alerts, r)
	delete(r.view.fresh, r)
	r.view = nil
	// Each loss has the whole of the grace.
	w.fading[left] = now.Add(grace)
	return left
}

func (w *watch) fadeBy(warned *warning, at time.Time) {
	if set, fading := w.fading[warned]; !fading || at.Before(set) {
		w.fading[warned] = at
	}
}

// drop forgets an incident's view. What was told of its warnings is kept for the given time.
func (w *watch) drop(id string, keep time.Duration, now time.Time) {
	if w.views[id] != nil {
		w.look(id, nil, now.Add(keep-grace))
		delete(w.views, id)
	}
}

// read loads what is unread, up to maxReadsEach, and returns how many. Warnings that nobody has been told of come first.
func (w *watch) read(v *view, in model.Incident, routes map[string]*route) (reads int) {
	var untold, others []*reading
	for _, r := range v.alerts {
		switch {
		case r.blocks != nil:
		case len(untold) <= maxReadsEach && len(w.warnings[r.Warning].told) == 0:
			untold = append(untold, r)
		case len(others) <= maxReadsEach:
			others = append(others, r)
		}
	}
	unread := append(untold, others...) //nolint:gocritic // untold is not used again.
	v.partial, reads = len(unread) > maxReadsEach, min(len(unread), maxReadsEach)
	for _, r := range unread[:reads] {
		a, err := r.Read()
		r.blocks, v.fresh[r] = map[string][]*block{}, true
		r.silenced = err == nil && w.silences.OfAlert(a) != nil
		for receiver, route := range routes {
			if err != nil || len(a.Info) == 0 {
				r.blocks[receiver] = route.guess(in, r)
			} else {
				r.blocks[receiver], r.sender = route.blocksOf(a, r), a.Sender
			}
		}
	}
	return reads
}

// reroute has everything judged anew, and forgets the receivers that have gone.
func (w *watch) reroute(routes map[string]*route) {
	for _, r := range w.readings {
		r.blocks = nil
	}
	for id, warned := range w.warnings {
		for receiver := range warned.told {
			if routes[receiver] == nil {
				delete(warned.told, receiver)
				w.unsaved[id] = true
			}
		}
	}
}

func (w *watch) tell(id, receiver string, news coverage) {
	warned := w.warning(id)
	if warned.told[receiver] == nil {
		warned.told[receiver] = coverage{}
	}
	warned.told[receiver].add(news)
	w.unsaved[id] = true
}

// current leaves out the warnings that have faded since a delivery. Word of one may
// come late, after a partition, and must not pass for word of a place's return.
func (w *watch) current(told map[string]coverage, delivered time.Time) map[string]coverage {
	told = maps.Clone(told)
	maps.DeleteFunc(told, func(id string, _ coverage) bool {
		return w.warnings[id] != nil && w.warnings[id].faded.After(delivered)
	})
	return told
}

// learn takes in what another site has told a receiver.
func (w *watch) learn(receiver string, told map[string]coverage, now time.Time) {
	for id, news := range told {
		w.tell(id, receiver, news)
		if warned := w.warnings[id]; len(warned.alerts) > 0 {
			w.fadeBy(warned, now.Add(grace))
		} else {
			w.fadeBy(warned, now.Add(longestLag))
		}
	}
}

// untell takes back a notice that will never be sent, so that whatever of it is still live is news again.
func (w *watch) untell(receiver string, unsent map[string]coverage) {
	for id, news := range unsent {
		if warned := w.warnings[id]; warned != nil {
			maps.DeleteFunc(warned.told[receiver], func(p place, _ alert.Severity) bool { _, lost := news[p]; return lost || news.has(p, 0) })
			w.unsaved[id] = true
			for r := range warned.alerts {
				r.view.fresh[r] = true
			}
		}
	}
}

// fade forgets what no longer holds, so that a place that is warned again, or a severity that rises again, is news.
func (w *watch) fade(now time.Time) {
	for warned, at := range w.fading {
		if at.After(now) || slices.ContainsFunc(slices.Collect(maps.Keys(warned.alerts)), func(r *reading) bool { return r.blocks == nil }) {
			continue
		}
		delete(w.fading, warned)
		for receiver, told := range warned.told {
			live := coverage{}
			for r := range warned.alerts {
				for _, b := range r.blocks[receiver] {
					live.add(b.coverage())
				}
			}
			kept := told.within(live)
			if !maps.Equal(kept, told) {
				warned.told[receiver], warned.faded, w.unsaved[warned.id] = kept, at, true
			}
			if len(kept) == 0 {
				delete(warned.told, receiver)
			}
		}
	}
}

// sweep forgets the warnings that are long gone.
func (w *watch) sweep(now time.Time) {
	for id, warned := range w.warnings {
		if len(warned.alerts) > 0 || now.Sub(warned.faded) < forgetAfter {
			continue
		}
		if _, fading := w.fading[warned]; !fading {
			delete(w.warnings, id)
			if !warned.faded.IsZero() || len(warned.told) > 0 {
				w.unsaved[id] = true
			}
		}
	}
}
