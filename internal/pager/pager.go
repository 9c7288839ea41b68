// Package pager words notifications for ntfy, Slack, Teams, Discord and PagerDuty.
//
// Each request stays within its service's limits, and text from an alert can
// mention nobody, hide no link and format nothing. The package does no I/O,
// and is safe for concurrent use.
package pager

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"
)

// A Page is one notification.
type Page struct {
	// Kind is the event, such as opened, worse or ended.
	Kind string
	// Subject is the same for all pages about one incident. Merged holds the subjects that have become this one.
	Subject string
	Merged  []string

	Summary, Details string
	// URL shows the incident, and TakeURL takes it. Both are trusted, and may be empty.
	URL, TakeURL   string
	Severity, Site string
	Time           time.Time
	// Personal says that it goes to one person, and Yours that they own the incident.
	Personal, Yours bool
}

// A Request is one POST to the service's URL.
type Request struct {
	Body []byte
	// Header holds at least the Content-Type. Query is added to the URL's own.
	Header, Query map[string]string
}

// A Service knows one service's format and limits.
type Service struct {
	// KeyedURL is set for a service that has one URL for everyone, and takes a key in the body.
	KeyedURL string
	// MaxPages is how many pages one message may hold.
	MaxPages int

	// maxBytes bounds a message's escaped text and links, and maxEach one page's.
	// No service counts more characters than there are bytes.
	maxBytes, maxEach int
	escaper           *strings.Replacer
	// render is given pages whose Summary is the whole text, escaped and cut to fit.
	render func(pages []Page, key string) []Request
}

var services = map[string]*Service{"ntfy": ntfy, "slack": slack, "teams": teams, "discord": discord, "pagerduty": pagerDuty}

// Names lists the services.
func Names() []string { return slices.Sorted(maps.Keys(services)) }

// Named returns a service, or nil.
func Named(name string) *Service { return services[strings.ToLower(name)] }

// framing allows for the line breaks and brackets around a page's text and link.
const framing = 8

// Fits reports whether one message can hold every summary and link whole.
func (s *Service) Fits(pages []Page) bool { return len(pages) <= s.MaxPages && s.spare(pages) >= 0 }

func (s *Service) spare(pages []Page) int {
	left := s.maxBytes
	for _, p := range pages {
		left -= len(s.escaper.Replace(p.Summary)) + len(p.URL) + framing
		if p.TakeURL != "" {
			left -= len(takeLabel) + len(p.TakeURL) + framing
		}
	}
	return left
}

// Requests words one page, or several that Fit. What room is left is shared among their details.
func (s *Service) Requests(pages []Page, key string) []Request {
	share := s.spare(pages) / len(pages)
	pages = slices.Clone(pages)
	for i, p := range pages {
		room := min(len(s.escaper.Replace(p.Summary))+share, s.maxEach)
		if pages[i].Summary = s.fit(p.Summary, room); p.Details != "" && room-len(pages[i].Summary) >= minDetails {
			pages[i].Summary += "\n" + s.fit(p.Details, room-len(pages[i].Summary)-1)
		}
	}
	return s.render(pages, key)
}

// minDetails is the least room in which details are worth beginning.
const minDetails = 60

// fit cuts before it escapes, so that no escape is cut in two.
func (s *Service) fit(text string, room int) string {
	escaped := s.escaper.Replace(text)
	for keep := len(text); len(escaped) > room && keep > 0; {
		keep = min(keep-1, keep*max(room, 0)/len(escaped))
		escaped = s.escaper.Replace(strings.ToValidUTF8(text[:keep], "")) + "…"
	}
	return escaped
}

// gap is a space of no width. It breaks up what a service would otherwise recognise.
const gap = "\u200b"

// escaping adds a service's own replacements to the one that stops an address from becoming a link.
func escaping(pairs ...string) *strings.Replacer {
	return strings.NewReplacer(append(pairs, "://", ":"+gap+"//")...)
}

type object = map[string]any

func asJSON(body object) Request {
	encoded, _ := json.Marshal(body) // It holds only strings, numbers and booleans.
	return Request{Body: encoded, Header: map[string]string{"Content-Type": "application/json"}}
}
