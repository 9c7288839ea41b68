package incident

import (
	"cmp"
	"slices"
	"time"

	"alertnet/internal/alert"
)

// A Warning is one statement by one sender, as far as it is in one incident.
type Warning struct {
	ID         alert.ID
	Live       bool
	Severity   alert.Severity
	Start, End time.Time
	// Current are its live alerts, the worst first, or else its last.
	Current     []alert.ID
	Count       int
	Title, Area string
}

// Warnings returns up to limit of an incident's warnings, the live and the worst first, and how many there are.
func (x *Index) Warnings(id alert.ID, limit int, now time.Time) (warnings []Warning, total int, err error) {
	defer x.store.Rescue(&err)
	start, err := x.find(id)
	if err != nil {
		return nil, 0, err
	}
	type gathered struct {
		tally
		root uint32
		live []uint32
	}
	at, byRoot := momentOf(now), map[uint32]*gathered{}
	var all []*gathered
	for i := range x.members(start) {
		root := x.warningOf(i)
		if byRoot[root] == nil {
			byRoot[root] = &gathered{tally: newTally(), root: root}
			all = append(all, byRoot[root])
		}
		g := byRoot[root]
		if g.add(&x.archive, i, at); x.at(i).live(at) {
			g.live = append(g.live, i)
		}
	}
	// An Ack, or an all-clear of nothing known, is history and no warning.
	all = slices.DeleteFunc(all, func(g *gathered) bool { return g.first == none })
	slices.SortFunc(all, func(a, b *gathered) int {
		if a.face != none && b.face != none {
			return x.worseFirst(a.face, b.face, at)
		}
		return cmp.Or(cmp.Compare(byteOf(a.face == none), byteOf(b.face == none)), x.causally(b.last, a.last))
	})
	for _, g := range all[:min(len(all), limit)] {
		w := Warning{ID: x.at(g.root).id, Live: g.face != none, Severity: g.severity, Start: g.start.time(), End: max(g.start, g.end).time(), Count: g.count}
		if slices.SortFunc(g.live, func(i, j uint32) int { return x.worseFirst(i, j, at) }); !w.Live {
			w.Severity, g.live = g.peak, []uint32{g.last}
		}
		for _, i := range g.live[:min(len(g.live), limit)] {
			w.Current = append(w.Current, x.at(i).id)
		}
		if w.Title, w.Area, err = x.titleAndArea(firstOf(g.face, g.first), at); err != nil {
			return nil, 0, err
		}
		warnings = append(warnings, w)
	}
	return warnings, len(all), nil
}

// A LiveAlert is a message that warns now or later.
type LiveAlert struct {
	ID, Warning alert.ID
	Position    uint64
	// Revision changes when a block lapses or a place is taken over.
	Revision uint32
	Remainder
}

// Live returns an incident's live alerts, the worst first. It takes no load.
func (x *Index) Live(id alert.ID, now time.Time) (live []LiveAlert) {
	defer x.store.Rescue(nil)
	start, at := x.number(id), momentOf(now)
	if start == none {
		return nil
	}
	var found []uint32
	for i := range x.members(start) {
		if x.at(i).live(at) {
			found = append(found, i)
		}
	}
	if len(found) == 0 {
		return nil
	}
	// Sorting a vast flood in full would cost more than all the rest.
	worst := slices.Index(found, slices.MinFunc(found, func(i, j uint32) int { return x.worseFirst(i, j, at) }))
	found[0], found[worst] = found[worst], found[0]
	keys := make([]uint64, len(found)-1)
	for n, i := range found[1:] {
		keys[n] = uint64(alert.Extreme-x.lookAt(i, at).severity)<<32 | uint64(none-x.at(i).rank)
	}
	slices.Sort(keys)
	for n, key := range keys {
		found[n+1] = x.order.At(none - uint32(key)).step
	}
	live = make([]LiveAlert, 0, len(found))
	for _, i := range found {
		r, rest := x.at(i), x.remainderOf(i)
		live = append(live, LiveAlert{r.id, x.at(x.warningOf(i)).id, r.position, uint32(x.lookAt(i, at).from)<<8 | uint32(len(rest.gone)), rest})
	}
	return live
}

// News returns how many alerts among an incident's last, beyond the count that a person
// saw, begin a warning or make one worse or wider.
func (x *Index) News(id alert.ID, seen int, now time.Time) (news int) {
	defer x.store.Rescue(nil)
	start, at := x.number(id), momentOf(now)
	if start == none {
		return 0
	}
	// The person's screen showed what had been delivered here.
	members := slices.Sorted(x.members(start))
	if seen >= len(members) {
		return 0
	}
	worst, earlier := map[uint32]alert.Severity{}, map[uint32][]uint32{}
	for _, i := range members[:seen] {
		if r, warning := x.at(i), x.warningOf(i); r.warns() && at < r.end && (!r.ended() || r.endedBy >= members[seen]) {
			worst[warning], earlier[warning] = max(worst[warning], r.severity), append(earlier[warning], i)
		}
	}
	for _, i := range members[seen:] {
		if warning := x.warningOf(i); x.at(i).live(at) && (earlier[warning] == nil || x.at(i).severity > worst[warning] || x.spreads(i, earlier[warning])) {
			news++
		}
	}
	return news
}
