package event

import "alertnet/internal/codec"

// Operation is a strong operation, stamped for one view. Its payload is a Call.
type Operation struct {
	View, TS uint64
	Payload  []byte
}

func (o Operation) Encode() []byte {
	w := make(codec.Writer, 0, 16+len(o.Payload))
	w.Uint(o.View)
	w.Uint(o.TS)
	w.Bytes(o.Payload)
	return w
}

func ReadOperation(r *codec.Reader) Operation { return Operation{r.Uint(), r.Uint(), r.Bytes()} }

// An App names the application that a strong operation is for. The values are stored.
type App byte

const (
	// AppOwnership is the table of selections.
	AppOwnership App = iota + 1
	// AppLevel is the protocol's own: it raises the network's level.
	AppLevel
	// AppStaff is the list of staff. It has only weak writes, and the value names its part of a base.
	AppStaff
	// AppRegister holds silences, templates and the like. It too has only weak writes.
	AppRegister
	// AppDatabase orders the transactions of the replicated database. It needs level 2.
	AppDatabase
)

// A Call is what a caller asked of an application.
type Call struct {
	App App
	// ID stays the same when a void operation is issued again.
	ID   ID
	Data []byte
}

func (c Call) Encode() []byte {
	w := make(codec.Writer, 0, 20+len(c.Data))
	w.Byte(byte(c.App))
	WriteID(&w, c.ID)
	return append(w, c.Data...)
}

// DecodeCall gives no App for a payload that is not a well-formed Call.
func DecodeCall(payload []byte) Call {
	r := codec.NewReader(payload)
	if call := (Call{App(r.Byte()), ReadID(r), r.Rest()}); r.Err() == nil {
		return call
	}
	return Call{}
}

// CallOf returns the call in an event of KindOperation.
func CallOf(e *Event) Call { return DecodeCall(ReadOperation(codec.NewReader(e.Meta)).Payload) }
