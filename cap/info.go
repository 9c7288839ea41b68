package cap

import (
	"slices"
	"strings"
)

const defaultLanguage = "en-US"

// info fills in one block, and returns where its <expires> stands.
func (b *builder) info(block *sequence, info *Info) (expiresPos int) {
	info.Language = defaultLanguage
	e := block.enter(infoRules)
	for e.scan() {
		switch e.name {
		case "language":
			info.Language = b.language(&e.element)
		case "category":
			info.Category = appendText(info.Category, b.choose(&e.element, "Other"))
		case "event":
			info.Event = e.text()
		case "responseType":
			info.ResponseType = appendText(info.ResponseType, b.choose(&e.element, ""))
		case "urgency":
			info.Urgency = b.choose(&e.element, "Unknown")
		case "severity":
			info.Severity = b.choose(&e.element, "Unknown")
		case "certainty":
			if info.Certainty = b.choose(&e.element, "Unknown"); info.Certainty == "Very Likely" {
				info.Certainty = "Likely" // as the later standards say to read it
			}
		case "audience":
			info.Audience = e.text()
		case "eventCode":
			info.EventCode = b.appendPair(info.EventCode, &e)
		case "effective":
			info.Effective = b.time(&e.element)
		case "onset":
			info.Onset = b.time(&e.element)
		case "expires":
			info.Expires, expiresPos = b.time(&e.element), e.pos
		case "senderName":
			info.SenderName = e.text()
		case "headline":
			info.Headline = e.text()
		case "description":
			info.Description = e.text()
		case "instruction":
			info.Instruction = e.text()
		case "web":
			info.Web = b.uri(&e.element)
		case "contact":
			info.Contact = e.text()
		case "parameter":
			info.Parameter = b.appendPair(info.Parameter, &e)
		case "resource":
			info.Resource = append(sized(b, &e, info.Resource), b.resource(&e))
		case "area":
			info.Area = append(sized(b, &e, info.Area), b.area(&e))
		}
	}
	return expiresPos
}

// appendPair reads an event code, a parameter or a geocode, and leaves out an empty one.
func (b *builder) appendPair(list []Pair, e *sequence) []Pair {
	var p Pair
	if n := &b.nodes[e.index]; int(n.end) == e.index+1 && (b.version == v10 || !blank(n.text)) {
		b.checkAttribute(n, b.version == v10)
		if b.version != v10 {
			b.invalid(e.pos, "read as name=value", "<%s> holds text, not <valueName> and <value>", e.name)
		}
		name, value, named := strings.Cut(n.text, "=")
		if !named {
			name, value = "", name
		}
		p = Pair{strings.TrimSpace(name), strings.TrimSpace(value)}
	} else {
		if b.version == v10 {
			b.invalid(e.pos, "", "<%s> holds elements, where CAP 1.0 has name=value", e.name)
		}
		part := e.enter(pairRules)
		for part.scan() {
			if part.name == "value" {
				p.Value = part.text()
			} else {
				p.ValueName = part.text()
			}
		}
	}
	if p.Value == "" && (p.ValueName == "" || e.name == "geocode") {
		return list
	}
	return append(sized(b, e, list), p)
}

// sized gives a new list room for the current element and all its namesakes,
// since growing a long one would hold two copies.
func sized[T any](b *builder, e *sequence, list []T) []T {
	if list == nil {
		return slices.Grow(list, b.count(e.first-1, e.name))
	}
	return list
}

func (b *builder) resource(block *sequence) (r Resource) {
	e := block.enter(resourceRules)
	for e.scan() {
		switch e.name {
		case "resourceDesc":
			r.ResourceDesc = e.text()
		case "mimeType":
			r.MimeType = e.text()
		case "size":
			r.Size = b.size(&e.element)
		case "uri":
			r.URI = b.uri(&e.element)
		case "derefUri":
			r.DerefURI = e.text()
		case "digest":
			r.Digest = e.text()
		}
	}
	return r
}

func (b *builder) area(block *sequence) (a Area) {
	ceilingPos := 0
	e := block.enter(areaRules)
	for e.scan() {
		switch e.name {
		case "areaDesc":
			a.AreaDesc = e.text()
		case "polygon":
			if ring := b.polygon(&e.element); len(ring) > 0 {
				a.Polygon = append(sized(b, &e, a.Polygon), ring)
			}
		case "circle":
			if circle, ok := b.circle(&e.element); ok {
				a.Circle = append(sized(b, &e, a.Circle), circle)
			}
		case "geocode":
			a.Geocode = b.appendPair(a.Geocode, &e)
		case "altitude":
			a.Altitude = b.height(&e.element)
		case "ceiling":
			a.Ceiling, ceilingPos = b.height(&e.element), e.pos
		}
	}
	switch {
	case a.Ceiling == nil:
	case a.Altitude == nil:
		b.warn(ceilingPos, "<ceiling> is given without <altitude>")
	case *a.Ceiling < *a.Altitude:
		b.warn(ceilingPos, "<ceiling> is below <altitude>")
	}
	return a
}
