package notify

import (
	"slices"
	"strings"
	"time"

	"alertnet/internal/model"
	"alertnet/internal/setting"
	"alertnet/internal/times"
)

// A Rota says who is on call. It is asked many times a second.
type Rota interface {
	OnCall() model.OnCall
	// Removed reports whether someone has been removed from the staff.
	Removed(person string) bool
}

// FollowRota has the on-call receivers paged in a rota's order. Call it before Start.
func (n *Notifier) FollowRota(rota Rota) { n.loop.ledger.line.rota = rota }

// OnCallPeople lists those who have an on-call receiver.
func (n *Notifier) OnCallPeople() (people []string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, o := range n.outlets {
		if o.route.onCall != "" {
			people = append(people, o.route.onCall)
		}
	}
	return people
}

func (r Receiver) checkOnCall() error {
	if r.OnCall && r.Person == "" {
		return setting.Invalid("on_call", "say whose receiver this is, such as person: ana")
	}
	return nil
}

// A line is the order in which the on-call receivers are paged at present.
type line struct {
	rota Rota
	// places counts from 0, and lacks the receivers that are off call.
	places map[string]int
	since  time.Time
	pause  time.Duration
}

// form lines the receivers up. Where the rota names nobody who can be reached, all that are left take that place.
func (l *line) form(routes map[string]*route) {
	l.places = map[string]int{}
	var all, present []string
	for receiver, route := range routes {
		if route.onCall == "" {
			continue
		}
		if all = append(all, receiver); l.rota == nil || !l.rota.Removed(route.onCall) {
			present = append(present, receiver)
		}
	}
	var duty model.OnCall
	if l.rota != nil && len(all) > 0 {
		duty = l.rota.OnCall()
	}
	l.since, l.pause = duty.Since, time.Duration(duty.EscalateSeconds*float64(time.Second))
	if len(present) == 0 {
		present = all
	}
	if len(duty.People) == 0 {
		l.fill(present, 0)
	}
	for place, person := range duty.People {
		theirs := slices.DeleteFunc(slices.Clone(present), func(receiver string) bool { return !strings.EqualFold(routes[receiver].onCall, person) })
		if len(theirs) == 0 {
			l.fill(present, place)
			return
		}
		l.fill(theirs, place)
	}
}

func (l *line) fill(receivers []string, place int) {
	for _, receiver := range receivers {
		if _, placed := l.places[receiver]; !placed {
			l.places[receiver] = place
		}
	}
}

// passesOver reports whether a receiver is an on-call one that is not first.
func (l *line) passesOver(receiver string, r *route) bool {
	place, placed := l.places[receiver]
	return r.onCall != "" && (!placed || place > 0)
}

// shift names the first person's time on call, alike at every site. It rises from one to the next, and is never 0.
func (l *line) shift() int64 { return max(1, l.since.UnixMilli()) }

// needsOwner counts an owner who is expected back as present.
func (l *ledger) needsOwner(in model.Incident) bool {
	return in.Owner == nil || in.Owner.Orphaned && !l.excused[in.Owner.Site] && !l.ownerSilenced(in)
}

// stopWaiting ends the escalation of an incident that has an owner, is silenced, or whose end has been told.
// The next one starts from the top, and asks again those who were asked before.
func (l *ledger) stopWaiting(tr *track, in model.Incident, v *view) {
	if tr.Waiting.IsZero() {
		return
	}
	live := in.State == model.Active
	for _, th := range tr.Threads {
		live = live || th.Open
	}
	if !live || !l.needsOwner(in) || l.silencedForTheRota(v) {
		tr.Waiting = time.Time{}
		for _, th := range tr.Threads {
			th.Shift = 0
		}
		l.touch(tr)
	}
}

// silencedForTheRota reports whether silences alone keep an incident from all who are on call.
func (l *ledger) silencedForTheRota(v *view) (silenced bool) {
	if l.watch.silences == nil || v.partial {
		return false
	}
	for receiver := range l.line.places {
		top := v.top(receiver)
		if top != nil && top.pages() {
			return false
		}
		silenced = silenced || top != nil && top.passes
	}
	return silenced
}

// waitSince keeps the longer wait, so that no merge puts an escalation off.
func (tr *track) waitSince(since time.Time) {
	if !since.IsZero() && (tr.Waiting.IsZero() || since.Before(tr.Waiting)) {
		tr.Waiting = since
	}
}

// called reports whether the receiver is to hear news of the incident now. One that is not on the rota always is.
func (h *hearing) called() bool {
	if h.route.onCall == "" {
		return true
	}
	th := h.thread
	place, called := h.line.places[h.receiver]
	if h.needsOwner(h.in) {
		if h.track.Waiting.IsZero() {
			h.track.Waiting = h.now
			h.touch(h.track)
		}
		// A new shift starts again from the top of its list.
		waited := h.now.Sub(times.Later(h.track.Waiting, h.line.since))
		if called = called && (place == 0 || waited >= time.Duration(place)*h.line.pause); called {
			h.shift = h.line.shift()
		}
	} else {
		leads := place == 0 || th.Open && !h.reachesTheFirst()
		called = called && leads && (th.called || h.hasNewsForTheRota())
	}
	if called && !th.called {
		// What came while it was off call has to be looked at again.
		for _, r := range h.view.alerts {
			h.view.fresh[r] = true
		}
	}
	th.called = called
	return called
}

// reachesTheFirst reports whether the first person's filters let the incident through. If not, its news stays with those who know of it.
func (h *hearing) reachesTheFirst() bool {
	for receiver, place := range h.line.places {
		if place > 0 {
			continue
		}
		if top := h.view.top(receiver); top != nil && top.passes && containsFold(h.routes[receiver].statuses, h.in.Status) {
			return true
		}
	}
	return false
}

// hasNewsForTheRota reports whether there is news that no earlier shift had. Without any, an incident that has an owner wakes nobody.
func (h *hearing) hasNewsForTheRota() bool {
	return slices.ContainsFunc(h.watch.untold(h.view, h.receiver), func(b *block) bool {
		for receiver, told := range h.watch.warnings[b.of.Warning].told {
			route := h.routes[receiver]
			if route != nil && h.line.passesOver(receiver, route) && !slices.ContainsFunc(b.places, func(p place) bool { return !told.has(p, b.severity) }) {
				return false
			}
		}
		return true
	})
}

// summon pages someone whose turn has come for an incident that they already know of, unless they have just been told something else.
func (h *hearing) summon(serialBefore int) {
	if th := h.thread; h.shift > th.Shift {
		if th.Serial == serialBefore {
			h.say(Fact{Kind: Unowned}, nil)
		}
		th.Shift = h.shift
	}
}
