package incident

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"alertnet/internal/alert"
)

// A Summary describes an incident. It takes one load, whatever the incident's
// size; Members gives its alerts.
type Summary struct {
	ID    alert.ID
	State State
	// Reopened says that an alert which nobody had seen undid a close.
	Reopened bool
	// Severity is the worst among the live blocks, or Peak if none is live.
	Severity, Peak alert.Severity
	Status         string
	// Hazards are those of the live blocks, or of all alerts if none is live.
	Hazards    []string
	Start, End time.Time
	// Updated is when the last message was sent.
	Updated time.Time
	Count   int
	// Face is the worst live alert, or else the first that warned. Title and Area are its.
	Face        alert.ID
	Title, Area string
}

// A tally sums up some records at one time.
type tally struct {
	start, end, lastSent moment
	peak, severity       alert.Severity
	// face is the worst live record, first the earliest that warned, and last the latest of all.
	face, first, last uint32
	count             int
}

func newTally() tally { return tally{start: never, face: none, first: none, last: none} }

func (t *tally) add(x *archive, i uint32, now moment) {
	r := x.at(i)
	t.start, t.lastSent, t.count = min(t.start, r.start), max(t.lastSent, r.sent), t.count+1
	if t.end = max(t.end, t.lastSent); t.last == none || r.later(x.at(t.last)) {
		t.last = i
	}
	if !r.warns() {
		return
	}
	if t.peak = max(t.peak, r.severity); t.first == none || x.causally(i, t.first) < 0 {
		t.first = i
	}
	if !r.ended() {
		t.end = max(t.end, r.end)
	}
	if r.live(now) && (t.face == none || x.worseFirst(i, t.face, now) < 0) {
		t.face, t.severity = i, x.lookAt(i, now).severity
	}
}

// worseFirst orders live records: by severity, then those that have begun, then the latest sent.
func (x *archive) worseFirst(i, j uint32, now moment) int {
	a, b := x.at(i), x.at(j)
	if order := cmp.Or(cmp.Compare(x.lookAt(j, now).severity, x.lookAt(i, now).severity), cmp.Compare(byteOf(a.start > now), byteOf(b.start > now))); order != 0 {
		return order
	}
	return cmp.Or(cmp.Compare(b.sent, a.sent), compareIDs(b.id, a.id))
}

func (x *archive) tally(i uint32, now moment) tally {
	t := newTally()
	for j := range x.members(i) {
		t.add(x, j, now)
	}
	if t.face == none {
		t.severity = t.peak
	}
	return t
}

// stateOf needs the tally of a record's incident.
func (x *archive) stateOf(i uint32, t *tally) State {
	switch {
	case x.groupOf(i).has(closed):
		return Closed
	case t.face != none:
		return Active
	}
	return Ended
}

// judge has a short cut for a lone alert, since a list may have to pass over a million of those.
func (x *archive) judge(i uint32, now moment) (State, alert.Severity) {
	if r := x.at(i); r.next == i && !r.has(closed) && r.warns() && r.lookCount == 0 {
		if r.live(now) {
			return Active, r.severity
		}
		return Ended, r.severity
	}
	t := x.tally(i, now)
	return x.stateOf(i, &t), t.severity
}

// Incident describes the present incident of an alert or of a former incident.
func (x *Index) Incident(id alert.ID, now time.Time) (_ Summary, err error) {
	defer x.store.Rescue(&err)
	i, err := x.find(id)
	if err != nil {
		return Summary{}, err
	}
	return x.summarize(i, momentOf(now))
}

// Standing is the part of Incident that needs no load.
func (x *Index) Standing(id alert.ID, now time.Time) (state State, severity alert.Severity, found bool) {
	defer x.store.Rescue(nil)
	i := x.number(id)
	if i == none {
		return "", alert.Unknown, false
	}
	state, severity = x.judge(i, momentOf(now))
	return state, severity, true
}

func (x *Index) summarize(i uint32, now moment) (s Summary, err error) {
	t, lead := x.tally(i, now), x.leadOf(i)
	face := firstOf(t.face, t.first, lead)
	s = Summary{
		ID: x.at(lead).id, State: x.stateOf(i, &t), Reopened: x.groupOf(i).has(reopened), Severity: t.severity, Peak: t.peak,
		Status: statuses[x.at(lead).status], Hazards: x.hazardsOf(i, t.face != none, now),
		Start: t.start.time(), End: max(t.start, t.end).time(), Updated: t.lastSent.time(), Count: t.count, Face: x.at(face).id,
	}
	s.Title, s.Area, err = x.titleAndArea(face, now)
	return s, err
}

// firstOf returns the first of the numbers that is not none.
func firstOf(numbers ...uint32) uint32 {
	return numbers[slices.IndexFunc(numbers, func(i uint32) bool { return i != none })]
}

func (x *Index) titleAndArea(i uint32, now moment) (title, area string, err error) {
	var d digest
	if err = x.loadDigest(x.at(i), &d); err == nil {
		title, area = d.titleAndArea(now)
	}
	return title, area, err
}

func (x *Index) loadDigest(r *record, into *digest) error {
	data, err := x.load.Digest(r.position)
	if err == nil {
		err = into.decode(data)
	}
	if err != nil {
		return fmt.Errorf("load alert %s: %w", r.id, err)
	}
	return nil
}

func (x *archive) hazardsOf(i uint32, onlyLive bool, now moment) []string {
	names := []string{}
	var sets []uint16
	for j := range x.members(i) {
		if set := x.lookAt(j, now).hazardSet; (!onlyLive || x.at(j).live(now)) && !slices.Contains(sets, set) {
			sets, names = append(sets, set), append(names, x.hazardSets[set]...)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Members returns the alerts of an incident in causal order, or nil.
func (x *Index) Members(id alert.ID) []alert.ID {
	defer x.store.Rescue(nil)
	i := x.number(id)
	if i == none {
		return nil
	}
	return x.idsOf(slices.Collect(x.members(i)))
}
