package incident

import (
	"slices"
	"time"

	"alertnet/internal/alert"
)

const (
	// keyGap is how far apart in time two alerts with one key or identifier may
	// lie and still be one warning. Counters are used again.
	keyGap = 48 * time.Hour
	// maxStanding bounds the messages of one key that a new one is held against. Any further ones stay live.
	maxStanding = 256
)

// lifecycle finds the certain links of one record, and what it ends or is ended by.
type lifecycle struct {
	*fold
	i uint32
}

func (l lifecycle) follow() {
	r := l.at(l.i)
	l.followReferences()
	if r.twinned {
		l.followIdentifier()
	}
	if r.msgType > typeCancel {
		return
	}
	for _, c := range l.own {
		switch c.kind {
		case ownKey:
			l.followKey(byKey, c)
		case vtecKey, vtecEnding:
			l.followKey(byVTEC, c)
		case episodeKey:
			l.followKey(byEpisode, c)
		}
	}
	l.followLooseEndings()
}

func identityKey(u use, identity uint64) uint64 { return u.key(uint32(identity), uint32(identity>>32)) }

// eachTwin visits those taken of a sender and identifier that may still stand.
// Only an identifier that is used twice has a chain.
func (l lifecycle) eachTwin(identity uint64, visit func(uint32)) {
	if key := identityKey(forStanding, identity); l.newest(key) != none {
		for j := range l.items(key, maxStanding, 0) {
			visit(j)
		}
		return
	}
	for j := range l.twins(identity) {
		if j != l.i && l.at(j).rank != none {
			visit(j)
			return
		}
	}
}

func (l lifecycle) followReferences() {
	r := l.at(l.i)
	for number := range l.items(identityKey(forWaiting, r.identity), maxRelated, 0) {
		if m := l.mentions.At(number); l.means(m, l.i) {
			l.refer(m, l.i, link{m.from, byReferrer})
		}
	}
	for number, m := range l.mentionsBy(l.i) {
		found := false
		l.eachTwin(m.identity, func(j uint32) {
			if l.means(m, j) {
				found = true
				l.refer(m, j, link{j, byReference})
			}
		})
		if found || m.identity == r.identity {
			continue
		}
		key := identityKey(forWaiting, m.identity)
		for other := range l.items(key, maxCandidates, 0) {
			if o := l.mentions.At(other); l.at(o.from).status == r.status {
				l.note(link{o.from, bySameTarget}, m.own && o.own)
			}
		}
		l.push(key, number, untimed)
	}
}

// note keeps a link. Only a sender's own statements are one warning.
func (l lifecycle) note(k link, own bool) {
	if own && l.at(l.i).msgType <= typeCancel && l.at(k.to).msgType <= typeCancel {
		l.certain = append(l.certain, k)
	} else {
		l.probable = append(l.probable, k)
	}
}

func (l lifecycle) refer(m *mention, target uint32, k link) {
	if l.note(k, m.own); l.terminates(m, target) {
		l.endReferenced(m.from, target)
	}
}

func (l lifecycle) followIdentifier() {
	r, key := l.at(l.i), identityKey(forStanding, l.at(l.i).identity)
	if l.newest(key) == none {
		only := uint32(none)
		if l.eachTwin(r.identity, func(j uint32) { only = j }); only == none {
			return
		}
		l.push(key, only, untimed)
	}
	l.sift(key, maxStanding, func(j uint32) bool {
		o := l.at(j)
		if o.status != r.status {
			return true
		}
		// What ended one version of an alert may mean this one too.
		for _, by := range [...]uint32{j, o.endedBy} {
			if by == none || by == l.i {
				continue
			}
			if m := l.referenceTo(by, l.i); m != nil && l.terminates(m, l.i) {
				l.endReferenced(by, l.i)
			}
		}
		if within(r, o, keyGap) {
			l.certain = append(l.certain, link{j, byIdentifier})
		}
		l.revise(j, byIdentifier)
		return l.stands(j)
	})
	l.push(key, l.i, untimed)
}

// stands reports whether a later message must still be held against a record.
func (l lifecycle) stands(j uint32) bool { return !l.at(j).ended() || l.at(j).later(l.at(l.i)) }

func (l lifecycle) followKey(why reason, c clue) {
	r := l.at(l.i)
	key := forStanding.key(uint32(why), uint32(r.status), c.topic, c.x.lo)
	var links []link
	var lastWarning, lastEnding moment
	l.sift(key, maxStanding, func(j uint32) bool {
		o := l.at(j)
		if !within(r, o, keyGap) {
			return true
		}
		if links = append(links, link{j, why}); o.isEnding() {
			lastEnding = max(lastEnding, o.sent)
		} else if !o.ended() {
			lastWarning = max(lastWarning, o.sent)
		}
		// Each site ends its own reports of a sensor, by reference.
		if o.issuer == r.issuer && why != byEpisode && (c.kind != vtecEnding || o.sent <= r.sent) {
			l.revise(j, why)
		}
		return l.stands(j)
	})
	switch {
	case c.kind == vtecEnding:
		l.probable = append(l.probable, links...)
		return
	case why == byEpisode && r.msgType == typeAlert && lastWarning == 0 && lastEnding != 0 && r.sent > lastEnding:
		// The gauge has risen again within the hour that its keys name.
		l.probable = append(l.probable, links...)
		l.sift(key, maxStanding, func(uint32) bool { return false })
	default:
		l.certain = append(l.certain, links...)
	}
	l.push(key, l.i, untimed)
}

// within reports whether two alerts were in force no further apart than gap.
func within(a, b *record, gap time.Duration) bool {
	return min(a.start, a.sent) <= max(b.end, b.sent).add(gap) && min(b.start, b.sent) <= max(a.end, a.sent).add(gap)
}

// revise lets the later of two messages of one warning replace the earlier, where it covers it.
func (l lifecycle) revise(j uint32, why reason) {
	earlier, later := j, l.i
	if a, b := l.at(earlier), l.at(later); a.sent > b.sent || a.sent == b.sent && a.expires > b.expires {
		earlier, later = later, earlier
	}
	e, n := l.at(earlier), l.at(later)
	switch {
	case e.ended(), !e.warns(), n.msgType > typeCancel, !l.shareHazard(e, n) && n.warns():
		return
	case why == byKey && !l.shareHazard(e, n) && !slices.Contains(l.hazardSets[n.hazardSet], alert.OtherHazard):
		return // One key may cover a storm's wind and its flood, which end at different times.
	case e.sent == n.sent:
		// Of one moment, only a copy with a moved expiry replaces. Segments and translations stand.
		if why != byIdentifier || e.expires == n.expires || e.severity > n.severity || e.event != n.event || !n.warns() {
			return
		}
	case why == byKey && n.start >= e.end && n.start > n.sent:
		return // It is about a later period.
	}
	l.cover(later, earlier, why)
}

// followLooseEndings lets an ending that names nothing known end its sender's
// warning of the same event in the same place, whichever of them comes first.
func (l lifecycle) followLooseEndings() {
	r := l.at(l.i)
	end := func(ending, warning uint32) {
		n, e := l.at(ending), l.at(warning)
		if n.issuer != e.issuer || n.event != e.event || e.ended() || e.sent >= n.sent || n.sent >= e.end ||
			n.start > max(e.start, n.sent).add(overlapGap) || l.keysDiffer(ending, warning) || l.warningOf(ending) != ending {
			return
		}
		if l.cover(ending, warning, byEnding) {
			// It may end several, which are no more one for that.
			l.probable = append(l.probable, link{ending + warning - l.i, byEnding})
		}
	}
	switch {
	case r.isEnding() && len(l.certain) == 0 && (r.traits&allClear != 0 || !l.referencesAnother()):
		for _, found := range l.nearby(forPlace, l.i, l.own, maxStanding) {
			end(l.i, found.to)
		}
		l.setTally(looseEndings, l.tallies[looseEndings]+1)
		l.plantPlaces(forLooseEnding, l.i, l.own, clearedShape, clearedZone)
	case r.warns() && l.tallies[looseEndings] > 0:
		for _, found := range l.nearby(forLooseEnding, l.i, l.own, maxCandidates) {
			if !l.namesAnother(found.to) {
				end(found.to, l.i)
			}
		}
	}
}

// referencesAnother tells a Cancel of an alert that has yet to arrive. Unlike an all-clear, it says nothing of the place.
func (l lifecycle) referencesAnother() bool {
	for _, m := range l.mentionsBy(l.i) {
		if m.identity != l.at(l.i).identity {
			return true
		}
	}
	return false
}

// namesAnother reports whether what an ending references has arrived by now.
func (l lifecycle) namesAnother(ending uint32) (found bool) {
	for _, m := range l.mentionsBy(ending) {
		if m.identity != l.at(ending).identity {
			found = found || m.identity == l.at(l.i).identity
			l.eachTwin(m.identity, func(uint32) { found = true })
		}
	}
	return found
}

// keysDiffer reports whether two alerts have keys or names, and none in common.
func (l lifecycle) keysDiffer(a, b uint32) bool {
	l.ours, l.theirs = l.cluesOf(a, l.ours), l.cluesOf(b, l.theirs)
	for _, k := range [...]kind{ownKey, vtecKey, gaugeMark, nameMark} {
		if hasKind(l.ours, k) && hasKind(l.theirs, k) && !slices.ContainsFunc(l.ours, func(c clue) bool { return c.kind == k && slices.Contains(l.theirs, c) }) {
			return true
		}
	}
	return false
}
