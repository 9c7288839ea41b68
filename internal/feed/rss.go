package feed

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"html"
	"net/mail"
	"net/url"
	"strings"
	"time"
)

// RenderRSS writes what Render does as RSS 2.0, whose links must be absolute, and so must base.
func RenderRSS(site, title, base string, items []Item) Rendered {
	items, updated := newestPublic(items)
	base, title = strings.TrimSuffix(base, "/")+"/", feedTitle(site, title)

	var out bytes.Buffer
	out.WriteString(xml.Header + `<rss version="2.0" xmlns:atom="http://www.w3.org/2005/Atom" xmlns:cap="urn:oasis:names:tc:emergency:cap:1.2">` + "\n<channel>\n")
	writeXML(&out, "  <title>%[1]s</title>\n  <link>%[2]sfeed.rss</link>\n  <description>%[1]s, in the Common Alerting Protocol</description>\n", title, base)
	writeXML(&out, "  <pubDate>%[1]s</pubDate>\n  <lastBuildDate>%[1]s</lastBuildDate>\n", rssStamp(updated))
	writeXML(&out, "  <atom:link rel=\"self\" type=\"application/rss+xml\" href=\"%sfeed.rss\"/>\n", base)
	for _, item := range items {
		writeItem(&out, base, item)
	}
	out.WriteString("</channel>\n</rss>\n")
	return rendered("application/rss+xml", out.Bytes())
}

func writeItem(out *bytes.Buffer, base string, item Item) {
	a, id, info := item.Alert, url.PathEscape(item.ID), firstInfo(item.Alert)
	writeXML(out, "  <item>\n    <title>%s</title>\n    <link>%sfeed/%s.xml</link>\n", entryTitle(a), base, id)
	writeXML(out, "    <guid isPermaLink=\"false\">urn:alertnode:alert:%s</guid>\n    <pubDate>%s</pubDate>\n", id, rssStamp(a.Sent))
	// Readers take a description for HTML.
	writeXML(out, "    <description>%s</description>\n", html.EscapeString(summary(a)))
	if _, err := mail.ParseAddress(a.Sender); err == nil {
		writeXML(out, "    <author>%s (%s)</author>\n", a.Sender, cmp.Or(info.SenderName, a.Sender))
	}
	for _, category := range info.Category {
		writeXML(out, "    <category>%s</category>\n", category)
	}
	writeIdentity(out, a)
	out.WriteString("  </item>\n")
}

func rssStamp(t time.Time) string { return t.UTC().Format(time.RFC1123Z) }
