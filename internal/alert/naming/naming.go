// Package naming finds the proper name of the storm or fire that an alert is about.
//
// A name joins alerts wherever they are, and keeps others apart, so a false
// name costs more than a missed one: in doubt there is none. The package knows
// the words that stand around names, and no names. It is safe for concurrent use.
package naming

import (
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// A Kind keeps a storm and a fire of one name apart.
type Kind uint8

// The kinds of thing that have names.
const (
	Storm Kind = iota + 1
	Fire
)

// A Name is folded as alert.Fold does, less the spaces around it. Its zero value is no name.
type Name struct {
	Kind Kind
	Text string
}

// Of returns the one name that an alert is about. An alert that names two is about neither.
//
// Parameters outrank events and headlines, which outrank descriptions. Of a
// name with another in brackets, as in "Typhoon PEPITO (MAN-YI)", the first
// counts, because its sender also uses that one alone.
func Of(a *cap.Alert) Name {
	var (
		p                          phrase
		stated, titled, translated tally
		cyclonic                   bool
	)
	for i := range a.Info {
		in := &a.Info[i]
		var seen class
		for _, title := range [...]string{in.Event, in.Headline} {
			p.read(title)
			seen |= p.seen
			titled.join(p.storms(in))
			titled.join(p.fires(in))
			translated.join(hanStorms(title))
		}
		cyclonic = cyclonic || seen&(cyclone|tropical) != 0
		stated.join(p.parameters(in, seen))
	}
	for _, t := range [...]tally{stated, titled, translated} {
		if t != (tally{}) {
			return t.only()
		}
	}
	var described tally
	for i := 0; cyclonic && i < len(a.Info); i++ {
		described.join(p.description(&a.Info[i]))
	}
	return described.only()
}

// A tally gathers what one rank of evidence says.
type tally struct {
	name Name
	// several is set by two names, and numbered by a storm that has only a number.
	several, numbered bool
}

func (t *tally) add(n Name) {
	switch {
	case t.name == Name{}:
		t.name = n
	case n != Name{} && n != t.name:
		t.several = true
	}
}

func (t *tally) join(other tally) {
	t.add(other.name)
	t.several = t.several || other.several
	t.numbered = t.numbered || other.numbered
}

func (t tally) only() Name {
	if t.several {
		return Name{}
	}
	return t.name
}

// parameters reads the names that a block states outright. Its titles hold the classes in seen.
func (p *phrase) parameters(in *cap.Info, seen class) (found tally) {
	for _, pair := range in.Parameter {
		if n := len(pair.ValueName); n < 4 || !strings.EqualFold(pair.ValueName[n-4:], "name") {
			continue
		}
		var kind Kind
		switch {
		case alert.IsParameter(pair.ValueName, "StormName", "Storm_Name", "CycloneName", "Cyclone_Name",
			"TropicalCycloneName", "HurricaneName", "TyphoonName"):
			kind = Storm
		case alert.IsParameter(pair.ValueName, "FireName", "Fire_Name", "WildfireName"):
			kind = Fire
		case !alert.IsParameter(pair.ValueName, "IncidentName", "Incident_Name"):
			continue
		case seen&(fire|blaze) != 0 || slices.Contains(in.Category, "Fire"):
			kind = Fire
		case seen&(cyclone|tropical) != 0:
			kind = Storm
		}
		p.read(pair.Value)
		within := p.storms(in)
		within.join(p.fires(in))
		if within == (tally{}) && kind != 0 {
			within.add(p.whole(kind))
		}
		within.numbered = false // a headline may have the name before the parameter does
		found.join(within)
	}
	return found
}

// whole takes all of a value for a name, unless it is a placeholder or only says what is burning.
func (p *phrase) whole(kind Kind) Name {
	end, proper := p.n, false
	for end > 0 && p.is(end-1, fire) {
		end--
	}
	for i := range end {
		if kind == Storm && (p.is(i, number) || i > 0 && p.at(i).gap == bracket) {
			end = i
			break
		}
		proper = proper || p.at(i).class&^(landform|prefix) == 0 && len(p.folded(i)) > 1
	}
	if !proper || kind == Storm && end > 1 && (end > 2 || p.at(1).gap != hyphen) {
		return Name{}
	}
	return p.name(kind, 0, end)
}

// description trusts only a text that opens with its storm and soon names no
// other, since bulletins go on to speak of neighbours and of past seasons.
func (p *phrase) description(in *cap.Info) tally {
	const openingWords = 6
	p.read(in.Description)
	all := p.storms(in)
	if all.several || all.numbered {
		return tally{several: true}
	}
	for i := range min(p.n, openingWords) {
		if p.is(i, cyclone|storm) && p.strong(i) {
			if first, _ := p.after(i, in); first >= 0 {
				return all
			}
		}
		if p.at(i).class&(cyclone|storm|tropical|grade|filler) == 0 {
			break
		}
	}
	return tally{}
}
