package report

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"alertnet/internal/model"
)

// A chapter is one incident.
type chapter struct {
	model.IncidentDetail
	Page          page
	Sites         []string
	Sent          []message
	Receipts      []receipts
	Tenures       tenures
	Notes         []model.Entry
	Notifications []model.Entry
	Reasons       []reason
	Diagram       diagram
}

type message struct {
	model.Alert
	Label string
	// SentBy names each person who gave it to a site.
	SentBy []string
}

type reason struct{ From, To, Text string }

func newChapter(p page, incident model.IncidentDetail) chapter {
	c := chapter{IncidentDetail: incident, Page: p, Sites: sitesOf(p.Report, incident.Timeline), Tenures: tenuresOf(incident)}
	label, senders := labeller(incident), map[string][]string{}
	timeline := reworded(slices.SortedStableFunc(slices.Values(incident.Timeline), byTime), label)
	for _, e := range timeline {
		switch e.Kind {
		case model.KindAlert:
			c.Receipts = append(c.Receipts, newReceipts(e, label(e.ID), c.Sites, incident.Messages))
		case model.KindNote:
			c.Notes = append(c.Notes, e)
		case model.KindNotification:
			c.Notifications = append(c.Notifications, e)
		}
		if e.ID != "" && e.By != "" {
			senders[e.ID] = append(senders[e.ID], formatOwner(model.Owner{By: e.By, Site: e.Site}))
		}
	}
	for _, alert := range incident.Messages {
		if alert.Alert != nil {
			c.Sent = append(c.Sent, message{alert, label(alert.ID), senders[alert.ID]})
		}
	}
	for _, link := range incident.Links {
		c.Reasons = append(c.Reasons, reason{label(link.From), label(link.To), link.Reason})
	}
	c.Diagram = newDiagram(c.Sites, timeline, p.contacts)
	return c
}

// byTime keeps a stable sort causal, since no effect's time is before its cause's.
func byTime(a, b model.Entry) int { return a.At.Middle().Compare(b.At.Middle()) }

// labeller numbers an incident's alerts, since their IDs mean nothing to a reader.
func labeller(incident model.IncidentDetail) func(id string) string {
	labels := make(map[string]string, len(incident.Alerts))
	for i, id := range incident.Alerts {
		labels[id] = fmt.Sprintf("Alert %d", i+1)
	}
	return func(id string) string { return cmp.Or(labels[id], "Alert "+id) }
}

// sitesOf adds the sites that have left the network since they took part.
func sitesOf(r model.Report, timeline []model.Entry) []string {
	sites := slices.Clone(r.Sites)
	for _, e := range timeline {
		sites = append(sites, e.Site)
		for site := range e.Receipts {
			sites = append(sites, site)
		}
	}
	slices.Sort(sites)
	return slices.Compact(sites)
}

// objectNames matches the incidents that a strong operation names. Each has the ID of one of its alerts.
var objectNames = regexp.MustCompile(`incident/\w{16}(, incident/\w{16})*`)

// reworded gives each summary the chapter's own names in place of IDs.
// Of an alert's copies, the first says what it is.
func reworded(timeline []model.Entry, label func(id string) string) []model.Entry {
	own, untold := map[string]bool{}, map[string]string{}
	for _, e := range timeline {
		if own["incident/"+e.ID] = true; e.Kind == model.KindAlert {
			untold[e.ID] = strings.TrimSuffix(e.Summary, sentBy(e))
		}
	}
	for i, e := range timeline {
		names := objectNames.FindString(e.Summary)
		switch all := strings.Split(names, ", "); {
		case e.Kind == model.KindAlert, e.Kind == model.KindCopy:
			timeline[i].Summary = label(e.ID) + " · " + cmp.Or(untold[e.ID], "taken in here too") + sentBy(e)
			delete(untold, e.ID)
		case names != "" && slices.ContainsFunc(all, func(name string) bool { return !own[name] }) && len(all) > 1:
			timeline[i].Summary = strings.Replace(e.Summary, names, "the incident and others", 1)
		case names != "":
			timeline[i].Summary = strings.Replace(e.Summary, names, "the incident", 1)
		}
	}
	return timeline
}

func sentBy(e model.Entry) string {
	if e.By == "" {
		return ""
	}
	return " (sent by " + e.By + ")"
}
