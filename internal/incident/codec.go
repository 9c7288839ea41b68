package incident

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"alertnet/internal/alert"
)

const (
	digestVersion = 2
	maxClues      = 2*(maxGeocodes+maxPatches+maxKeys) + maxPatches + 4
	maxTextBytes  = 1024
)

var le = binary.LittleEndian

// head is what formats 1 and 2 begin with.
func (d *digest) head(version byte) []byte {
	b := make([]byte, 0, 60+13*len(d.references)+29*len(d.clues)+len(d.hazards)+len(d.text))
	b = append(append(b, version), d.id[:]...)
	b = append(b, d.status, d.msgType, d.traits, byte(d.severity))
	b = le.AppendUint32(le.AppendUint64(b, d.identity), d.issuer)
	for _, m := range [...]moment{d.sent, d.start, d.end, d.expires} {
		b = le.AppendUint32(b, uint32(m))
	}
	b = binary.AppendUvarint(b, uint64(len(d.references)))
	for _, r := range d.references {
		b = append(le.AppendUint32(le.AppendUint64(b, r.identity), uint32(r.sent)), byteOf(r.own))
	}
	return binary.AppendUvarint(b, uint64(len(d.clues)))
}

func (d *digest) encode() []byte {
	b := d.head(digestVersion)
	for _, c := range d.clues {
		b = c.appendPatch(le.AppendUint32(append(b, byte(c.kind)), c.topic))
	}
	b = le.AppendUint32(appendField(appendField(b, d.hazards), d.text), d.event)
	b = binary.AppendUvarint(b, uint64(len(d.stages)))
	for _, s := range d.stages {
		b = appendField(appendField(append(le.AppendUint32(b, uint32(s.from)), byte(s.severity)), s.hazards), s.text)
	}
	return b
}

func (c clue) appendPatch(b []byte) []byte {
	if b = le.AppendUint32(b, c.x.lo); !c.kind.isShape() {
		return b
	}
	return le.AppendUint64(le.AppendUint32(le.AppendUint32(le.AppendUint32(b, c.x.hi), c.y.lo), c.y.hi), c.cells)
}

func appendField(b, field []byte) []byte {
	return append(binary.AppendUvarint(b, uint64(len(field))), field...)
}

func byteOf(flag bool) byte {
	if flag {
		return 1
	}
	return 0
}

// decode reuses d's slices, and leaves its text pointing into data.
func (d *digest) decode(data []byte) error {
	r, err := newReader("digest", data, digestVersion)
	if err != nil {
		return err
	}
	d.id = r.id()
	d.status, d.msgType, d.traits, d.severity = r.byte(), r.byte(), r.byte(), alert.Severity(r.byte())
	d.identity, d.issuer = r.uint64(), r.uint32()
	d.sent, d.start, d.end, d.expires = r.moment(), r.moment(), r.moment(), r.moment()
	d.references, d.clues = d.references[:0], d.clues[:0]
	for range r.count(maxReferences) {
		d.references = append(d.references, reference{r.uint64(), r.moment(), r.byte() != 0})
	}
	for range r.count(maxClues) {
		if c, wanted := r.clue(data[0]); wanted {
			d.clues = append(d.clues, c)
		}
	}
	d.hazards, d.text, d.event, d.stages = r.field(), r.field(), 0, d.stages[:0]
	if data[0] > firstVersion {
		d.event = r.uint32()
		for range r.count(maxStages) {
			d.stages = append(d.stages, stage{r.moment(), min(alert.Severity(r.byte()), alert.Extreme), r.field(), r.field()})
		}
	}
	if d.author = nil; data[0] > firstVersion && len(r.rest) > 0 {
		d.author = r.field()
		r.require(len(d.author) > 0)
	}
	r.require(int(d.status) < len(statuses) && int(d.msgType) < len(msgTypes) && d.severity <= alert.Extreme && d.issuer != 0)
	r.require(d.traits&^digestTraits == 0 && (d.traits&referring != 0) == (len(d.references) > 0) && d.start <= d.end)
	return r.finish()
}

// clue leaves out those of format 1 that have no counterpart.
func (r *reader) clue(version byte) (c clue, wanted bool) {
	if version > firstVersion {
		c.kind, c.topic, wanted = kind(r.byte()), r.uint32(), true
		r.require(c.kind < kinds)
	} else {
		class := r.uint32()
		c.kind, c.topic, wanted = kind(class&firstKindBits), class&^firstClassBits, class&firstClassBits < uint32(firstKey)
	}
	c.x.lo = r.uint32()
	if c.x.hi = c.x.lo; c.kind.isShape() {
		c.x.hi, c.y, c.cells = r.uint32(), span{r.uint32(), r.uint32()}, r.uint64()
		r.require(c.x.lo <= c.x.hi && c.y.lo <= c.y.hi)
	}
	return c, wanted
}

// NewerDigest and NewerAction report whether a later release wrote the data.
func NewerDigest(data []byte) bool { return len(data) > 0 && data[0] > digestVersion }
func NewerAction(data []byte) bool { return len(data) > 0 && data[0] > actionVersion }

// DigestID returns the ID of a digest's alert, which saves a call of Identify.
func DigestID(data []byte) (alert.ID, error) {
	r, err := newReader("digest", data, digestVersion)
	if err != nil {
		return alert.ID{}, err
	}
	id := r.id()
	r.rest = nil
	return id, r.finish()
}

// titleAndArea returns the first two fields of the text that holds at a time.
func (d *digest) titleAndArea(now moment) (title, area string) {
	text := d.text
	for _, s := range d.stages {
		if s.from <= now && now < d.end {
			text = s.text
		}
	}
	head, rest, _ := bytes.Cut(text, []byte{0})
	second, _, _ := bytes.Cut(rest, []byte{0})
	return string(head), string(second)
}

// A reader gives zeros once its input proves damaged, and says so at finish.
type reader struct {
	what    string
	rest    []byte
	damaged bool
}

func newReader(what string, data []byte, version byte) (reader, error) {
	switch {
	case len(data) == 0 || data[0] == 0:
		return reader{}, errors.New("damaged " + what)
	case data[0] > version:
		return reader{}, fmt.Errorf("%s of format %d is newer than this program, which reads format %d: upgrade it", what, data[0], version)
	}
	return reader{what: what, rest: data[1:]}, nil
}

var zeros [maxTextBytes]byte

func (r *reader) take(n int) []byte {
	if n > len(r.rest) {
		r.damaged = true
		return zeros[:n]
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *reader) field() []byte  { return r.take(r.count(maxTextBytes)) }
func (r *reader) byte() byte     { return r.take(1)[0] }
func (r *reader) uint32() uint32 { return le.Uint32(r.take(4)) }
func (r *reader) uint64() uint64 { return le.Uint64(r.take(8)) }
func (r *reader) moment() moment { return moment(r.uint32()) }
func (r *reader) id() alert.ID   { return alert.ID(r.take(len(alert.ID{}))) }

func (r *reader) count(limit uint64) int {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 || n > limit {
		r.damaged = true
		return 0
	}
	r.rest = r.rest[size:]
	return int(n)
}

func (r *reader) require(sound bool) { r.damaged = r.damaged || !sound }

func (r *reader) finish() error {
	if r.damaged || len(r.rest) > 0 {
		return errors.New("damaged " + r.what)
	}
	return nil
}
