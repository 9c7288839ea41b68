package cap

import (
	"slices"
	"strings"
	"sync"
)

// maxPooledNodes keeps one huge alert from holding on to its memory.
const maxPooledNodes = 4096

var nodePool = sync.Pool{New: func() any { return new([]node) }}

// readOrdinary is the fast reader, for a lone, well-formed UTF-8 alert with
// only plain tags and text in it. On anything else it returns false, having
// changed nothing. It must give exactly what readAny gives.
func (r *reader) readOrdinary(data []byte) bool {
	if len(data) > MaxAlertBytes {
		return false
	}
	text := strings.TrimPrefix(string(data), byteOrderMark)
	lex := lexer{text: text}
	root, namespace := ordinaryRoot(&lex)
	if namespace == "" || !allowedText(text) || strings.Contains(text, "]]>") {
		return false
	}
	pooled := nodePool.Get().(*[]node)
	nodes, ok := ordinaryNodes(roomForNodes((*pooled)[:0], text), text, root)
	if ok {
		r.setText(text)
		r.keep(nodes, namespace, data)
	}
	if cap(nodes) <= maxPooledNodes {
		clear(nodes)
		*pooled = nodes
		nodePool.Put(pooled)
	}
	return ok
}

// roomForNodes sizes a large alert's list at once, since growing it would hold two copies.
func roomForNodes(nodes []node, text string) []node {
	const large = 256 << 10
	if len(text) < large {
		return nodes
	}
	return slices.Grow(nodes, min(strings.Count(text, "<")-strings.Count(text, "</"), maxElements))
}

// ordinaryRoot passes the prolog. It returns no namespace unless an alert of a known version follows.
func ordinaryRoot(lex *lexer) (root token, namespace string) {
	for root = lex.next(); root.kind != tokenOpen; root = lex.next() {
		switch {
		case root.sloppy:
			return root, ""
		case root.kind == tokenDeclaration && root.pos == 0:
		case root.kind == tokenComment, root.kind == tokenInstruction:
		case root.kind != tokenText || !blank(root.raw):
			return root, ""
		}
	}
	prefix, local := splitName(root.name)
	if name, _ := declaredEncoding(lex.text[:root.pos]); name != "" && !strings.EqualFold(name, "UTF-8") ||
		root.sloppy || root.selfClose || local != "alert" {
		return root, ""
	}
	for _, a := range root.attrs {
		declared, ok := a.declares()
		if !ok {
			return root, ""
		}
		if declared == prefix && versionOf(a.value) != 0 {
			namespace = a.value
		}
	}
	return root, namespace
}

// ordinaryNodes lists the elements of an alert that all have the root's prefix and no attribute.
func ordinaryNodes(nodes []node, text string, root token) (_ []node, ok bool) {
	prefix := strings.TrimSuffix(root.name, "alert")
	carriageReturns, ampersand := strings.IndexByte(text, '\r') >= 0, indexFrom(text, 0, '&')
	var open [8]int32
	depth, closed := 1, int32(-1)
	nodes = append(nodes, node{name: "alert", pos: int32(root.pos)})
	for i := root.pos + len(root.raw); len(nodes) < maxElements; {
		// Indentation is too short to be worth a call.
		pos := skipSpace(text, i)
		if pos < len(text) && text[pos] != '<' {
			pos = indexFrom(text, pos, '<')
		}
		if pos+1 >= len(text) {
			break
		}
		run := text[i:pos]
		if carriageReturns || ampersand < pos {
			if ampersand < pos {
				ampersand = indexFrom(text, pos, '&')
			}
			var bad int
			if run, bad = unescape(run); bad >= 0 {
				break
			}
		}
		if closed < 0 {
			nodes[len(nodes)-1].text = run
		} else {
			nodes[closed].tail = run
		}
		tag, closing := text[pos+1:], text[pos+1] == '/'
		if closing {
			tag = tag[1:]
		}
		if prefix != "" {
			if tag, ok = strings.CutPrefix(tag, prefix); !ok {
				break
			}
		}
		if closing {
			closed = open[depth-1]
			name := nodes[closed].name
			if len(tag) <= len(name) || tag[len(name)] != '>' || tag[:len(name)] != name {
				break
			}
			nodes[closed].end = int32(len(nodes))
			i = len(text) - len(tag) + len(name) + 1
			if depth--; depth == 0 {
				return nodes, blank(text[i:])
			}
			continue
		}
		end := 0
		for end < len(tag) && isAlpha(tag[end]) {
			end++
		}
		self := int32(len(nodes))
		nodes = append(nodes, node{})
		n := &nodes[self]
		n.name, n.pos, n.end = tag[:end], int32(pos), self+1
		switch rest := tag[end:]; {
		case end == 0 || isVoid(tag[:end]) || depth == len(open):
			return nodes, false
		case rest != "" && rest[0] == '>':
			open[depth], closed = self, -1
			depth++
			i = len(text) - len(rest) + 1
		case strings.HasPrefix(rest, "/>"), strings.HasPrefix(rest, " />"):
			closed, i = self, len(text)-len(rest)+through(rest, 0, ">")
		default:
			return nodes, false
		}
	}
	return nodes, false
}

// indexFrom returns where c next stands in text, or the text's length.
func indexFrom(text string, from int, c byte) int {
	if i := strings.IndexByte(text[from:], c); i >= 0 {
		return from + i
	}
	return len(text)
}
