package site

import (
	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// A payloadKind is the first byte of a data event's Meta. The values are stored.
// A site passes on, and otherwise ignores, a kind that it does not know.
type payloadKind byte

const (
	// alertPayload is followed by a digest. The event's body is the CAP document.
	alertPayload payloadKind = iota + 1
	notePayload
	decisionPayload
	// notifyPayload is followed by a record of the notifier.
	notifyPayload
	receiptsPayload
	contactPayload
)

func payloadOf(e *event.Event) (payloadKind, []byte) {
	if e.Kind != event.KindData || len(e.Meta) == 0 {
		return 0, nil
	}
	return payloadKind(e.Meta[0]), e.Meta[1:]
}

func (k payloadKind) with(data []byte) []byte { return append([]byte{byte(k)}, data...) }

type note struct{ object, by, text string }

func (n note) encode() []byte {
	w := codec.Writer{byte(notePayload)}
	w.String(n.object)
	w.String(n.by)
	w.String(n.text)
	return w
}

func decodeNote(data []byte) note {
	r := codec.NewReader(data)
	return note{r.Text(), r.Text(), r.Text()}
}

// A decision carries an action of the incident index.
type decision struct {
	by, reason string
	// object is the incident that it was made on, or for a split what stays behind.
	object string
	action []byte
}

func (d decision) encode() []byte {
	w := codec.Writer{byte(decisionPayload)}
	w.String(d.by)
	w.String(d.reason)
	w.String(d.object)
	w.Bytes(d.action)
	return w
}

func decodeDecision(data []byte) decision {
	r := codec.NewReader(data)
	return decision{r.Text(), r.Text(), r.Text(), r.Bytes()}
}

// A receipt says when its writer stored the alerts of a log up to an event,
// from the one after its previous receipt for that log.
type receipt struct {
	upTo event.ID
	time int64
}

func encodeReceipts(receipts []receipt) []byte {
	w := codec.Writer{byte(receiptsPayload)}
	codec.WriteList(&w, receipts, func(w *codec.Writer, r receipt) {
		event.WriteID(w, r.upTo)
		w.Int(r.time)
	})
	return w
}

func decodeReceipts(data []byte) []receipt {
	return codec.ReadList(codec.NewReader(data), func(r *codec.Reader) receipt { return receipt{event.ReadID(r), r.Int()} })
}

// A reach is how one site hears another. The values are stored.
type reach byte

const (
	unheard reach = iota
	relayed
	direct
)

// A contact records a change in how its writer hears a peer.
type contact struct {
	peer     string
	from, to reach
}

func (c contact) encode() []byte {
	w := codec.Writer{byte(contactPayload)}
	w.String(c.peer)
	w.Byte(byte(c.from))
	w.Byte(byte(c.to))
	return w
}

func decodeContact(data []byte) contact {
	r := codec.NewReader(data)
	return contact{r.Text(), reach(r.Byte()), reach(r.Byte())}
}
