package cap

import (
	"strings"

	"github.com/beevik/etree"
)

const (
	signatureNamespace = "http://www.w3.org/2000/09/xmldsig#"
	instanceNamespace  = "http://www.w3.org/2001/XMLSchema-instance"

	// typedAsString stands for xsi:type="xs:string", which is valid on plain text.
	typedAsString = "xsi:type"
)

// A node is one element of an alert. Both readers list them in document
// order, so the descendants of nodes[i] are nodes[i+1 : nodes[i].end].
type node struct {
	name  string // without its prefix
	text  string // before the first child
	tail  string // after the end tag, before the next tag
	attr  string // the first attribute that the schema does not expect
	pos   int32
	end   int32
	space space
}

// space says how an element's namespace relates to its alert's.
type space uint8

const (
	ownSpace space = iota
	signatureSpace
	foreignSpace
)

// keepMended parses a mended alert with etree and builds it.
func (r *reader) keepMended(m *mended) {
	// A lone alert is kept, and so measured, as it came.
	lone := m.depth == 1 && r.alerts == 1 && r.originalSize > 0 && r.originalSize <= MaxAlertBytes
	if len(m.positions) > maxElements {
		r.refuse(m.pos, "the alert is %w: the limit is %d elements", ErrTooLarge, maxElements)
		return
	}
	if m.oversize || !lone && len(m.xml) > MaxAlertBytes {
		r.refuseOversize(m.pos)
		return
	}
	document := m.document()
	if !lone && len(document) > MaxAlertBytes {
		r.refuseOversize(m.pos)
		return
	}
	root, err := parseTree(document)
	if err != nil {
		r.refuse(m.pos, "the alert's XML is beyond repair: %w", err)
		return
	}
	if r.parsed != nil {
		r.parsed(root, r.prolog)
	}
	f := flattener{own: m.namespace, positions: m.positions, nodes: make([]node, 0, len(m.positions))}
	f.add(root, nil)
	r.keep(f.nodes, m.namespace, document)
}

func parseTree(document []byte) (*etree.Element, error) {
	tree := etree.NewDocument()
	if err := tree.ReadFromBytes(document); err != nil {
		return nil, err
	}
	return tree.Root(), nil
}

// A flattener lists the elements of a tree as nodes.
type flattener struct {
	own       string
	positions []int32
	nodes     []node
}

// scope is the namespaces that one element declares, inside those of its ancestors.
type scope struct {
	outer    *scope
	declared map[string]string
}

func (s *scope) enter(e *etree.Element) *scope {
	var declared map[string]string
	for _, a := range e.Attr {
		if prefix, ok := (attribute{name: a.FullKey()}).declares(); ok {
			if declared == nil {
				declared = map[string]string{}
			}
			declared[prefix] = a.Value
		}
	}
	if declared == nil {
		return s
	}
	return &scope{s, declared}
}

func (s *scope) resolve(prefix string) string {
	for ; s != nil; s = s.outer {
		if namespace, ok := s.declared[prefix]; ok {
			return namespace
		}
	}
	return ""
}

func (f *flattener) add(e *etree.Element, in *scope) {
	in = in.enter(e)
	self := len(f.nodes)
	n := node{name: e.Tag, pos: f.positions[self], attr: unexpectedAttribute(e, in)}
	switch in.resolve(e.Space) {
	case f.own:
	case signatureNamespace:
		n.space = signatureSpace
	default:
		n.space = foreignSpace
	}
	f.nodes = append(f.nodes, n)

	var run []string // comments and CDATA split one text into several
	previous := -1
	flush := func() {
		if previous < 0 {
			f.nodes[self].text = strings.Join(run, "")
		} else {
			f.nodes[previous].tail = strings.Join(run, "")
		}
		run = run[:0]
	}
	for _, child := range e.Child {
		switch child := child.(type) {
		case *etree.CharData:
			run = append(run, child.Data)
		case *etree.Element:
			flush()
			previous = len(f.nodes)
			f.add(child, in)
		}
	}
	flush()
	f.nodes[self].end = int32(len(f.nodes))
}

func unexpectedAttribute(e *etree.Element, in *scope) (name string) {
	for _, a := range e.Attr {
		if _, ok := (attribute{name: a.FullKey()}).declares(); ok {
			continue
		}
		instance := a.Space != "" && in.resolve(a.Space) == instanceNamespace
		switch prefix, local := splitName(a.Value); {
		case instance && (a.Key == "schemaLocation" || a.Key == "noNamespaceSchemaLocation"):
		case instance && a.Key == "type" && local == "string" && in.resolve(prefix) == "http://www.w3.org/2001/XMLSchema":
			name = typedAsString
		case instance && a.Key == "type":
			return "type"
		default:
			return a.FullKey()
		}
	}
	return name
}
