package incident

import (
	"slices"
	"strings"
	"unicode"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// maxKeys bounds the incident keys of one alert; further ones are ignored.
const maxKeys = 32

// A key is a sender's own name for an incident. A shared one is distinctive
// enough to mean the same when another sender uses it.
type key struct {
	text   string
	shared bool
}

func keysOf(a *cap.Alert) []key {
	var keys []key
	add := func(text string, shared bool) {
		if k := (key{text, shared}); text != "" && len(keys) < maxKeys && !slices.Contains(keys, k) {
			keys = append(keys, k)
		}
	}
	names := a.Incidents
	if slices.ContainsFunc(names, isProse) { // such as: Vale Road: Incident Number 9227
		names = []string{strings.Join(names, " ")}
	}
	for _, name := range names {
		if !isProse(name) {
			add(name, isDistinctive(name))
		}
	}
	for in := range alert.InForce(a) {
		for _, p := range in.Parameter {
			switch {
			case strings.HasSuffix(p.ValueName, "VTEC"):
				for code := range strings.FieldsSeq(p.Value) {
					add(vtecEvent(code), true)
				}
			case isParameter(p.ValueName, "EventID", "EventIDKey", "IncidentID", "IncidentNumber"):
				add(p.Value, false)
			}
		}
	}
	return keys
}

// isParameter ignores letter case and a profile's prefix, as in layer:EC:1.0:EventId.
func isParameter(name string, wanted ...string) bool {
	return indexFold(wanted, name[strings.LastIndexByte(name, ':')+1:]) >= 0
}

// vtecEvent takes KLSX.FL.W.0106 out of /O.CON.KLSX.FL.W.0106.<times>/. Numbers
// start again each year; keyGap keeps those apart.
func vtecEvent(code string) string {
	const before, event = len("/O.CON."), len("KLSX.FL.W.0106")
	if len(code) <= before+event || code[0] != '/' || code[2] != '.' || code[before-1] != '.' || code[before+event] != '.' ||
		strings.HasSuffix(code[:before+event], ".0000") {
		return ""
	}
	return code[before : before+event]
}

var fillerWords = strings.Fields("inc incident incidents event alert case id no nr number ref none na n/a null unknown the of at in -")

// isProse reports whether a word of the incidents list is no name by itself.
func isProse(word string) bool {
	return strings.HasSuffix(word, ":") || indexFold(fillerWords, word) >= 0
}

// isDistinctive tells river/weir-2 and mg5a94 from 1, INC-0042 and flood.
func isDistinctive(name string) bool {
	words := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) })
	if !slices.ContainsFunc(words, func(w string) bool { return !isProse(w) }) {
		return len(name) >= 16 // too long for a counter
	}
	if words[0] == name && alert.DefaultHazards().NamedIn(name) {
		return false
	}
	return len(name) >= 6 || strings.ContainsAny(name, "/:@")
}

var (
	wordsBeforeName = strings.Fields("Hurricane Typhoon Cyclone Storm Sturmtief Orkantief Tempête Borrasca Huracán Ouragan")
	wordsAfterName  = strings.Fields("Fire Wildfire")
	// landforms are only the end of a name: Bear Creek is not Elk Creek.
	landforms = strings.Fields("Creek River Lake Canyon Valley Vale Gulch Ridge Hill Hills Mountain Peak Springs Park Road Rd Street St Lane Complex")
	// notNames stand beside those words in headlines that name nothing.
	notNames = strings.Fields(`warning warnings watch advisory alert statement local force surge tide update advice information
		bulletin outlook forecast emergency evacuation order danger risk threat damage category season conditions expected
		approaching is in on for near at and with to the a of no new test exercise red orange amber yellow green severe
		extreme major minor moderate large small active wild grass bush brush forest scrub structure house building vehicle
		industrial vegetation chemical total high wind winds level notice cancelled ended uncontrolled`)
)

// nameOf returns the folded proper name of a named storm or fire, if any.
func nameOf(a *cap.Alert) string {
	if len(a.Info) == 0 {
		return ""
	}
	in := &a.Info[0]
	for _, p := range in.Parameter {
		if isParameter(p.ValueName, "IncidentName", "StormName", "CycloneName", "FireName") && p.Value != "" {
			if name := nameIn(p.Value); name != "" {
				return name
			}
			return alert.Fold(p.Value)
		}
	}
	if name := nameIn(in.Event); name != "" {
		return name
	}
	return nameIn(in.Headline)
}

func nameIn(text string) string {
	earlier, previous := "", ""
	for word := range strings.FieldsSeq(alert.Clip(text, maxTitleBytes)) {
		bare := strings.TrimRight(word, ".,:;!")
		if slices.Contains(wordsBeforeName, previous) && isName(bare) {
			return alert.Fold(bare)
		}
		if slices.Contains(wordsAfterName, bare) && isName(previous) {
			if slices.Contains(landforms, previous) && isName(earlier) {
				return alert.Fold(earlier + " " + previous)
			}
			return alert.Fold(previous)
		}
		earlier, previous = previous, word
	}
	return ""
}

func isName(word string) bool {
	for i, r := range word {
		if !unicode.IsLetter(r) || i == 0 && !unicode.IsUpper(r) {
			return false
		}
	}
	return len(word) > 1 && indexFold(notNames, word) < 0
}
