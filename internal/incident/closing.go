package incident

import (
	"slices"

	"alertnet/internal/alert"
)

// A sight says that a person closed a record's warning, having seen it this bad.
type sight struct {
	decision uint32
	severity alert.Severity
}

func (f *fold) see(i uint32, s sight) {
	f.remember(i, hasSeen, forSeen, s.decision<<3|uint32(s.severity))
}

func (f *fold) sightOf(i uint32) (s sight, seen bool) {
	packed := f.recall(i, hasSeen, forSeen)
	return sight{packed >> 3, alert.Severity(packed & 7)}, packed != none
}

// inheritSeen lets a close cover a new version of a warning that says nothing worse,
// brings no new place or hazard, and does not bring it back after an end.
func (f *fold) inheritSeen(i uint32) {
	r := f.at(i)
	var best sight
	var seen []uint32
	for _, k := range f.certain {
		o := f.at(k.to)
		s, found := f.sightOf(k.to)
		over := r.msgType == typeAlert && r.sent > o.end.add(overlapGap) || o.ended() && f.at(o.endedBy).isEnding() && r.sent > f.at(o.endedBy).sent
		if found && !over {
			if seen = append(seen, k.to); len(seen) == 1 || s.severity > best.severity {
				best = s
			}
		}
	}
	if len(seen) > 0 && r.warns() && r.severity <= best.severity && !f.spreads(i, seen) {
		f.see(i, best)
	}
}

// spreads reports whether a record warns somewhere, or of something, that none of some others does.
func (x *archive) spreads(i uint32, others []uint32) bool {
	for _, hazard := range x.hazardSets[x.at(i).hazardSet] {
		if !slices.ContainsFunc(others, func(j uint32) bool { return slices.Contains(x.hazardSets[x.at(j).hazardSet], hazard) }) {
			return true
		}
	}
	var theirs []clue
	for _, j := range others {
		theirs = x.clues.of(x.at(j).clues, theirs)
	}
	return slices.ContainsFunc(x.cluesOf(i, nil), func(place clue) bool {
		return (place.kind == shape || place.kind == codedPlace) && !slices.ContainsFunc(theirs, func(o clue) bool {
			return o.kind != clearedShape && o.kind != clearedZone && place.isCoveredBy(o)
		})
	})
}

// unseen reports whether a record's incident has a warning, live at a time, that no close covers.
func (f *fold) unseen(i uint32, at moment) bool {
	for j := range f.members(i) {
		if r := f.at(j); r.live(at) && !r.has(hasSeen) {
			return true
		}
	}
	return false
}

// joinedState returns the flags closed and reopened for the incident that a link
// makes. It stays closed only if the other side brings nothing that nobody has seen.
func (f *fold) joinedState(i uint32, k link) uint32 {
	shut, open := i, k.to
	if !f.groupOf(shut).has(closed) {
		shut, open = open, shut
	}
	switch {
	case !f.groupOf(shut).has(closed):
		return (f.groupOf(shut).flags | f.groupOf(open).flags) & reopened
	case f.groupOf(open).has(closed):
		return closed
	case k.why == byMerge:
		return 0
	case !f.groupOf(open).has(settled) && !f.unseen(open, 0):
		return closed
	case !f.groupOf(open).has(settled) && k.why != byReference && f.at(i).group != f.at(open).group && !f.unseen(open, f.at(i).sent):
		return closed
	}
	f.lapse(shut)
	return reopened
}

// lapse ends the claims that were made on a closed incident before it was closed.
func (f *fold) lapse(i uint32) {
	last := uint32(none)
	for j := range f.members(i) {
		if s, seen := f.sightOf(j); seen && (last == none || f.decisions.At(s.decision).rank > f.decisions.At(last).rank) {
			last = s.decision
		}
	}
	for j := range f.members(i) {
		if last != none {
			f.remember(j, hasLapsed, forLapsed, last)
		}
	}
}

// close covers the warnings that a decision names. Any other keeps the incident open, and in need of an owner.
func (d deciding) close(named []uint32) {
	at := d.when
	seen, shown := map[uint32]alert.Severity{}, map[uint32][]uint32{}
	for n, i := range named {
		// The first only names the incident.
		if warning := d.warningOf(i); n > 0 {
			seen[warning] = max(seen[warning], min(d.lookAt(i, at).severity, d.severity))
			shown[warning] = append(shown[warning], i)
		}
	}
	for _, group := range d.groupsOf(named) {
		for j := range d.members(group) {
			severity, found := seen[d.warningOf(j)]
			r := d.at(j)
			// A version that the person had not got is covered as a later one would be.
			found = found && d.lookAt(j, at).severity <= severity && (!r.live(at) || slices.Contains(shown[d.warningOf(j)], j) || !d.spreads(j, shown[d.warningOf(j)]))
			if found || j == d.leadOf(j) && !r.live(at) {
				d.see(j, sight{d.number, severity})
			}
		}
		d.shut(group, at)
	}
}

func (d deciding) shut(i uint32, at moment) {
	if d.unseen(i, at) {
		d.lapse(i)
		d.flag(d.groupOf(i), reopened, closed)
	} else {
		d.flag(d.groupOf(i), closed, reopened)
	}
}

// reopen also withdraws the closes, so that a later one of other warnings cannot count on them.
func (d deciding) reopen(named []uint32) {
	for _, i := range d.groupsOf(named) {
		d.flag(d.groupOf(i), 0, closed|reopened)
		for j := range d.members(i) {
			d.flag(d.at(j), 0, hasSeen)
		}
	}
}

// closeAsFirst is for a close by the first release, which names only the incident and its severity.
func (d deciding) closeAsFirst(lead uint32) {
	at := d.when
	for _, group := range d.connected(lead) {
		for j := range d.members(group) {
			if r := d.at(j); r.lamport < d.lamport && (!r.live(at) || d.lookAt(j, at).severity <= d.severity) {
				d.see(j, sight{d.number, d.severity})
				d.flag(r, pinned, 0)
			}
		}
		d.flag(d.groupOf(group), settled, 0)
		d.shut(group, at)
	}
}

// connected returns a record of each incident that the first release showed as one
// with this record's. That followed every link but those between two keys, two names or across a split.
func (d deciding) connected(lead uint32) []uint32 {
	found, reached := []uint32{lead}, map[uint32]bool{d.at(lead).group: true}
	var clues []clue
	for n := 0; n < len(found); n++ {
		for i := range d.members(found[n]) {
			clues = d.cluesOf(i, clues)
			for _, k := range d.hinted(i, clues, d.nearby(forPlace, i, clues, maxRelated)) {
				o := d.at(k.to)
				if reached[o.group] || k.why == byName || d.at(i).has(hasParted) || o.has(hasParted) || k.why >= byArea && d.vetoed(i, k.to) {
					continue
				}
				found, reached[o.group] = append(found, k.to), true
			}
		}
	}
	d.concerned = append(d.concerned, found...)
	return found
}

func (d deciding) vetoed(i, j uint32) bool {
	d.ours, d.theirs = d.cluesOf(i, d.ours), d.cluesOf(j, d.theirs)
	keys := []kind{ownKey, listedKey, vtecKey, gaugeMark}
	return d.at(i).issuer == d.at(j).issuer && hasKind(d.ours, keys...) && hasKind(d.theirs, keys...) ||
		hasKind(d.ours, nameMark) && hasKind(d.theirs, nameMark)
}
