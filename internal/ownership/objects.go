package ownership

import (
	"bytes"
	"strconv"
	"strings"

	"alertnet/internal/alert"
	"alertnet/internal/event"
	"alertnet/strongops"
)

// Selecting an incident selects an object for it and one for each of its alerts,
// so two sites that see it differently collide wherever they overlap.
const (
	IncidentPrefix = "incident/"
	alertPrefix    = "alert/"
)

// IncidentObject names an incident.
func IncidentObject(id alert.ID) string { return IncidentPrefix + id.String() }

// AlertObject names one alert.
func AlertObject(id alert.ID) string { return alertPrefix + id.String() }

// IsIncident reports whether an object names an incident.
func IsIncident(object string) bool { return strings.HasPrefix(object, IncidentPrefix) }

// StandsForIncident covers an alert's object too, or a caller could take an
// incident from its owner by selecting its newest alert.
func StandsForIncident(object string) bool {
	return IsIncident(object) || strings.HasPrefix(object, alertPrefix)
}

// AlertOf reads both kinds of object, since an incident has the ID of an alert.
func AlertOf(object string) (alert.ID, bool) {
	if !StandsForIncident(object) {
		return alert.ID{}, false
	}
	_, text, _ := strings.Cut(object, "/")
	text, _, _ = strings.Cut(text, "/")
	id, err := alert.ParseID(text)
	return id, err == nil
}

// InGeneration names an object afresh, for when a split or a reopening has set
// its alert free of a claim that the table still holds under the plain name.
func InGeneration(object string, generation uint64) string {
	if generation == 0 {
		return object
	}
	return object + "/" + strconv.FormatUint(generation, 10)
}

// GenerationOf returns what InGeneration added to a name, or zero.
func GenerationOf(object string) uint64 {
	_, text, _ := strings.Cut(object, "/")
	_, text, _ = strings.Cut(text, "/")
	generation, _ := strconv.ParseUint(text, 10, 64)
	return generation
}

// Plain undoes InGeneration.
func Plain(object string) string {
	if id, ok := AlertOf(object); ok {
		return object[:strings.IndexByte(object, '/')+1] + id.String()
	}
	return object
}

// Selected returns the alerts that an event tries to select, and whether they are one incident's.
func Selected(e *event.Event) (alerts []alert.ID, asOne bool) {
	if e.Kind != event.KindOperation || !bytes.Contains(e.Meta, []byte(IncidentPrefix)) {
		return nil, false
	}
	carried := event.CallOf(e)
	call, ok := DecodeCall(carried.Data)
	if !ok || carried.App != event.AppOwnership || call.Verb != strongops.Select && call.Verb != strongops.TakeOver {
		return nil, false
	}
	incidents := map[alert.ID]bool{}
	for _, object := range call.Objects {
		if id, ok := AlertOf(object); ok && IsIncident(object) {
			incidents[id] = true
		} else if ok {
			alerts = append(alerts, id)
		}
	}
	return alerts, len(incidents) == 1
}
