package alertlog

import (
	"slices"
	"time"

	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/store"
)

// A witness gathers what only this site knows and a report needs: when it stored
// each alert, and when it lost or regained a peer. It runs in the loop.
type witness struct {
	host        *host.Host
	receipts    []Receipt
	receiptsDue time.Time
	contacts    map[string]*contactState
	contactsDue time.Time
}

type contactState struct {
	recorded, seen Reach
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

func (w *witness) watch(entry engine.Entry) {
	r, origin, isRecord := entry.Record()
	if !isRecord {
		return
	}
	switch kind, _ := PayloadOf(r.Event); {
	case kind == AlertPayload && origin != w.host.ID:
		w.noteReceipt(r)
	case kind == ReceiptsPayload && origin == w.host.ID && !w.host.Engine.Started():
		w.receipts = w.receipts[:0]
	}
}

func (w *witness) noteReceipt(r store.Record) {
	if len(w.receipts) == 0 {
		// Waiting lets one event speak for many alerts.
		w.receiptsDue = time.Now().Add(5 * w.host.Timing.Heartbeat)
	}
	for i, last := range slices.Backward(w.receipts) {
		if r.Received-last.Time >= receiptGrain.Milliseconds() && len(w.receipts) < maxReceipts {
			break
		}
		if last.UpTo.Log == r.Log {
			w.receipts[i].UpTo = r.ID
			return
		}
	}
	w.receipts = append(w.receipts, Receipt{r.ID, r.Received})
}

func (w *witness) writeDue() {
	now := time.Now()
	if len(w.receipts) > 0 && now.After(w.receiptsDue) {
		w.host.Engine.Write(event.KindData, encodeReceipts(w.receipts), nil)
		w.receipts = nil
	}
	if now.After(w.contactsDue) {
		w.contactsDue = now.Add(contactCheck)
		w.checkContacts()
	}
}

func (w *witness) checkContacts() {
	for _, peer := range w.host.Engine.Core.Peers() {
		if peer.Site == w.host.ID || !peer.Seated {
			continue
		}
		now := Unheard
		if peer.Alive {
			now = Relayed
		}
		if peer.Alive && peer.Linked {
			now = Direct
		}
		c := w.contacts[peer.Site]
		if c == nil {
			c = &contactState{}
			w.contacts[peer.Site] = c
		}
		steady := now == c.seen
		if c.seen = now; !steady || now == c.recorded {
			continue
		}
		// Meeting a peer after a start is no event: the start is.
		if c.met {
			w.host.Engine.Write(event.KindData, Contact{peer.Site, c.recorded, now}.encode(), nil)
		}
		c.recorded, c.met = now, true
	}
}
