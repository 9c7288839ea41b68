package feed

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/xml"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// EndingsListedFor is how long after it arrived a Cancel or all-clear belongs in the feed.
const EndingsListedFor = 48 * time.Hour

// An Item is an alert that the site offers to its feed.
type Item struct {
	ID       string
	Alert    *cap.Alert
	Received time.Time
}

// IsPublic reports whether anyone may be shown the alert.
func IsPublic(a *cap.Alert) bool { return a.Status == "Actual" && a.Scope == "Public" }

// Rendered is a feed as Atom or RSS. As a handler it answers conditional requests.
type Rendered struct {
	Body      []byte
	ETag      string
	mediaType string
}

func rendered(mediaType string, body []byte) Rendered {
	sum := sha256.Sum256(body)
	return Rendered{Body: body, ETag: fmt.Sprintf(`"%x"`, sum[:12]), mediaType: mediaType}
}

func newestPublic(items []Item) (listed []Item, updated time.Time) {
	items = slices.DeleteFunc(slices.Clone(items), func(i Item) bool { return !IsPublic(i.Alert) })
	slices.SortFunc(items, func(a, b Item) int { return cmp.Or(b.Received.Compare(a.Received), cmp.Compare(a.ID, b.ID)) })
	if len(items) == 0 {
		return nil, time.Unix(0, 0)
	}
	return items[:min(len(items), maxEntries)], items[0].Received
}

func feedTitle(site, title string) string { return cmp.Or(title, "Public alerts at "+site) }

// Render writes the public items as an Atom feed, newest first, up to
// maxEntries. Links go to base + "/feed/ID.xml". An empty base makes them
// relative to the feed, which stays right behind a proxy. The title may be empty.
func Render(site, title, base string, items []Item) Rendered {
	items, updated := newestPublic(items)
	if base != "" {
		base = strings.TrimSuffix(base, "/") + "/"
	}

	var out bytes.Buffer
	out.WriteString(xml.Header + `<feed xmlns="http://www.w3.org/2005/Atom" xmlns:cap="urn:oasis:names:tc:emergency:cap:1.2">` + "\n")
	writeXML(&out, "  <id>urn:alertnode:site:%s</id>\n  <title>%s</title>\n  <updated>%s</updated>\n", url.PathEscape(site), feedTitle(site, title), stamp(updated))
	writeXML(&out, "  <author><name>%s</name></author>\n  <link rel=\"self\" href=\"%sfeed.atom\"/>\n", site, base)
	for _, item := range items {
		writeEntry(&out, base, item)
	}
	out.WriteString("</feed>\n")
	return rendered("application/atom+xml", out.Bytes())
}

func writeEntry(out *bytes.Buffer, base string, item Item) {
	a, id := item.Alert, url.PathEscape(item.ID)
	writeXML(out, "  <entry>\n    <id>urn:alertnode:alert:%s</id>\n    <title>%s</title>\n    <updated>%s</updated>\n", id, entryTitle(a), stamp(item.Received))
	writeXML(out, "    <link rel=\"alternate\" type=\"application/cap+xml\" href=\"%sfeed/%s.xml\"/>\n", base, id)
	info := firstInfo(a)
	writeXML(out, "    <published>%s</published>\n    <author><name>%s</name></author>\n    <summary>%s</summary>\n", stamp(a.Sent), cmp.Or(info.SenderName, a.Sender), summary(a))
	for _, category := range info.Category {
		writeXML(out, "    <category term=\"%s\"/>\n", category)
	}
	writeIdentity(out, a)
	out.WriteString("  </entry>\n")
}

// writeIdentity lets a subscriber tell that it holds the alert without fetching it.
func writeIdentity(out *bytes.Buffer, a *cap.Alert) {
	writeXML(out, "    <cap:sender>%s</cap:sender>\n    <cap:identifier>%s</cap:identifier>\n    <cap:sent>%s</cap:sent>\n",
		a.Sender, a.Identifier, a.Sent.UTC().Format("2006-01-02T15:04:05-00:00"))
}

func firstInfo(a *cap.Alert) cap.Info {
	if len(a.Info) == 0 {
		return cap.Info{}
	}
	return a.Info[0]
}

func summary(a *cap.Alert) string { return cmp.Or(firstInfo(a).Description, entryTitle(a)) }

func entryTitle(a *cap.Alert) string {
	info := firstInfo(a)
	title := fmt.Sprintf("%.160s", cmp.Or(info.Headline, info.Event, a.Identifier))
	var ending string
	switch {
	case a.MsgType == "Cancel":
		ending = "Cancelled"
	case alert.IsAllClear(a):
		ending = "All clear"
	}
	if strings.HasPrefix(strings.ToLower(title), strings.ToLower(ending)) {
		return title
	}
	return ending + ": " + title
}

// writeXML fills in the format with the texts, escaped.
func writeXML(out *bytes.Buffer, format string, texts ...string) {
	escaped := make([]any, len(texts))
	for i, text := range texts {
		var b bytes.Buffer
		_ = xml.EscapeText(&b, []byte(text)) // A Buffer cannot fail.
		escaped[i] = b.String()
	}
	fmt.Fprintf(out, format, escaped...)
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// ServeHTTP gives no Last-Modified, since an entry that leaves changes the feed but no time in it.
func (a Rendered) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", a.mediaType+"; charset=utf-8")
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", a.ETag)
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(a.Body))
}
