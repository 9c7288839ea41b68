package alert

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"alertnet/cap"
)

const (
	// OtherHazard is the family of an alert that no word or code matches.
	OtherHazard = "other"
	// maxHazards bounds the families of one alert; further ones are left out.
	maxHazards = 4
	// maxNameBytes bounds the text searched for a family's words.
	maxNameBytes = 160
)

// Hazards sorts alerts into families such as "flood". It never changes, so it
// is safe for concurrent use. A nil *Hazards is the default table.
type Hazards struct {
	terms []term // the first that matches wins
	codes map[string]string
	// byPair lists the terms that begin with two given bytes.
	byPair map[[2]byte][]int
	starts [256]bool
}

// A term is folded text. A space at either end ties it to a word's edge.
type term struct {
	text, family string
}

// DefaultHazards returns the built-in table.
func DefaultHazards() *Hazards { return defaultHazards() }

var defaultHazards = sync.OnceValue(func() *Hazards {
	h := &Hazards{codes: map[string]string{}}
	for _, f := range families {
		for word := range strings.SplitSeq(f.words, ",") {
			h.terms = append(h.terms, term{text: foldTerm(word), family: f.name})
		}
		for code := range strings.FieldsSeq(f.codes) {
			h.codes[strings.ToLower(code)] = f.name
		}
	}
	return h.indexed()
})

func (h *Hazards) indexed() *Hazards {
	h.byPair = map[[2]byte][]int{}
	for i, t := range h.terms {
		pair := [2]byte{t.text[0], t.text[1]}
		h.byPair[pair] = append(h.byPair[pair], i)
		h.starts[pair[0]] = true
	}
	return h
}

func (h *Hazards) orDefault() *Hazards {
	if h == nil {
		return DefaultHazards()
	}
	return h
}

// Extend returns a table with more words for old or new families. Each word
// matches whole words of an event's name, or an event code's value, and
// outranks the built-in ones. A * stands for the rest of a word.
func (h *Hazards) Extend(words map[string][]string) *Hazards {
	h = h.orDefault()
	extended := &Hazards{codes: maps.Clone(h.codes)}
	for _, name := range slices.Sorted(maps.Keys(words)) {
		family := strings.ToLower(strings.TrimSpace(name))
		for _, word := range words[name] {
			if text := foldTerm(word); family != "" && len(text) > 1 && strings.TrimSpace(text) != "" {
				extended.terms = append(extended.terms, term{text, family})
				extended.codes[strings.ToLower(strings.TrimSpace(word))] = family
			}
		}
	}
	extended.terms = append(extended.terms, h.terms...)
	return extended.indexed()
}

// Families returns the names of all families, sorted.
func (h *Hazards) Families() []string {
	names := []string{OtherHazard}
	for _, t := range h.orDefault().terms {
		names = append(names, t.family)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Of returns an alert's families, the main one first. It is empty only for an
// alert without info blocks.
func (h *Hazards) Of(a *cap.Alert) []string {
	h = h.orDefault()
	var found []string
	for in := range InForce(a) {
		found = h.appendNamed(found, in.Event)
	}
	if len(found) == 0 {
		for in := range InForce(a) {
			found = h.appendCoded(found, in)
		}
	}
	if len(found) == 0 && len(a.Info) > 0 {
		if found = h.appendNamed(found, a.Info[0].Headline); len(found) == 0 {
			found = append(found, OtherHazard)
		}
	}
	return found
}

// NamedIn reports whether text has a word of any family.
func (h *Hazards) NamedIn(text string) bool { return len(h.orDefault().appendNamed(nil, text)) > 0 }

func (h *Hazards) appendCoded(found []string, in *cap.Info) []string {
	for _, code := range in.EventCode {
		found = appendFamily(found, h.codes[strings.ToLower(code.Value)])
	}
	for _, p := range in.Parameter {
		if p.ValueName == "awareness_type" { // MeteoAlarm's, such as "12; flooding"
			found = h.appendNamed(found, p.Value)
		}
	}
	return found
}

// appendNamed adds the families that text names. A match uses up its letters,
// so "fire weather" is not also a fire.
func (h *Hazards) appendNamed(found []string, text string) []string {
	var buffer [128]byte
	folded := AppendFolded(buffer[:0], Clip(text, maxNameBytes))
	type match struct{ term, at int }
	matches := make([]match, 0, 8)
	for at := 0; at+1 < len(folded); at++ {
		if !h.starts[folded[at]] {
			continue
		}
		for _, i := range h.byPair[[2]byte(folded[at:])] {
			if hasPrefix(folded[at:], h.terms[i].text) {
				matches = append(matches, match{i, at})
			}
		}
	}
	slices.SortFunc(matches, func(a, b match) int { return a.term - b.term })
	for _, m := range matches {
		if t := h.terms[m.term]; hasPrefix(folded[m.at:], t.text) {
			found = appendFamily(found, t.family)
			clear(folded[m.at+1 : m.at+len(t.text)-1])
		}
	}
	return found
}

func hasPrefix(text []byte, prefix string) bool {
	return len(text) >= len(prefix) && string(text[:len(prefix)]) == prefix
}

func appendFamily(found []string, family string) []string {
	if family == "" || len(found) == maxHazards || slices.Contains(found, family) {
		return found
	}
	return append(found, family)
}

func foldTerm(word string) string {
	word = strings.TrimSpace(word)
	text := Fold(word)
	first, _ := utf8.DecodeRuneInString(word)
	unspaced := unicode.In(first, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai)
	if unspaced || strings.HasPrefix(word, "*") {
		text = strings.TrimPrefix(text, " ")
	}
	if unspaced || strings.HasSuffix(word, "*") {
		text = strings.TrimSuffix(text, " ")
	}
	return text
}
