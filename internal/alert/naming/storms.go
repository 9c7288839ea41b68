package naming

import (
	"slices"
	"strings"

	"alertnet/cap"
)

// storms gathers the storms that the phrase names.
func (p *phrase) storms(in *cap.Info) (found tally) {
	if p.seen&(cyclone|storm|low|former) == 0 {
		return found
	}
	for i := range p.n {
		if !p.is(i, cyclone|storm|low|former) {
			continue
		}
		if first, end := p.after(i, in); first >= 0 {
			found.add(p.name(Storm, first, end))
			found.several = found.several || p.is(i, plural) || p.listGoesOn(first, end, in)
		} else if next := p.pastGrades(i); p.strong(i) && p.is(next, number|numberSign) && p.at(next).gap != stop {
			found.numbered = true
		}
		if p.is(i, suffixed) && p.at(i).gap == hyphen && p.at(i-1).letters != lower && p.proper(i-1) {
			found.add(p.name(Storm, i-1, i))
		}
	}
	found.add(p.leading(in))
	return found
}

// strong reports whether word i means a kind of storm that always has a name.
func (p *phrase) strong(i int) bool {
	return p.is(i, cyclone) || p.is(i-1, tropical) || p.runsOn(i+1, tropical) ||
		p.is(i, low) && (p.is(i-1, former) || p.runsOn(i+1, former))
}

// pastGrades skips what may stand between a hazard and its name, such as "tropical" or "category 4".
func (p *phrase) pastGrades(i int) int {
	for i++; ; i++ {
		switch {
		case p.runsOn(i, category) && p.is(i+1, number):
			i++
		case p.runsOn(i, filler) && p.runsOn(i+1, category):
		case !p.runsOn(i, tropical|grade):
			return i
		}
	}
}

// after finds the words of the name that follows the hazard at i. Without one, first is negative.
func (p *phrase) after(i int, in *cap.Info) (first, end int) {
	first = p.pastGrades(i)
	strong := p.strong(i)
	switch {
	case p.is(i, former) && p.at(first).gap == hyphen:
		// A missing child may be with an ex-partner.
		if p.seen&(cyclone|storm|low) == 0 && !slices.Contains(in.Category, "Met") {
			return -1, 0
		}
	case p.is(i, former):
		if !p.runsOn(first, filler) {
			return -1, 0
		}
		first++
	case p.at(first).gap == hyphen:
		return -1, 0
	case strong && p.runsOn(first, numberSign) && p.is(first+1, number):
		first += 2
	}
	end = p.stormEnd(first)
	w := p.at(first)
	switch {
	case end == first:
	case w.opens && (p.at(end-1).closes || end == p.n):
		return first, end
	case w.gap > hyphen, p.is(i, low) && !strong, p.runsOn(end, landform):
	case p.plausible(i, first, end, strong) && !isPlace(p.name(Storm, first, end), in, !strong):
		return first, end
	}
	return -1, 0
}

// stormEnd returns the end of a name that starts at i, or i if none can.
func (p *phrase) stormEnd(i int) int {
	// Names such as Man-yi and In-fa have a short second syllable, and the first may be a word.
	if size := len(p.folded(i + 1)); p.at(i+1).gap == hyphen && size <= 4 && p.proper(i+1) && !p.is(i, number|former) {
		return i + 2
	}
	if p.proper(i) {
		return i + 1
	}
	return i
}

// proper reports whether word i is nothing else that we know of.
func (p *phrase) proper(i int) bool {
	text := p.folded(i)
	return p.at(i).class == 0 && len(text) > 1 && len(text) <= 14 && !hasEnding(text, neverEndings)
}

// plausible judges an unquoted word after the hazard at i by its letters and its neighbours.
func (p *phrase) plausible(i, first, end int, strong bool) bool {
	w, next := p.at(first), p.at(end)
	// An unknown word after it suggests a longer noun, as in "Storm Culvert Blockage".
	alone := next.gap != space || next.class != 0
	inflected := looksInflected(p.folded(first))
	switch {
	case string(p.folded(i-1)) == "bei":
		// German nouns have capitals, and "bei Sturm" (in any storm) leads into advice.
		return false
	case w.letters == lower:
		return !p.capitals && strong && alone && !inflected
	case p.at(i).letters == lower, w.letters == upper && p.at(i).letters == title:
		return strong || alone || next.letters == lower
	case end < p.n && next.gap == space && next.letters == lower && next.class&(filler|number) == 0:
		return strong || !inflected
	}
	return !inflected && (strong || alone)
}

// listGoesOn sees the second storm in "Hurricane Ada and Bo" and "Hurricane Ada, Bo and Cy".
func (p *phrase) listGoesOn(first, end int, in *cap.Info) bool {
	if p.at(end).gap == comma && p.runsOn(end+1, and) && p.proper(end) {
		end++
	}
	if !p.is(end, and) || p.at(end).gap == stop {
		return false
	}
	other := end + 1
	return p.proper(other) && p.at(other).letters == p.at(first).letters && !looksInflected(p.folded(other)) &&
		!isPlace(p.name(Storm, other, other+1), in, true)
}

// leading finds a name that opens the phrase and is then said to be a storm.
func (p *phrase) leading(in *cap.Info) Name {
	end := p.stormEnd(0)
	if end == 0 {
		return Name{}
	}
	quoted := p.at(0).opens && p.at(end-1).closes
	i, linked := end, false
	for ; i < p.n && !p.is(i, cyclone|storm|low); i++ {
		linked = linked || p.is(i, link)
		// One stray word may come before a link: "Ada rapidly becomes".
		fits := p.is(i, link|filler|tropical|grade|category|number|former) || i == end && p.is(i+1, link)
		if !quoted && (!fits || p.at(i).gap > hyphen) {
			return Name{}
		}
	}
	next := p.pastGrades(i)
	if i == p.n || !p.strong(i) && (!quoted || !linked) || p.runsOn(next, notice) || p.is(i, plural) {
		return Name{}
	}
	name := p.name(Storm, 0, end)
	if quoted && linked {
		return name
	}
	if first, _ := p.after(i, in); first >= 0 {
		return Name{}
	}
	graded := i == end && p.at(i).gap == space && p.runsOn(i+1, category)
	if quoted && i <= end+1 ||
		(linked || graded) && p.at(i).gap <= hyphen && !looksInflected(p.folded(0)) && !isPlace(name, in, true) {
		return name
	}
	return Name{}
}

func hasEnding(text []byte, endings []string) bool {
	return slices.ContainsFunc(endings, func(e string) bool {
		return len(text) > len(e) && string(text[len(text)-len(e):]) == e
	})
}

// looksInflected stands in for capitals where every word has one. It also rejects a few real names.
func looksInflected(text []byte) bool {
	n := len(text)
	if n < 5 || hasEnding(text, nameEndings) {
		return false
	}
	return text[n-1] == 's' && !strings.ContainsRune("aiouy", rune(text[n-2])) ||
		hasEnding(text, []string{"ed"}) || n > 6 && hasEnding(text, wordEndings)
}
