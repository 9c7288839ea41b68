package cap

import (
	"maps"
	"slices"
	"strings"
)

const xmlDeclaration = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"

// mended is one alert being copied out of its input as well-formed XML. What
// was well-formed already is copied as it stands, so that a signature holds.
// The methods that write do nothing on nil, which is "outside any alert".
type mended struct {
	pos, depth int
	namespace  string
	xml        []byte
	nameEnd    int               // in xml, of the alert's own name
	positions  []int32           // in the input, of each element in document order
	inherited  map[string]string // namespaces that the wrapper declares, by prefix
	lastClosed string

	oversize  bool
	unbound   bool // an undeclared prefix was reported
	restarted bool // an XML declaration was met inside
	abandoned bool // it was refused as incomplete
}

func (m *mended) full() bool {
	if m == nil {
		return true
	}
	m.oversize = m.oversize || len(m.xml) > MaxInputBytes || len(m.positions) > maxElements
	return m.oversize
}

func (m *mended) write(raw string) {
	if !m.full() {
		m.xml = append(m.xml, raw...)
	}
}

func (m *mended) openTag(t token) {
	if m.full() {
		return
	}
	if len(m.positions) == 0 {
		m.nameEnd = 1 + len(t.name)
	}
	m.positions, m.lastClosed = append(m.positions, int32(t.pos)), ""
	if !t.sloppy {
		m.write(t.raw)
		return
	}
	m.write("<" + t.name)
	for _, a := range t.attrs {
		m.xml = appendAttribute(m.xml, a.name, a.value)
	}
	if t.selfClose {
		m.write("/")
	}
	m.write(">")
}

func appendAttribute(out []byte, name, value string) []byte {
	out = append(out, " "+name+`="`...)
	return append(appendEscaped(out, value), '"')
}

func (m *mended) closeTag(name string) {
	if !m.full() {
		m.xml = append(append(append(m.xml, "</"...), name...), '>')
		m.lastClosed = name
	}
}

func (m *mended) characters(t token, text string) {
	// Text can follow text when something between them was left out, and the
	// two must not join into "]]>".
	joins := len(m.xml) > 0 && m.xml[len(m.xml)-1] == ']'
	if !t.sloppy && !joins {
		m.write(t.raw)
	} else if !m.full() {
		m.xml = appendEscaped(m.xml, text)
	}
	if !blank(text) && !strings.HasPrefix(t.raw, "</") { // half of the last end tag is no content
		m.lastClosed = ""
	}
}

func (m *mended) inherit(prefix, namespace string) {
	if m.inherited == nil {
		m.inherited = map[string]string{}
	}
	m.inherited[prefix] = namespace
}

// endsWhole reports whether the last thing copied was a complete block.
func (m *mended) endsWhole() bool {
	_, local := splitName(m.lastClosed)
	return local == "info" || local == "Signature"
}

// document returns the alert as a document of its own.
func (m *mended) document() []byte {
	out := make([]byte, 0, len(xmlDeclaration)+len(m.xml)+1)
	out = append(append(out, xmlDeclaration...), m.xml[:m.nameEnd]...)
	for _, prefix := range slices.Sorted(maps.Keys(m.inherited)) {
		out = appendAttribute(out, strings.TrimSuffix("xmlns:"+prefix, ":"), m.inherited[prefix])
	}
	return append(append(out, m.xml[m.nameEnd:]...), '\n')
}
