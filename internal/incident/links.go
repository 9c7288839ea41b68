package incident

import (
	"cmp"
	"slices"
	"time"

	"alertnet/internal/alert"
)

const (
	// MaxExplained bounds the alerts whose links Links explains: the first ones.
	MaxExplained = 500
	// MaxRelations bounds the related incidents of one, and maxSearched its alerts that they are sought from.
	MaxRelations = 200
	maxSearched  = 32
)

// A Link says why an alert is in one incident with another.
type Link struct {
	From alert.ID `json:"from"`
	To   alert.ID `json:"to"`
	// Kind is "reference", "identity", "key", "name", "area", "geocode", "bulletin", "merge", "split" or "select".
	Kind   string `json:"kind"`
	Reason string `json:"reason"`
}

var reasons = [...]struct{ kind, text string }{
	byReference:  {"reference", "this message references it"},
	byReferrer:   {"reference", "that message references this one"},
	bySameTarget: {"reference", "both reference the same alert"},
	byIdentifier: {"identity", "same sender and identifier"},
	byVTEC:       {"key", "both are messages of one VTEC event"},
	byEpisode:    {"key", "both report the same sensor"},
	byKey:        {"key", "their sender gives both the same incident key"},
	byEnding:     {"area", "an all-clear from the same sender for the same event and area"},
	bySharedKey:  {"key", "both name the same incident key"},
	byName:       {"name", "both name the same storm or fire"},
	byArea:       {"area", " at the same time in overlapping areas"},
	byGeocode:    {"geocode", " at the same time under the same geocode"},
	byBulletin:   {"bulletin", ", issued together by one office"},
	byMerge:      {"merge", "an operator merged their incidents"},
	bySplit:      {"split", "an operator split them off together"},
	bySelect:     {"select", "an operator acted on them as one incident"},
}

var obstacles = [...]string{
	noObstacle:  "they were kept apart when the later one came",
	twoNames:    "they are about storms or fires of different names",
	twoKeys:     "one sender gives them different incident keys",
	twoGauges:   "they are about different sensors",
	bothSettled: "people have already acted on each by itself",
}

func (x *archive) explain(i uint32, why reason) string {
	if why < byArea || why > byBulletin {
		return reasons[why].text
	}
	hazard := "same hazard"
	if names := x.hazardSets[x.at(i).hazardSet]; len(names) > 0 && names[0] != alert.OtherHazard {
		hazard += " (" + names[0] + ")"
	}
	return hazard + reasons[why].text
}

// Links returns the links that made an incident.
func (x *Index) Links(id alert.ID) (links []Link, err error) {
	defer x.store.Rescue(&err)
	start, err := x.find(id)
	if err != nil {
		return nil, err
	}
	members := slices.SortedFunc(x.members(start), x.causally)
	for _, i := range members[:min(len(members), MaxExplained)] {
		r := x.at(i)
		made := []uint32{r.link}
		if r.has(hasLinks) {
			made = slices.AppendSeq(made, x.items(forLinks.key(i), maxCandidates, 0))
		}
		for _, packed := range made {
			// A split has undone the evidence across it, even if a merge followed.
			if k := unpack(packed); packed != none && x.at(k.to).group == r.group && (k.why >= byMerge || !r.has(hasParted) || x.parted(k.to) == x.parted(i)) {
				links = append(links, Link{r.id, x.at(k.to).id, reasons[k.why].kind, x.explain(i, k.why)})
			}
		}
	}
	return links, nil
}

// A Relation is an incident that evidence points to, but that was kept apart.
type Relation struct {
	Incident alert.ID
	// Over says that it is a much wider warning over this incident, and Within the reverse.
	Over, Within bool
	Reason       string
}

// Relations returns the related incidents, the newest first. It takes no load.
func (x *Index) Relations(id alert.ID, now time.Time) (relations []Relation) {
	defer x.store.Rescue(nil)
	start, at := x.number(id), momentOf(now)
	if start == none {
		return nil
	}
	type refused struct {
		from uint32
		link
	}
	byGroup := map[uint32]refused{}
	var clues []clue
	for _, i := range x.searched(start, at) {
		clues = x.cluesOf(i, clues)
		found := x.acrossMapping(i, clues, MaxRelations, x.hinted(i, clues, x.nearby(forPlace, i, clues, MaxRelations)))
		if packed := x.at(i).link; packed != none {
			found = append(found, unpack(packed))
		}
		for _, k := range found {
			group := x.at(k.to).group
			held, known := byGroup[group]
			if group != x.at(start).group && (!known || !x.at(held.to).live(at) && x.at(k.to).live(at)) {
				byGroup[group] = refused{i, k}
			}
		}
	}
	var all []refused
	for _, k := range byGroup {
		all = append(all, k)
	}
	slices.SortFunc(all, func(a, b refused) int { return x.causally(x.leadOf(b.to), x.leadOf(a.to)) })
	for _, k := range all[:min(len(all), MaxRelations)] {
		wider, obstacle := x.widerOf(k.from, k.link), x.obstacle(k.from, k.to)
		but, bothLive := obstacles[obstacle], x.at(k.from).live(at) && x.at(k.to).live(at)
		if wider != none && (obstacle == noObstacle || obstacle == bothSettled) {
			but = "a warning for a much wider area belongs to no one place under it"
		}
		relations = append(relations, Relation{
			Incident: x.at(x.leadOf(k.to)).id, Over: bothLive && wider == k.to, Within: bothLive && wider == k.from,
			Reason: x.explain(k.from, k.why) + ", but " + but,
		})
	}
	return relations
}

// FarBack reports whether an incident is over, and so many alerts have come since that Relations
// is slow. Its search passes every later alert at the same place, each on another page of the disk.
func (x *Index) FarBack(id alert.ID, now time.Time) bool {
	defer x.store.Rescue(nil)
	start, at := x.number(id), momentOf(now)
	if start == none {
		return false
	}
	for i := range x.members(start) {
		if x.records.Len()-i <= x.farBack || x.at(i).live(at) {
			return false
		}
	}
	return true
}

// searched returns an incident's newest records, the live ones first.
func (x *Index) searched(start uint32, now moment) []uint32 {
	order := func(i, j uint32) int {
		return cmp.Or(cmp.Compare(byteOf(x.at(j).live(now)), byteOf(x.at(i).live(now))), x.causally(j, i))
	}
	var best []uint32
	for i := range x.members(start) {
		if len(best) < maxSearched || order(i, best[maxSearched-1]) < 0 {
			n, _ := slices.BinarySearchFunc(best, i, order)
			best = slices.Insert(best, n, i)
			best = best[:min(len(best), maxSearched)]
		}
	}
	return best
}
