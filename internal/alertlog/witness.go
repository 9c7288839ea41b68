package alertlog

import (
	"slices"
	"strings"
	"time"

	"alertnet/internal/checkpoint"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/store"
)

// A witness gathers what only this site knows and a report needs: when it stored
// each alert, and when it lost or regained a peer. It runs in the loop.
type witness struct {
	host        *host.Host
	space       checkpoint.Space
	receipts    []Receipt
	receiptsDue time.Time
	contacts    map[string]*contactState
	contactsDue time.Time
}

type contactState struct {
	recorded, seen Reach
	// met says that recorded means something, and heard that the peer has been heard in this run.
	met, heard bool
	since      time.Time
}

const (
	// ReceiptGrain is the time within which the alerts of one origin share a receipt.
	ReceiptGrain = 250 * time.Millisecond
	// MaxReceipts bounds one event. A catch-up that outruns it gets coarser times.
	MaxReceipts = 4096
	// A change of contact counts once two checks in a row have seen it.
	contactCheck = 500 * time.Millisecond
	// contactPrefix names the private state that holds the last contact recorded of each peer.
	contactPrefix = "contact/"
)

// newWitness goes on with the outages that the last run recorded, or they would never end.
func newWitness(h *host.Host) *witness {
	w := &witness{host: h, contacts: map[string]*contactState{}}
	// Without them, a report ends an outage at the next view.
	stored, _ := h.Store.Local(contactPrefix)
	for name, value := range stored {
		if len(value) == 1 && Reach(value[0]) < Direct {
			w.contacts[strings.TrimPrefix(name, contactPrefix)] = &contactState{recorded: Reach(value[0]), met: true}
		}
	}
	return w
}

// open goes on with the receipts that the last run had yet to write.
func (w *witness) open(space checkpoint.Space) host.Recorder {
	if value, _ := space.Get(nil); len(value) > 0 {
		w.receipts = DecodeReceipts(value[1:])
	}
	w.space = space
	return w
}

// Cut implements host.Recorder.
func (w *witness) Cut() (write func(*checkpoint.Batch), saved func()) {
	value := encodeReceipts(w.receipts)
	return func(batch *checkpoint.Batch) { batch.Set(w.space, nil, value) }, nil
}

// Watch implements host.Recorder.
func (w *witness) Watch(entry engine.Entry) {
	r, origin, isRecord := entry.Record()
	// A base may be another site's, and then so are its times.
	if !isRecord || r.Position <= w.host.Engine.Base {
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
		if r.Received-last.Time >= ReceiptGrain.Milliseconds() && len(w.receipts) < MaxReceipts {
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
		w.checkContacts(now)
	}
}

func (w *witness) checkContacts(at time.Time) {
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
		if c.since.IsZero() {
			c.since = at
		}
		steady := now == c.seen
		c.seen = now
		if !steady {
			continue
		}
		if c.heard = c.heard || now != Unheard; !c.heard {
			if !peer.Known || at.Sub(c.since) < 2*w.host.Timing.Silence() {
				continue
			}
			if !c.met {
				// It was lost while this site was down. Whether there was a link is not known.
				c.recorded, c.met = Relayed, true
			}
		}
		if now == c.recorded {
			continue
		}
		// Meeting a peer after a start is no event, unless it had been lost: the start is.
		if c.met {
			w.host.Engine.Write(event.KindData, Contact{peer.Site, c.recorded, now}.encode(), nil)
			w.host.Engine.SetLocal(contactPrefix+peer.Site, []byte{byte(now)})
		}
		c.recorded, c.met = now, true
	}
}
