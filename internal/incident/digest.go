package incident

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"alertnet/cap"
	"alertnet/internal/alert"
)

const (
	// DefaultLifetime is how long an alert that names no expiry stays active.
	DefaultLifetime = 24 * time.Hour

	// Text beyond these bounds is left out of titles and of the text filter.
	maxTitleBytes = 160
	maxAreaBytes  = 480
	maxExtraBytes = 320
	// maxReferences bounds the references followed; the latest are kept.
	maxReferences = 1024
	// maxGeocodes bounds the codes compared. All alerts keep the lowest hashes,
	// so two large areas that overlap are still likely to share one.
	maxGeocodes = 64
)

// A moment is a Unix time in seconds, held between 1970 and 2106.
type moment uint32

const never moment = math.MaxUint32

func momentOf(t time.Time) moment { return moment(min(max(t.Unix(), 0), int64(never))) }
func (m moment) time() time.Time  { return time.Unix(int64(m), 0).UTC() }
func (m moment) add(d time.Duration) moment {
	return moment(min(max(int64(m)+int64(d/time.Second), 0), int64(never)))
}

// The order of these lists is part of the digest's format.
var (
	statuses = []string{"Actual", "Exercise", "System", "Test", "Draft", "Unknown"}
	msgTypes = []string{"Alert", "Update", "Cancel", "Ack", "Error"}
)

const (
	typeAlert = iota
	typeUpdate
	typeCancel
)

// Traits of an alert. The first four travel in its digest.
const (
	allClear = 1 << iota
	keyed    // it has an incident key
	named    // it is about a named event
	referring
	superseded
	cancelled
	first  // it gives its incident its ID
	closer // an operator's close is tied to it

	digestTraits = allClear | keyed | named | referring
)

// facts is the part of a digest that the index keeps for every alert.
type facts struct {
	identity uint64 // sender and identifier
	issuer   uint32 // sender; never 0
	// The message lapses at expires; the hazard lasts from start to end.
	sent, start, end, expires moment
	id                        alert.ID
	status, msgType, traits   uint8
	severity                  alert.Severity
	// The index sets these two. They stand here to fill what would be padding.
	hazardSet uint16
	endedAt   moment // when the first message that ends it was sent
}

type reference struct {
	identity uint64
	sent     moment
	own      bool // the target has the referrer's sender
}

// A class says which clues can match each other. Its low bits are its kind and
// the rest is a hash, for instance of status and hazard.
type class uint32

const (
	byShape class = iota
	byGeocode
	byBulletin
	byKey
	kindBits = 3
	// underName marks the copy of a clue that only alerts of one name share.
	underName class = 4
)

func (c class) kind() class { return c & kindBits }

func classOf(kind class, hash uint64) class { return class(hash>>32)&^(kindBits|underName) | kind }

// A clue is something that may link an alert to others. Only a shape has a
// real patch; any other clue is a hash, held as a point on x.
type clue struct {
	class class
	patch
}

func token(c class, hash uint64) clue {
	return clue{c, patch{x: span{uint32(hash), uint32(hash)}}}
}

type digest struct {
	facts
	references []reference
	clues      []clue
	hazards    []byte // names, each ended by a zero byte
	text       []byte // title, area and other words to search, likewise
}

// NewDigest returns what the index needs to know of an alert.
func NewDigest(a *cap.Alert, h *alert.Hazards) []byte {
	d := digest{facts: factsOf(a), references: referencesOf(a)}
	if len(d.references) > 0 {
		d.traits |= referring
	}
	hazards := h.Of(a)
	for _, name := range hazards {
		d.hazards = append(append(d.hazards, alert.Clip(name, maxTitleBytes)...), 0)
	}
	// A message that only answers or ends others belongs where they do, and
	// must not bridge to their neighbours.
	if len(hazards) > 0 && (d.warns() || len(d.references) == 0) {
		d.addPlaces(a, hazards[0])
	}
	for _, k := range keysOf(a) {
		d.traits |= keyed
		d.clues = append(d.clues, k.clue(a))
	}
	d.text = appendText(make([]byte, 0, 256), a)
	return d.encode()
}

// ExpiredAt reports whether the alert had lapsed by now.
func ExpiredAt(a *cap.Alert, now time.Time) bool {
	var f facts
	f.setTimes(a)
	return momentOf(now) >= f.expires
}

// warns reports whether the message announces a hazard.
func (f *facts) warns() bool { return f.msgType <= typeUpdate && f.traits&allClear == 0 }

// ends reports whether the message replaces or withdraws what it references.
func (f *facts) ends() bool {
	return f.msgType == typeUpdate || f.msgType == typeCancel || f.msgType == typeAlert && f.traits&allClear != 0
}

func factsOf(a *cap.Alert) facts {
	f := facts{
		id:       alert.Identify(a),
		identity: identityOf(a.Sender, a.Identifier),
		issuer:   uint32(hashOf(a.Sender)) | 1,
		status:   uint8(len(statuses) - 1),
		msgType:  uint8(max(typeAlert, indexFold(msgTypes, a.MsgType))),
		severity: alert.SeverityOf(a),
	}
	if i := indexFold(statuses, a.Status); i >= 0 {
		f.status = uint8(i)
	}
	if alert.IsAllClear(a) {
		f.traits |= allClear
	}
	f.setTimes(a)
	return f
}

func (f *facts) setTimes(a *cap.Alert) {
	f.sent = momentOf(a.Sent)
	if len(a.Info) == 0 {
		f.start, f.expires = f.sent, f.sent.add(DefaultLifetime)
		f.end = f.expires
		return
	}
	f.start = never
	for in := range alert.InForce(a) {
		start := momentOf(cmp.Or(in.Onset, in.Effective, a.Sent))
		expires := momentOf(in.Expires)
		if in.Expires.IsZero() {
			expires = max(start, f.sent).add(DefaultLifetime)
		}
		f.start, f.expires, f.end = min(f.start, start), max(f.expires, expires), max(f.end, expires)
		for _, p := range in.Parameter {
			if p.ValueName != "eventEndingTime" {
				continue
			}
			if end, err := time.Parse(time.RFC3339, p.Value); err == nil {
				f.end = max(f.end, momentOf(end))
			}
		}
	}
	f.start = min(f.start, f.end)
}

// hashOf ignores the letter case of its first part, which is a sender or a status.
func hashOf(folded string, exact ...string) uint64 {
	var buffer [192]byte
	text := append(buffer[:0], folded...)
	for i, b := range text {
		if b >= 'A' && b <= 'Z' {
			text[i] = b | 0x20
		}
	}
	for _, part := range exact {
		text = append(append(text, 0), part...)
	}
	return xxhash.Sum64(text)
}

func identityOf(sender, identifier string) uint64 { return hashOf(sender, identifier) }

func referencesOf(a *cap.Alert) []reference {
	if a.Status == "System" && a.MsgType == "Alert" {
		return nil // a heartbeat lists recent alerts that have nothing to do with it
	}
	var references []reference
	add := func(sender, identifier string, sent time.Time) {
		references = append(references, reference{identityOf(sender, identifier), momentOf(sent), strings.EqualFold(sender, a.Sender)})
	}
	for _, r := range a.References {
		add(r.Sender, r.Identifier, r.Sent)
	}
	for i := range a.Info {
		for _, p := range a.Info[i].Parameter {
			if p.ValueName != "expiredReferences" {
				continue
			}
			for triple := range strings.FieldsSeq(p.Value) {
				if parts := strings.Split(triple, ","); len(parts) == 3 {
					add(parts[0], parts[1], time.Time{})
				}
			}
		}
	}
	slices.SortFunc(references, func(a, b reference) int {
		return cmp.Or(cmp.Compare(a.identity, b.identity), cmp.Compare(b.sent, a.sent))
	})
	references = slices.CompactFunc(references, func(a, b reference) bool { return a.identity == b.identity })
	slices.SortStableFunc(references, func(a, b reference) int { return cmp.Compare(b.sent, a.sent) })
	return references[:min(len(references), maxReferences)]
}

func (k key) clue(a *cap.Alert) clue {
	hash := hashOf(a.Status, strings.ToLower(k.text))
	if !k.shared {
		hash ^= hashOf(a.Sender)
	}
	return token(classOf(byKey, hash), hash)
}

// addPlaces adds the clues for linking by hazard, time and area.
func (d *digest) addPlaces(a *cap.Alert, hazard string) {
	in := &a.Info[0]
	topic := hashOf(a.Status, hazard)
	if hazard == alert.OtherHazard {
		topic = hashOf(a.Status, hazard, alert.Fold(in.Event))
	}
	for _, p := range patchesOf(a) {
		d.clues = append(d.clues, clue{classOf(byShape, topic), p})
	}
	if len(d.clues) == 0 {
		for _, hash := range geocodesOf(a) {
			d.clues = append(d.clues, token(classOf(byGeocode, topic), hash))
		}
		if len(d.clues) > 0 && alert.IsWidespread(hazard) {
			bulletin := hashOf(a.Sender, in.SenderName, in.Event) ^ uint64(d.sent) ^ uint64(d.expires)*0x9e3779b1
			d.clues = append(d.clues, token(classOf(byBulletin, topic), bulletin))
		}
	}
	if name := nameOf(a); name != "" {
		d.traits |= named
		for _, c := range d.clues {
			d.clues = append(d.clues, clue{classOf(c.class.kind(), topic^hashOf(name)) | underName, c.patch})
		}
	}
}

func geocodesOf(a *cap.Alert) []uint64 {
	var hashes []uint64
	for in := range alert.InForce(a) {
		for i := range in.Area {
			// A county says little where the zones within it are named.
			zoned := slices.ContainsFunc(in.Area[i].Geocode, func(code cap.Pair) bool { return code.ValueName == "UGC" && code.Value != "" })
			for _, code := range in.Area[i].Geocode {
				if zoned && code.ValueName != "UGC" {
					continue
				}
				for value := range strings.FieldsSeq(code.Value) {
					if hashes = append(hashes, hashOf(code.ValueName, value)); len(hashes) == 4*maxGeocodes {
						hashes = lowest(hashes)
					}
				}
			}
		}
	}
	return lowest(hashes)
}

func lowest(hashes []uint64) []uint64 {
	slices.Sort(hashes)
	hashes = slices.Compact(hashes)
	return hashes[:min(len(hashes), maxGeocodes)]
}

// appendText appends the title, the area's description and other words to search.
func appendText(to []byte, a *cap.Alert) []byte {
	title := ""
	areas, extras := make([]string, 0, 8), append(make([]string, 0, 8), a.Identifier, a.Sender)
	language := ""
	for in := range alert.InForce(a) {
		if title == "" {
			title, language = cmp.Or(in.Headline, in.Event), in.Language
		}
		extras = append(extras, in.Event, in.Headline)
		for i := range in.Area {
			if in.Language == language {
				areas = append(areas, in.Area[i].AreaDesc)
			}
		}
	}
	title = cmp.Or(title, a.Note, a.MsgType+" "+a.Identifier)
	extras = slices.DeleteFunc(extras, func(extra string) bool {
		return len(extra) <= maxTitleBytes && strings.Contains(alert.Clip(title, maxTitleBytes), extra)
	})
	to = appendList(to, []string{title}, maxTitleBytes)
	return appendList(appendList(to, areas, maxAreaBytes), extras, maxExtraBytes)
}

// appendList appends distinct items as one field of at most limit bytes.
func appendList(to []byte, items []string, limit int) []byte {
	start, written := len(to), make([]string, 0, 8)
	for _, item := range items {
		room := limit - (len(to) - start) - len("; ")
		if room <= 0 {
			break
		}
		if item == "" || slices.Contains(written, item) {
			continue
		}
		written = append(written, item)
		if len(to) > start {
			to = append(to, "; "...)
		}
		if to = alert.AppendCollapsed(to, alert.Clip(item, room)); len(item) > room {
			to = append(to, "…"...)
			break
		}
	}
	return append(to, 0)
}
