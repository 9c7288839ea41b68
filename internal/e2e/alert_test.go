package e2e

import (
	"cmp"
	"fmt"
	"time"
)

const sender = "warnings@floods.example.org"

// began is when every alert says that it was sent, so that one identifier is one alert.
var began = time.Now().Add(-time.Minute)

// An alert is a live, Severe, Public flood warning unless its fields say otherwise.
// Each is an incident of its own unless it updates another.
type alert struct {
	identifier, updates, severity, description string
	restricted, expired                        bool
}

func named(identifier string) alert { return alert{identifier: identifier} }

func (a alert) String() string {
	stamp := func(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05-00:00") }
	kind, scope, expires := "Alert", "<scope>Public</scope>", began.Add(24*time.Hour)
	if a.restricted {
		scope = "<scope>Restricted</scope><restriction>Duty officers</restriction>"
	}
	if a.updates != "" {
		kind, scope = "Update", fmt.Sprintf("%s<references>%s,%s,%s</references>", scope, sender, a.updates, stamp(began))
	}
	if a.expired {
		expires = began.Add(time.Second)
	}
	return fmt.Sprintf(`<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>%s</identifier><sender>%s</sender><sent>%s</sent><status>Actual</status><msgType>%s</msgType>%s
  <info>
    <category>Met</category><event>Flood</event><urgency>Expected</urgency><severity>%s</severity><certainty>Likely</certainty>
    <expires>%s</expires><headline>%[1]s</headline><description>%[8]s</description>
  </info>
</alert>
`, a.identifier, sender, stamp(began), kind, scope, cmp.Or(a.severity, "Severe"), stamp(expires), cmp.Or(a.description, "The river is rising."))
}
