package incident

import (
	"container/heap"
	"slices"

	"alertnet/internal/alert"
)

// largeIncident is the size from which an incident's tally is kept up to date
// instead of being counted on demand.
const largeIncident = 32

// A tally is what decides an incident's state and summary.
type tally struct {
	start, lastSent moment
	lastFresh       moment // when the last message of type Alert was sent
	warnings        [alert.Extreme + 1]uint32
	// lasting is each severity's warning that is not ended and lasts longest.
	lasting [alert.Extreme + 1]*record
	closure *closure // the latest
}

func (t *tally) add(x *Index, i uint32) {
	r := x.at(i)
	t.start, t.lastSent = min(t.start, r.start), max(t.lastSent, r.sent)
	if r.traits&closer != 0 {
		t.closure = t.closure.orLater(x.closures[r.id])
	}
	if !r.warns() {
		return
	}
	t.warnings[r.severity]++
	if r.msgType == typeAlert {
		t.lastFresh = max(t.lastFresh, r.sent)
	}
	if best := t.lasting[r.severity]; !r.ended() && (best == nil || r.outlasts(best)) {
		t.lasting[r.severity] = r
	}
}

func (r *record) ended() bool { return r.traits&(superseded|cancelled) != 0 }

func (r *record) outlasts(o *record) bool {
	if r.end != o.end {
		return r.end > o.end
	}
	return r.later(o)
}

func (x *Index) tally(root uint32) tally {
	if -x.at(root).parent >= largeIncident {
		return x.tallies[root].tally
	}
	t := tally{start: never}
	for i := range x.members(root) {
		t.add(x, i)
	}
	return t
}

// worstLive returns the alert that speaks for a live incident, or nil.
func (t *tally) worstLive(now moment) *record {
	for s := len(t.lasting) - 1; s >= 0; s-- {
		if r := t.lasting[s]; r != nil && now < r.end {
			return r
		}
	}
	return nil
}

func (t *tally) peak() alert.Severity {
	s := alert.Extreme
	for s > alert.Unknown && t.warnings[s] == 0 {
		s--
	}
	return s
}

func (t *tally) end() moment {
	end := max(t.start, t.lastSent)
	for _, r := range t.lasting {
		if r != nil {
			end = max(end, r.end)
		}
	}
	return end
}

func (t *tally) worseThan(s alert.Severity) (count uint32) {
	for _, n := range t.warnings[s+1:] {
		count += n
	}
	return count
}

// judge returns the incident's state, and its worst live severity or else its peak.
func (t *tally) judge(now moment) (State, alert.Severity) {
	state, severity, live := Ended, t.peak(), t.worstLive(now)
	if live != nil {
		state, severity = Active, live.severity
	}
	// Counting tells a worse alert that the operator had not seen, even a
	// concurrent one, from one that was already over.
	if c := t.closure; c != nil && !c.reopens && (live == nil || severity <= c.severity) &&
		t.worseThan(c.severity) <= c.worseSeen && t.lastFresh <= c.until {
		state = Closed
	}
	return state, severity
}

type largeTally struct {
	tally
	candidates [alert.Extreme + 1]longestFirst // for lasting
	hazardSets []uint16
}

func (x *Index) joinTallies(larger, smaller uint32) {
	t := x.tallies[larger]
	if t == nil {
		t = &largeTally{tally: tally{start: never}}
		x.tallies[larger] = t
		t.addAll(x, larger)
	}
	t.addAll(x, smaller)
	delete(x.tallies, smaller)
}

func (t *largeTally) addAll(x *Index, root uint32) {
	for i := range x.members(root) {
		r := x.at(i)
		t.add(x, i)
		t.addHazards(r.hazardSet)
		if h := &t.candidates[r.severity]; r.warns() && !r.ended() {
			h.records, h.numbers = &x.records, append(h.numbers, i)
			heap.Fix(h, len(h.numbers)-1)
		}
	}
}

func (t *largeTally) addHazards(set uint16) {
	if !slices.Contains(t.hazardSets, set) {
		t.hazardSets = append(t.hazardSets, set)
	}
}

func (t *largeTally) dropEnded(x *Index, s alert.Severity) {
	t.lasting[s] = nil
	for h := &t.candidates[s]; h.Len() > 0; heap.Pop(h) {
		if r := x.at(h.numbers[0]); !r.ended() {
			t.lasting[s] = r
			return
		}
	}
}

// longestFirst is a heap of records.
type longestFirst struct {
	records *list[record]
	numbers []uint32
}

func (h *longestFirst) Len() int      { return len(h.numbers) }
func (h *longestFirst) Swap(i, j int) { h.numbers[i], h.numbers[j] = h.numbers[j], h.numbers[i] }
func (h *longestFirst) Push(n any)    { h.numbers = append(h.numbers, n.(uint32)) }

func (h *longestFirst) Less(i, j int) bool {
	return h.records.at(h.numbers[i]).outlasts(h.records.at(h.numbers[j]))
}

func (h *longestFirst) Pop() any {
	h.numbers = h.numbers[:len(h.numbers)-1]
	return nil
}
