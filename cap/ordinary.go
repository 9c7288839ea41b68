package cap

import (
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
	var attrs [4]attribute
	lex := lexer{text: text, attrs: attrs[:0]}
	root, namespace := ordinaryRoot(&lex)
	if namespace == "" || !allowedText(text) || strings.Contains(text, "]]>") {
		return false
	}
	pooled := nodePool.Get().(*[]node)
	nodes, ok := ordinaryNodes((*pooled)[:0], text, root)
	if ok {
		r.setText(text)
		r.keep(nodes, namespace, data)
	}
	if len(nodes) <= maxPooledNodes {
		clear(nodes)
		*pooled = nodes
		nodePool.Put(pooled)
	}
	return ok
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
	escapes := strings.IndexByte(text, '&') >= 0 || strings.IndexByte(text, '\r') >= 0
	var open [8]int32
	depth, closed := 1, int32(-1)
	nodes = append(nodes, node{name: "alert", pos: int32(root.pos)})
	for i := root.pos + len(root.raw); len(nodes) < maxElements; {
		size := strings.IndexByte(text[i:], '<')
		if size < 0 {
			break
		}
		run := text[i : i+size]
		if escapes {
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
		pos := i + size
		tag, closing := strings.CutPrefix(text[pos+1:], "/")
		if tag, ok = strings.CutPrefix(tag, prefix); !ok {
			break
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
		nodes = append(nodes, node{name: tag[:end], pos: int32(pos), end: self + 1})
		switch rest := tag[end:]; {
		case end == 0 || isVoid(tag[:end]) || depth == len(open):
			return nodes, false
		case strings.HasPrefix(rest, ">"):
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
