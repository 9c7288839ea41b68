package ownership

import (
	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/strongops"
)

// A Call is a strong operation on the table.
type Call struct {
	strongops.Request
	// Time is the caller's wall clock in Unix milliseconds, for the record.
	Time   int64
	Reason string
	// Expect, if set, refuses a take-over from anyone who came after that token.
	// The first release would ignore it, so it needs level 2.
	Expect uint64
}

// Encode returns the call as it is stored and sent.
func (c Call) Encode() []byte {
	w := make(codec.Writer, 0, 80)
	w.Byte(byte(c.Verb))
	codec.WriteList(&w, c.Objects, (*codec.Writer).String)
	writeOwner(&w, c.Caller)
	w.Uint(c.Token)
	writeOwner(&w, c.To)
	w.Int(c.Time)
	w.String(c.Reason)
	if c.Expect != 0 || c.Person {
		w.Uint(c.Expect)
	}
	// Only staff are persons, and there are none below level 2.
	if c.Person {
		w.Bool(true)
	}
	return w
}

// DecodeCall reports false for data that is not a well-formed Call.
func DecodeCall(data []byte) (Call, bool) {
	r := codec.NewReader(data)
	call := Call{
		Request: strongops.Request{
			Verb: strongops.Verb(r.Byte()), Objects: codec.ReadList(r, (*codec.Reader).Text),
			Caller: readOwner(r), Token: r.Uint(), To: readOwner(r),
		},
		Time: r.Int(), Reason: r.Text(),
	}
	ok := r.Err() == nil
	if rest := r.Rest(); ok && len(rest) > 0 {
		added := codec.NewReader(rest)
		call.Expect, call.Person = added.Uint(), added.Bool()
	}
	return call, ok
}

// FieldOf returns the field update in an event, if it is one.
func FieldOf(e *event.Event) (strongops.Field, bool) {
	if e.Kind != event.KindField {
		return strongops.Field{}, false
	}
	r := codec.NewReader(e.Meta)
	field := readField(r)
	return field, r.Err() == nil
}

func writeOwner(w *codec.Writer, o strongops.Owner) { w.String(o.By); w.String(o.Site) }
func readOwner(r *codec.Reader) strongops.Owner     { return strongops.Owner{By: r.Text(), Site: r.Text()} }

func writeField(w *codec.Writer, f strongops.Field) {
	w.String(f.Object)
	w.String(f.Name)
	w.String(f.Value)
	writeOwner(w, f.Writer)
	w.Uint(f.Token)
	w.Uint(f.Lamport)
	w.Word(f.Origin)
}

func readField(r *codec.Reader) strongops.Field {
	return strongops.Field{
		Object: r.Text(), Name: r.Text(), Value: r.Text(), Writer: readOwner(r),
		Token: r.Uint(), Lamport: r.Uint(), Origin: r.Word(),
	}
}
