// Package places knows the names and shapes of the areas that geocodes stand for,
// from a site's own GeoJSON files. A loaded Table is safe for concurrent use, and a nil one is empty.
package places

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
	"alertnet/internal/refusal"
)

// maxCandidates bounds the places that an error lists.
const maxCandidates = 10

// A Table holds the places of all of a site's files. Its zero value is ready for Load.
type Table struct {
	places []Place
	// byCode ignores letter case and leading zeros.
	byCode   map[string][]int
	warnings []string
}

// Len counts the places.
func (t *Table) Len() int {
	if t == nil {
		return 0
	}
	return len(t.places)
}

// Warnings says what the files hold that could not be used.
func (t *Table) Warnings() []string {
	if t == nil {
		return nil
	}
	return t.warnings
}

// add joins features with one code. Codes that differ in their leading zeros are one only if their names are.
func (t *Table) add(scheme, code, name string, parts []part) {
	if digits := digitsOf[strings.ToUpper(scheme)]; len(code) < digits && area.IsNumber(code) {
		code = strings.Repeat("0", digits-len(code)) + code
	}
	key, folded := area.PlainCode(code), alert.Fold(name)
	for _, i := range t.byCode[key] {
		if p := t.places[i]; strings.EqualFold(p.Scheme, scheme) && (strings.EqualFold(p.Code, code) || slices.Contains(p.names, folded)) {
			p.parts = append(p.parts, parts...)
			if !slices.Contains(p.names, folded) {
				p.names = append(p.names, folded)
			}
			return
		}
	}
	if t.byCode == nil {
		t.byCode = map[string][]int{}
	}
	t.byCode[key] = append(t.byCode[key], len(t.places))
	t.places = append(t.places, Place{Scheme: scheme, Code: code, Name: cmp.Or(name, code), shape: &shape{names: []string{folded}, parts: parts}})
}

// digitsOf lists the schemes whose receivers insist on a length that the published tables lack.
var digitsOf = map[string]int{"SAME": 6, "FIPS6": 6}

// coded returns the places with a code, in any scheme if that is empty. One spelt exactly so outranks the rest.
func (t *Table) coded(scheme, code string) []Place {
	var exact, loose []Place
	for _, i := range t.byCode[area.PlainCode(code)] {
		switch p := t.places[i]; {
		case scheme != "" && !strings.EqualFold(p.Scheme, scheme):
		case strings.EqualFold(p.Code, code):
			exact = append(exact, p)
		default:
			loose = append(loose, p)
		}
	}
	if len(exact) > 0 {
		return exact
	}
	return loose
}

// Find returns the one place with a name, a code or SCHEME=CODE. Its errors list the candidates.
func (t *Table) Find(nameOrCode string) (Place, error) {
	text := strings.Join(strings.Fields(nameOrCode), " ")
	if t.Len() == 0 {
		return Place{}, refusal.New(refusal.ErrInvalid, "place %.80q is unknown: this site's configuration lists no places", text)
	}
	found := t.withCode(text)
	if folded := alert.Fold(text); len(found) == 0 && folded != "" {
		for _, p := range t.places {
			if slices.Contains(p.names, folded) {
				found = append(found, p)
			}
		}
	}
	if len(found) == 1 {
		return found[0], nil
	}
	if len(found) > 1 {
		return Place{}, refusal.New(refusal.ErrInvalid, "place %.80q is ambiguous: give the code of %s", text, listOf(found, len(found)))
	}
	// A slip is likelier late in a name, so ever shorter beginnings are tried.
	const shortest, longest = 3, 40
	letters := []rune(text)
	for n := min(len(letters), longest); n >= min(len(letters), shortest); n-- {
		if near, total := t.Search(string(letters[:n]), maxCandidates); total > 0 {
			return Place{}, refusal.New(refusal.ErrInvalid, "place %.80q is unknown: did you mean %s?", text, listOf(near, total))
		}
	}
	return Place{}, refusal.New(refusal.ErrInvalid, "place %.80q is unknown: this site knows %s", text, listOf(t.Search("", maxCandidates)))
}

func (t *Table) withCode(text string) []Place {
	if scheme, code, named := strings.Cut(text, "="); named {
		return t.coded(strings.TrimSpace(scheme), strings.TrimSpace(code))
	}
	return t.coded("", text)
}

func listOf(places []Place, total int) string {
	var names []string
	for _, p := range places[:min(len(places), maxCandidates)] {
		names = append(names, fmt.Sprintf("%s (%s=%s)", p.Name, p.Scheme, p.Code))
	}
	if total > len(names) {
		names = append(names, fmt.Sprintf("or %d more", total-len(names)))
	}
	return strings.Join(names, ", ")
}

// Search returns up to limit places whose name or code holds all of the words, the best first, and counts them all.
func (t *Table) Search(text string, limit int) (found []Place, total int) {
	if t == nil {
		return nil, 0
	}
	text = strings.TrimSpace(text)
	coded, folded := t.withCode(text), alert.Fold(text)
	words := strings.Fields(folded)
	var ranks [3][]Place
	for _, p := range t.places {
		lacks := func(word string) bool {
			return !slices.ContainsFunc(p.names, func(name string) bool { return strings.Contains(name, word) }) && !strings.Contains(strings.ToLower(p.Code), word)
		}
		switch {
		case slices.Contains(coded, p) || folded != "" && slices.Contains(p.names, folded):
			ranks[0] = append(ranks[0], p)
		case strings.HasPrefix(p.names[0], folded):
			ranks[1] = append(ranks[1], p)
		case !slices.ContainsFunc(words, lacks):
			ranks[2] = append(ranks[2], p)
		}
	}
	for _, rank := range ranks {
		slices.SortStableFunc(rank, func(a, b Place) int { return strings.Compare(a.names[0], b.names[0]) })
		found = append(found, rank...)
	}
	return found[:max(0, min(limit, len(found)))], len(found)
}
