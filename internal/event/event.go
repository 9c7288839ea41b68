// Package event defines the records that sites write to their logs. The same
// bytes are stored and sent. Readers ignore what follows the fields that they
// know, so a record may grow at its end; any other change needs a new Level.
package event

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"alertnet/internal/codec"
)

// A Kind says what an event's Meta holds. The values are stored.
type Kind byte

const (
	KindBegin Kind = iota + 1
	KindFound
	KindView
	KindBallot
	KindRetire
	KindOperation
	// KindField is the ownership machine's weak write. Like KindData, it is opaque to the protocol.
	KindField
	KindData
)

// An ID names an event, or in a vector the first Seq events of a log.
type ID struct {
	Log, Seq uint64
}

func (id ID) String() string {
	text := hex.AppendEncode(make([]byte, 0, 40), binary.BigEndian.AppendUint64(make([]byte, 0, 8), id.Log))
	return string(strconv.AppendUint(append(text, '-'), id.Seq, 10))
}

// ParseID reads what String wrote.
func ParseID(text string) (id ID, ok bool) {
	_, err := fmt.Sscanf(text, "%16x-%d", &id.Log, &id.Seq)
	return id, err == nil && id.String() == text
}

func WriteID(w *codec.Writer, id ID) { w.Word(id.Log); w.Uint(id.Seq) }
func ReadID(r *codec.Reader) ID      { return ID{r.Word(), ReadSeq(r)} }

// ReadSeq refuses a number that no log can reach, so that counting on from it is safe.
func ReadSeq(r *codec.Reader) uint64 {
	seq := r.Uint()
	if seq >= 1<<62 {
		r.Fail()
	}
	return seq
}

// An Event is immutable once sealed or decoded.
type Event struct {
	ID
	Kind Kind
	// Previous is the hash of the log's previous event.
	Previous uint64
	// Time is the origin's wall clock in Unix milliseconds. It orders nothing.
	Time    int64
	Lamport uint64
	// Executed counts the strong operations that had run at the origin.
	Executed uint64
	// Causes holds the entries of the vector timestamp that changed since the
	// origin's previous event.
	Causes []ID
	// Meta is what every site needs at each start. Body is read only on demand.
	Meta []byte
	Body []byte

	// Header is the encoding of everything but Body, whose size and sum it holds.
	Header   []byte
	BodySize int
	bodySum  uint64
}

// MaxSize bounds an event: the largest alert with room for its digest.
const MaxSize = 12 << 20

// Hash covers the whole event and, through Previous, its log so far.
func (e *Event) Hash() uint64 { return xxhash.Sum64(e.Header) }

// Size returns the bytes that the event takes on the wire.
func (e *Event) Size() int { return len(e.Header) + e.BodySize }

// Seal computes the Header from the other fields.
func (e *Event) Seal() {
	w := make(codec.Writer, 0, 64+12*len(e.Causes)+len(e.Meta))
	w.Byte(byte(e.Kind))
	WriteID(&w, e.ID)
	w.Word(e.Previous)
	w.Int(e.Time)
	w.Uint(e.Lamport)
	w.Uint(e.Executed)
	codec.WriteList(&w, e.Causes, WriteID)
	w.Bytes(e.Meta)
	e.BodySize = len(e.Body)
	w.Count(e.BodySize)
	if e.BodySize > 0 {
		e.bodySum = xxhash.Sum64(e.Body)
		w.Word(e.bodySum)
	}
	e.Header = w
}

// ReadHeader reads an event without its body.
func ReadHeader(r *codec.Reader) *Event {
	start := r.Rest()
	e := &Event{
		Kind: Kind(r.Byte()), ID: ReadID(r), Previous: r.Word(), Time: r.Int(),
		Lamport: r.Uint(), Executed: r.Uint(), Causes: codec.ReadList(r, ReadID), Meta: r.Bytes(),
	}
	size := r.Uint()
	if size > MaxSize || e.Seq == 0 || e.Log == 0 || e.Kind < KindBegin || e.Kind > KindData || (e.Seq == 1) != (e.Kind == KindBegin) {
		r.Fail()
		return e
	}
	if e.BodySize = int(size); size > 0 {
		e.bodySum = r.Word()
	}
	e.Header = start[:len(start)-len(r.Rest())]
	return e
}

// ErrBodySum means that a body is not the one that its origin wrote.
var ErrBodySum = errors.New("body does not match its checksum")

// Attach checks a body against the header and sets it.
func (e *Event) Attach(body []byte) error {
	if len(body) != e.BodySize || e.BodySize > 0 && xxhash.Sum64(body) != e.bodySum {
		return fmt.Errorf("event %s: %w", e.ID, ErrBodySum)
	}
	e.Body = body
	return nil
}

// Read reads a header followed by its body.
func Read(r *codec.Reader) (*Event, error) {
	e := ReadHeader(r)
	body := r.Take(e.BodySize)
	if err := r.Err(); err != nil {
		return nil, err
	}
	return e, e.Attach(body)
}
