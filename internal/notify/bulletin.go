package notify

import (
	"net/url"
	"strings"
	"time"
)

// The kinds of bulletin.
const (
	// DraftWaits goes to the receivers that ask for it, and Emergency to all, whatever they ask for.
	DraftWaits Kind = "draft"
	Emergency  Kind = "emergency"
	// Withheld is of an alert in the authority's name that nobody approved.
	Withheld Kind = "withheld"
	// ClockApart is of a site's clock that is far from the others'.
	ClockApart Kind = "clock"
)

// A Bulletin is news of the authority's own warnings or sites. It belongs to no incident, so no filter or silence applies.
type Bulletin struct {
	Kind Kind
	// Subject is the ID of a draft, for Withheld of an alert, and for ClockApart of a site.
	Subject          string
	Summary, Details string
}

var bulletinTypes = map[Kind]string{DraftWaits: "draft.waiting", Emergency: "draft.emergency", Withheld: "alert.withheld", ClockApart: "site.clock"}

// IsBulletin reports whether a record of this kind names a bulletin's subject in place of an incident.
func (k Kind) IsBulletin() bool { return bulletinTypes[k] != "" }

// Announce queues a bulletin. It never blocks, and a repeat within an hour, from any site, is harmless.
func (n *Notifier) Announce(b Bulletin) {
	if !n.enabled.Load() {
		return
	}
	n.mu.Lock()
	if len(n.inbox.bulletins) < maxInbox {
		n.inbox.bulletins = append(n.inbox.bulletins, b)
	}
	n.mu.Unlock()
	n.nudge()
}

func (r *route) takesBulletin(kind Kind) bool {
	return kind == Emergency || r.hears(kind) && (kind != DraftWaits || len(r.events) > 0)
}

func (l *ledger) announce(b Bulletin, now time.Time) {
	id := string(b.Kind) + "/" + b.Subject
	for receiver, route := range l.routes {
		if !route.takesBulletin(b.Kind) || b.Kind != Emergency && l.line.passesOver(receiver, route) {
			continue
		}
		if tr, th := l.thread(id, receiver); th != nil && th.Episode == 0 {
			th.begin(1)
			th.enqueue(Fact{Kind: b.Kind, Episode: 1}, receiver, message{Version: formatVersion, Type: bulletinTypes[b.Kind], Timestamp: now, Data: details{
				Summary: oneLine(b.Summary), Description: clip(inOrder(b.Details), maxTextBytes), Site: l.site.ID(), Subject: b.Subject,
			}})
			l.touch(tr)
		}
	}
}

// bulletinPage is where the console shows a bulletin's subject.
func (m message) bulletinPage() string {
	if strings.HasPrefix(m.Type, "draft.") {
		return "#/drafts/" + url.PathEscape(m.Data.Subject)
	}
	return "#/network"
}
