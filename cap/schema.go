package cap

import "strings"

// A versions value is a set of CAP versions.
type versions uint8

const (
	v10 versions = 1 << iota
	v11
	v12

	since11    = v11 | v12
	anyVersion = v10 | v11 | v12
)

const namespace12 = "urn:oasis:names:tc:emergency:cap:1.2"

func versionOf(namespace string) versions {
	switch namespace {
	case namespace12:
		return v12
	case "urn:oasis:names:tc:emergency:cap:1.1":
		return v11
	case "http://www.incident.com/cap/1.0":
		return v10
	}
	return 0
}

func (v versions) String() string {
	switch v {
	case v10:
		return "1.0"
	case v11:
		return "1.1"
	}
	return "1.2"
}

// A rule is one element of a sequence in the OASIS schemas.
type rule struct {
	name     string
	missing  versions // that do not have it
	required versions
	repeats  bool
	block    bool     // it holds elements, not text
	typed    versions // in which its text is not a plain string
	choices  []choice
}

// A choice is one value of an enumeration.
type choice struct {
	value   string
	missing versions
}

// The tables are plain data, which costs nothing at start-up.
var (
	alertRules = []rule{
		{name: "identifier", required: anyVersion},
		{name: "sender", required: anyVersion},
		{name: "sent", required: anyVersion, typed: anyVersion},
		{name: "status", required: anyVersion, typed: anyVersion, choices: []choice{
			{"Actual", 0}, {"Exercise", 0}, {"System", 0}, {"Test", 0}, {"Draft", v10}}},
		{name: "msgType", required: anyVersion, typed: anyVersion, choices: []choice{
			{"Alert", 0}, {"Update", 0}, {"Cancel", 0}, {"Ack", 0}, {"Error", 0}}},
		{name: "password", missing: since11},
		{name: "source"},
		{name: "scope", required: since11, typed: anyVersion, choices: []choice{
			{"Public", 0}, {"Restricted", 0}, {"Private", 0}}},
		{name: "restriction"},
		{name: "addresses"},
		{name: "code", repeats: true},
		{name: "note"},
		{name: "references", typed: v10},
		{name: "incidents", typed: v10},
		{name: "info", repeats: true, block: true},
	}
	infoRules = []rule{
		{name: "language", typed: anyVersion},
		{name: "category", required: since11, repeats: true, typed: anyVersion, choices: []choice{
			{"Geo", 0}, {"Met", 0}, {"Safety", 0}, {"Security", 0}, {"Rescue", 0}, {"Fire", 0},
			{"Health", 0}, {"Env", 0}, {"Transport", 0}, {"Infra", 0}, {"CBRNE", v10}, {"Other", 0}}},
		{name: "event", required: anyVersion},
		{name: "responseType", missing: v10, repeats: true, typed: anyVersion, choices: []choice{
			{"Shelter", 0}, {"Evacuate", 0}, {"Prepare", 0}, {"Execute", 0}, {"Avoid", v11},
			{"Monitor", 0}, {"Assess", 0}, {"AllClear", v11}, {"None", 0}}},
		{name: "urgency", required: anyVersion, typed: anyVersion, choices: []choice{
			{"Immediate", 0}, {"Expected", 0}, {"Future", 0}, {"Past", 0}, {"Unknown", 0}}},
		{name: "severity", required: anyVersion, typed: anyVersion, choices: []choice{
			{"Extreme", 0}, {"Severe", 0}, {"Moderate", 0}, {"Minor", 0}, {"Unknown", 0}}},
		{name: "certainty", required: anyVersion, typed: anyVersion, choices: []choice{
			{"Observed", v10}, {"Very Likely", since11}, {"Likely", 0}, {"Possible", 0}, {"Unlikely", 0}, {"Unknown", 0}}},
		{name: "audience"},
		{name: "eventCode", repeats: true, block: true},
		{name: "effective", typed: anyVersion},
		{name: "onset", typed: anyVersion},
		{name: "expires", typed: anyVersion},
		{name: "senderName"},
		{name: "headline"},
		{name: "description"},
		{name: "instruction"},
		{name: "web", typed: anyVersion},
		{name: "contact"},
		{name: "parameter", repeats: true, block: true},
		{name: "resource", repeats: true, block: true},
		{name: "area", repeats: true, block: true},
	}
	resourceRules = []rule{
		{name: "resourceDesc", required: anyVersion},
		{name: "mimeType", required: v12},
		{name: "size", typed: anyVersion},
		{name: "uri", typed: anyVersion},
		{name: "derefUri", missing: v10},
		{name: "digest"},
	}
	areaRules = []rule{
		{name: "areaDesc", required: anyVersion},
		{name: "polygon", repeats: true, typed: v10},
		{name: "circle", repeats: true, typed: v10},
		{name: "geocode", repeats: true, block: true},
		{name: "altitude", typed: v12},
		{name: "ceiling", typed: v12},
	}
	pairRules = []rule{
		{name: "valueName", required: anyVersion},
		{name: "value", required: anyVersion},
	}
)

// findRule returns the index of the rule of this name in any letter case, or -1.
func findRule(rules []rule, name string) int {
	for i := range rules {
		if len(rules[i].name) == len(name) && strings.EqualFold(rules[i].name, name) {
			return i
		}
	}
	return -1
}
