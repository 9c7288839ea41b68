package alertlog

import (
	"errors"
	"fmt"

	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/incident"
)

// A PayloadKind is the first byte of a data event's Meta. The values are stored.
// The first release skips a kind that it does not know, so a new one needs a higher level.
type PayloadKind byte

const (
	// AlertPayload is followed by a digest. The event's body is the CAP document.
	AlertPayload PayloadKind = iota + 1
	NotePayload
	DecisionPayload
	// NotifyPayload is followed by a record of the notifier.
	NotifyPayload
	ReceiptsPayload
	ContactPayload
	// StaffPayload is followed by a record of package staff. It needs level 2.
	StaffPayload
	// RegisterPayload is followed by a record of package register. It needs level 2.
	RegisterPayload
	// DatabasePayload is followed by a record of the replicated database, which means nothing once its store is lost. It needs level 2.
	DatabasePayload
	// AppendPayload is a whole weak transaction of that database. It bears its own number, so it may be issued again.
	AppendPayload
	unknownPayload
)

// Understands says why a data event is beyond this program.
func Understands(e *event.Event) error {
	switch kind, data := PayloadOf(e); {
	case kind >= unknownPayload:
		return fmt.Errorf("it is of kind %d, which this program does not know", kind)
	case kind == AlertPayload && incident.NewerDigest(data), kind == DecisionPayload && incident.NewerAction(DecodeDecision(data).Action):
		return errors.New("it is of a newer format than this program reads")
	}
	return nil
}

// PayloadOf returns a data event's kind and what follows that, or else no kind.
func PayloadOf(e *event.Event) (PayloadKind, []byte) {
	if e.Kind != event.KindData || len(e.Meta) == 0 {
		return 0, nil
	}
	return PayloadKind(e.Meta[0]), e.Meta[1:]
}

func (k PayloadKind) With(data []byte) []byte { return append([]byte{byte(k)}, data...) }

// A Note is anyone's remark on an object.
type Note struct{ Object, By, Text string }

func (n Note) Encode() []byte {
	w := codec.Writer{byte(NotePayload)}
	w.String(n.Object)
	w.String(n.By)
	w.String(n.Text)
	return w
}

func DecodeNote(data []byte) Note {
	r := codec.NewReader(data)
	return Note{r.Text(), r.Text(), r.Text()}
}

// A Decision carries an action of the incident index.
type Decision struct {
	By, Reason string
	// Object is the incident that it was made on, or for a split what stays behind.
	Object string
	Action []byte
}

func (d Decision) Encode() []byte {
	w := codec.Writer{byte(DecisionPayload)}
	w.String(d.By)
	w.String(d.Reason)
	w.String(d.Object)
	w.Bytes(d.Action)
	return w
}

func DecodeDecision(data []byte) Decision {
	r := codec.NewReader(data)
	return Decision{r.Text(), r.Text(), r.Text(), r.Bytes()}
}

// A Receipt says when its writer stored the alerts of a log up to an event,
// from the one after its previous receipt for that log. One for the writer's own log
// is for that event alone: an alert that it salvaged, and had stored at that time.
type Receipt struct {
	UpTo event.ID
	Time int64
}

func encodeReceipts(receipts []Receipt) []byte {
	w := codec.Writer{byte(ReceiptsPayload)}
	codec.WriteList(&w, receipts, func(w *codec.Writer, r Receipt) {
		event.WriteID(w, r.UpTo)
		w.Int(r.Time)
	})
	return w
}

func DecodeReceipts(data []byte) []Receipt {
	return codec.ReadList(codec.NewReader(data), func(r *codec.Reader) Receipt { return Receipt{event.ReadID(r), r.Int()} })
}

// A Reach is how one site hears another. The values are stored.
type Reach byte

const (
	Unheard Reach = iota
	Relayed
	Direct
)

// A Contact records a change in how its writer hears a peer.
type Contact struct {
	Peer     string
	From, To Reach
}

func (c Contact) encode() []byte {
	w := codec.Writer{byte(ContactPayload)}
	w.String(c.Peer)
	w.Byte(byte(c.From))
	w.Byte(byte(c.To))
	return w
}

func DecodeContact(data []byte) Contact {
	r := codec.NewReader(data)
	return Contact{r.Text(), Reach(r.Byte()), Reach(r.Byte())}
}
