package register

import (
	"bytes"
	"cmp"
	"time"

	"alertnet/internal/alertlog"
	"alertnet/internal/codec"
)

// An Act says who did what, for the journal, timelines and reports.
type Act struct {
	// Kind is the journal entry's kind, and for a Record also the table that holds it.
	Kind string
	By   string
	// Result is one word such as "added", and Summary one line that names the author.
	Result, Summary string
	// Objects are those in whose timelines the act belongs, such as "alert/ID".
	Objects []string
}

// A Record is the value of one key, with the act that wrote it.
type Record struct {
	Act
	Key string
	// Value is empty for a key that has been deleted.
	Value []byte
	// Keep is when the record is forgotten, and zero for never. It cannot be brought forward:
	// a record must outlast those that it replaced, or a late one would come back.
	Keep time.Time

	// stamp is Unix milliseconds, or just above the stamp of the record that this one replaced.
	stamp int64
}

// supersedes orders the records of a key alike at every site.
func (r Record) supersedes(old Record) bool {
	if r.stamp != old.stamp {
		return r.stamp > old.stamp
	}
	return bytes.Compare(r.encode(), old.encode()) > 0
}

// after returns the record as the successor of another, which may be the zero Record.
func (r Record) after(old Record, now time.Time) Record {
	r.stamp = max(now.UnixMilli(), old.stamp+1)
	r.Keep = keepOfBoth(r, old)
	return r
}

func keepOfBoth(r, old Record) time.Time {
	if old.stamp != 0 && !r.Keep.IsZero() && (old.Keep.IsZero() || old.Keep.After(r.Keep)) {
		return old.Keep
	}
	return r.Keep
}

func (r Record) forgotten(now time.Time) bool { return !r.Keep.IsZero() && !now.Before(r.Keep) }

func (r Record) present(now time.Time) bool { return len(r.Value) > 0 && !r.forgotten(now) }

func writeRecord(w *codec.Writer, r Record) {
	for _, text := range []string{r.Kind, r.By, r.Result, r.Summary, r.Key} {
		w.String(text)
	}
	codec.WriteList(w, r.Objects, (*codec.Writer).String)
	w.Bytes(r.Value)
	w.Int(r.stamp)
	if r.Keep.IsZero() {
		w.Int(0)
	} else {
		w.Int(r.Keep.UnixMilli())
	}
}

func readRecord(in *codec.Reader) Record {
	r := Record{Act: Act{Kind: in.Text(), By: in.Text(), Result: in.Text(), Summary: in.Text()}, Key: in.Text()}
	r.Objects = codec.ReadList(in, (*codec.Reader).Text)
	r.Value, r.stamp = bytes.Clone(in.Bytes()), in.Int()
	if keep := in.Int(); keep != 0 {
		r.Keep = time.UnixMilli(keep).UTC()
	}
	return r
}

// encode returns the record as an event's Meta.
func (r Record) encode() []byte {
	w := codec.Writer{byte(alertlog.RegisterPayload)}
	writeRecord(&w, r)
	return w
}

// Decode reads a register event's payload. One that only records an act has no Key.
func Decode(payload []byte) Record { return readRecord(codec.NewReader(payload)) }

func byKindAndKey(a, b Record) int {
	return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Key, b.Key))
}
