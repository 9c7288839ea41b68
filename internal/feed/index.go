package feed

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/mail"
	"net/url"
	"strconv"
	"strings"
	"time"

	"alertnet/internal/textfile"
	"alertnet/internal/times"
	"alertnet/internal/web"
)

const (
	// maxEntries bounds the entries read from one feed. Later ones are left out, and status says so.
	maxEntries = 20_000
	maxDepth   = 100
	// maxFieldBytes bounds a link or other field of an entry. The rest is cut.
	maxFieldBytes = 4096
)

// An entry is an Atom entry or RSS item that links to its alert.
type entry struct {
	link  string
	title string
	// edition changes when the alert behind the link may have.
	edition string
}

// An index is what a feed says besides the alerts embedded in it.
type index struct {
	root    string
	entries []entry
	// unlinked counts the other entries, each of which should embed an alert.
	unlinked int
	// updated is the feed's own time, if it gives one.
	updated time.Time
	// next is the address of the page that follows, and total is the number of entries that all pages claim.
	next        string
	hasPrevious bool
	total       int
	// These tell an empty list from a page that is none.
	hasText, hasOwnText, hasChannel, hasError bool
}

// note takes an element that is outside every entry. The root has depth 1.
func (x *index) note(e element, depth int) {
	text := strings.TrimSpace(string(e.text))
	x.hasText = x.hasText || text != ""
	x.hasOwnText = x.hasOwnText || depth == 1 && text != ""
	x.hasError = x.hasError || depth <= 2 && isErrorName(e.name) && (depth == 1 || text != "" && text != "0" && text != "false")
	if depth > 3 {
		return
	}
	switch e.name {
	case "channel":
		x.hasChannel = true
	case "link":
		x.noteLink(e.attributes["rel"], e.attributes["href"], e.base)
	case "totalresults":
		x.total, _ = strconv.Atoi(text)
	case "updated", "lastbuilddate", "pubdate", "date":
		x.updated = times.Later(x.updated, parseStamp(text))
	}
}

func isErrorName(name string) bool {
	return strings.Contains(name, "error") || strings.Contains(name, "exception") || name == "fault"
}

// noteLink knows the links of RFC 5005's paged feeds.
func (x *index) noteLink(relations, address string, base *url.URL) {
	for rel := range strings.FieldsSeq(strings.ToLower(relations)) {
		switch {
		case rel == "prev" || rel == "previous":
			x.hasPrevious = true
		case rel == "next" && x.next == "" && address != "":
			x.next = resolve(base, address)
		}
	}
}

// resolve leaves an address that it cannot read as it is, for the request to fail on.
func resolve(base *url.URL, address string) string {
	if absolute, err := base.Parse(address); err == nil {
		return absolute.String()
	}
	return address
}

// parseStamp reads Atom's and RSS's times. Any other text is the zero time.
func parseStamp(text string) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t
		}
	}
	t, _ := mail.ParseDate(text)
	return t
}

// readIndex lists the entries that do not embed their alert. On an error it still returns those read so far.
func readIndex(body []byte, base *url.URL) (index, error) {
	decoder := xml.NewDecoder(bytes.NewReader(bytes.Map(blankControl, textfile.Clean(body))))
	decoder.Strict = false
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }

	var result index
	var draft *draftEntry
	open := []element{{base: base}}
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return result, nil
		} else if syntax, is := errors.AsType[*xml.SyntaxError](err); is && strings.Contains(syntax.Msg, "EOF") {
			return result, fmt.Errorf("it is cut short at line %d", syntax.Line)
		} else if err != nil {
			return result, err
		}
		top := &open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			if len(open) > maxDepth {
				return result, fmt.Errorf("elements nest more than %d deep", maxDepth)
			}
			e := newElement(token, top.base)
			result.root = cmp.Or(result.root, e.name)
			if draft == nil && (e.name == "entry" || e.name == "item") {
				draft = &draftEntry{depth: len(open), fields: map[string]string{}}
			}
			open = append(open, e)
		case xml.CharData:
			top.text = append(top.text, token[:min(len(token), maxFieldBytes-len(top.text))]...)
		case xml.EndElement:
			open = open[:len(open)-1]
			if draft != nil && len(open) > draft.depth {
				draft.add(*top, len(open) == draft.depth+1)
			} else if draft != nil {
				if draft.link != "" && !draft.embeds {
					if len(result.entries) == maxEntries {
						return result, fmt.Errorf("it has more than %d entries", maxEntries)
					}
					result.entries = append(result.entries, draft.finish())
				} else {
					result.unlinked++
				}
				draft = nil
			} else {
				result.note(*top, len(open))
			}
		}
	}
}

// blankControl removes what XML forbids, so that one such byte in a title does not hide the entries after it.
func blankControl(r rune) rune {
	if r < ' ' && r != '\n' || r == 0xFFFE || r == 0xFFFF {
		return ' '
	}
	return r
}

type element struct {
	name       string
	attributes map[string]string
	text       []byte
	base       *url.URL
}

func newElement(start xml.StartElement, base *url.URL) element {
	e := element{name: strings.ToLower(start.Name.Local), attributes: map[string]string{}, base: base}
	for _, a := range start.Attr {
		e.attributes[strings.ToLower(a.Name.Local)] = strings.TrimSpace(a.Value)
	}
	if text := e.attributes["base"]; text != "" {
		if rebased, err := base.Parse(text); err == nil {
			e.base = rebased
		}
	}
	return e
}

type draftEntry struct {
	depth   int
	fields  map[string]string
	embeds  bool
	link    string
	promise int
}

func (d *draftEntry) add(e element, child bool) {
	d.embeds = d.embeds || e.name == "alert"
	if !child {
		return
	}
	text := strings.TrimSpace(string(e.text))
	switch e.name {
	case "link":
		d.offer(e, cmp.Or(e.attributes["href"], text))
	case "enclosure":
		d.offer(e, e.attributes["url"])
	case "content":
		d.offer(e, e.attributes["src"])
	case "guid":
		// A guid is a permalink unless it says otherwise, but many that say nothing are no address. Any link outranks it.
		d.fields[e.name] = text
		permalink := strings.ToLower(e.attributes["ispermalink"])
		if _, err := web.ParseURL(text); d.link == "" && (permalink == "" && err == nil || permalink == "true" && text != "") {
			d.link = resolve(e.base, text)
		}
	case "id", "title", "updated", "pubdate", "sent", "identifier":
		d.fields[e.name] = text
	}
}

// offer keeps the link that is most likely to lead to CAP.
func (d *draftEntry) offer(e element, link string) {
	media, rel := strings.ToLower(e.attributes["type"]), strings.ToLower(e.attributes["rel"])
	var promise int
	switch {
	case link == "" || len(link) > maxFieldBytes:
	case strings.Contains(media, "cap+xml") || strings.Contains(media, "common-alerting-protocol"):
		promise = 4
	case strings.Contains(media, "/xml") || strings.HasSuffix(link, ".xml") || strings.HasSuffix(link, ".cap"):
		promise = 3
	case e.name != "link" || rel != "" && rel != "alternate":
	case media == "":
		promise = 2
	default:
		promise = 1
	}
	if promise > d.promise {
		d.link, d.promise = resolve(e.base, link), promise
	}
}

func (d *draftEntry) finish() entry {
	f := d.fields
	return entry{
		link: d.link, title: f["title"],
		edition: strings.Join([]string{f["id"], f["guid"], f["title"], f["updated"], f["pubdate"], f["sent"], f["identifier"]}, "\n"),
	}
}
