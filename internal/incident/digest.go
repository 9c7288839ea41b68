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
	"alertnet/internal/alert/naming"
)

const (
	// DefaultLifetime is how long an alert that names no expiry stays active.
	DefaultLifetime = alert.DefaultLifetime

	// Text beyond these bounds is left out of titles and of the text filter.
	maxTitleBytes = 160
	maxAreaBytes  = 480
	maxExtraBytes = 320
	// maxReferences bounds the references followed; the latest are kept.
	maxReferences = 1024
	// maxGeocodes bounds the codes compared. All alerts keep the lowest hashes,
	// so two large areas that overlap are still likely to share one.
	maxGeocodes = 64
	// maxStages bounds the times at which an alert reads differently. After the last, it stays as it then was.
	maxStages = 16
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

// Traits of an alert. The values are stored.
const (
	allClear = 1 << iota
	keyed    // only in format 1: it has an incident key
	named    // only in format 1: it is about a named event
	referring
	coded   // it has a geocode
	undrawn // it has an area with only geocodes
	mapped  // its origin knew shapes for those

	firstTraits  = allClear | keyed | named | referring
	digestTraits = firstTraits | coded | undrawn | mapped
)

// facts is the part of a digest that the index keeps for every alert.
type facts struct {
	identity uint64 // sender and identifier
	issuer   uint32 // sender; never 0
	event    uint32 // what the sender calls the warning
	// The message lapses at expires; the hazard lasts from start to end.
	sent, start, end, expires moment
	id                        alert.ID
	status, msgType, traits   uint8
	severity                  alert.Severity
}

type reference struct {
	identity uint64
	sent     moment
	own      bool // the target has the referrer's sender
}

// A stage is how an alert reads from the time at which one of its blocks lapses.
type stage struct {
	from     moment
	severity alert.Severity
	hazards  []byte // names, each ended by a zero byte
	text     []byte // title and area, likewise
}

type digest struct {
	facts
	references []reference
	clues      []clue
	hazards    []byte // names, each ended by a zero byte
	text       []byte // title, area and other words to search, likewise
	stages     []stage
	// author sent the alert. It is no part of what is correlated: see WithAuthor.
	author []byte
}

// NewDigest returns what the index needs to know of an alert.
func NewDigest(a *cap.Alert, h *alert.Hazards) []byte { return digestOf(a, h.Of).encode() }

func digestOf(whole *cap.Alert, hazardsOf func(*cap.Alert) []string) *digest {
	a := alert.Narrow(whole, whole.Sent)
	d := &digest{facts: factsOf(whole, a), references: referencesOf(whole)}
	if len(d.references) > 0 {
		d.traits |= referring
	}
	d.traits |= areaTraits(whole)
	hazards := hazardsOf(a)
	d.hazards, d.text = appendHazards(nil, hazards), appendText(make([]byte, 0, 256), a)
	d.clues = keysOf(whole)
	if len(hazards) > 0 && d.msgType <= typeCancel {
		d.addPlaces(whole, a, hazards[0])
	}
	if name := naming.Of(a); name.Text != "" && d.msgType <= typeCancel {
		d.clues = append(d.clues, token(nameMark, uint32(name.Kind), hashOf(name.Text)))
	}
	if d.warns() {
		d.addStages(a, hazardsOf)
	}
	return d
}

func appendHazards(to []byte, names []string) []byte {
	for _, name := range names {
		to = append(append(to, alert.Clip(name, maxTitleBytes)...), 0)
	}
	return to
}

func (d *digest) addStages(a *cap.Alert, hazardsOf func(*cap.Alert) []string) {
	var ends []moment
	for i := range a.Info {
		if end := momentOf(alert.PeriodOf(a, &a.Info[i]).End); end < d.end {
			ends = append(ends, end)
		}
	}
	slices.Sort(ends)
	ends = slices.Compact(ends)
	for _, from := range ends[:min(len(ends), maxStages)] {
		then := alert.Narrow(a, from.time())
		d.stages = append(d.stages, stage{from, alert.SeverityOf(then), appendHazards(nil, hazardsOf(then)), appendText(nil, then)})
	}
}

// warns reports whether the message announces a hazard.
func (f *facts) warns() bool { return f.msgType <= typeUpdate && f.traits&allClear == 0 }

// ends reports whether the message replaces or withdraws what it references.
func (f *facts) ends() bool {
	return f.msgType == typeUpdate || f.msgType == typeCancel || f.msgType == typeAlert && f.traits&allClear != 0
}

// factsOf takes the alert as it was sent, and a with only its blocks that warn.
func factsOf(whole, a *cap.Alert) facts {
	f := facts{
		id:       alert.Identify(whole),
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
	if len(a.Info) > 0 {
		f.event = uint32(hashOf(alert.Fold(eventOf(&a.Info[0]))))
	}
	f.setTimes(a)
	return f
}

// eventOf prefers MeteoAlarm's type, since its members put the level in the event.
func eventOf(in *cap.Info) string {
	for _, p := range in.Parameter {
		if alert.IsParameter(p.ValueName, "awareness_type") {
			return p.Value
		}
	}
	return in.Event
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
		p := alert.PeriodOf(a, in)
		f.start, f.expires, f.end = min(f.start, momentOf(p.Start)), max(f.expires, momentOf(p.Expires)), max(f.end, momentOf(p.End))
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
	for _, r := range AllReferences(a) {
		references = append(references, reference{identityOf(r.Sender, r.Identifier), momentOf(r.Sent), strings.EqualFold(r.Sender, a.Sender)})
	}
	slices.SortFunc(references, func(a, b reference) int {
		return cmp.Or(cmp.Compare(a.identity, b.identity), cmp.Compare(b.sent, a.sent))
	})
	references = slices.CompactFunc(references, func(a, b reference) bool { return a.identity == b.identity })
	slices.SortStableFunc(references, func(a, b reference) int { return cmp.Compare(b.sent, a.sent) })
	return references[:min(len(references), maxReferences)]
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
