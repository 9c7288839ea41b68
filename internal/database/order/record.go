package order

import (
	"alertnet/internal/alertlog"
	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// A kind is the first byte of a call, or of a weak event's payload. The values are stored.
type kind byte

const (
	kindFound kind = iota + 1
	kindJoin
	kindBarrier
	kindSnapshot
	kindFreeze
	kindThaw
	kindStrong
	// The rest are weak.
	kindWeak
	kindPiece
	kindReserve
)

// A record is anything that this package writes to the log. Each kind uses the fields that it needs.
type record struct {
	kind     kind
	database uint64
	// id is random. It names a transaction to its pieces and to its origin, or a snapshot.
	id uint64
	// lane and number are a weak transaction's. A piece has its index as its number.
	lane, number uint64
	// schema is the version that a transaction was made against, and after counts the strong ones that its origin knew of.
	schema, after uint64
	changesSchema bool
	// frozen says that a strong transaction changes an append-only table, and so needs its freeze to hold.
	frozen bool
	// knows is the strong number up to which a weak transaction has seen every change of the schema.
	knows uint64
	// size is that of the encoded changes, which travel in pieces if there are any.
	size, pieces uint64
	site         string
	tables       []string
	// data holds a strong transaction's changes. A weak one has them in its event's body.
	data []byte
}

func (r *record) encode() []byte {
	w := make(codec.Writer, 0, 64+len(r.data))
	w.Byte(byte(r.kind))
	w.Word(r.database)
	w.Word(r.id)
	for _, n := range [...]uint64{r.lane, r.number, r.schema, r.after, r.size, r.pieces, r.knows} {
		w.Uint(n)
	}
	w.Bool(r.changesSchema)
	w.Bool(r.frozen)
	w.String(r.site)
	codec.WriteList(&w, r.tables, (*codec.Writer).String)
	w.Bytes(r.data)
	return w
}

// decode gives no kind for what is malformed.
func decode(data []byte) record {
	in := codec.NewReader(data)
	r := record{
		kind: kind(in.Byte()), database: in.Word(), id: in.Word(),
		lane: in.Uint(), number: in.Uint(), schema: in.Uint(), after: in.Uint(), size: in.Uint(), pieces: in.Uint(), knows: in.Uint(),
		changesSchema: in.Bool(), frozen: in.Bool(), site: in.Text(), tables: codec.ReadList(in, (*codec.Reader).Text), data: in.Bytes(),
	}
	if in.Err() != nil {
		return record{}
	}
	return r
}

// weakRecord returns what a data event holds for this package, or else no kind.
func weakRecord(e *event.Event) record {
	if payload, data := alertlog.PayloadOf(e); payload == alertlog.DatabasePayload || payload == alertlog.AppendPayload {
		return decode(data)
	}
	return record{}
}
