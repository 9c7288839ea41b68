package incident

import (
	"slices"
	"time"

	"alertnet/internal/alert"
)

// A State is where an alert or an incident stands.
type State string

// An alert is Active, Superseded, Cancelled or Expired. An incident is Active,
// Ended or Closed.
const (
	Active     State = "active"
	Superseded State = "superseded"
	Cancelled  State = "cancelled"
	Expired    State = "expired"
	Ended      State = "ended"
	Closed     State = "closed"
)

// maxRelated bounds the messages that reference one alert, or share its
// identity, and are listed with it. If there are more, none are.
const maxRelated = 1024

// An Alert is what the index knows of one message. Its lists are in causal order.
type Alert struct {
	ID, Incident alert.ID
	Position     uint64
	State        State
	// Live says that it keeps its incident active. A Cancel, an all-clear, an Ack
	// or an Error never does, though its own state may be active.
	Live bool
	// Ending says that it is a Cancel or an all-clear.
	Ending        bool
	Status        string
	Severity      alert.Severity
	Hazards       []string // shared: do not change
	Sent, Expires time.Time

	// Targets are the alerts held here that it references.
	Targets []alert.ID
	// EndedBy are the messages that supersede or cancel it.
	EndedBy []alert.ID
	// Replies are the Acks and Errors that reference it.
	Replies []alert.ID
	// Ignored are the Updates and Cancels of it from other senders.
	Ignored []alert.ID
	// Unrelated says that it tries to end an alert of another sender.
	Unrelated bool
	// Variants have its sender, identifier and time, but other content.
	Variants []alert.ID
	// Rivals end the same alert as it does, and nothing has ended them or it.
	// Leader is then the one of them all that was sent last.
	Rivals []alert.ID
	Leader alert.ID
}

func (r *record) state(now moment) State {
	switch {
	case r.traits&cancelled != 0:
		return Cancelled
	case r.traits&superseded != 0:
		return Superseded
	case now >= r.expires:
		return Expired
	}
	return Active
}

// Alert looks one alert up.
func (x *Index) Alert(id alert.ID, now time.Time) (Alert, bool) {
	if i := x.number(id); i != none {
		return x.describe(i, momentOf(now)), true
	}
	return Alert{}, false
}

func (x *Index) describe(i uint32, now moment) Alert {
	r := x.at(i)
	a := Alert{
		ID: r.id, Incident: x.at(x.leadOf(i)).id, Position: r.position, State: r.state(now),
		Live: r.warns() && !r.ended() && now < r.end, Ending: r.msgType == typeCancel || r.traits&allClear != 0,
		Status: statuses[r.status], Severity: r.severity, Hazards: x.hazardSets[r.hazardSet],
		Sent: r.sent.time(), Expires: r.expires.time(), Variants: x.idsOf(x.variants(i)),
	}
	var endedBy, replies, ignored, targets, rivals []uint32
	for _, m := range x.fewReferrers(i) {
		switch from := x.at(m.from); {
		case x.terminates(m, i):
			endedBy = append(endedBy, m.from)
		case from.msgType > typeCancel:
			replies = append(replies, m.from)
		case from.ends() && !m.own:
			ignored = append(ignored, m.from)
		}
	}
	for _, target := range x.targets(i) {
		targets = append(targets, target)
	}
	for m := range x.mentionsBy(i) {
		a.Unrelated = a.Unrelated || r.ends() && !m.own
		if m.own && r.ends() && !r.ended() {
			rivals = x.appendRivals(rivals, m)
		}
	}
	if len(rivals) > 0 {
		leader := r
		for _, j := range rivals {
			if x.at(j).later(leader) {
				leader = x.at(j)
			}
		}
		a.Leader = leader.id
	}
	a.EndedBy, a.Replies, a.Ignored, a.Targets, a.Rivals = x.idsOf(endedBy), x.idsOf(replies), x.idsOf(ignored), x.idsOf(targets), x.idsOf(rivals)
	return a
}

func (x *Index) fewReferrers(i uint32) (found []*mention) {
	for m := range x.referrers(i) {
		if found = append(found, m); len(found) > maxRelated {
			return nil
		}
	}
	return found
}

func (x *Index) variants(i uint32) (found []uint32) {
	r, seen := x.at(i), 0
	for j := x.newest(r.identity); j != none && x.at(j).sent >= r.sent; j = x.at(j).twin {
		if seen++; seen > maxRelated {
			return nil
		}
		if j != i && x.at(j).sent == r.sent {
			found = append(found, j)
		}
	}
	return found
}

// appendRivals adds the other standing messages that end what own ends. Two
// endings agree, so they are no conflict.
func (x *Index) appendRivals(rivals []uint32, own *mention) []uint32 {
	r, before, seen := x.at(own.from), len(rivals), 0
	for m := range x.mentionsOf(own.identity) {
		if seen++; seen > maxRelated {
			return rivals[:before]
		}
		if o := x.at(m.from); o != r && m.own && o.ends() && !o.ended() && o.status == r.status && (o.warns() || r.warns()) {
			rivals = append(rivals, m.from)
		}
	}
	return rivals
}

// idsOf returns the distinct IDs of records in causal order. It reorders numbers.
func (x *Index) idsOf(numbers []uint32) []alert.ID {
	if len(numbers) == 0 {
		return nil
	}
	slices.SortFunc(numbers, x.causally)
	ids := make([]alert.ID, 0, len(numbers))
	for _, i := range slices.Compact(numbers) {
		ids = append(ids, x.at(i).id)
	}
	return ids
}
