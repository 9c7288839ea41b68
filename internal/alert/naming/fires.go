package naming

import "alertnet/cap"

const maxFireWords = 4

// fires gathers the fires that the phrase names.
func (p *phrase) fires(in *cap.Info) (found tally) {
	if p.seen&(fire|blaze) == 0 {
		return found
	}
	for i := range p.n {
		if !p.is(i, fire|blaze) {
			continue
		}
		if n := p.quotedFire(i); n != (Name{}) {
			found.add(n)
			continue
		}
		if first := p.beforeFire(i, in); first >= 0 {
			found.add(p.name(Fire, first, i))
			found.several = found.several || p.is(first-1, and) && p.proper(first-2) && p.at(first-2).letters != lower
		}
	}
	return found
}

// quotedFire reads a quoted name on either side of the hazard at i. Outside
// English, an unquoted word there is nearly always a place or an adjective.
func (p *phrase) quotedFire(i int) Name {
	next := i + 1
	for p.runsOn(next, fuel|filler) && !p.at(next).opens {
		next++
	}
	for first := max(0, i-maxFireWords); first <= next; first++ {
		if !p.at(first).opens || first >= i && first != next {
			continue
		}
		proper := false
		for last := first; last < first+maxFireWords && !p.is(last, fire|blaze); last++ {
			proper = proper || p.proper(last)
			if p.at(last).closes {
				if proper && (first == next || last == i-1 && !p.runsOn(i+1, service)) {
					return p.name(Fire, first, last+1)
				}
				break
			}
		}
	}
	return Name{}
}

// beforeFire returns where the name in "Cedar Creek Fire" starts, or -1. It takes no
// more words than it must, so that the name is the same in any sentence and any case.
func (p *phrase) beforeFire(i int, in *cap.Info) int {
	first := i - 1
	w := p.at(first)
	if !p.is(i, fire) || p.at(i).gap != space || p.runsOn(i+1, service) || w.letters == lower ||
		!p.proper(first) && w.class != landform || hasEnding(p.folded(first), []string{"ing"}) && len(p.folded(first)) > 6 {
		return -1
	}
	for i-first < maxFireWords && p.at(first).gap <= hyphen && p.at(first-1).letters != lower {
		kept := p.is(first-1, prefix) || p.at(first).gap == hyphen ||
			p.is(first, landform) && (p.proper(first-1) || p.is(first-1, landform|number))
		if !kept {
			break
		}
		first--
	}
	// "Sydney fire" and "Texas Wildfire" say where, but "the Eaton fire" says which.
	loose := p.at(i).letters == lower || string(p.folded(i)) != "fire"
	if p.at(i).letters == lower && string(p.folded(first-1)) != "the" || loose && isPlace(p.name(Fire, first, i), in, true) {
		return -1
	}
	return first
}
