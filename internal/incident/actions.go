package incident

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"alertnet/internal/alert"
)

const (
	actionVersion = 1
	// MaxActionAlerts bounds the IDs in one merge or split; more are refused.
	MaxActionAlerts = 1000
)

// A Verb says what an operator did.
type Verb string

// What operators can do.
const (
	Merge  Verb = "merge"
	Split  Verb = "split"
	Close  Verb = "close"
	Reopen Verb = "reopen"
)

// verbs is in the order of the action's format.
var verbs = []Verb{Merge, Split, Close, Reopen}

// An Action is an operator's decision. It names alerts, since incidents change. A close
// names the incident and then the alerts that it covers, and a reopening the incident
// twice. The first release named only the incident, once.
type Action struct {
	Verb   Verb
	Alerts []alert.ID
	terms
}

// terms are what the operator saw on closing an incident. Only the first release reads the last two.
type terms struct {
	severity  alert.Severity
	worseSeen uint32
	until     moment
}

// ByGeneration marks a split for a network in which every site claims a split-off alert under
// a new generation. An older name then means the remainder, whatever its token.
func ByGeneration(split []byte) []byte {
	a, err := ParseAction(split)
	if err != nil {
		return split
	}
	// A split has no other use for its terms.
	a.worseSeen = 1
	return a.encode()
}

// byGeneration is for the terms of a split.
func (t terms) byGeneration() bool { return t.worseSeen == 1 }

func (a Action) encode() []byte {
	b := []byte{actionVersion, byte(slices.Index(verbs, a.Verb)), byte(a.severity)}
	b = le.AppendUint32(le.AppendUint32(b, a.worseSeen), uint32(a.until))
	b = binary.AppendUvarint(b, uint64(len(a.Alerts)))
	for _, id := range a.Alerts {
		b = append(b, id[:]...)
	}
	return b
}

// ParseAction reads what Merge, Split, Close or Reopen returned.
func ParseAction(data []byte) (Action, error) {
	r, err := newReader("incident action", data, actionVersion)
	if err != nil {
		return Action{}, err
	}
	verb := int(r.byte())
	a := Action{Verb: verbs[verb%len(verbs)], terms: terms{alert.Severity(r.byte()), r.uint32(), r.moment()}}
	for range r.count(MaxActionAlerts) {
		a.Alerts = append(a.Alerts, r.id())
	}
	r.require(verb < len(verbs) && a.severity <= alert.Extreme && len(a.Alerts) > 0)
	return a, r.finish()
}

func (x *Index) find(id alert.ID) (uint32, error) {
	i := x.number(id)
	if i == none {
		return none, fmt.Errorf("%s: %w", id, ErrNotFound)
	}
	return i, nil
}

func (x *Index) findAll(ids []alert.ID) ([]uint32, error) {
	if len(ids) == 0 || len(ids) > MaxActionAlerts {
		return nil, fmt.Errorf("name between 1 and %d IDs, not %d", MaxActionAlerts, len(ids))
	}
	numbers := make([]uint32, len(ids))
	for n, id := range ids {
		var err error
		if numbers[n], err = x.find(id); err != nil {
			return nil, err
		}
	}
	return numbers, nil
}

// Merge returns the action that makes one incident of several. Like Split, Close
// and Reopen it changes nothing: every site gives the action to Apply.
func (x *Index) Merge(incidents ...alert.ID) (_ []byte, err error) {
	defer x.store.Rescue(&err)
	numbers, err := x.findAll(incidents)
	if err != nil {
		return nil, err
	}
	a := Action{Verb: Merge}
	for _, i := range numbers {
		lead := x.at(x.leadOf(i))
		if status := x.at(numbers[0]).status; lead.status != status {
			return nil, fmt.Errorf("cannot merge an incident of status %s with one of status %s", statuses[status], statuses[lead.status])
		}
		if !slices.Contains(a.Alerts, lead.id) {
			a.Alerts = append(a.Alerts, lead.id)
		}
	}
	if len(a.Alerts) < 2 {
		return nil, errors.New("a merge needs at least two different incidents")
	}
	return a.encode(), nil
}

// Split returns the action that moves alerts out of their incident into one of
// their own. Every message that references or replaces them goes too, now and later.
func (x *Index) Split(alerts ...alert.ID) (_ []byte, err error) {
	defer x.store.Rescue(&err)
	numbers, err := x.findAll(alerts)
	if err != nil {
		return nil, err
	}
	for _, i := range numbers {
		if x.at(i).group != x.at(numbers[0]).group {
			return nil, fmt.Errorf("alerts %s and %s are not in one incident", alerts[0], x.at(i).id)
		}
	}
	// Revisions without references are named, so that the first release moves them too.
	moved := x.descendants(numbers)
	for _, i := range slices.SortedFunc(maps.Keys(moved), x.causally) {
		for j := x.at(i).endedBy; j != none && !moved[j] && x.warningOf(j) == x.warningOf(i) && x.at(j).group == x.at(i).group; j = x.at(j).endedBy {
			if moved[j] = true; len(numbers) < MaxActionAlerts || !x.at(j).ended() {
				numbers = append(numbers[:min(len(numbers), MaxActionAlerts-1)], j)
			}
		}
	}
	if len(x.descendants(numbers)) == int(x.groupOf(numbers[0]).size) {
		return nil, errors.New("the split would leave nothing behind: an alert takes along the messages that reference it")
	}
	a := Action{Verb: Split}
	for _, i := range numbers {
		a.Alerts = append(a.Alerts, x.at(i).id)
	}
	return a.encode(), nil
}

// Close returns the actions that close an incident: one, unless it has more live alerts than
// one can name. It opens again on any warning that they do not cover, or one that gets worse or wider.
func (x *Index) Close(incident alert.ID, now time.Time) (actions [][]byte, err error) {
	defer x.store.Rescue(&err)
	i, err := x.find(incident)
	if err != nil {
		return nil, err
	}
	at, lead := momentOf(now), x.at(x.leadOf(i)).id
	t := x.tally(i, at)
	seen := terms{severity: t.severity, until: t.end}
	var covered []uint32
	for j := range x.members(i) {
		// One that has only lapsed is covered too, since its sender may be late in renewing it.
		if r := x.at(j); r.warns() && !r.ended() && (r.live(at) || j == t.last) {
			covered = append(covered, j)
		}
		seen.worseSeen += uint32(byteOf(x.at(j).warns() && x.at(j).severity > t.severity))
	}
	if len(covered) == 0 {
		covered = append(covered, t.last)
	}
	for some := range slices.Chunk(x.idsOf(covered), MaxActionAlerts-1) {
		actions = append(actions, Action{Close, append([]alert.ID{lead}, some...), seen}.encode())
	}
	return actions, nil
}

// Reopen returns the action that undoes a close.
func (x *Index) Reopen(incident alert.ID) (_ []byte, err error) {
	defer x.store.Rescue(&err)
	i, err := x.find(incident)
	if err != nil {
		return nil, err
	}
	lead := x.at(x.leadOf(i)).id
	return Action{Verb: Reopen, Alerts: []alert.ID{lead, lead}}.encode(), nil
}
