package notify

import (
	"slices"
	"time"

	"alertnet/internal/alert/filter"
	"alertnet/internal/model"
)

// maxDisplaced bounds the changes of owner remembered for one incident. An older one could be told again.
const maxDisplaced = 256

// An ownerChange is an incident passing to someone.
type ownerChange struct {
	// kind is Displaced, Taken or Handed.
	kind        Kind
	incident    string
	former, now model.Owner
}

// A hearing is one incident being judged for one receiver.
type hearing struct {
	*ledger
	in       model.Incident
	view     *view
	receiver string
	route    *route
	track    *track
	thread   *thread
	// top is the worst block in the receiver's area, or nil. It is silenced only if all that pass are.
	top *block
	now time.Time
	// shift is the present one, if it is an on-call receiver's turn to take the incident.
	shift int64
}

// judge queues what each receiver is owed about an incident, and returns how many alerts it read.
func (l *ledger) judge(in model.Incident, owners []ownerChange, now time.Time) (reads int) {
	v := &view{}
	switch {
	case l.matters(in):
		v = l.watch.look(in.ID, l.site.Live(in.ID), now)
		reads = l.watch.read(v, in, l.routes)
	case in.State == model.Closed:
		// If it reopens, the page should lead with the warning that is new.
		l.watch.drop(in.ID, forgetAfter, now)
	default:
		l.watch.drop(in.ID, grace, now)
	}
	settled := true
	for receiver, route := range l.routes {
		h := hearing{ledger: l, in: in, view: v, receiver: receiver, route: route, top: v.top(receiver), now: now}
		settled = h.hold(owners) && settled
		h.tellPerson(owners)
	}
	if settled {
		clear(v.fresh)
	}
	if v.partial {
		l.backlog.add(in.ID, laneOf(in))
	}
	if tr := l.tracks[in.ID]; tr != nil {
		l.stopWaiting(tr, in, v)
		l.schedule(tr, in.State == model.Active, now)
	}
	return reads
}

func (l *ledger) isOpen(id, receiver string) bool {
	tr := l.tracks[id]
	return tr != nil && tr.Threads[receiver] != nil && tr.Threads[receiver].Open
}

func (l *ledger) matters(in model.Incident) bool {
	for receiver, route := range l.routes {
		if route.mayTake(in) || in.State == model.Active && l.isOpen(in.ID, receiver) {
			return true
		}
	}
	return false
}

// hold brings the receiver's thread up to date. It reports false if some news must wait for room in the queue.
func (h *hearing) hold(owners []ownerChange) (settled bool) {
	wanted := h.top != nil && h.top.pages() && containsFold(h.route.statuses, h.in.Status)
	if !wanted && !h.isOpen(h.in.ID, h.receiver) {
		return true
	}
	h.track, h.thread = h.ledger.thread(h.in.ID, h.receiver)
	th := h.thread
	if th == nil || len(h.queued[h.receiver]) >= maxQueued && !h.queued[h.receiver][h.track] {
		return false
	}
	before, queued := th.standing, len(th.Queue)
	defer func() {
		if before != th.standing || queued != len(th.Queue) {
			h.touch(h.track)
		}
	}()
	if h.top == nil && !h.view.partial {
		if h.in.State == model.Active {
			h.noteOwners(owners)
		}
		h.end()
		return true
	}
	th.goneSince = time.Time{}
	wanted = wanted && h.called()
	settled = !wanted || h.announce()
	if th.Open {
		h.noteOwners(owners)
		h.lower()
		in := h.in
		if in.Owner != nil && h.excused[in.Owner.Site] {
			in.Owner = &model.Owner{} // One who is expected back counts as present.
		}
		for _, fact := range th.chase(in, wanted && !h.ownerSilenced(h.in), h.route.steps, h.now) {
			h.say(fact, nil)
		}
		h.summon(before.Serial)
		th.Itemised = th.Itemised || !h.view.partial
	}
	return settled
}

// end tells of an ending, once the grace has passed. A person's close needs none.
func (h *hearing) end() {
	th := h.thread
	if h.in.State != model.Closed && !h.outlasts(&th.goneSince) {
		return
	}
	th.stopChasing()
	th.Open = false
	if h.in.State != model.Closed {
		th.EndedWith = h.in.Count
	}
	if h.in.State == model.Active {
		h.say(Fact{Kind: EndedHere}, nil)
	} else {
		h.say(Fact{Kind: Ended}, nil)
	}
}

// lower follows a severity down, so that its next rise is news.
func (h *hearing) lower() {
	th := h.thread
	if h.top == nil || h.view.partial || h.top.passes && h.top.severity >= filter.Rank(th.Severity) {
		th.lowSince = time.Time{}
	} else if h.top.severity < filter.Rank(th.Severity) && h.outlasts(&th.lowSince) {
		th.Severity, th.lowSince = h.top.severity.String(), time.Time{}
	}
}

// outlasts reports whether what began at since, or now if that is zero, has outlasted the grace.
func (h *hearing) outlasts(since *time.Time) bool {
	if since.IsZero() {
		*since = h.now
	}
	due := since.Add(grace)
	if set, waits := h.alarms[h.in.ID]; due.After(h.now) && (!waits || due.Before(set)) {
		h.alarms[h.in.ID] = due
	}
	return !due.After(h.now)
}

// announce tells of whatever is new, wider or worse. It reports false if some of that must wait.
func (h *hearing) announce() (settled bool) {
	th := h.thread
	blocks := h.watch.untold(h.view, h.receiver)
	var items []item
	switch {
	case th.Open && !th.Itemised:
		// Only the severity is known of what was told. To take the rest for news would page everything again.
		blocks = h.watch.assume(blocks, h.receiver, filter.Rank(th.Severity))
		th.Reopened = h.in.Reopened
	case !th.Open && len(blocks) == 0 && th.EndedWith > 0 && th.EndedWith == h.in.Count && !th.goneHere:
		// A site whose clock is ahead may have reported an expiry that is still
		// to come here. Reopening without a new alert would start a quarrel.
		return true
	case !th.Open || h.in.Reopened && !th.Reopened:
		th.begin(th.Episode + 1)
		th.Itemised, th.Reopened, th.Severity = true, h.in.Reopened, h.top.severity.String()
		for _, owner := range h.in.Displaced {
			th.remember(ownerKey(owner))
		}
		items, blocks = h.watch.take(blocks, h.receiver, true)
		h.say(Fact{Kind: Opened}, items)
	}
	th.Reopened = h.in.Reopened
	for len(blocks) > 0 {
		rises := blocks[0].severity > filter.Rank(th.Severity)
		if len(th.Queue) >= maxThreadNews && !rises {
			return false
		}
		if items, blocks = h.watch.take(blocks, h.receiver, false); len(items) == 0 {
			break
		}
		kind := items[0].kind
		if rises && h.route.hears(Worse) {
			kind = Worse
		}
		th.Severity = worst(th.Severity, items[0].severity.String())
		h.say(Fact{Kind: kind}, items)
	}
	// A worse warning that was told under another incident has merged in.
	th.Severity = worst(th.Severity, h.top.severity.String())
	return true
}

func (h *hearing) noteOwners(owners []ownerChange) {
	all := slices.Clone(owners)
	for _, former := range h.in.Displaced {
		if !h.thread.Itemised {
			h.thread.remember(ownerKey(former))
		} else if h.in.Owner != nil {
			all = append(all, ownerChange{kind: Displaced, former: former, now: *h.in.Owner})
		}
	}
	for _, d := range all {
		h.noteOwner(d)
	}
}

func (h *hearing) noteOwner(d ownerChange) {
	key := ownerKey(d.former)
	if d.kind != Displaced {
		key = digest([]any{d.kind, ownerKey(d.now)})
	}
	if (d.kind == Displaced || h.route.follows(d)) && h.thread.remember(key) {
		h.touch(h.track)
		fact := h.complete(Fact{Kind: d.kind, Former: key}, nil)
		in := h.in
		in.Owner = &d.now
		h.queue(fact, func() message { return h.describe(in, fact, h.named(nil), oneLine(d.former.By), h.now) })
	}
}

// ownerKey names one person's one time as an owner.
func ownerKey(o model.Owner) string { return digest([]any{o.By, o.Site, o.Token}) }

// say queues a fact about the given news, or else about the worst block.
func (h *hearing) say(fact Fact, items []item) {
	th := h.thread
	fact, items = h.complete(fact, items), h.named(items)
	in := h.in
	switch {
	case len(items) > 0:
		th.Title, th.Area = items[0].title, items[0].area
	case fact.Kind == EndedHere && th.Title != "":
		// What the incident now shows is about somewhere else.
		in.Title, in.Area, in.Severity = th.Title, th.Area, th.Severity
	case fact.Kind == EndedHere:
		in.Area = ""
	}
	th.goneHere = fact.Kind.heardAs() == Ended
	h.queue(fact, func() message { return h.describe(in, fact, items, "", h.now) })
}

func (h *hearing) named(items []item) []item {
	if len(items) == 0 && h.top != nil {
		return []item{{block: h.top, where: h.top.area}}
	}
	return items
}

func (h *hearing) complete(fact Fact, items []item) Fact {
	th := h.thread
	fact.Episode, fact.EndedWith, fact.Reopened, fact.Itemised = th.Episode, th.EndedWith, th.Reopened, true
	fact.Severity, fact.Shift = h.in.Severity, h.shift
	if named := h.named(items); len(named) > 0 {
		fact.Severity = named[0].severity.String()
	}
	if len(items) > 0 {
		fact.Told = coverageOf(items)
	}
	return fact
}

func (h *hearing) queue(fact Fact, describe func() message) {
	if h.route.hears(fact.Kind) {
		h.watch.untell(h.receiver, h.thread.enqueue(fact, h.receiver, describe()))
		h.touch(h.track)
	}
}
