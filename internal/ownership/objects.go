package ownership

import (
	"strings"

	"alertnet/internal/alert"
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
	id, err := alert.ParseID(text)
	return id, err == nil
}
