package pager

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

// maxPagerDutySummary is the limit of the Events API, version 2.
const maxPagerDutySummary = 1024

// rises are the severities that get an alert of their own when an incident
// worsens to them, because PagerDuty pages nobody for an event on an open alert.
var rises = []string{"Severe", "Extreme"}

// handOver names the alert that pages the person who is handed an incident.
const handOver = "handed"

var pagerDuty = &Service{
	KeyedURL: "https://events.pagerduty.com/v2/enqueue",
	MaxPages: 1, maxBytes: 10_000, maxEach: 10_000, escaper: escaping(),
	render: func(pages []Page, key string) []Request {
		switch p := pages[0]; p.Kind {
		case "ended":
			return settle(p, key, "resolve")
		case "taken", "handed", "displaced":
			if p.Kind == "handed" && p.Yours {
				p.Subject += "/" + handOver
				return []Request{trigger(p, key)}
			}
			return settle(p, key, "acknowledge")
		default:
			return []Request{trigger(p, key)}
		}
	},
}

func trigger(p Page, key string) Request {
	summary, _, _ := strings.Cut(p.Summary, "\n")
	if len(summary) > maxPagerDutySummary {
		summary = strings.ToValidUTF8(summary[:maxPagerDutySummary-len("…")], "") + "…"
	}
	if p.Kind == "worse" && slices.Contains(rises, p.Severity) {
		p.Subject += "/" + p.Severity
	}
	event := object{"routing_key": key, "event_action": "trigger", "dedup_key": p.Subject, "client": "alertnode", "payload": object{
		"summary": summary, "source": cmp.Or(p.Site, "alertnode"), "timestamp": p.Time.UTC().Format(time.RFC3339),
		"severity":       cmp.Or(map[string]string{"Extreme": "critical", "Severe": "error", "Minor": "info"}[p.Severity], "warning"),
		"custom_details": object{"text": p.Summary},
	}}
	if p.URL != "" {
		links := []object{{"href": p.URL, "text": linkLabel}}
		if p.TakeURL != "" {
			links = append(links, object{"href": p.TakeURL, "text": takeLabel})
		}
		event["links"] = links
	}
	return asJSON(event)
}

// settle names every alert that the incident may have opened. PagerDuty ignores the keys that it does not know.
func settle(p Page, key, action string) (requests []Request) {
	for _, subject := range append([]string{p.Subject}, p.Merged...) {
		keys := []string{subject}
		for _, severity := range rises {
			keys = append(keys, subject+"/"+severity)
		}
		if p.Personal {
			keys = append(keys, subject+"/"+handOver)
		}
		for _, alert := range keys {
			requests = append(requests, asJSON(object{"routing_key": key, "event_action": action, "dedup_key": alert}))
		}
	}
	return requests
}
