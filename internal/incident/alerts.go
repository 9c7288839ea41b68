package incident

import (
	"iter"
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
	ID, Warning, Incident alert.ID
	Position              uint64
	State                 State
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
	case r.has(cancelled):
		return Cancelled
	case r.ended():
		return Superseded
	case now >= r.expires:
		return Expired
	}
	return Active
}

// Alert looks one alert up.
func (x *Index) Alert(id alert.ID, now time.Time) (Alert, bool) {
	defer x.store.Rescue(nil)
	if i := x.number(id); i != none {
		return x.describe(i, momentOf(now)), true
	}
	return Alert{}, false
}

func (r *record) isEnding() bool { return r.msgType == typeCancel || r.traits&allClear != 0 }

func (x *archive) describe(i uint32, now moment) Alert {
	r, look := x.at(i), x.lookAt(i, now)
	a := Alert{
		ID: r.id, Warning: x.at(x.warningOf(i)).id, Incident: x.at(x.leadOf(i)).id, Position: r.position, State: r.state(now),
		Live: r.live(now), Ending: r.isEnding(),
		Status: statuses[r.status], Severity: look.severity, Hazards: x.hazardSets[look.hazardSet],
		Sent: r.sent.time(), Expires: r.expires.time(),
	}
	var endedBy, replies, ignored, targets, rivals, variants []uint32
	if r.ended() {
		endedBy = append(endedBy, r.endedBy)
	}
	for _, m := range few(x.mentionsOf(r.identity)) {
		switch from := x.at(m.from); {
		case !x.means(m, i):
		case r.ended() && x.terminates(m, i):
			endedBy = append(endedBy, m.from)
		case from.msgType > typeCancel:
			replies = append(replies, m.from)
		case from.ends() && !m.own:
			ignored = append(ignored, m.from)
		}
	}
	for _, j := range few(x.twins(r.identity)) {
		if j != i && x.at(j).sent == r.sent {
			variants = append(variants, j)
		}
	}
	for _, m := range x.mentionsBy(i) {
		targets = append(targets, slices.DeleteFunc(few(x.twins(m.identity)), func(j uint32) bool { return !x.means(m, j) })...)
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
	a.EndedBy, a.Replies, a.Ignored = x.idsOf(endedBy), x.idsOf(replies), x.idsOf(ignored)
	a.Targets, a.Rivals, a.Variants = x.idsOf(targets), x.idsOf(rivals), x.idsOf(variants)
	return a
}

// few returns all of the items, or none if there are over maxRelated.
func few[T any](items iter.Seq[T]) (found []T) {
	for item := range items {
		if found = append(found, item); len(found) > maxRelated {
			return nil
		}
	}
	return found
}

// appendRivals adds the other standing messages that end what own ends. Two
// endings agree, and so do segments for different zones, so they are no conflict.
func (x *archive) appendRivals(rivals []uint32, own *mention) []uint32 {
	r := x.at(own.from)
	ours := x.cluesOf(own.from, nil)
	for _, m := range few(x.mentionsOf(own.identity)) {
		o := x.at(m.from)
		if m.from != own.from && m.own && o.ends() && !o.ended() && o.status == r.status && (o.warns() || r.warns()) && !hasKind(ours, vtecKey) {
			rivals = append(rivals, m.from)
		}
	}
	return rivals
}
