package incident

import (
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// Format 1 of a digest keeps a clue's kind in the low bits of its topic.
const (
	firstVersion   = 1
	firstKindBits  = 3
	firstClassBits = 7
)

// NewFirstDigest is NewDigest for a network that still has a site which reads only format 1.
func NewFirstDigest(a *cap.Alert, h *alert.Hazards) []byte {
	d := digestOf(a, h.Of)
	d.traits &= firstTraits
	d.clues = slices.DeleteFunc(d.clues, func(c clue) bool { return c.kind >= firstKey })
	add := func(key string, shared bool) {
		hash := hashOf(a.Status, strings.ToLower(key))
		if !shared {
			hash ^= hashOf(a.Sender)
		}
		d.traits, d.clues = d.traits|keyed, append(d.clues, wideToken(firstKey, hash))
	}
	for _, key := range listedKeys(a) {
		add(key, isDistinctive(key))
	}
	for _, key := range parameterKeys(a) {
		add(key, false)
	}
	for _, e := range vtecOf(a) {
		add(e.Event, true)
	}
	d.clues = d.clues[:min(len(d.clues), 2*maxGeocodes)]
	b := d.head(firstVersion)
	for _, c := range d.clues {
		b = c.appendPatch(le.AppendUint32(b, c.topic&^firstClassBits|uint32(c.kind)))
	}
	return appendField(appendField(b, d.hazards), d.text)
}

// IsFirstDigest reports whether a digest is of format 1, which says too little: see Reread.
func IsFirstDigest(data []byte) bool { return len(data) > 0 && data[0] == firstVersion }

// Reread makes a digest of format 1 anew from its alert. Hazards that only the
// origin's own words could have found are kept, so that every site reads it alike.
func Reread(data []byte, a *cap.Alert) []byte {
	var first digest
	if first.decode(data) != nil {
		return data
	}
	hazardsOf := alert.DefaultHazards().Of
	stored := splitHazards(first.hazards)
	var known []string
	for i := range a.Info {
		known = append(known, hazardsOf(&cap.Alert{Info: a.Info[i : i+1]})...)
	}
	if len(a.Info) > 0 && slices.ContainsFunc(stored, func(name string) bool { return !slices.Contains(known, name) }) {
		hazardsOf = func(*cap.Alert) []string { return stored }
	}
	d := digestOf(a, hazardsOf)
	d.id = first.id
	return d.encode()
}
