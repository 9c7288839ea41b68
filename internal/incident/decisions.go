package incident

import (
	"iter"
	"math"
	"slices"

	"alertnet/internal/alert"
	"alertnet/internal/incident/paged"
)

// maxShared bounds the IDs in the lists that are remembered for further selects to share.
const maxShared = 1 << 14

// A decision is an operator's action or a select in the fold.
type decision struct {
	lamport, log, executed uint64
	when                   moment
	terms
	// verb is an index of verbs, or past them for a select. asOne says that a select is of one incident.
	verb  uint8
	asOne bool
	// first and count say where in named its alerts are.
	first, count uint32

	// The fold sets the rest each time that it takes the decision.
	rank uint32
	// stayer is the first record that a split left behind, or none.
	stayer uint32
	// touches begins the postings of a record in each incident that it touched.
	touches uint32
}

func (d *decision) is(verb Verb) bool { return int(d.verb) < len(verbs) && verbs[d.verb] == verb }

// A decisionLog holds the decisions in delivery order.
type decisionLog struct {
	decisions paged.List[decision]
	decided   paged.Table
	named     paged.List[paddedID]
	splits    paged.List[uint32]

	// shared holds the latest lists of alerts by the sum of their keys, and sharedIDs counts their IDs.
	shared    map[uint64]sharedList
	sharedIDs int
}

type paddedID struct {
	alert.ID
	_ [2]byte
}

type sharedList struct {
	alerts []alert.ID
	first  uint32
}

// Apply takes a delivered action, to take effect at Update. Different actions must have different stamps.
func (x *Index) Apply(stamp Stamp, action []byte) (a Action, err error) {
	defer x.store.Rescue(&err)
	if a, err = ParseAction(action); err == nil {
		x.addDecision(stamp, decision{terms: a.terms, verb: uint8(slices.Index(verbs, a.Verb)), asOne: true}, slices.Clone(a.Alerts))
	}
	return a, err
}

// Settle takes a select of these alerts, granted or not: either way a person has them.
// With asOne, they were one incident on that person's screen.
// It returns the list as it keeps it: selects of the same alerts share one, since refused ones can be many.
func (x *Index) Settle(stamp Stamp, alerts []alert.ID, asOne bool) []alert.ID {
	defer x.store.Rescue(nil)
	// A select names what is held first, so the order varies.
	alerts = slices.Compact(slices.SortedFunc(slices.Values(alerts), compareIDs))
	return x.addDecision(stamp, decision{verb: uint8(len(verbs)), asOne: asOne}, alerts)
}

func (f *fold) addDecision(stamp Stamp, d decision, alerts []alert.ID) []alert.ID {
	f.store.Hold()
	number, key := f.seekDecision(stamp)
	if number != none {
		f.store.Release()
		return alerts
	}
	list := f.share(alerts)
	d.lamport, d.log, d.executed, d.when = stamp.Lamport, stamp.Log, stamp.Executed, momentOf(stamp.Time)
	d.first, d.count, d.stayer, d.touches = list.first, uint32(len(alerts)), none, none
	number = f.decisions.Add(d)
	if f.decided.Put(key, uint64(number)); d.is(Split) {
		f.splits.Add(number)
	}
	f.store.Release()
	f.await(isDecision | number)
	return list.alerts
}

// seekDecision returns the decision with a stamp, or none, and its key in decided.
func (l *decisionLog) seekDecision(stamp Stamp) (number uint32, key uint64) {
	for key = stamp.Lamport*0x9e3779b97f4a7c15 + stamp.Log*0xff51afd7ed558ccd; ; key++ {
		number = lookUp(&l.decided, key)
		if number == none || l.decisions.At(number).lamport == stamp.Lamport && l.decisions.At(number).log == stamp.Log {
			return number, key
		}
	}
}

func (l *decisionLog) share(alerts []alert.ID) sharedList {
	var key uint64
	for _, id := range alerts {
		key += idKey(id)
	}
	if list := l.shared[key]; slices.Equal(list.alerts, alerts) {
		return list
	}
	if l.sharedIDs += len(alerts); l.shared == nil || l.sharedIDs > maxShared {
		l.shared, l.sharedIDs = map[uint64]sharedList{}, len(alerts)
	}
	l.shared[key] = sharedList{alerts, l.named.Len()}
	for _, id := range alerts {
		l.named.Add(paddedID{ID: id})
	}
	return l.shared[key]
}

func (f *fold) concernedBy(d *decision) iter.Seq[uint32] { return f.itemsAt(d.touches, math.MaxInt, 0) }
