package offset

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sort"
	"time"
)

// Renewal is how often a running site writes its page, even if nothing has changed.
const Renewal = 15 * time.Minute

// A History is every site's pages, arranged for look-up.
type History struct {
	// eras is by site, the oldest first.
	eras map[string][]*era
	byID map[Era]*era
}

// NewHistory arranges pages, which may come in any order.
func NewHistory(pages []Page) *History {
	h := &History{eras: map[string][]*era{}, byID: map[Era]*era{}}
	pages = slices.SortedFunc(slices.Values(pages), func(a, b Page) int {
		return cmp.Or(cmp.Compare(a.Serial, b.Serial), cmp.Compare(a.From, b.From), cmp.Compare(a.Era, b.Era), cmp.Compare(a.Until, b.Until))
	})
	for _, p := range pages {
		e := h.byID[p.Era]
		if e == nil {
			e = &era{span: Range{p.From, p.Until}, afterJump: p.AfterJump, bands: map[string][]Band{}}
			if earlier := h.eras[p.Site]; len(earlier) > 0 {
				e.previous = earlier[len(earlier)-1]
				e.previous.next = e
			}
			h.byID[p.Era], h.eras[p.Site] = e, append(h.eras[p.Site], e)
		}
		e.span, e.beforeJump = e.span.hull(Range{p.From, p.Until}), e.beforeJump || p.BeforeJump
		for _, b := range p.Bands {
			e.bands[b.Peer] = append(e.bands[b.Peer], b)
		}
	}
	for _, site := range slices.Sorted(maps.Keys(h.eras)) {
		for _, e := range h.eras[site] {
			for _, bands := range e.bands {
				h.witness(bands)
			}
		}
	}
	return h
}

// witness takes from one site's bands what their subject could not record: that it ran on after
// its last page, and how far its clock moved from one era to the next.
func (h *History) witness(bands []Band) {
	for i, b := range bands {
		e := h.byID[b.Era]
		if e == nil {
			continue
		}
		if !e.beforeJump {
			e.span.High = max(e.span.High, b.Until+b.Low)
		}
		if i+1 < len(bands) && e.next != nil && h.byID[bands[i+1].Era] == e.next {
			after := bands[i+1]
			if step := after.minus(b.after(after.From - b.Until)); e.step == nil || step.width() < e.step.width() {
				e.step = &step
			}
		}
	}
}

// convert returns what another site's clock showed when this site's showed a reading. A clock that
// was set back shows some readings twice, and then the answer covers both.
func (h *History) convert(site string, r Reading, to string) (shown Range, known bool) {
	for _, e := range h.eras[site] {
		if !e.mayHold(r) || r > e.span.High && e.next != nil && h.succeeded(e, e.next, r, to) {
			continue
		}
		one, ok := h.convertIn(e, r, to)
		if !ok {
			return Range{}, false
		}
		if !known {
			shown, known = one, true
		}
		shown = shown.hull(one)
	}
	return shown, known
}

// succeeded reports whether the site had started again before an era could reach a reading.
func (h *History) succeeded(e, next *era, r Reading, to string) bool {
	if e.step != nil {
		return r > next.span.Low-e.step.Low
	}
	at, measured := h.convertIn(e, r, to)
	start, nextMeasured := h.convertIn(next, next.span.Low, to)
	if measured && nextMeasured {
		return start.High < at.Low
	}
	// Nothing says how the clock stood in one of the runs, and a short run must not blot out those after it.
	return e.span.High < next.span.Low && next.span.Low <= r
}

func (h *History) convertIn(e *era, r Reading, to string) (Range, bool) {
	bands := e.bands[to]
	i := sort.Search(len(bands), func(i int) bool { return bands[i].Until >= r })
	if i < len(bands) && bands[i].From <= r {
		return bands[i].at(r), true
	}
	// Between measurements, the nearest on each side speak.
	var shown Range
	known := false
	nearest := bands[max(i-1, 0):min(i+1, len(bands))]
	for _, b := range nearest {
		one, ok := b.at(r), true
		if theirs := h.byID[b.Era]; theirs != nil && b.Until < r {
			one, ok = theirs.forwards(one, len(nearest) == 1)
		} else if theirs != nil {
			one, ok = theirs.backwards(one, len(nearest) == 1)
		}
		switch {
		case !ok:
		case !known:
			shown, known = one, true
		case shown.meets(one):
			shown = Range{max(shown.Low, one.Low), min(shown.High, one.High)}
		default:
			shown = shown.hull(one)
		}
	}
	return shown, known
}

// at returns what the peer's clock showed at one of our readings.
func (b Band) at(r Reading) Range {
	return b.after(max(b.From-r, r-b.Until, 0)).plus(Range{r, r})
}

// A setback says that after it had shown some readings, a clock was set back as far as to.
type setback struct {
	readings Range
	to       Reading
}

func (h *History) setbacks(site string) (setbacks []setback) {
	lowest := Reading(math.MaxInt64)
	for _, e := range slices.Backward(h.eras[site]) {
		if last := e.last(); lowest < last {
			setbacks = append(setbacks, setback{Range{max(lowest, e.span.Low), last}, lowest})
		}
		lowest = min(lowest, e.span.Low)
	}
	return setbacks
}
