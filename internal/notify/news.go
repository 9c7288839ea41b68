package notify

import (
	"cmp"
	"slices"

	"alertnet/internal/alert"
)

const (
	// maxNamed bounds the blocks that one notice names. Further ones go in further notices.
	maxNamed = 20
	// maxNamedBytes bounds their titles and areas likewise, since chat services refuse long texts.
	maxNamedBytes = 1200
)

// An item is a block that a receiver has not been told of.
type item struct {
	*block
	kind Kind
	// where names the places that are news.
	where string
}

// coverage is empty unless the block passes the receiver's filter.
func (b *block) coverage() coverage {
	c := coverage{}
	for _, p := range b.places {
		if b.passes {
			c[p] = b.severity
		}
	}
	return c
}

// pages reports whether the block passes the receiver's filter, and no silence covers it.
func (b *block) pages() bool { return b.passes && !b.of.silenced }

// claim ranks a block that pages above one that is silenced, and that above one that the filter stops.
func (b *block) claim() int {
	switch {
	case b.pages():
		return 2
	case b.passes:
		return 1
	}
	return 0
}

// top returns the worst block in the receiver's area, of those with the best claim to be told.
func (v *view) top(receiver string) (top *block) {
	for _, r := range v.alerts {
		for _, b := range r.blocks[receiver] {
			if top == nil || cmp.Or(cmp.Compare(b.claim(), top.claim()), cmp.Compare(b.severity, top.severity)) > 0 {
				top = b
			}
		}
	}
	return top
}

// untold lists the blocks with news for a receiver, the worst first, and among equals in the site's order.
func (w *watch) untold(v *view, receiver string) (blocks []*block) {
	if len(v.fresh) == 0 {
		return nil
	}
	for _, r := range v.alerts {
		if !v.fresh[r] || r.silenced {
			continue
		}
		for _, b := range r.blocks[receiver] {
			told := w.warnings[r.Warning].told[receiver]
			if b.passes && slices.ContainsFunc(b.places, func(p place) bool { return !told.has(p, b.severity) }) {
				blocks = append(blocks, b)
			}
		}
	}
	slices.SortStableFunc(blocks, func(a, b *block) int { return cmp.Compare(b.severity, a.severity) })
	return blocks
}

// weigh says what is new in a block. Nothing is, if it translates one that has just been told.
func (w *watch) weigh(b *block, receiver string) (item, bool) {
	told := w.warnings[b.of.Warning].told[receiver]
	news := item{block: b, kind: Spread}
	if len(told) == 0 {
		news.kind = Added
	}
	var names []string
	for i, p := range b.places {
		was, known := told.at(p, b.severity)
		if known && was >= b.severity {
			continue
		}
		if names = append(names, b.names[i]); known {
			news.kind = Worse
		}
	}
	news.where = joinNames(names)
	return news, len(names) > 0
}

// take marks as told, and returns, as many of the blocks as fit in one notice. Unless mixed, they are news of one kind.
func (w *watch) take(blocks []*block, receiver string, mixed bool) (items []item, rest []*block) {
	size, places := 0, 0
	for i, b := range blocks {
		news, isNews := w.weigh(b, receiver)
		if !isNews {
			continue
		}
		size, places = size+len(b.title)+len(news.where), places+len(b.places)
		if len(items) > 0 && (len(items) == maxNamed || size > maxNamedBytes || places > maxPlaces || !mixed && news.kind != items[0].kind) {
			return items, blocks[i:]
		}
		items = append(items, news)
		w.tell(b.of.Warning, receiver, b.coverage())
	}
	return items, nil
}

// assume counts as told the blocks up to a severity, and returns the rest.
func (w *watch) assume(blocks []*block, receiver string, upTo alert.Severity) []*block {
	return slices.DeleteFunc(blocks, func(b *block) bool {
		if b.severity <= upTo {
			w.tell(b.of.Warning, receiver, b.coverage())
		}
		return b.severity <= upTo
	})
}

func coverageOf(items []item) map[string]coverage {
	told := map[string]coverage{}
	for _, news := range items {
		if told[news.of.Warning] == nil {
			told[news.of.Warning] = coverage{}
		}
		told[news.of.Warning].add(news.coverage())
	}
	return told
}
