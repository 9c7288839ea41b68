package incident

import (
	"slices"

	"alertnet/internal/alert"
)

// operators holds the operators' decisions. They may name alerts that have not
// arrived, or were pruned.
type operators struct {
	decisions map[alert.ID][]*decision // merges and splits, by each alert that they name
	closures  map[alert.ID]*closure    // the latest that names each alert
	// splitOff gives the latest split that names a record or one that it
	// references, however indirectly.
	splitOff map[uint32]*decision
}

func newOperators() operators {
	return operators{map[alert.ID][]*decision{}, map[alert.ID]*closure{}, map[uint32]*decision{}}
}

type decision struct {
	Action
	stamp Stamp
	moved []uint32 // by a split; a later one may have moved them on
}

// overrules reports whether d is later than a split, which may be nil.
func (d *decision) overrules(split *decision) bool {
	return split == nil || d.stamp.compare(split.stamp) > 0
}

type closure struct {
	terms
	stamp   Stamp
	reopens bool
}

func (c *closure) orLater(o *closure) *closure {
	if c == nil || o.stamp.compare(c.stamp) > 0 {
		return o
	}
	return c
}

// Apply takes a delivered action. Different actions must have different stamps.
// It returns the action, whose alerts resolve to the incidents that it changed.
func (x *Index) Apply(stamp Stamp, action []byte) (Action, error) {
	a, err := ParseAction(action)
	if err != nil {
		return Action{}, err
	}
	d := &decision{Action: a, stamp: stamp}
	for _, id := range a.Alerts {
		if a.Verb == Close || a.Verb == Reopen {
			x.closures[id] = x.closures[id].orLater(&closure{a.terms, stamp, a.Verb == Reopen})
		} else if !slices.ContainsFunc(x.decisions[id], func(o *decision) bool { return o.stamp == stamp && o != d }) {
			x.decisions[id] = append(x.decisions[id], d)
		}
	}
	for _, id := range a.Alerts {
		if i := x.number(id); i != none {
			x.followOperators(i)
			x.linkByOperators(i)
		}
	}
	x.regroup()
	x.absorbed = nil
	a.Alerts = slices.Clone(a.Alerts)
	return a, nil
}

func (x *Index) isSplitOff(i uint32) bool { return len(x.splitOff) > 0 && x.splitOff[i] != nil }

// followOperators applies the closes and splits that bear on a record.
func (x *Index) followOperators(i uint32) {
	r := x.at(i)
	if c := x.closures[r.id]; c != nil {
		r.traits |= closer
		if large := x.tallies[x.root(i)]; large != nil {
			large.closure = large.closure.orLater(c)
		}
	}
	for _, d := range x.decisions[r.id] {
		if d.Verb == Split {
			x.move(i, d)
		}
	}
	if len(x.splitOff) == 0 {
		return
	}
	for _, target := range x.targets(i) {
		if split := x.splitOff[target]; split != nil {
			x.move(i, split)
		}
	}
}

func (x *Index) move(start uint32, split *decision) {
	x.descend(start, func(i uint32) bool {
		if !split.overrules(x.splitOff[i]) {
			return false
		}
		x.splitOff[i], split.moved = split, append(split.moved, i)
		// A lone record has no links to lose, and its caller links it.
		if i != start || x.at(i).parent != -1 {
			x.stale = append(x.stale, i)
		}
		return true
	})
}

// descend visits a record and, while enter allows, those that reference it.
func (x *Index) descend(start uint32, enter func(uint32) bool) {
	for waiting := []uint32{start}; len(waiting) > 0; waiting = waiting[1:] {
		if enter(waiting[0]) {
			for m := range x.referrers(waiting[0]) {
				waiting = append(waiting, m.from)
			}
		}
	}
}

// linkByOperators joins a record to those split off or merged with it.
func (x *Index) linkByOperators(i uint32) {
	if split := x.splitOff[i]; split != nil {
		if n := slices.IndexFunc(split.moved, func(j uint32) bool { return j != i && x.splitOff[j] == split }); n >= 0 {
			x.join(i, split.moved[n])
		}
	}
	for _, d := range x.decisions[x.at(i).id] {
		if !x.merges(d, i) {
			continue
		}
		for _, id := range d.Alerts {
			if j := x.number(id); j != none && x.merges(d, j) {
				x.join(i, j)
			}
		}
	}
}

// merges reports whether a decision that names a record is a merge that no
// later split has undone.
func (x *Index) merges(d *decision, i uint32) bool {
	return d.Verb == Merge && d.overrules(x.splitOff[i])
}
