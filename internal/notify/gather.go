package notify

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/alert/filter"
)

const (
	// singles is how many messages on one topic go alone and at once, before they count as a burst.
	singles = 3
	// burstEnds is the silence that ends a burst.
	burstEnds = 10 * time.Second
	// gatherFor is the pause between a burst's messages, unless one is full. A stranger to the burst waits only gatherBriefly.
	gatherFor, gatherBriefly = 2 * time.Second, 400 * time.Millisecond
	// One message holds at most so many notices, bytes of summary and bytes of JSON. The rest go in further ones.
	maxGathered, maxSummaryBytes, maxBodyBytes = 40, 1800, 19_000
	// maxSenders bounds those that a burst remembers. Further ones are no strangers to it.
	maxSenders = 64
	// maxFailedTogether is how often a notice fails in company before it is tried alone.
	maxFailedTogether = 5
)

// A topic is what notices must share to travel together. So whatever a program
// reads from a message's type, status and hazards is true of all that it holds.
type topic struct{ receiver, kind, status, hazards string }

// A burst is the recent messages on one topic.
type burst struct {
	sent    int
	last    time.Time
	worst   alert.Severity
	senders map[string]bool
}

// A parcel is a notice picked for sending.
type parcel struct {
	*notice
	track    string
	stranger bool
}

func (n *notice) topic() topic {
	if n.about.kind == "" {
		in := cmp.Or(n.Message.Data.Incident, &incidentJSON{ID: n.Message.ID, Status: n.Message.ID})
		n.about = topic{n.Message.Data.Receiver, n.Message.Type, in.Status, strings.Join(in.Hazards, ",")}
		n.rank = filter.Rank(n.Fact.Severity)
	}
	return n.about
}

func (b *burst) evident() bool { return b != nil && b.sent >= singles }

// strange reports whether a notice is unlike what the burst has carried.
func (b *burst) strange(n *notice) bool {
	return !b.evident() || n.rank > b.worst || !b.senders[n.Message.sender] && len(b.senders) < maxSenders
}

// sooner puts first the least tried, so that one notification which is always refused holds
// up no other, then whatever is no part of a burst, then the worst, then the oldest.
func sooner(a, b parcel) int {
	if a.failures == b.failures && a.stranger != b.stranger {
		if a.stranger {
			return -1
		}
		return 1
	}
	if order := cmp.Or(cmp.Compare(a.failures, b.failures), cmp.Compare(b.rank, a.rank)); order != 0 {
		return order
	}
	return cmp.Or(a.Message.Timestamp.Compare(b.Message.Timestamp), cmp.Compare(a.track, b.track))
}

// next picks the notices to send now, as one message.
func (l *ledger) next(receiver string, t turn, now time.Time) []parcel {
	// A time in the future means that the clock was set back, which must not hold anything up.
	ready := func(n *notice) bool { return !t.readyAt(n).After(now) || n.Message.Timestamp.After(now) }
	topics := map[topic][]parcel{}
	for tr := range l.queued[receiver] {
		if n := tr.Threads[receiver].pending()[0]; ready(n) {
			about := n.topic()
			topics[about] = append(topics[about], parcel{n, tr.id, l.bursts[about].strange(n)})
		}
	}
	var best []parcel
	for about, heads := range topics {
		picked, b := []parcel{slices.MinFunc(heads, sooner)}, l.bursts[about]
		if best != nil && sooner(picked[0], best[0]) > 0 {
			continue
		}
		if b.evident() && l.routes[receiver].gathers && !picked[0].alone {
			pause := gatherFor
			if picked[0].stranger {
				pause = gatherBriefly
			}
			var full bool
			if picked, full = l.gather(heads, receiver, ready); !full && now.Sub(b.last).Abs() < pause {
				continue
			}
		}
		best = picked
	}
	return best
}

// gather fills one message from the fronts of the queues, and reports whether more is waiting than fits.
func (l *ledger) gather(heads []parcel, receiver string, ready func(*notice) bool) (picked []parcel, full bool) {
	slices.SortFunc(heads, sooner)
	summary, body := 0, 0
	for _, head := range heads {
		for _, n := range l.tracks[head.track].Threads[receiver].pending() {
			if n.alone || n.topic() != head.topic() || !ready(n) {
				break
			}
			if n.size == 0 {
				encoded, _ := json.Marshal(n.Message.linked(l.routes[receiver])) // It holds only strings, numbers and a recent time.
				n.size = len(encoded)
			}
			// Each summary is written twice: in its own place, and in the first's.
			summary, body = summary+len(n.Message.Data.Summary)+len(separator), body+n.size+len(n.Message.Data.Summary)
			if len(picked) > 0 && (len(picked) == maxGathered || summary > maxSummaryBytes || body > maxBodyBytes || !l.routes[receiver].holds(picked, n)) {
				return picked, true
			}
			picked = append(picked, parcel{n, head.track, head.stranger})
		}
	}
	return picked, false
}

const separator = " | "

// bundle is the first notice's message, with the others in its summary and in a field of their own.
func bundle(parcels []parcel) message {
	m := parcels[0].Message
	if parcels[0].refusals > 0 {
		return m.shortened()
	}
	if len(parcels) == 1 {
		return m
	}
	ids, summaries := []string{m.ID}, []string{m.Data.Summary}
	for _, p := range parcels[1:] {
		m.Data.Also = append(m.Data.Also, p.Message)
		ids, summaries = append(ids, p.Message.ID), append(summaries, p.Message.Data.Summary)
	}
	// Under the first's ID, a receiver that already had that one would drop the others unread.
	m.ID, m.parts, m.ownSummary = "msg_"+digest(ids), ids, summaries[0]
	m.Data.Summary = fmt.Sprintf("%s%s%d more: %s", summaries[0], separator, len(parcels)-1, strings.Join(summaries[1:], separator))
	return m
}

// noteSent counts a delivered message towards its topic's burst.
func (l *ledger) noteSent(parcels []parcel, now time.Time) {
	b := l.bursts[parcels[0].topic()]
	if b == nil {
		b = &burst{senders: map[string]bool{}}
		l.bursts[parcels[0].topic()] = b
	}
	b.sent, b.last = b.sent+1, now
	for _, p := range parcels {
		if b.worst = max(b.worst, p.rank); len(b.senders) < maxSenders {
			b.senders[p.Message.sender] = true
		}
	}
}
