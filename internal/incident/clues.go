package incident

import (
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
	"alertnet/internal/incident/paged"
)

// A kind says what a clue is. The values are stored.
type kind uint8

const (
	shape      kind = iota // where it warns
	codedPlace             // the same, for an alert without shapes
	bulletin               // one office's messages of one moment
	firstKey               // only in format 1
	zone                   // a geocode beside shapes, which says what it replaces but links nothing
	clearedShape
	clearedZone
	ownKey     // the sender's one name for it
	listedKey  // one of several such names
	sharedKey  // a name that means the same from any sender
	vtecKey    // the event that it is a message of
	vtecEnding // another event that it ends
	episodeKey // a period of a sensor's episode
	gaugeMark
	nameMark
	mappedShape // where its geocodes are, by its origin's table
	kinds
)

func (k kind) isShape() bool { return k == shape || k == clearedShape || k == mappedShape }

// isMark reports whether two different clues of one topic cannot be in one incident.
func (k kind) isMark() bool { return k == ownKey || k == listedKey || k == gaugeMark || k == nameMark }

// A clue is something that may link an alert to others of its topic, which for a
// place is the hazard. Only a shape has a real patch; any other clue is a hash, held as a point on x.
type clue struct {
	kind  kind
	topic uint32
	patch
}

func token(k kind, topic uint32, hash uint64) clue {
	return clue{k, topic, patch{x: span{uint32(hash), uint32(hash)}}}
}

// wideToken is for a clue with no topic, and keeps all of its hash.
func wideToken(k kind, hash uint64) clue { return token(k, uint32(hash>>32), hash) }

func hasKind(clues []clue, wanted ...kind) bool {
	return slices.ContainsFunc(clues, func(c clue) bool { return slices.Contains(wanted, c.kind) })
}

// addPlaces adds where the alert warns, which a has, and where it says that there is no warning.
func (d *digest) addPlaces(whole, a *cap.Alert, hazard string) {
	in := &a.Info[0]
	hash := hashOf(a.Status, hazard)
	if hazard == alert.OtherHazard {
		hash = hashOf(a.Status, hazard, alert.Fold(in.Event))
	}
	topic := uint32(hash>>32) &^ firstClassBits
	var warning, cleared []*cap.Info
	if d.warns() {
		warning = slices.Collect(alert.InForce(a))
	}
	for i := range whole.Info {
		if !d.warns() || alert.Clears(&whole.Info[i]) {
			cleared = append(cleared, &whole.Info[i])
		}
	}
	add := func(blocks []*cap.Info, shapes, alone, beside kind) (codesOnly bool) {
		patches, codes := patchesOf(blocks), alone
		for _, p := range patches {
			d.clues, codes = append(d.clues, clue{shapes, topic, p}), beside
		}
		hashes := geocodesOf(blocks)
		if codes != zone || hasKind(d.clues, vtecKey, ownKey) {
			for _, hash := range hashes {
				d.clues = append(d.clues, token(codes, topic, hash))
			}
		}
		return len(patches) == 0 && len(hashes) > 0
	}
	if add(warning, shape, codedPlace, zone) && alert.IsWidespread(hazard) {
		d.clues = append(d.clues, token(bulletin, topic, hashOf(a.Sender, in.SenderName, in.Event)^uint64(d.sent)^uint64(d.expires)*0x9e3779b1))
	}
	add(cleared, clearedShape, clearedZone, clearedZone)
}

func geocodesOf(blocks []*cap.Info) []uint64 {
	var hashes []uint64
	for _, in := range blocks {
		for i := range in.Area {
			for _, code := range telling(in.Area[i].Geocode) {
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

// telling leaves out a hole, which is no place, and a county where the zones within it are named.
func telling(codes []cap.Pair) []cap.Pair {
	zoned := slices.ContainsFunc(codes, func(code cap.Pair) bool { return code.ValueName == "UGC" && code.Value != "" })
	return slices.DeleteFunc(slices.Clone(codes), func(code cap.Pair) bool {
		return zoned && code.ValueName != "UGC" || area.IsHole(code)
	})
}

func lowest(hashes []uint64) []uint64 {
	slices.Sort(hashes)
	hashes = slices.Compact(hashes)
	return hashes[:min(len(hashes), maxGeocodes)]
}

// clues stores the clues of all records. A clue's number names its list in the top bit.
type clues struct {
	shapes paged.List[ownedShape]
	tokens paged.List[ownedToken]
}

// An owner is a clue's record, under its kind.
type owner uint32

func (o owner) record() uint32 { return uint32(o) & numberMask }
func (o owner) kind() kind     { return kind(o >> numberBits) }

type ownedShape struct {
	owner
	topic uint32
	patch
}

type ownedToken struct {
	owner
	topic, hash uint32
}

const inTokens = 1 << 31

// A run is the clues of one record, which lie together in each list.
type run struct {
	shapes, tokens         uint32
	shapeCount, tokenCount uint8
}

func (s *clues) add(record uint32, clues []clue) run {
	added := run{shapes: s.shapes.Len(), tokens: s.tokens.Len()}
	for _, c := range clues {
		if o := owner(uint32(c.kind)<<numberBits | record); c.kind.isShape() {
			s.shapes.Add(ownedShape{o, c.topic, c.patch})
			added.shapeCount++
		} else {
			s.tokens.Add(ownedToken{o, c.topic, c.x.lo})
			added.tokenCount++
		}
	}
	return added
}

// number returns the number of the n-th clue that of gives.
func (r run) number(n int) uint32 {
	if n < int(r.shapeCount) {
		return r.shapes + uint32(n)
	}
	return inTokens | (r.tokens + uint32(n) - uint32(r.shapeCount))
}

// of appends the clues of a run, its shapes first.
func (s *clues) of(r run, to []clue) []clue {
	for i := range uint32(r.shapeCount) {
		c := s.shapes.At(r.shapes + i)
		to = append(to, clue{c.kind(), c.topic, c.patch})
	}
	for i := range uint32(r.tokenCount) {
		c := s.tokens.At(r.tokens + i)
		to = append(to, token(c.kind(), c.topic, uint64(c.hash)))
	}
	return to
}
