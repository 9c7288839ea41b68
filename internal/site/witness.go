package site

import (
	"slices"
	"time"

	"alertnet/internal/store"
)

// witness gathers what only this site knows and a report needs: when it stored
// each alert, and when it lost or regained a peer.
type witness struct {
	receipts    []receipt
	receiptsDue time.Time
	contacts    map[string]*contactState
	contactsDue time.Time
}

type contactState struct {
	recorded, seen reach
	met            bool
}

const (
	// Alerts of one origin that are stored within receiptGrain share a receipt.
	receiptGrain = 250 * time.Millisecond
	// maxReceipts bounds one event. A catch-up that outruns it gets coarser times.
	maxReceipts = 4096
	// A change of contact counts once two checks in a row have seen it.
	contactCheck = 500 * time.Millisecond
)

func newWitness() witness { return witness{contacts: map[string]*contactState{}} }

func (s *Site) noteReceipt(r store.Record) {
	if len(s.receipts) == 0 {
		// Waiting lets one event speak for many alerts.
		s.receiptsDue = time.Now().Add(5 * s.timing.Heartbeat)
	}
	for i, last := range slices.Backward(s.receipts) {
		if r.Received-last.time >= receiptGrain.Milliseconds() && len(s.receipts) < maxReceipts {
			break
		}
		if last.upTo.Log == r.Log {
			s.receipts[i].upTo = r.ID
			return
		}
	}
	s.receipts = append(s.receipts, receipt{r.ID, r.Received})
}

// testify writes what is due.
func (s *Site) testify(now time.Time) {
	if len(s.receipts) > 0 && now.After(s.receiptsDue) {
		s.core.Write(encodeReceipts(s.receipts), nil)
		s.receipts = nil
	}
	if now.After(s.contactsDue) {
		s.contactsDue = now.Add(contactCheck)
		s.checkContacts()
	}
}

func (s *Site) checkContacts() {
	for _, peer := range s.core.Peers() {
		if peer.Site == s.cfg.ID || !peer.Seated {
			continue
		}
		now := unheard
		if peer.Alive {
			now = relayed
		}
		if peer.Alive && peer.Linked {
			now = direct
		}
		c := s.contacts[peer.Site]
		if c == nil {
			c = &contactState{}
			s.contacts[peer.Site] = c
		}
		steady := now == c.seen
		if c.seen = now; !steady || now == c.recorded {
			continue
		}
		// Meeting a peer after a start is no event: the start is.
		if c.met {
			s.core.Write(contact{peer.Site, c.recorded, now}.encode(), nil)
		}
		c.recorded, c.met = now, true
	}
}
