// Package report renders a model.Report as one self-contained, printable page.
//
// The page has no script and loads nothing. Its one style sheet is inline, so a
// server's content security policy must allow that. All times are UTC.
package report

import (
	"bufio"
	"cmp"
	"embed"
	"fmt"
	"html/template"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/model"
)

//go:embed page.html incident.html style.css
var files embed.FS

var templates = template.Must(template.New("page.html").Funcs(template.FuncMap{
	"time":  formatTime,
	"join":  strings.Join,
	"owner": formatOwner,
	"site":  formatSite,
	"areas": formatAreas,
}).ParseFS(files, "*"))

// HTML writes the report. One with Since set takes the form of a shift's hand-over.
func HTML(w io.Writer, r model.Report) error {
	buffered := bufio.NewWriter(w)
	if err := cmp.Or(templates.Execute(buffered, newPage(r)), buffered.Flush()); err != nil {
		return fmt.Errorf("write the report: %w", err)
	}
	return nil
}

type page struct {
	model.Report
	Title    string
	Shift    bool
	Chapters []chapter
	// Active and Unowned count incidents, for the opening of a hand-over.
	Active, Unowned int
	Outages         []outage
}

// A chapter is one incident.
type chapter struct {
	model.IncidentDetail
	Sites         []string
	Sent          []message
	Receipts      []receipts
	Tenures       []tenure
	Notes         []model.Entry
	Notifications []model.Entry
	Reasons       []reason
	Diagram       diagram
}

type message struct {
	model.Alert
	Label string
}

type reason struct{ From, To, Text string }

func newPage(r model.Report) page {
	p := page{Report: r, Title: "Incident report", Shift: !r.Since.IsZero(), Outages: outages(r.Network, r.Generated)}
	for _, incident := range r.Incidents {
		p.Chapters = append(p.Chapters, newChapter(r, incident))
		if incident.State == "active" {
			p.Active++
		}
		if needsOwner(incident.Incident) {
			p.Unowned++
		}
	}
	slices.SortStableFunc(p.Chapters, func(a, b chapter) int { return urgency(b.Incident) - urgency(a.Incident) })
	if p.Shift {
		p.Title = "Shift hand-over"
	} else if len(r.Incidents) == 1 {
		p.Title = cmp.Or(r.Incidents[0].Title, p.Title)
	}
	return p
}

func needsOwner(i model.Incident) bool {
	return i.State == "active" && (i.Owner == nil || i.Owner.Orphaned)
}

// urgency puts first what the next shift must pick up first.
func urgency(i model.Incident) int {
	rank := 0
	for _, holds := range []bool{i.State == "active", i.Status == "Actual", needsOwner(i)} {
		if rank *= 2; holds {
			rank++
		}
	}
	return rank*8 + slices.Index([]string{"Minor", "Moderate", "Severe", "Extreme"}, i.Severity)
}

func newChapter(r model.Report, incident model.IncidentDetail) chapter {
	c := chapter{IncidentDetail: incident, Sites: sitesOf(r, incident.Timeline)}
	label := labeller(incident)
	incident.Timeline = reworded(incident.Timeline, label)
	for _, alert := range incident.Messages {
		if alert.Alert != nil {
			c.Sent = append(c.Sent, message{alert, label(alert.ID)})
		}
	}
	for _, e := range incident.Timeline {
		switch e.Kind {
		case model.KindAlert:
			c.Receipts = append(c.Receipts, newReceipts(e, label(e.ID), c.Sites, incident.Messages))
		case model.KindNote:
			c.Notes = append(c.Notes, e)
		case model.KindNotification:
			c.Notifications = append(c.Notifications, e)
		}
	}
	for _, link := range incident.Links {
		c.Reasons = append(c.Reasons, reason{label(link.From), label(link.To), link.Reason})
	}
	c.Tenures = tenures(incident.Timeline, r.Generated)
	c.Diagram = newDiagram(c.Sites, incident.Timeline, r.Network)
	return c
}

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
		for site := range e.ReceivedBy {
			sites = append(sites, site)
		}
	}
	slices.Sort(sites)
	return slices.Compact(sites)
}

// objectName matches an incident's name as an object, which a chapter need not repeat.
var objectName = regexp.MustCompile(`incident/\w{16}`)

// reworded gives each summary the chapter's own names in place of IDs.
func reworded(timeline []model.Entry, label func(id string) string) []model.Entry {
	timeline = slices.Clone(timeline)
	for i, e := range timeline {
		if e.Kind == model.KindAlert {
			timeline[i].Summary = label(e.ID) + " · " + e.Summary
		} else if name := objectName.FindString(e.Summary); name != "" {
			timeline[i].Summary = strings.Replace(e.Summary, name, "the incident", 1)
		}
	}
	return timeline
}

func formatTime(t time.Time) string {
	if t.IsZero() {
		return "–"
	}
	return t.UTC().Format(time.DateTime)
}

func formatDuration(d time.Duration) string {
	switch d = d.Abs(); {
	case d < time.Minute:
		return fmt.Sprintf("%.1f s", d.Truncate(100*time.Millisecond).Seconds())
	case d < time.Hour:
		return fmt.Sprintf("%d min %d s", d/time.Minute, d%time.Minute/time.Second)
	}
	return fmt.Sprintf("%d h %d min", d/time.Hour, d%time.Hour/time.Minute)
}

func formatOwner(o model.Owner) string { return o.By + " at " + formatSite(o.Site) }

// formatSite keeps a site's number from reading as a count or a time.
func formatSite(id string) string {
	if strings.Trim(id, "0123456789") == "" {
		return "site " + id
	}
	return id
}

func formatAreas(areas []cap.Area) string {
	var names []string
	seen := map[string]bool{}
	for _, area := range areas {
		if !seen[area.AreaDesc] {
			names, seen[area.AreaDesc] = append(names, area.AreaDesc), true
		}
	}
	return strings.Join(names, "; ")
}
