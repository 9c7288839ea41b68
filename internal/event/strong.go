package event

import (
	"alertnet/internal/codec"
	"alertnet/strongops"
)

// Operation is a strong operation, stamped for one view.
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

// A Call is the payload of an operation on the selection table.
type Call struct {
	// ID stays the same when a void operation is issued again.
	ID      ID
	Request strongops.Request
	// Time is the caller's wall clock in Unix milliseconds, for the record.
	Time   int64
	Reason string
}

// callPayload leaves room for other kinds of strong operation.
const callPayload = 1

func (c Call) Encode() []byte {
	w := make(codec.Writer, 0, 96)
	w.Byte(callPayload)
	WriteID(&w, c.ID)
	w.Byte(byte(c.Request.Verb))
	codec.WriteList(&w, c.Request.Objects, (*codec.Writer).String)
	WriteOwner(&w, c.Request.Caller)
	w.Uint(c.Request.Token)
	WriteOwner(&w, c.Request.To)
	w.Int(c.Time)
	w.String(c.Reason)
	return w
}

// DecodeCall reports false for a payload that is not a well-formed Call.
func DecodeCall(payload []byte) (Call, bool) {
	r := codec.NewReader(payload)
	kind := r.Byte()
	call := Call{
		ID: ReadID(r),
		Request: strongops.Request{
			Verb: strongops.Verb(r.Byte()), Objects: codec.ReadList(r, (*codec.Reader).Text),
			Caller: ReadOwner(r), Token: r.Uint(), To: ReadOwner(r),
		},
		Time: r.Int(), Reason: r.Text(),
	}
	return call, kind == callPayload && r.Err() == nil
}

func WriteOwner(w *codec.Writer, o strongops.Owner) { w.String(o.By); w.String(o.Site) }
func ReadOwner(r *codec.Reader) strongops.Owner     { return strongops.Owner{By: r.Text(), Site: r.Text()} }

func WriteField(w *codec.Writer, f strongops.Field) {
	w.String(f.Object)
	w.String(f.Name)
	w.String(f.Value)
	WriteOwner(w, f.Writer)
	w.Uint(f.Token)
	w.Uint(f.Lamport)
	w.Word(f.Origin)
}

func ReadField(r *codec.Reader) strongops.Field {
	return strongops.Field{
		Object: r.Text(), Name: r.Text(), Value: r.Text(), Writer: ReadOwner(r),
		Token: r.Uint(), Lamport: r.Uint(), Origin: r.Word(),
	}
}
