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

// keysOf returns the clues in the sender's own names for what an alert is about.
func keysOf(a *cap.Alert) (clues []clue) {
	add := func(c clue) {
		if len(clues) < 2*maxKeys && !slices.Contains(clues, c) {
			clues = append(clues, c)
		}
	}
	if gauge, ours := gaugeOf(a); ours {
		add(token(gaugeMark, 0, hashOf(gauge)))
		for _, name := range a.Incidents {
			add(wideToken(episodeKey, hashOf(name)))
		}
		return clues
	}
	for _, names := range [...][]string{listedKeys(a), parameterKeys(a)} {
		for _, name := range names {
			// A message that lists several is a summary, and a version of none of them.
			k := ownKey
			if len(names) > 1 {
				k = listedKey
			}
			if add(token(k, uint32(hashOf(a.Sender)), hashOf(strings.ToLower(name)))); isDistinctive(name) {
				add(wideToken(sharedKey, hashOf(strings.ToLower(name))))
			}
		}
	}
	for _, e := range vtecOf(a) {
		// An upgrade names the watch that it ends beside the warning that it begins.
		if e.Ends && !alert.IsAllClear(a) && a.MsgType != "Cancel" {
			add(wideToken(vtecEnding, hashOf(e.Event)))
		} else {
			add(wideToken(vtecKey, hashOf(e.Event)))
		}
	}
	return clues
}

func vtecOf(a *cap.Alert) (events []alert.VTEC) {
	for i := range a.Info {
		events = append(events, alert.VTECEvents(&a.Info[i])...)
	}
	return events
}

// Gauge names what an alert of a sensor rule or of Prometheus measures, alike at every site. For others it is empty.
func Gauge(a *cap.Alert) string {
	gauge, _ := gaugeOf(a)
	return gauge
}

// gaugeOf knows the keys that a site gives its own sensors' and Prometheus's alerts.
// Each is what is measured and then a period, and sites that see one episode share one.
func gaugeOf(a *cap.Alert) (gauge string, ours bool) {
	if len(a.Incidents) == 0 {
		return "", false
	}
	switch key := a.Incidents[0]; {
	case strings.HasPrefix(a.Sender, "sensors@") && strings.HasPrefix(key, "sensor") && strings.Count(key, "/") > 1:
		return key[:strings.LastIndexByte(key, '/')], true
	case strings.HasPrefix(key, "prometheus-") && strings.Count(key, "-") > 1:
		return key[:strings.LastIndexByte(key, '-')], true
	}
	return "", false
}

func listedKeys(a *cap.Alert) (keys []string) {
	names := a.Incidents
	if slices.ContainsFunc(names, isProse) { // such as: Vale Road: Incident Number 9227
		names = []string{strings.Join(names, " ")}
	}
	for _, name := range names {
		if !isProse(name) {
			keys = appendKey(keys, name)
		}
	}
	return keys
}

func parameterKeys(a *cap.Alert) (keys []string) {
	for in := range alert.InForce(a) {
		for _, p := range in.Parameter {
			if alert.IsParameter(p.ValueName, "EventID", "EventIDKey", "IncidentID", "IncidentNumber") && !isProse(p.Value) {
				keys = appendKey(keys, p.Value)
			}
		}
	}
	return keys
}

func appendKey(keys []string, key string) []string {
	if key == "" || len(keys) == maxKeys || indexFold(keys, key) >= 0 {
		return keys
	}
	return append(keys, key)
}

var fillerWords = strings.Fields("inc incident incidents event alert case id no nr number ref none na n/a null unknown the of at in -")

// isProse reports whether a word of the incidents list is no name by itself.
func isProse(word string) bool {
	return strings.HasSuffix(word, ":") || indexFold(fillerWords, word) >= 0
}

// isDistinctive tells river/weir-2 and mg5a94, which mean the same from another sender, from 1, INC-0042 and flood.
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
