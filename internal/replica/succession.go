package replica

import (
	"cmp"
	"slices"

	"alertnet/clock"
	"alertnet/internal/event"
	"alertnet/strongops"
)

// Whoever holds a log's first event holds the log that it continues. So rows,
// first events and cuts name only the last log of each life, and the reader adds
// the rest. An old log can then leave the rows and the base, but for its ID: a site
// that prunes later, or refills from one that does, may still name it as a cause,
// and nothing else would tell it from a log that has yet to arrive.

// RememberedLogs bounds the succeeded logs that a base holds in full. They are kept only for
// the sake of old disks and backups, which still name them.
const RememberedLogs = 1024

// succession links the logs of a life that began from level 2 on.
type succession struct {
	// parent is continued by this log, from its event parentSeq.
	parent    *logState
	parentSeq uint64
	// successor is the first log that continued this one, in the view succeededIn.
	successor   *logState
	succeededIn uint64
}

func (l *logState) follow(parent *logState, seq uint64) {
	l.parent, l.parentSeq = parent, seq
	parent.successor = cmp.Or(parent.successor, l)
}

func (l *logState) first() clock.Dot { return clock.Dot{Origin: l.index, Seq: 1} }

// impliedBy reports whether a row's entry for l follows from its other entries.
func (l *logState) impliedBy(row clock.Vector) bool {
	return l.successor != nil && row.Has(l.successor.first()) && row.At(l.index) <= l.successor.parentSeq
}

// infers reports whether the peer can work out a row's entry for a log by itself.
func (l *link) infers(log *logState, row clock.Vector) bool {
	return log.impliedBy(row) && (l.row.Has(log.successor.first()) || l.assumed.Has(log.successor.first()))
}

// withImplied appends to entries what they imply and row lacks.
func (g *lineage) withImplied(row clock.Vector, entries []clock.Dot) []clock.Dot {
	for _, entry := range entries {
		for l := g.logs[entry.Origin]; entry.Seq > 0 && l.parent != nil; l = l.parent {
			parent := clock.Dot{Origin: l.parent.index, Seq: l.parentSeq}
			if row.Has(parent) {
				break
			}
			entries = append(entries, parent)
		}
	}
	return entries
}

// raise makes a row count the entries and what they imply.
func (g *lineage) raise(row *clock.Vector, entries ...clock.Dot) {
	for _, entry := range g.withImplied(*row, entries) {
		row.Raise(entry)
	}
}

// succeed links two logs, and completes the rows that named the later one before we knew what it implies.
func (r *Replica) succeed(parent *logState, seq uint64, l *logState) {
	if parent.successor == nil {
		parent.succeededIn = r.view.Number
	}
	l.follow(parent, seq)
	for _, logs := range r.open {
		for _, other := range logs {
			if row := r.matrix.Reported(other.index); row.Has(l.first()) {
				r.matrix.Report(other.index, r.withImplied(row, []clock.Dot{l.first()}))
			}
		}
	}
	for _, link := range r.links {
		if link.row.Has(l.first()) {
			r.raise(&link.row, l.first())
		}
	}
}

// Complete returns a cut with all that it implies. Logs unknown here are left out.
func (r *Replica) Complete(cut []event.ID) []event.ID { return r.ids(r.completed(cut)) }

// Shorten returns a cut without what it implies. Logs unknown here are left as they are.
func (r *Replica) Shorten(cut []event.ID) []event.ID {
	row := r.completed(cut)
	return slices.DeleteFunc(slices.Clone(cut), func(id event.ID) bool {
		l := r.byID[id.Log]
		return l != nil && l.impliedBy(row)
	})
}

func (r *Replica) completed(cut []event.ID) (row clock.Vector) {
	for _, id := range cut {
		if r.byID[id.Log] != nil {
			r.raise(&row, r.dot(id))
		}
	}
	return row
}

// Forget leaves all but the newest few succeeded logs out of the base, other than
// those that are needed. Call it just before WriteBase.
func (r *Replica) Forget(remember int, needed func(log uint64) bool) {
	succeeded := slices.DeleteFunc(slices.Clone(r.logs), func(l *logState) bool {
		return !l.impliedBy(r.matrix.Principal()) || slices.Contains(r.members, l) || needed(l.id) ||
			slices.ContainsFunc(r.order.Waiting(), func(op strongops.Operation) bool { return op.Event.Origin == l.index })
	})
	if len(succeeded) <= remember {
		return
	}
	slices.SortStableFunc(succeeded, func(a, b *logState) int { return cmp.Compare(a.succeededIn, b.succeededIn) })
	for _, l := range succeeded[:len(succeeded)-remember] {
		r.bygone[l.id] = true
	}
	// Half of what is remembered is the margin for a disk that had a view, but not every start made during it.
	r.horizon = max(r.horizon, 1, succeeded[len(succeeded)-remember/2-1].succeededIn)
	for _, l := range r.logs {
		for l.parent != nil && r.bygone[l.parent.id] {
			l.parent, l.parentSeq = l.parent.parent, l.parent.parentSeq
		}
	}
}
