package incident

import (
	"fmt"
	"slices"

	"alertnet/internal/alert"
)

// MaxExplained bounds the alerts whose links Links explains: the first ones.
const MaxExplained = 500

// A Link says why an alert is in one incident with an earlier one.
type Link struct {
	From alert.ID `json:"from"`
	To   alert.ID `json:"to"`
	// Kind is "reference", "identity", "merge", "split", "key", "area", "geocode" or "bulletin".
	Kind   string `json:"kind"`
	Reason string `json:"reason"`
}

// Links returns just enough links to hold an incident together, preferring the
// strongest evidence.
func (x *Index) Links(id alert.ID) ([]Link, error) {
	start, err := x.find(id)
	if err != nil {
		return nil, err
	}
	members := slices.SortedFunc(x.members(start), x.causally)
	members = members[:min(len(members), MaxExplained)]
	e := explainer{Index: x, facts: make([]explained, len(members))}
	for n, i := range members {
		e.facts[n] = explained{record: x.at(i), number: i, group: n, clues: x.clues.of(i, nil), mentions: map[uint64]*mention{}}
		for m := range x.mentionsBy(i) {
			e.facts[n].mentions[m.identity] = m
		}
	}
	for _, reason := range []func(a, b *explained) (kind, text string){e.byReference, e.byIdentity, e.byKey, e.byPlace, e.byOperator} {
		e.connect(reason)
	}
	return e.links, e.err
}

type explainer struct {
	*Index
	facts []explained
	links []Link
	err   error
}

type explained struct {
	*record
	number   uint32
	group    int // equal among alerts that the links so far connect
	clues    []clue
	mentions map[uint64]*mention
}

func (e *explainer) connect(reason func(a, b *explained) (kind, text string)) {
	for n := range e.facts {
		for m := n - 1; m >= 0; m-- {
			a, b := &e.facts[n], &e.facts[m]
			if a.group == b.group {
				continue
			}
			kind, text := reason(a, b)
			if kind == "" {
				continue
			}
			e.links = append(e.links, Link{a.id, b.id, kind, text})
			for i, former := 0, a.group; i < len(e.facts); i++ {
				if e.facts[i].group == former {
					e.facts[i].group = b.group
				}
			}
		}
	}
}

// apart reports whether a split has cut the evidence between two alerts.
func (e *explainer) apart(a, b *explained) bool { return e.splitOff[a.number] != e.splitOff[b.number] }

func (e *explainer) byReference(a, b *explained) (kind, text string) {
	if e.apart(a, b) {
		return "", ""
	}
	if m := a.mentions[b.identity]; m != nil && e.means(m, b.number) {
		return "reference", "this " + msgTypes[a.msgType] + " references it"
	}
	if m := b.mentions[a.identity]; m != nil && e.means(m, a.number) {
		return "reference", "that " + msgTypes[b.msgType] + " references this one"
	}
	return "", ""
}

func (e *explainer) byIdentity(a, b *explained) (kind, text string) {
	if e.apart(a, b) {
		return "", ""
	}
	if a.identity == b.identity && a.sent == b.sent {
		return "identity", "same sender, identifier and time, but other content"
	}
	for identity := range a.mentions {
		if b.mentions[identity] != nil {
			return "reference", "both reference the same alert"
		}
	}
	return "", ""
}

func (e *explainer) byKey(a, b *explained) (kind, text string) {
	c, linked := linkingClue(a.record, b.record, a.clues, b.clues, byKey)
	if !linked || e.apart(a, b) {
		return "", ""
	}
	message, _, err := e.load.Alert(a.position)
	if err != nil {
		e.err = fmt.Errorf("load alert %s: %w", a.id, err)
		return "", ""
	}
	for _, k := range keysOf(message) {
		if k.clue(message) == c {
			return "key", fmt.Sprintf("both name the incident %q", alert.Clip(k.text, maxTitleBytes))
		}
	}
	return "key", "both name the same incident"
}

func (e *explainer) byPlace(a, b *explained) (kind, text string) {
	if e.apart(a, b) {
		return "", ""
	}
	hazard := "same hazard"
	if names := e.hazardSets[a.hazardSet]; len(names) > 0 && names[0] != alert.OtherHazard {
		hazard += " (" + names[0] + ")"
	}
	for _, reason := range [...]struct {
		class      class
		kind, text string
	}{
		{byShape, "area", " at the same time in overlapping areas"},
		{byGeocode, "geocode", " at the same time under the same geocode"},
		{byBulletin, "bulletin", ", issued together by one office"},
	} {
		if _, linked := linkingClue(a.record, b.record, a.clues, b.clues, reason.class); linked {
			return reason.kind, hazard + reason.text
		}
	}
	return "", ""
}

func (e *explainer) byOperator(a, b *explained) (kind, text string) {
	if e.isSplitOff(a.number) && !e.apart(a, b) {
		return "split", "an operator split them off together"
	}
	for _, d := range e.decisions[a.id] {
		if e.merges(d, a.number) && e.merges(d, b.number) && slices.Contains(d.Alerts, b.id) {
			return "merge", "an operator merged their incidents"
		}
	}
	return "", ""
}
