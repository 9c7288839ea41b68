package alert

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"fmt"
	"hash"
	"math"
	"strings"
	"sync"
	"time"

	"alertnet/cap"
)

// An ID names an alert, the same at every site. An incident has the ID of its
// first alert.
type ID [10]byte

var idEncoding = base32.NewEncoding("0123456789abcdefghjkmnpqrstvwxyz").WithPadding(base32.NoPadding)

// String returns 16 lower-case characters that are safe in a URL.
func (id ID) String() string { return idEncoding.EncodeToString(id[:]) }

// ParseID reads what String wrote, in either letter case.
func ParseID(text string) (ID, error) {
	raw, err := idEncoding.DecodeString(strings.ToLower(text))
	if err != nil || len(raw) != len(ID{}) || len(text) != idEncoding.EncodedLen(len(raw)) {
		return ID{}, fmt.Errorf("%.40q is not an ID: an ID is 16 letters and digits", text)
	}
	return ID(raw), nil
}

// MarshalText implements encoding.TextMarshaler.
func (id ID) MarshalText() ([]byte, error) { return idEncoding.AppendEncode(nil, id[:]), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *ID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseID(string(text))
	return err
}

// Identify hashes an alert's identity and content as read. Indentation,
// encoding, time zones, a wrapper and a signature make no difference.
func Identify(a *cap.Alert) ID {
	c := canonicals.Get().(*canonical)
	c.hash.Reset()
	c.alert(a)
	c.flush()
	id := ID(c.hash.Sum(c.bytes)[:len(ID{})])
	if c.longest <= maxPooledBytes {
		canonicals.Put(c)
	}
	return id
}

const (
	maxPooledBytes = 64 << 10
	// flushBytes keeps the canonical form of a large alert from being held whole.
	flushBytes = 16 << 10
)

var canonicals = sync.Pool{New: func() any { return &canonical{hash: sha256.New()} }}

// canonical writes an alert so that different contents give different bytes.
// IDs are stored and shared, so this form must never change.
type canonical struct {
	hash    hash.Hash
	bytes   []byte // not yet hashed
	longest int    // that bytes has been
}

func (c *canonical) flush() {
	c.hash.Write(c.bytes)
	c.bytes, c.longest = c.bytes[:0], max(c.longest, len(c.bytes))
}

func (c *canonical) flushIfLong() {
	if len(c.bytes) >= flushBytes {
		c.flush()
	}
}

func (c *canonical) alert(a *cap.Alert) {
	c.text(a.Identifier, a.Sender, a.Status, a.MsgType, a.Source, a.Scope, a.Restriction, a.Note)
	c.times(a.Sent)
	c.lists(a.Addresses, a.Code, a.Incidents)
	c.count(len(a.References))
	for _, r := range a.References {
		c.text(r.Sender, r.Identifier)
		c.times(r.Sent)
	}
	c.count(len(a.Info))
	for i := range a.Info {
		c.info(&a.Info[i])
	}
}

func (c *canonical) info(in *cap.Info) {
	c.text(in.Language, in.Event, in.Urgency, in.Severity, in.Certainty, in.Audience,
		in.SenderName, in.Headline, in.Description, in.Instruction, in.Web, in.Contact)
	c.times(in.Effective, in.Onset, in.Expires)
	c.lists(in.Category, in.ResponseType)
	c.pairs(in.EventCode)
	c.pairs(in.Parameter)
	c.count(len(in.Resource))
	for _, r := range in.Resource {
		c.text(r.ResourceDesc, r.MimeType, r.URI, r.DerefURI, r.Digest)
	}
	c.count(len(in.Area))
	for i := range in.Area {
		c.area(&in.Area[i])
	}
}

func (c *canonical) area(a *cap.Area) {
	c.text(a.AreaDesc)
	c.pairs(a.Geocode)
	c.count(len(a.Polygon))
	for _, ring := range a.Polygon {
		c.count(len(ring))
		for _, p := range ring {
			c.numbers(p.Lat, p.Lon)
		}
	}
	c.count(len(a.Circle))
	for _, circle := range a.Circle {
		c.numbers(circle.Center.Lat, circle.Center.Lon, circle.Radius)
	}
	for _, height := range []*float64{a.Altitude, a.Ceiling} {
		if height == nil {
			c.count(0)
			continue
		}
		c.count(1)
		c.numbers(*height)
	}
}

// text ends each value with a zero byte, which XML text cannot hold.
func (c *canonical) text(values ...string) {
	c.flushIfLong()
	for _, v := range values {
		c.bytes = append(AppendCollapsed(c.bytes, v), 0)
	}
}

func (c *canonical) count(n int) { c.bytes = binary.AppendUvarint(c.bytes, uint64(n)) }

func (c *canonical) lists(lists ...[]string) {
	for _, list := range lists {
		c.count(len(list))
		c.text(list...)
	}
}

func (c *canonical) pairs(pairs []cap.Pair) {
	c.count(len(pairs))
	for _, p := range pairs {
		c.text(p.ValueName, p.Value)
	}
}

func (c *canonical) times(times ...time.Time) {
	for _, t := range times {
		c.bytes = binary.AppendVarint(c.bytes, t.Unix())
	}
}

func (c *canonical) numbers(numbers ...float64) {
	c.flushIfLong()
	for _, n := range numbers {
		if n == 0 {
			n = 0 // -0 is the same place
		}
		c.bytes = binary.LittleEndian.AppendUint64(c.bytes, math.Float64bits(n))
	}
}
