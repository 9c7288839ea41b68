package model

import (
	"encoding/json"
	"time"
)

// The states of an incident.
const (
	Active = "active"
	Ended  = "ended"
	Closed = "closed"
)

// An Incident is a group of warnings about one event.
type Incident struct {
	ID string `json:"id"`
	// Alerts is in causal order. A brief list leaves it out.
	Alerts []string `json:"alerts,omitempty"`
	// State is active, ended or closed.
	State string `json:"state"`
	// Severity is the worst among the live alerts, or Peak if none is live.
	Severity string `json:"severity"`
	Peak     string `json:"peak"`
	Owner    *Owner `json:"owner"`
	// Displaced own parts of it under lower tokens, since incidents merged.
	Displaced []Owner `json:"displaced,omitempty"`

	Title string `json:"title"`
	Area  string `json:"area"`
	// Status is CAP's: Actual, Exercise and so on.
	Status  string    `json:"status"`
	Hazards []string  `json:"hazards"`
	Start   time.Time `json:"start,omitzero"`
	End     time.Time `json:"end,omitzero"`
	Updated time.Time `json:"updated,omitzero"`
	Count   int       `json:"count"`
	// Lead is the alert that gives the title.
	Lead string `json:"lead"`
	// Related are the incidents that evidence points to, but that were kept apart.
	Related []string `json:"related"`
	// RelatedOmitted says that a list left Related empty, since the incident ended long ago. Its own page has them.
	RelatedOmitted bool `json:"relatedOmitted,omitempty"`
	// Under is a related active incident whose much wider area holds this one's.
	Under string `json:"under,omitempty"`
	// Reopened says that it was closed, and that an alert nobody had seen opened it again.
	Reopened bool `json:"reopened,omitempty"`
	// Silenced is set while a silence holds back some of its pages.
	Silenced *SilenceMark `json:"silenced,omitempty"`
}

// A Warning is one statement by one sender, as it stands now.
type Warning struct {
	ID string `json:"id"`
	// State is active or ended.
	State    string    `json:"state"`
	Severity string    `json:"severity"`
	Sender   string    `json:"sender"`
	Title    string    `json:"title"`
	Area     string    `json:"area"`
	Start    time.Time `json:"start,omitzero"`
	End      time.Time `json:"end,omitzero"`
	// Current are its live alerts, the worst first, or else its last. Count is all its alerts in the incident.
	Current []string `json:"current"`
	Count   int      `json:"count"`
}

// A RelatedIncident is one that was kept apart, with the reason.
type RelatedIncident struct {
	ID       string `json:"id"`
	State    string `json:"state"`
	Severity string `json:"severity"`
	Title    string `json:"title"`
	Area     string `json:"area"`
	Owner    *Owner `json:"owner"`
	// Within says that it lies in this incident's much wider area.
	Within bool   `json:"within,omitempty"`
	Reason string `json:"reason"`
}

// Incidents is one page. The list ends where Next is empty.
type Incidents struct {
	Incidents []Incident `json:"incidents"`
	Next      string     `json:"next"`
}

// IncidentDetail is all that a site knows of one incident.
type IncidentDetail struct {
	Incident
	// Warnings has the active ones first, by severity. WarningsOmitted counts those that did not fit.
	Warnings        []Warning `json:"warnings"`
	WarningsOmitted int       `json:"warningsOmitted,omitempty"`
	// Relations describes each of Related.
	Relations []RelatedIncident `json:"relations"`
	// Messages holds the lead, the warnings' current alerts and the newest others in full, in causal order.
	Messages []Alert `json:"messages"`
	Links    []Link  `json:"links"`
	Fields   []Field `json:"fields"`
	// Timeline is in causal order. Omitted counts the older entries left out.
	Timeline []Entry `json:"timeline"`
	Omitted  int     `json:"omitted,omitempty"`
	// Changed, in a report, is when the last alert came or the last person acted.
	Changed Interval `json:"changed,omitzero"`
	// Geometry is the GeoJSON of the live alerts, or else of the lead.
	Geometry json.RawMessage `json:"geometry,omitempty"`
	// Undrawn counts the live alerts that did not fit in Geometry.
	Undrawn int `json:"undrawn,omitempty"`
}

// A Link says why two alerts are in one incident.
type Link struct {
	From   string `json:"from"`
	To     string `json:"to"`
	Kind   string `json:"kind"`
	Reason string `json:"reason"`
}

// A Decision merges, splits, closes or reopens an incident.
type Decision struct {
	By     string `json:"by"`
	Reason string `json:"reason,omitempty"`
	// With lists the incidents to merge in, and Alerts those to split off.
	With   []string `json:"with,omitempty"`
	Alerts []string `json:"alerts,omitempty"`
	// Seen is the incident's count when the person looked. A close is refused if a
	// new warning or a worse one has come since. Without it, a close covers all that the site holds.
	Seen int `json:"seen,omitempty"`
	// Keep is the one of the merged incidents whose owner owns the result. Without it,
	// that is the incident in the path, or else the first in With that has an owner.
	Keep string `json:"keep,omitempty"`
}

// Features is a GeoJSON FeatureCollection of one page of alerts or incidents.
type Features struct {
	Type     string    `json:"type"`
	Features []Feature `json:"features"`
	Next     string    `json:"next"`
}

// A Feature has an Alert or an Incident as its properties.
type Feature struct {
	Type       string `json:"type"`
	ID         string `json:"id"`
	Geometry   any    `json:"geometry"`
	Properties any    `json:"properties"`
}
