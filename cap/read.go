package cap

import (
	"cmp"
	"slices"
	"strings"

	"github.com/beevik/etree"
)

// Read finds every alert in data: a lone alert, several one after another, or
// alerts at any depth of a feed or envelope.
//
// An alert that is refused leaves a Problem of level "error" and does not stop
// the others. The error is non-nil only when there is no usable alert; it is
// then among the Problems too.
func Read(data []byte, o Options) (Result, error) {
	r := reader{report: report{strict: o.Strict}}
	if !r.readOrdinary(data) {
		r.readAny(data)
	}
	return r.result()
}

// A reader holds the state of one Read.
type reader struct {
	report
	documents []Document
	alerts    int  // how many were found, usable or not
	rootAlert bool // one of them had no element around it
	embedding int  // how many times this input was itself escaped or encoded

	originalSize int // of the input before it was decoded

	prolog []string                                   // the processing instructions before the root, which a signature covers
	parsed func(root *etree.Element, prolog []string) // if set, is shown each alert's tree
}

func (r *reader) result() (Result, error) {
	slices.SortStableFunc(r.problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	result := Result{Documents: r.documents, Problems: r.problems}
	if len(r.documents) == 0 {
		return result, r.cause
	}
	return result, nil
}

// readAny is the general reader. It decodes the text, mends each alert into
// well-formed XML and parses that with etree.
func (r *reader) readAny(data []byte) {
	if len(data) > MaxInputBytes {
		r.refuse(0, "the input is %w: the limit is %d MiB", ErrTooLarge, MaxInputBytes>>20)
		return
	}
	r.decode(data)
	if strings.TrimSpace(r.text) == "" {
		r.forget()
		r.refuse(0, "%w", ErrEmpty)
		return
	}
	r.readText(data)
}

// readText reads r.text. A lone alert keeps original as its bytes, unless that is nil.
func (r *reader) readText(original []byte) {
	r.originalSize = len(original)
	w := newWalker(r)
	if err := w.run(); err != nil {
		r.documents = nil
		r.forget()
		r.refuse(w.lex.pos, "%w", err)
		return
	}
	switch {
	case r.alerts == 0 && w.rootName == "":
		r.forget()
		r.refuse(0, "%w found: the input is not XML", ErrNoAlert)
	case r.alerts == 0:
		r.forget()
		r.refuse(w.rootPos, "%w found: <%.40s> holds no CAP <alert> element", ErrNoAlert, w.rootName)
	case r.strict && r.flaws > 0:
		r.documents = nil
	case r.alerts == 1 && r.rootAlert && len(original) > MaxAlertBytes:
		r.documents = nil
		r.forget()
		r.refuseOversize(w.rootPos)
	case r.alerts == 1 && r.rootAlert && original != nil && len(r.documents) == 1:
		r.documents[0].Bytes = original
	}
}

func (r *reader) refuseOversize(pos int) {
	r.refuse(pos, "the alert is %w: the limit is %d MiB", ErrTooLarge, MaxAlertBytes>>20)
}

// keep builds the alert that nodes describe and keeps it unless it is refused.
func (r *reader) keep(nodes []node, namespace string, document []byte) {
	before := r.errors
	b := builder{report: &r.report, nodes: nodes}
	if alert := b.alert(namespace); r.errors == before {
		r.documents = append(r.documents, Document{Alert: alert, Bytes: document})
	}
}
