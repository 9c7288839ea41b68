package incident

import (
	"slices"

	"alertnet/internal/alert"
)

// settle is the verb of a select. It is never stored: the select's own event stands for it.
const settle Verb = "select"

// A decision is an operator's action in the fold.
type decision struct {
	Action
	stamp Stamp
	// asOne says that a select is of one incident.
	asOne bool

	// The fold sets the rest each time that it takes the decision.
	rank uint32
	// stayer is the first record that a split left behind, or none.
	stayer uint32
	// concerned has a record of each incident that it touched.
	concerned []uint32
}

// Apply takes a delivered action, to take effect at Update. Different actions must have different stamps.
func (x *Index) Apply(stamp Stamp, action []byte) (Action, error) {
	a, err := ParseAction(action)
	if err == nil {
		x.note(input{Stamp: stamp, Action: action})
		x.addDecision(&decision{Action: a, stamp: stamp, asOne: true})
		a.Alerts = slices.Clone(a.Alerts)
	}
	return a, err
}

// Settle takes a select of these alerts, granted or not: either way a person has them.
// With asOne, they were one incident on that person's screen.
// It returns the list as it keeps it: selects of the same alerts share one, since refused ones can be many.
func (x *Index) Settle(stamp Stamp, alerts []alert.ID, asOne bool) []alert.ID {
	// A select names what is held first, so the order varies.
	alerts = slices.Compact(slices.SortedFunc(slices.Values(alerts), compareIDs))
	x.note(input{Stamp: stamp, Alerts: alerts, AsOne: asOne})
	var key uint64
	for _, id := range alerts {
		key += idKey(id)
	}
	if shared := x.selected[key]; slices.Equal(shared, alerts) {
		alerts = shared
	}
	x.selected[key] = alerts
	x.addDecision(&decision{Action: Action{Verb: settle, Alerts: alerts}, stamp: stamp, asOne: asOne})
	return alerts
}

func (x *Index) addDecision(d *decision) {
	if key := [2]uint64{d.stamp.Lamport, d.stamp.Log}; x.decided[key] == nil {
		x.decided[key], d.stayer = d, none
		x.pending = append(x.pending, isDecision|uint32(len(x.decisions)))
		x.decisions = append(x.decisions, d)
	}
}

// deciding is the step for one decision.
type deciding struct {
	*fold
	*decision
	number uint32
}

func (f *fold) decide(number uint32) {
	d := deciding{f, f.decisions[number], number}
	d.rank, d.stayer, d.concerned = uint32(len(f.order)), none, nil
	// It may name alerts that have been pruned.
	var named []uint32
	for _, id := range d.Alerts {
		if i := f.number(id); i != none && f.at(i).rank != none {
			named = append(named, i)
		}
	}
	if len(named) == 0 {
		return
	}
	d.concerned = d.groupsOf(named)
	switch byFirstRelease := len(d.Alerts) == 1; {
	case d.Verb == Merge:
		d.merge(named)
	case d.Verb == Split:
		d.split(named)
	case d.Verb == Close && byFirstRelease:
		d.closeAsFirst(named[0])
	case d.Verb == Close:
		d.settle(named)
		d.close(named)
	case d.Verb == Reopen:
		if byFirstRelease {
			named = d.connected(named[0])
		}
		d.reopen(named)
	default:
		d.settle(named)
	}
	for _, i := range d.concerned {
		f.touch(i)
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
	i := x.number(id)
	if i == none {
		return alert.ID{}, false, false
	}
	i = x.heir(i, func(d *decision) bool {
		// A transfer or a take-over renews the token of a claim, but not its name.
		return token <= d.stamp.Executed || d.byGeneration() && generation < d.stamp.Lamport
	})
	last := x.recall(i, hasLapsed, forLapsed)
	return x.at(x.leadOf(i)).id, true, last != none && token <= x.decisions[last].stamp.Executed
}

// Heir returns the alert that keeps what was written about an alert's incident at a
// Lamport time: itself, or what stayed behind when it was split off after that.
func (x *Index) Heir(id alert.ID, lamport uint64) alert.ID {
	if i := x.number(id); i != none {
		return x.at(x.heir(i, func(d *decision) bool { return lamport < d.stamp.Lamport })).id
	}
	return id
}

// heir follows a record to the remainder of each split that something precedes.
func (x *Index) heir(i uint32, precedes func(*decision) bool) uint32 {
	for after := -1; x.at(i).has(hasParted); {
		var first *decision
		for number := range x.items(forParted.key(i), maxRelated, 0) {
			if d := x.decisions[number]; int(d.rank) > after && d.stayer != none && precedes(d) {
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
func (x *Index) Generations(id alert.ID) []uint64 {
	var found []uint64
	if i := x.number(id); i != none && x.at(i).has(hasParted|hasLapsed) {
		for _, u := range [...]use{forParted, forLapsed} {
			for number := range x.items(u.key(i), maxGenerations, 0) {
				found = append(found, x.decisions[number].stamp.Lamport)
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
	if d := x.decided[[2]uint64{stamp.Lamport, stamp.Log}]; d != nil && d.stayer != none {
		return x.at(d.stayer).id, true
	}
	return alert.ID{}, false
}
