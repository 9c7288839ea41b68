package incident

import (
	"fmt"
	"slices"
	"time"

	"alertnet/internal/alert"
)

// A Summary describes an incident. It takes one load, whatever the incident's
// size; Members gives its alerts.
type Summary struct {
	ID    alert.ID
	State State
	// Severity is the worst among the live alerts, or Peak if none is live.
	Severity, Peak alert.Severity
	Status         string
	Hazards        []string
	Start, End     time.Time
	// Updated is when the last message was sent.
	Updated time.Time
	Count   int
	// Face is the worst live alert, or else the first. Title and Area are its.
	Face        alert.ID
	Title, Area string
}

// Incident describes the present incident of an alert or of a former incident.
func (x *Index) Incident(id alert.ID, now time.Time) (Summary, error) {
	i, err := x.find(id)
	if err != nil {
		return Summary{}, err
	}
	return x.summarize(x.root(i), momentOf(now))
}

// Standing is the part of Incident that needs no load.
func (x *Index) Standing(id alert.ID, now time.Time) (state State, severity alert.Severity, found bool) {
	i := x.number(id)
	if i == none {
		return "", alert.Unknown, false
	}
	t := x.tally(x.root(i))
	state, severity = t.judge(momentOf(now))
	return state, severity, true
}

func (x *Index) summarize(root uint32, now moment) (Summary, error) {
	t, lead := x.tally(root), x.at(x.at(root).lead)
	s := Summary{
		ID: lead.id, Peak: t.peak(), Status: statuses[lead.status], Hazards: x.hazardsOf(root),
		Start: t.start.time(), End: t.end().time(), Updated: t.lastSent.time(), Count: int(-x.at(root).parent),
	}
	s.State, s.Severity = t.judge(now)
	face := t.worstLive(now)
	if face == nil {
		face = lead
	}
	var d digest
	if err := x.loadDigest(face, &d); err != nil {
		return Summary{}, err
	}
	s.Face = face.id
	s.Title, s.Area = d.titleAndArea()
	return s, nil
}

func (x *Index) loadDigest(r *record, into *digest) error {
	data, err := x.load.Digest(r.position)
	if err == nil {
		err = into.decode(data)
	}
	if err != nil {
		return fmt.Errorf("load alert %s: %w", r.id, err)
	}
	return nil
}

func (x *Index) hazardsOf(root uint32) []string {
	names := []string{}
	if large := x.tallies[root]; large != nil {
		for _, set := range large.hazardSets {
			names = append(names, x.hazardSets[set]...)
		}
	} else {
		for i := range x.members(root) {
			names = append(names, x.hazardSets[x.at(i).hazardSet]...)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Members returns the alerts of an incident in causal order, or nil.
func (x *Index) Members(id alert.ID) []alert.ID {
	i := x.number(id)
	if i == none {
		return nil
	}
	return x.idsOf(slices.Collect(x.members(i)))
}

// A Held alert is one that the index holds, with its first position.
type Held struct {
	ID       alert.ID
	Position uint64
}

// Prunable returns, in delivery order, the alerts of the incidents that have
// nothing live and whose alerts were all delivered below a position.
func (x *Index) Prunable(below uint64, now time.Time) []Held {
	old := x.records.search(func(r *record) bool { return r.position >= below })
	keep := newBitset(x.records.len)
	for i := range x.records.len {
		if r := x.at(i); i >= old || r.warns() && !r.ended() && momentOf(now) < r.end {
			keep.set(x.root(i))
		}
	}
	// An alert must not come back to life because what ended it is pruned.
	// Only a split puts the two in different incidents.
	for changed := true; changed; {
		changed = false
		for i := range x.splitOff {
			for _, target := range x.targets(i) {
				if keep.has(x.root(target)) && !keep.has(x.root(i)) {
					keep.set(x.root(i))
					changed = true
				}
			}
		}
	}
	var prunable []Held
	for i := range old {
		if !keep.has(x.root(i)) {
			prunable = append(prunable, Held{x.at(i).id, x.at(i).position})
		}
	}
	return prunable
}

type bitset []uint64

func newBitset(size uint32) bitset { return make(bitset, size/64+1) }
func (b bitset) set(i uint32)      { b[i/64] |= 1 << (i % 64) }
func (b bitset) has(i uint32) bool { return b[i/64]>>(i%64)&1 != 0 }
