package cap

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"
)

// Write returns a as a valid, unsigned CAP 1.2 document, or an error that
// names the field at fault. It drops fractions of a second, closes an open
// polygon and replaces characters that XML forbids. Where 1.2 requires what
// earlier versions did not, it writes the category Other and a generic MIME type.
func Write(a *Alert) ([]byte, error) {
	tree := etree.NewDocument()
	tree.CreateProcInst("xml", `version="1.0" encoding="UTF-8"`)
	var w writer
	w.alert(tree.CreateElement("alert"), a)
	if w.err != nil {
		return nil, fmt.Errorf("write alert: %w", w.err)
	}
	tree.WriteSettings.CanonicalText = true // keeps a carriage return, and leaves quotes alone
	tree.Indent(2)
	document, err := tree.WriteToBytes()
	if err != nil {
		return nil, fmt.Errorf("write alert: %w", err)
	}
	// The reader holds the schema, so it has the last word.
	if _, err := Read(document, Options{Strict: true}); err != nil {
		return nil, fmt.Errorf("write alert: %w", errors.Unwrap(err))
	}
	return document, nil
}

// A writer keeps the first fault among those that the schema would let pass.
type writer struct{ err error }

func (w *writer) check(ok bool, format string, args ...any) {
	if !ok && w.err == nil {
		w.err = fmt.Errorf(format, args...)
	}
}

func (w *writer) alert(e *etree.Element, a *Alert) {
	e.CreateAttr("xmlns", namespace12)
	add(e, "identifier", w.name("<identifier>", a.Identifier))
	add(e, "sender", w.name("<sender>", a.Sender))
	addTime(e, "sent", a.Sent)
	add(e, "status", a.Status)
	add(e, "msgType", a.MsgType)
	add(e, "source", a.Source)
	add(e, "scope", a.Scope)
	add(e, "restriction", a.Restriction)
	w.check(a.Scope != "Private" || len(a.Addresses) > 0, "<addresses> is required when the scope is Private")
	add(e, "addresses", w.list("addresses", a.Addresses))
	add(e, "code", a.Code...)
	add(e, "note", a.Note)
	var references []string
	for _, r := range a.References {
		_, form := parseDateTime(formatTime(r.Sent))
		w.check(!r.Sent.IsZero() && form == timeExact, "<references>: %.60q has no usable sent time", r.Identifier)
		references = append(references,
			w.name("<references>: sender", r.Sender)+","+w.name("<references>: identifier", r.Identifier)+","+formatTime(r.Sent))
	}
	add(e, "references", strings.Join(references, " "))
	add(e, "incidents", w.list("incidents", a.Incidents))
	for i := range a.Info {
		w.info(e.CreateElement("info"), &a.Info[i])
	}
}

func (w *writer) info(e *etree.Element, info *Info) {
	add(e, "language", info.Language)
	if add(e, "category", info.Category...); len(info.Category) == 0 {
		add(e, "category", "Other")
	}
	add(e, "event", info.Event)
	add(e, "responseType", info.ResponseType...)
	add(e, "urgency", info.Urgency)
	add(e, "severity", info.Severity)
	add(e, "certainty", info.Certainty)
	add(e, "audience", info.Audience)
	addPairs(e, "eventCode", info.EventCode)
	addTime(e, "effective", info.Effective)
	addTime(e, "onset", info.Onset)
	addTime(e, "expires", info.Expires)
	add(e, "senderName", info.SenderName)
	add(e, "headline", info.Headline)
	add(e, "description", info.Description)
	add(e, "instruction", info.Instruction)
	add(e, "web", info.Web)
	add(e, "contact", info.Contact)
	addPairs(e, "parameter", info.Parameter)
	for _, r := range info.Resource {
		resource := e.CreateElement("resource")
		resource.CreateElement("resourceDesc").SetText(r.ResourceDesc)
		add(resource, "mimeType", cmp.Or(r.MimeType, "application/octet-stream"))
		if w.check(r.Size >= 0, "<size> %d is negative", r.Size); r.Size > 0 {
			add(resource, "size", strconv.FormatInt(r.Size, 10))
		}
		add(resource, "uri", r.URI)
		add(resource, "derefUri", r.DerefURI)
		add(resource, "digest", r.Digest)
	}
	for i := range info.Area {
		w.area(e.CreateElement("area"), &info.Area[i])
	}
}

func (w *writer) area(e *etree.Element, a *Area) {
	e.CreateElement("areaDesc").SetText(a.AreaDesc)
	for _, ring := range a.Polygon {
		if len(ring) > 0 && ring[0] != ring[len(ring)-1] {
			ring = append(slices.Clip(ring), ring[0])
		}
		w.check(len(ring) >= 4, "<polygon> needs at least 3 corners")
		points := make([]string, len(ring))
		for i, p := range ring {
			points[i] = w.point("polygon", p)
		}
		add(e, "polygon", strings.Join(points, " "))
	}
	for _, c := range a.Circle {
		w.check(c.Radius >= 0 && !math.IsInf(c.Radius, 0), "<circle> cannot have a radius of %g", c.Radius)
		add(e, "circle", w.point("circle", c.Center)+" "+decimal(c.Radius))
	}
	addPairs(e, "geocode", a.Geocode)
	if a.Altitude != nil {
		add(e, "altitude", decimal(*a.Altitude))
	}
	if a.Ceiling != nil {
		w.check(a.Altitude != nil, "<ceiling> needs an altitude")
		add(e, "ceiling", decimal(*a.Ceiling))
	}
}

func (w *writer) name(field, name string) string {
	w.check(validName(name), `%s %.60q must not be empty or hold white space, ",", "<" or "&"`, field, name)
	return name
}

func (w *writer) list(field string, items []string) string {
	quoted := slices.Clone(items)
	for i, item := range items {
		w.check(!strings.Contains(item, `"`), "<%s>: %.60q may not hold a double quote", field, item)
		if strings.ContainsAny(item, " \t\r\n") {
			quoted[i] = `"` + item + `"`
		}
	}
	return strings.Join(quoted, " ")
}

func (w *writer) point(field string, p Point) string {
	w.check(p.inRange(), "<%s>: %g,%g is not a latitude within ±90 and a longitude within ±180", field, p.Lat, p.Lon)
	return decimal(p.Lat) + "," + decimal(p.Lon)
}

func decimal(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

// add writes one element for each text that is not empty.
func add(parent *etree.Element, name string, texts ...string) {
	for _, text := range texts {
		if text != "" {
			parent.CreateElement(name).SetText(text)
		}
	}
}

func addTime(parent *etree.Element, name string, t time.Time) {
	if !t.IsZero() {
		add(parent, name, formatTime(t))
	}
}

func addPairs(parent *etree.Element, name string, pairs []Pair) {
	for _, p := range pairs {
		e := parent.CreateElement(name)
		e.CreateElement("valueName").SetText(p.ValueName)
		e.CreateElement("value").SetText(p.Value)
	}
}
