package api

import (
	"net/http"

	"alertnet/cap"
	"alertnet/internal/auth"
	"alertnet/internal/database"
	"alertnet/internal/incident"
	"alertnet/internal/issuing"
	"alertnet/internal/model"
	"alertnet/strongops"
)

const anyone auth.Role = 0

type handler func(http.ResponseWriter, *http.Request) error

// A route is served, and described in OpenAPI, from this one record.
type route struct {
	// id names the method of a generated client, so it never changes.
	id           string
	method, path string
	role         auth.Role
	serve        handler
	summary      string
	// query lists the parameters and statuses the answers that are not errors,
	// by default 200. Each is separated by spaces.
	query, statuses string
	// takes and gives are values of the JSON bodies' types, or else media types.
	takes, gives any
	// feed marks a route that the configuration can open to anyone, and costly one that waits its turn.
	feed, costly bool
}

const (
	filterQuery = "state severity hazard status from to point bbox geocode text"
	listQuery   = "limit after order format " + filterQuery
	sheetQuery  = "separator limit order " + filterQuery
	strongCodes = "200 202 409"
)

func (a *API) routes() []route {
	const get, post = http.MethodGet, http.MethodPost
	const viewer, operator, admin = auth.Viewer, auth.Operator, auth.Admin
	decide := func(verb incident.Verb, summary string) route {
		return route{id: string(verb) + "Incident", method: post, path: "/v1/incidents/{id}/" + string(verb), role: operator, serve: a.decide(verb), summary: summary, takes: model.Decision{}, gives: model.Incident{}}
	}
	claim := func(name string, verb strongops.Verb, summary string) route {
		return route{id: name + "Objects", method: post, path: "/v1/" + name, role: operator, serve: a.claim(verb), summary: summary, statuses: strongCodes, takes: model.Claim{}, gives: model.Outcome{}}
	}
	shelve := func(verb, summary string) route {
		return route{id: verb + "Sensor", method: post, path: "/v1/sensors/" + verb, role: operator, serve: sensors{a}.shelve(verb), summary: summary, statuses: "204", takes: model.Shelving{}}
	}
	return []route{
		{id: "injectAlerts", method: post, path: "/v1/alerts", role: operator, serve: a.injecting(cap.MaxInputBytes, (*injection).one), summary: "Take CAP alerts", query: "wait timeout strict by", statuses: "200 201 202", takes: capType, gives: model.Accepted{}},
		{id: "injectBatch", method: post, path: "/v1/batches", role: operator, serve: a.injecting(model.MaxBatchBytes, (*injection).batch), summary: "Take many small CAP files at once", query: "wait timeout strict by", statuses: "200 201 202", takes: batchType, gives: model.Batch{}},
		{id: "composeAlert", method: post, path: "/v1/compose", role: operator, serve: composing{a}.preview, summary: "Preview an alert or a follow-up", takes: model.Draft{}, gives: model.Composed{}},
		{id: "listTemplates", method: get, path: "/v1/templates", role: viewer, serve: composing{a}.templates, summary: "List the templates", gives: model.Templates{}},
		{id: "saveTemplate", method: http.MethodPut, path: "/v1/templates/{name}", role: auth.Issuer, serve: composing{a}.saveTemplate, summary: "Save a template", takes: model.Template{}, gives: model.Template{}},
		{id: "removeTemplate", method: http.MethodDelete, path: "/v1/templates/{name}", role: auth.Issuer, serve: composing{a}.removeTemplate, summary: "Remove a template", query: "by", gives: model.Template{}},
		{id: "listAlerts", method: get, path: "/v1/alerts", role: viewer, serve: a.alerts, summary: "List alerts", query: listQuery, gives: model.Alerts{}, costly: true},
		{id: "getAlert", method: get, path: "/v1/alerts/{id}", role: viewer, serve: a.alert, summary: "Show an alert", gives: model.Alert{}, costly: true},
		{id: "getAlertCap", method: get, path: "/v1/alerts/{id}/cap", role: viewer, serve: a.document, summary: "Give an alert's bytes as received", gives: capType, costly: true},
		{id: "listDrafts", method: get, path: "/v1/drafts", role: viewer, serve: drafts{a}.list, summary: "List the drafts that wait for approval, and the recent ones", gives: model.Submissions{}, costly: true},
		{id: "getDraft", method: get, path: "/v1/drafts/{id}", role: viewer, serve: drafts{a}.show, summary: "Show a draft", gives: model.Submission{}, costly: true},
		{id: "sendDraft", method: post, path: "/v1/drafts/{id}/send", role: operator, serve: drafts{a}.send, summary: "Send a composed alert once, or submit it for approval", query: "wait timeout", statuses: "200 201 202", takes: model.Sending{}, gives: model.Submission{}},
		{id: "approveDraft", method: post, path: "/v1/drafts/{id}/approve", role: auth.Issuer, serve: drafts{a}.decide((*issuing.Office).Approve), summary: "Approve another issuer's draft, which sends it", takes: model.Verdict{}, gives: model.Submission{}},
		{id: "rejectDraft", method: post, path: "/v1/drafts/{id}/reject", role: auth.Issuer, serve: drafts{a}.decide((*issuing.Office).Reject), summary: "Reject a draft", takes: model.Verdict{}, gives: model.Submission{}},
		{id: "withdrawDraft", method: post, path: "/v1/drafts/{id}/withdraw", role: operator, serve: drafts{a}.decide((*issuing.Office).Withdraw), summary: "Withdraw one's own draft", takes: model.Verdict{}, gives: model.Submission{}},
		{id: "injectPrometheusAlerts", method: post, path: "/api/v2/alerts", role: operator, serve: a.prometheus, summary: "Take Prometheus's alerts", takes: jsonType},
		{id: "getAtomFeed", method: get, path: "/feed.atom", role: viewer, serve: a.atom, summary: "List the public alerts", statuses: "200 304", gives: "application/atom+xml", feed: true},
		{id: "getRssFeed", method: get, path: "/feed.rss", role: viewer, serve: a.rss, summary: "List the public alerts as RSS", statuses: "200 304", gives: "application/rss+xml", feed: true},
		{id: "getPublicAlert", method: get, path: "/feed/{file}", role: viewer, serve: a.publicDocument, summary: "Give a public alert's bytes, as ID.xml", gives: capType, feed: true},

		{id: "listIncidents", method: get, path: "/v1/incidents", role: viewer, serve: a.incidents, summary: "List incidents", query: listQuery + " brief owned lang", gives: model.Incidents{}, costly: true},
		{id: "getIncident", method: get, path: "/v1/incidents/{id}", role: viewer, serve: a.incident, summary: "Show an incident", query: "lang", gives: model.IncidentDetail{}, costly: true},
		decide(incident.Merge, "Merge other incidents into this one"),
		decide(incident.Split, "Split alerts off"),
		decide(incident.Close, "Close an incident"),
		decide(incident.Reopen, "Reopen an incident"),
		{id: "getReport", method: get, path: "/v1/report", role: viewer, serve: reports{a}.serve, summary: "Report on an incident or a period", query: "incident since until format", gives: model.Report{}},

		{id: "exportAlerts", method: get, path: "/v1/alerts.csv", role: viewer, serve: sheets{a}.alerts, summary: "Give every matching alert as CSV", query: sheetQuery, gives: csvType},
		{id: "exportIncidents", method: get, path: "/v1/incidents.csv", role: viewer, serve: sheets{a}.incidents, summary: "Give every matching incident as CSV", query: sheetQuery + " owned lang", gives: csvType},
		{id: "exportTimelines", method: get, path: "/v1/timelines.csv", role: viewer, serve: sheets{a}.timelines, summary: "Give the timeline of one incident, or of every matching one, as CSV", query: sheetQuery + " owned incident", gives: csvType},
		{id: "exportFigures", method: get, path: "/v1/figures.csv", role: viewer, serve: sheets{a}.figures, summary: "Give a period's figures as CSV", query: "since until status separator", gives: csvType},
		{id: "getFigures", method: get, path: "/v1/figures", role: viewer, serve: reports{a}.figures, summary: "Sum up a period", query: "since until status", gives: model.Figures{}},

		claim("select", strongops.Select, "Take all of the objects, or none"),
		claim("deselect", strongops.Deselect, "Release objects"),
		claim("transfer", strongops.Transfer, "Hand objects over"),
		{id: "listHandOvers", method: get, path: "/v1/handovers", role: viewer, serve: handOvers{a}.list, summary: "List what was handed to the caller and awaits acknowledgement", query: "by", gives: model.HandOvers{}},
		{id: "acknowledgeHandOver", method: post, path: "/v1/handovers/acknowledge", role: operator, serve: handOvers{a}.acknowledge, summary: "Acknowledge a hand-over", statuses: "204", takes: model.Acknowledgement{}},
		{id: "getOperation", method: get, path: "/v1/operations/{op}", role: viewer, serve: a.operation, summary: "Look up a strong operation", gives: model.Outcome{}},
		{id: "listSelections", method: get, path: "/v1/selections", role: viewer, serve: a.selections, summary: "List who owns what", query: "strict timeout mode", gives: model.Selections{}},
		{id: "addNote", method: post, path: "/v1/notes", role: operator, serve: a.note, summary: "Add a note", statuses: "201", takes: model.Note{}, gives: model.Written{}},
		{id: "setField", method: post, path: "/v1/fields", role: operator, serve: a.field, summary: "Set a field of an owned object", statuses: "201", takes: model.Field{}, gives: model.Written{}},
		{id: "getObject", method: get, path: "/v1/objects/{object...}", role: viewer, serve: a.object, summary: "Show an object", gives: model.Object{}, costly: true},

		{id: "followEvents", method: get, path: "/v1/events", role: viewer, serve: a.events, summary: "Follow events; each one's data is an Entry", query: "after", gives: eventsType},
		{id: "getJournal", method: get, path: "/v1/journal", role: viewer, serve: a.journal, summary: "List the newest events with their causes", query: "limit lang", gives: model.Journal{}, costly: true},
		{id: "relateEvents", method: get, path: "/v1/relate", role: viewer, serve: a.relate, summary: "Say whether one alert or event came before another", query: "a b", gives: model.Relation{}, costly: true},

		{id: "getStatus", method: get, path: "/v1/status", role: viewer, serve: a.status, summary: "Show the site and its peers", gives: model.Status{}},
		{id: "getClock", method: get, path: "/v1/clock", role: viewer, serve: a.clock, summary: "Show the matrix clock", gives: model.Clock{}},
		{id: "sendReadings", method: post, path: "/v1/readings", role: operator, serve: readings{a}.take, summary: "Judge readings, sent as JSON or CSV", query: "rule sensor", takes: model.Readings{}, gives: model.ReadingsTaken{}},
		{id: "listSensors", method: get, path: "/v1/sensors", role: viewer, serve: sensors{a}.list, summary: "List the sensors of every site", query: "rule sensor text order limit history", gives: model.Sensors{}, costly: true},
		shelve("shelve", "Set a sensor aside for a time"),
		shelve("unshelve", "Bring a sensor back"),
		shelve("forget", "Forget a sensor that is out of service"),
		{id: "addSite", method: post, path: "/v1/sites", role: admin, serve: a.addSite, summary: "Add a site", takes: model.SiteChange{}, gives: model.Status{}},
		{id: "removeSite", method: http.MethodDelete, path: "/v1/sites/{id}", role: admin, serve: a.removeSite, summary: "Remove a site", gives: model.Status{}},
		{id: "refoundNetwork", method: post, path: "/v1/refound", role: admin, serve: a.refound, summary: "Refound the network without a lost majority", takes: model.Refounding{}, gives: model.Status{}},
		{id: "getBackup", method: get, path: "/v1/backup", role: admin, serve: a.backup, summary: "Make a backup", gives: backupType},
		{id: "getSnapshot", method: get, path: "/v1/snapshot", role: admin, serve: a.snapshot, summary: "Export the state at a cut", query: "cut", gives: linesType},

		{id: "getDatabase", method: get, path: "/v1/database", role: viewer, serve: copies{a}.show, summary: "Show this site's copy of the database", gives: model.Database{}},
		{id: "initDatabase", method: post, path: "/v1/database/init", role: admin, serve: copies{a}.change((*database.Service).Init), summary: "Make this site's database the network's", query: "timeout", takes: model.DatabaseRequest{}, gives: model.Database{}},
		{id: "copyDatabase", method: post, path: "/v1/database/copy", role: admin, serve: copies{a}.change((*database.Service).Copy), summary: "Begin to overwrite this site's copy with a neighbour's", query: "timeout", takes: model.DatabaseRequest{}, gives: model.Database{}},
		{id: "detachDatabase", method: post, path: "/v1/database/detach", role: admin, serve: copies{a}.change((*database.Service).Detach), summary: "Leave this site with a plain database", query: "timeout", takes: model.DatabaseRequest{}, gives: model.Database{}},
		{id: "verifyDatabase", method: post, path: "/v1/database/verify", role: admin, serve: copies{a}.verify, summary: "Compare the copies at one position", query: "timeout", takes: model.DatabaseRequest{}, gives: model.Comparison{}},

		{id: "getRota", method: get, path: "/v1/rota", role: viewer, serve: a.rota().show, summary: "Show who is on call, and the coming week", gives: model.Rota{}},
		{id: "setRota", method: post, path: "/v1/rota", role: admin, serve: a.rota().set, summary: "Replace the weekly shifts", query: "by", takes: model.Plan{}, gives: model.Rota{}},
		{id: "addOverride", method: post, path: "/v1/rota/overrides", role: operator, serve: a.rota().override, summary: "Put someone first on call for a time", statuses: "201", takes: model.OverrideRequest{}, gives: model.Override{}},
		{id: "removeOverride", method: http.MethodDelete, path: "/v1/rota/overrides/{id}", role: operator, serve: a.rota().remove, summary: "Remove an override", query: "by", gives: model.Override{}},
		{id: "listSilences", method: get, path: "/v1/silences", role: viewer, serve: silences{a}.list, summary: "List the silences", gives: model.Silences{}},
		{id: "addSilence", method: post, path: "/v1/silences", role: operator, serve: silences{a}.add, summary: "Hold back pages for a time", statuses: "201", takes: model.Silencing{}, gives: model.Silence{}},
		{id: "endSilence", method: post, path: "/v1/silences/{id}/end", role: operator, serve: silences{a}.end, summary: "End a silence early", takes: model.Unsilencing{}, gives: model.Silence{}},

		{id: "listStaff", method: get, path: "/v1/staff", role: viewer, serve: a.staff, summary: "List the staff", gives: model.Staff{}},
		{id: "addStaff", method: post, path: "/v1/staff", role: admin, serve: a.appoint, summary: "Add a member of staff", statuses: "201", takes: model.Appointment{}, gives: model.Credential{}},
		{id: "resetStaff", method: post, path: "/v1/staff/{name}/reset", role: admin, serve: a.appoint, summary: "Replace a member's credential", takes: model.Appointment{}, gives: model.Credential{}},
		{id: "removeStaff", method: http.MethodDelete, path: "/v1/staff/{name}", role: admin, serve: a.removeStaff, summary: "Remove a member of staff", gives: model.Removal{}},
		{id: "changePassword", method: post, path: "/v1/password", role: viewer, serve: a.changePassword, summary: "Change one's own password", statuses: "204", takes: model.PasswordChange{}},
		{id: "getTakePage", method: get, path: "/take/{link}", serve: plain(a.Links), summary: "Show the page of a link in a notification", gives: "text/html"},
		{id: "takeByLink", method: post, path: "/take/{link}", serve: plain(a.Links), summary: "Take the incident as the link's addressee", statuses: strongCodes, takes: "application/x-www-form-urlencoded", gives: "text/html"},

		{id: "getSession", method: get, path: "/v1/session", role: viewer, serve: a.session, summary: "Say who is calling", gives: model.Session{}},
		{id: "listPlaces", method: get, path: "/v1/places", role: viewer, serve: gazetteer{a}.list, summary: "Search the site's places by name or code", query: "text limit geometry", gives: model.Places{}, costly: true},
		{id: "getOverlay", method: get, path: "/v1/overlay", role: viewer, serve: a.overlay, summary: "Give the site's own map layer", gives: geoType},
		{id: "getMapTiles", method: get, path: "/v1/map.pmtiles", role: viewer, serve: a.pmtiles, summary: "Give the site's own map tiles, or a range of their bytes", statuses: "200 206 304", gives: "application/vnd.pmtiles"},
		{id: "logIn", method: post, path: "/v1/login", serve: plain(http.HandlerFunc(a.Guard.Login)), summary: "Begin a session with {\"token\"}, {\"name\",\"password\"} or {\"invitation\",\"password\"}", takes: jsonType, gives: auth.Caller{}},
		{id: "logOut", method: post, path: "/v1/logout", serve: plain(http.HandlerFunc(a.Guard.Logout)), summary: "End the session", statuses: "204"},
		{id: "getOpenApi", method: get, path: "/v1/openapi.json", role: viewer, serve: a.openAPI, summary: "Describe this API", gives: jsonType},
		{id: "getHealth", method: get, path: "/healthz", serve: a.health, summary: "Say whether the site takes alerts", gives: "text/plain"},
		{id: "getMetrics", method: get, path: "/metrics", role: viewer, serve: plain(a.metrics()), summary: "Give metrics for Prometheus", gives: "text/plain"},
	}
}

func plain(h http.Handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		h.ServeHTTP(w, r)
		return nil
	}
}
