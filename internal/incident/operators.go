package incident

import (
	"slices"

	"alertnet/internal/alert"
)

// deciding is the step for one decision.
type deciding struct {
	*fold
	*decision
	number uint32
}

func (f *fold) decide(number, rank uint32) {
	d := deciding{f, f.decisions.Edit(number), number}
	d.rank, d.stayer, d.touches = rank, none, none
	// It may name alerts that have been pruned.
	var named []uint32
	for n := range d.count {
		if i := f.number(f.named.At(d.first + n).ID); i != none && f.at(i).rank != none {
			named = append(named, i)
		}
	}
	if len(named) == 0 {
		return
	}
	d.concerned = d.groupsOf(named)
	switch byFirstRelease := d.count == 1; {
	case d.is(Merge):
		d.merge(named)
	case d.is(Split):
		d.split(named)
	case d.is(Close) && byFirstRelease:
		d.closeAsFirst(named[0])
	case d.is(Close):
		d.settle(named)
		d.close(named)
	case d.is(Reopen):
		if byFirstRelease {
			named = d.connected(named[0])
		}
		d.reopen(named)
	default:
		d.settle(named)
	}
	for _, i := range d.concerned {
		f.touch(i)
		d.touches = f.prepend(i, d.touches)
	}
}

// groupsOf returns one of the records for each of their incidents.
func (d deciding) groupsOf(records []uint32) (found []uint32) {
	seen := map[uint32]bool{}
	for _, i := range records {
		if group := d.at(i).group; !seen[group] {
			seen[group], found = true, append(found, i)
		}
	}
	return found
}

// settle makes what a person saw as one incident be one, and their own. Evidence that they
// had not seen may have joined it to another person's, or kept part of it apart.
func (d deciding) settle(named []uint32) {
	warnings := map[uint32]bool{}
	for _, i := range named {
		warnings[d.warningOf(i)] = true
	}
	isNamed := func(j uint32) bool { return warnings[d.warningOf(j)] }
	var loose []uint32
	home := uint32(none)
	for _, i := range d.groupsOf(named) {
		known := false
		if d.groupOf(i).has(settled) {
			for j := range d.members(i) {
				if known = d.at(j).has(pinned) && isNamed(j); known {
					break
				}
			}
		}
		switch {
		case known:
			home = i
			continue
		case d.groupOf(i).has(settled):
			if stayer := d.carve(i, isNamed); stayer != none {
				d.concerned = append(d.concerned, stayer)
				d.flag(d.groupOf(i), 0, reopened)
			}
		}
		loose = append(loose, i)
	}
	for _, i := range loose {
		d.flag(d.groupOf(i), settled, 0)
		if home == none {
			home = i
		} else if d.asOne && d.at(i).status == d.at(home).status {
			d.link(i, link{home, bySelect})
		}
	}
	for _, i := range named {
		d.flag(d.at(i), pinned, 0)
	}
}

func (d deciding) pinAll(i uint32) {
	for j := range d.members(i) {
		d.flag(d.at(j), pinned, 0)
	}
	d.flag(d.groupOf(i), settled, 0)
}

func (d deciding) merge(named []uint32) {
	for _, i := range named[1:] {
		d.link(i, link{named[0], byMerge})
	}
	d.pinAll(named[0])
}

// split moves the named alerts, and all that reference them, into an incident of their own.
func (d deciding) split(named []uint32) {
	moved := d.descendants(named)
	for _, i := range d.groupsOf(named) {
		if stayer := d.carve(i, func(j uint32) bool { return moved[j] }); stayer != none {
			d.stayer, d.concerned = stayer, append(d.concerned, stayer)
			d.pinAll(stayer)
			// The claims that move to it must stay lapsed if they were.
			if last := d.recall(d.leadOf(i), hasLapsed, forLapsed); last != none && !d.at(stayer).has(hasLapsed) {
				d.remember(stayer, hasLapsed, forLapsed, last)
			}
		}
	}
	for _, i := range named[1:] {
		d.link(i, link{named[0], bySplit})
	}
	d.pinAll(named[0])
	lead := d.leadOf(named[0])
	for j := range d.members(lead) {
		d.remember(j, hasParted, forParted, d.number)
	}
	for _, i := range named {
		if r := d.at(i); i != lead && (r.link == none || d.at(unpack(r.link).to).group != r.group) {
			d.noteLink(i, link{lead, bySplit})
		}
	}
}

// descendants returns some records, and those of their incidents that reference them, however indirectly.
func (f *fold) descendants(records []uint32) map[uint32]bool {
	found := map[uint32]bool{}
	// asked spares an identifier that is used again and again from being followed each time.
	asked := map[uint64]moment{}
	for waiting := slices.Clone(records); len(waiting) > 0; waiting = waiting[1:] {
		i := waiting[0]
		r := f.at(i)
		if found[i] {
			continue
		}
		found[i] = true
		if sent, again := asked[r.identity]; again && sent <= r.sent {
			continue
		}
		asked[r.identity] = r.sent
		before := len(waiting)
		for m := range f.mentionsOf(r.identity) {
			if f.at(m.from).rank != none && f.at(m.from).group == r.group && f.means(m, i) {
				waiting = append(waiting, m.from)
			}
		}
		slices.SortFunc(waiting[before:], func(a, b uint32) int { return int(f.at(a).sent) - int(f.at(b).sent) })
	}
	return found
}

// Home returns the incident that a claim on an alert, made in a generation and granted under
// a token, is a claim on. One made before a split stays with the remainder. One made
// before a close has lapsed if an alert has opened the incident again.
func (x *Index) Home(id alert.ID, generation, token uint64) (incident alert.ID, found, lapsed bool) {
	defer x.store.Rescue(nil)
	i := x.number(id)
	if i == none {
		return alert.ID{}, false, false
	}
	i = x.heir(i, func(d *decision) bool {
		// A transfer or a take-over renews the token of a claim, but not its name.
		return token <= d.executed || d.is(Split) && d.byGeneration() && generation < d.lamport
	})
	last := x.recall(i, hasLapsed, forLapsed)
	return x.at(x.leadOf(i)).id, true, last != none && token <= x.decisions.At(last).executed
}

// Heir returns the alert that keeps what was written about an alert's incident at a
// Lamport time: itself, or what stayed behind when it was split off after that.
func (x *Index) Heir(id alert.ID, lamport uint64) alert.ID {
	defer x.store.Rescue(nil)
	if i := x.number(id); i != none {
		return x.at(x.heir(i, func(d *decision) bool { return lamport < d.lamport })).id
	}
	return id
}

// heir follows a record to the remainder of each split that something precedes.
func (x *Index) heir(i uint32, precedes func(*decision) bool) uint32 {
	for after := -1; x.at(i).has(hasParted); {
		var first *decision
		for number := range x.items(forParted.key(i), maxRelated, 0) {
			if d := x.decisions.At(number); int(d.rank) > after && d.stayer != none && precedes(d) {
				first = d
			}
		}
		if first == nil {
			break
		}
		i, after = first.stayer, int(first.rank)
	}
	return i
}

// maxGenerations bounds the names under which one alert is claimed, beside its plain one.
const maxGenerations = 2

// Generations names the last splits and reopenings that set an alert free of earlier claims,
// the same at every site. The latest is first, and the last is zero, for the time before any.
func (x *Index) Generations(id alert.ID) (generations []uint64) {
	defer x.store.Rescue(nil)
	var found []uint64
	generations = []uint64{0} // Callers take the first, even if the disk fails.
	if i := x.number(id); i != none && x.at(i).has(hasParted|hasLapsed) {
		for _, u := range [...]use{forParted, forLapsed} {
			for number := range x.items(u.key(i), maxGenerations, 0) {
				found = append(found, x.decisions.At(number).lamport)
			}
		}
		slices.Sort(found)
		slices.Reverse(found)
		found = slices.Compact(found)
	}
	return append(found[:min(len(found), maxGenerations)], 0)
}

// Stayer returns the first alert that the split with a stamp left behind.
func (x *Index) Stayer(stamp Stamp) (alert.ID, bool) {
	defer x.store.Rescue(nil)
	if number, _ := x.seekDecision(stamp); number != none && x.decisions.At(number).stayer != none {
		return x.at(x.decisions.At(number).stayer).id, true
	}
	return alert.ID{}, false
}
