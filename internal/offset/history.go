package offset

import (
	"cmp"
	"slices"
	"sort"
	"time"
)

// Renewal is how often a running site writes its page, even if nothing has changed.
const Renewal = 15 * time.Minute

// A History is every site's pages, arranged for look-up.
type History struct {
	// eras is by site, in the order of their first readings.
	eras map[string][]*era
	byID map[Era]*era
}

type era struct {
	// span holds the readings that the clock is known to have shown.
	span                  Range
	afterJump, beforeJump bool
	// bands is by peer, in the order of time.
	bands map[string][]Band
}

// NewHistory arranges pages, which may come in any order.
func NewHistory(pages []Page) *History {
	h := &History{eras: map[string][]*era{}, byID: map[Era]*era{}}
	pages = slices.SortedFunc(slices.Values(pages), func(a, b Page) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.Era, b.Era), cmp.Compare(a.Until, b.Until))
	})
	for _, p := range pages {
		e := h.byID[p.Era]
		if e == nil {
			e = &era{span: Range{p.From, p.Until}, afterJump: p.AfterJump, bands: map[string][]Band{}}
			h.byID[p.Era], h.eras[p.Site] = e, append(h.eras[p.Site], e)
		}
		e.span.High, e.beforeJump = max(e.span.High, p.Until), e.beforeJump || p.BeforeJump
		for _, b := range p.Bands {
			e.bands[b.Peer] = append(e.bands[b.Peer], b)
		}
	}
	// A site that stops writes no last page, but its peers know that it ran on.
	for _, p := range pages {
		for _, b := range p.Bands {
			if e := h.byID[b.Era]; e != nil && !e.beforeJump {
				e.span.High = max(e.span.High, b.Until+b.Low)
			}
		}
	}
	return h
}

// mayHold reports whether the clock can have shown a reading in this era.
func (e *era) mayHold(r Reading) bool {
	if e.beforeJump {
		return e.span.meets(Range{r, r})
	}
	return e.span.Low <= r && r <= e.span.High+2*Renewal
}

// convert returns what another site's clock showed when this site's showed a reading. A clock that
// was set back shows some readings twice, and then the answer covers both.
func (h *History) convert(site string, r Reading, to string) (shown Range, known bool) {
	eras := h.eras[site]
	for _, e := range eras {
		if !e.mayHold(r) {
			continue
		}
		one, ok := h.convertIn(e, r, to)
		if r > e.span.High && h.succeeded(e, eras, r, to) {
			continue
		}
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
func (h *History) succeeded(e *era, eras []*era, r Reading, to string) bool {
	began, _ := h.convertIn(e, e.span.Low, to)
	at, measured := h.convertIn(e, r, to)
	return slices.ContainsFunc(eras, func(next *era) bool {
		if next == e || (next.span.Low-r).Abs() > 4*Renewal {
			return false
		}
		if !measured {
			// Nothing says how that run's clock stood, and it must not blot out the run after it.
			return e.span.High < next.span.Low && next.span.Low <= r
		}
		start, ok := h.convertIn(next, next.span.Low, to)
		return ok && began.High < start.Low && start.High < at.Low
	})
}

func (h *History) convertIn(e *era, r Reading, to string) (Range, bool) {
	bands := e.bands[to]
	i := sort.Search(len(bands), func(i int) bool { return bands[i].Until >= r })
	if i < len(bands) && bands[i].From <= r {
		return bands[i].at(r), true
	}
	// Between measurements, the nearest on each side speak, as far as the other's clock did not jump.
	nearest := bands[max(i-1, 0):min(i+1, len(bands))]
	if len(nearest) == 2 && nearest[0].Era == nearest[1].Era {
		a, b := nearest[0].at(r), nearest[1].at(r)
		if !a.meets(b) {
			return a.hull(b), true
		}
		return Range{max(a.Low, b.Low), min(a.High, b.High)}, true
	}
	var shown Range
	known := len(nearest) > 0
	for i, b := range nearest {
		one := b.at(r)
		if theirs := h.byID[b.Era]; theirs != nil {
			early, late := one.Low < theirs.span.Low, one.High > theirs.span.High
			if !early && !late && len(nearest) == 2 && !theirs.nearJump(one) {
				return one, true
			}
			known = known && (!early || !theirs.afterJump) && (!late || !theirs.beforeJump)
		}
		if i == 0 {
			shown = one
		}
		shown = shown.hull(one)
	}
	return shown, known
}

// nearJump allows for a jump being noticed a little after it happened.
func (e *era) nearJump(shown Range) bool {
	return e.afterJump && shown.Low < e.span.Low+time.Second || e.beforeJump && shown.High > e.span.High-time.Second
}

// at returns what the peer's clock showed at one of our readings.
func (b Band) at(r Reading) Range {
	return b.after(max(b.From-r, r-b.Until, 0)).plus(Range{r, r})
}

// repeats returns the readings that a site's clock has shown more than once.
func (h *History) repeats(site string) (repeats []Range) {
	eras := h.eras[site]
	for i, a := range eras {
		for _, b := range eras[i+1:] {
			if b.span.Low > a.span.High {
				break
			}
			repeats = append(repeats, Range{b.span.Low, min(a.lastPossible(), b.lastPossible())})
		}
	}
	return repeats
}

// lastPossible allows for a site running on after it was last measured.
func (e *era) lastPossible() Reading {
	if e.beforeJump {
		return e.span.High
	}
	return e.span.High + LongestPause
}
