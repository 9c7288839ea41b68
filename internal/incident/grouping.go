package incident

import (
	"cmp"
	"slices"
	"time"
)

const (
	// maxCandidates bounds the earlier alerts that one clue of a new one is held against.
	maxCandidates = 32
	// nameGap is how long a storm or a fire keeps its name without a bulletin.
	nameGap = 21 * 24 * time.Hour
)

// grouping joins one record's incident to those that probable evidence points to.
type grouping struct {
	*fold
	i uint32
}

// hintOf returns the list in which a clue that is no place finds its like.
func hintOf(r *record, c clue) (key uint64, why reason, gap time.Duration) {
	switch c.kind {
	case ownKey, listedKey:
		why, gap = byKey, keyGap
	case sharedKey:
		why, gap = bySharedKey, keyGap
	case nameMark:
		why, gap = byName, nameGap
	case bulletin:
		why, gap = byBulletin, overlapGap
	default:
		return 0, 0, 0
	}
	return forHint.key(uint32(why), uint32(r.status), c.topic, c.x.lo), why, gap
}

// hinted appends the links of a record by key, name and bulletin. Readers may call it.
func (f *fold) hinted(i uint32, clues []clue, found []link) []link {
	r := f.at(i)
	for _, c := range clues {
		if key, why, gap := hintOf(r, c); gap > 0 {
			for j := range f.items(key, maxCandidates, 0) {
				if j != i && within(r, f.at(j), gap) {
					found = append(found, link{j, why})
				}
			}
		}
	}
	return found
}

func (g grouping) plant() {
	r := g.at(g.i)
	for _, c := range g.own {
		if key, _, gap := hintOf(r, c); gap > 0 {
			g.push(key, g.i, untimed)
		}
	}
	g.plantPlaces(forPlace, g.i, g.own, shape, codedPlace)
	g.plantMapped(g.i, g.own)
}

// joinProbable takes the links strongest first, and skips any that would put a contradiction in one incident.
func (g grouping) joinProbable() {
	r := g.at(g.i)
	g.probable = append(g.hinted(g.i, g.own, g.probable), g.nearby(forPlace, g.i, g.own, maxCandidates)...)
	g.probable = g.acrossMapping(g.i, g.own, maxCandidates, g.probable)
	g.probable = slices.DeleteFunc(g.probable, func(k link) bool { return g.at(k.to).group == r.group || k.why >= byArea && g.bothGauges(g.i, k.to) })
	// Among equals, an open incident comes first: a closed one would have to be reopened.
	slices.SortStableFunc(g.probable, func(a, b link) int {
		return cmp.Or(cmp.Compare(a.why, b.why), cmp.Compare(g.groupOf(a.to).flags&closed, g.groupOf(b.to).flags&closed))
	})
	var over, under []link
	for _, k := range g.probable {
		switch wider := g.widerOf(g.i, k); {
		case g.at(k.to).group == r.group:
		case wider == g.i:
			over = append(over, k)
		case wider == k.to:
			under = append(under, k)
		case g.try(k) && !r.warns():
			return
		}
	}
	g.joinOver(over)
	g.joinUnder(under)
}

// bothGauges reports whether two alerts are sensors', which only their keys can make one episode.
func (f *fold) bothGauges(i, j uint32) bool {
	isGauge := func(r run) bool { return r.tokenCount > 0 && f.clues.tokens.At(r.tokens).kind() == gaugeMark }
	return isGauge(f.at(i).clues) && isGauge(f.at(j).clues)
}

func (g grouping) try(k link) bool {
	if g.obstacle(g.i, k.to) != noObstacle {
		return false
	}
	g.link(g.i, k)
	return true
}

// widerOf returns the end of a link by place that is much wider than the other, or none.
func (f *fold) widerOf(i uint32, k link) uint32 {
	if k.why != byArea && k.why != byGeocode || !f.at(i).warns() {
		return none
	}
	switch ours, theirs := f.extent(i, k.why), f.extent(k.to, k.why); {
	case ours >= muchWider*theirs:
		return i
	case theirs >= muchWider*ours:
		return k.to
	}
	return none
}

// joinOver lets a wide warning join the incident under it, if there is only one.
func (g grouping) joinOver(narrow []link) {
	narrow = slices.DeleteFunc(narrow, func(k link) bool { return g.at(k.to).group == g.at(g.i).group })
	if len(narrow) == 0 {
		return
	}
	if slices.ContainsFunc(narrow, func(k link) bool { return g.at(k.to).group != g.at(narrow[0].to).group }) {
		g.span(g.i, narrow[0].to, narrow[0].why)
	} else {
		g.tryLopsided(g.i, narrow[0].to, narrow[0])
	}
}

func (g grouping) joinUnder(wide []link) {
	for _, k := range wide {
		if g.at(k.to).group != g.at(g.i).group {
			g.tryLopsided(k.to, g.i, k)
		}
	}
}

func (g grouping) tryLopsided(wide, narrow uint32, k link) {
	switch group := g.groupOf(wide); {
	case group.has(spanning) || g.extent(wide, k.why) >= regionHectares:
	case group.has(mixed):
		g.span(wide, narrow, k.why)
	case g.try(k):
		g.flag(g.groupOf(wide), mixed, 0)
	}
}

// span makes a wide warning, which has proved to lie over several incidents, belong
// to none. If it had joined one, it leaves, unless a person has acted on the two together.
func (g grouping) span(wide, narrow uint32, why reason) {
	if group := g.groupOf(wide); group.has(mixed) && !group.has(settled) {
		leaving, least := map[uint32]bool{}, max(g.extent(wide, why)/3, 3*g.extent(narrow, why))
		// An alert whose origin knew no shape for its geocodes goes with those that name them too.
		mappedWide := why == byArea && g.at(wide).traits&undrawn != 0
		for j := range g.members(wide) {
			if j == wide || g.extent(j, why) >= least || mappedWide && g.at(j).traits&undrawn != 0 && g.at(j).clues.shapeCount == 0 && !g.bothGauges(j, j) {
				leaving[g.warningOf(j)] = true
			}
		}
		g.flag(group, 0, mixed)
		g.carve(wide, func(j uint32) bool { return leaving[g.warningOf(j)] })
	}
	g.flag(g.groupOf(wide), spanning, 0)
}
