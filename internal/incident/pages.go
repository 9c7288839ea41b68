package incident

import (
	"fmt"
	"iter"
	"strconv"
	"strings"
	"time"

	"alertnet/internal/alert"
)

const (
	// DefaultLimit is the size of a page that asks for none.
	DefaultLimit = 100
	// MaxLimit is the largest page; a request for more gets this many.
	MaxLimit = 1000
)

// An Order arranges a list. An incident counts as delivered with its first alert.
type Order uint8

const (
	// OldestFirst is this site's delivery order.
	OldestFirst Order = iota
	// NewestFirst is the reverse.
	NewestFirst
	// WorstFirst is for incidents: the active Actual ones by severity, then other
	// active ones by severity, then the rest; the newest first among equals.
	WorstFirst
)

// A Page asks for part of a list. A filter on text or a point may give a short
// or even empty page: the list ends only where the next cursor is empty.
type Page struct {
	After string // the cursor that came with the previous page
	Limit int
	Order Order
}

// A place in a list is a record and, in WorstFirst, its incident's rank.
type place struct {
	rank, number uint32
	// pause says that it is no candidate, only as far as the search has got.
	pause bool
}

// A cursor holds a position, not a number, so it outlasts restarts and pruning.
type cursor struct {
	position uint64
	rank     uint32
	given    bool
}

func (c cursor) unranked() cursor { return cursor{c.position, 0, c.given} }

const ranks = 2*uint32(alert.Extreme+1) + 1

func (p *Page) start() (cursor, error) {
	if p.Limit = min(p.Limit, MaxLimit); p.Limit <= 0 {
		p.Limit = DefaultLimit
	}
	if p.After == "" {
		return cursor{}, nil
	}
	positionText, rankText, _ := strings.Cut(p.After, "-")
	position, badPosition := strconv.ParseUint(positionText, 10, 64)
	rank, badRank := strconv.ParseUint(rankText, 10, 32)
	if badPosition != nil || badRank != nil {
		return cursor{}, fmt.Errorf("%w: after %.40q: pass the \"next\" of the previous page", ErrBadQuery, p.After)
	}
	return cursor{position, uint32(rank), true}, nil
}

// fill takes matching candidates until the page is full or the budget is spent.
func (m *matcher) fill(limit int, candidates iter.Seq[place], matches func(uint32) (bool, error)) (found []uint32, next string, err error) {
	var last place
	for p := range candidates {
		if p.pause {
			last = p
		}
		if p.pause || len(found) == limit || m.spent >= loadBudget {
			return found, fmt.Sprintf("%d-%d", m.at(last.number).position, last.rank), nil
		}
		matched, err := matches(p.number)
		if err != nil {
			return nil, "", err
		}
		if last = p; matched {
			found = append(found, p.number)
		}
	}
	return found, "", nil
}

// Alerts returns a page of alerts and the cursor of the next.
func (x *Index) Alerts(f Filter, p Page, now time.Time) (alerts []Alert, next string, err error) {
	defer x.store.Rescue(&err)
	if p.Order == WorstFirst {
		return nil, "", fmt.Errorf("%w: only incidents can be listed worst first", ErrBadQuery)
	}
	c, err := p.start()
	if err != nil {
		return nil, "", err
	}
	m, err := x.newMatcher(&f, now, Active, Superseded, Cancelled, Expired)
	if err != nil {
		return nil, "", err
	}
	at := momentOf(now)
	found, next, err := m.fill(p.Limit, m.narrow(false).scan(p.Order, c.unranked(), m.loads(), func(i uint32) bool {
		return m.mayMatch(i) && x.lookAt(i, at).severity >= f.MinSeverity && (f.State == "" || x.at(i).state(at) == f.State)
	}), m.matches)
	alerts = make([]Alert, len(found))
	for n, i := range found {
		alerts[n] = x.describe(i, at)
	}
	return alerts, next, err
}

// Endings looks at the newest Actual alerts that were delivered between two positions, up to MaxLimit of them, and returns
// the Cancels and all-clears. Next is where to go on, or zero. Describing the others too would read the disk for each.
func (x *Index) Endings(after, before uint64, now time.Time) (endings []Alert, next uint64, err error) {
	defer x.store.Rescue(&err)
	i, _ := x.startOf(NewestFirst, cursor{position: before, given: true})
	for left := MaxLimit; i != none && x.at(i).position > after; i-- {
		r := x.at(i)
		if statuses[r.status] != "Actual" {
			continue
		}
		if r.isEnding() {
			endings = append(endings, x.describe(i, momentOf(now)))
		}
		if left--; left == 0 {
			return endings, r.position, nil
		}
	}
	return endings, 0, nil
}

// Incidents returns a page of incidents and the cursor of the next.
func (x *Index) Incidents(f Filter, p Page, now time.Time) (incidents []Summary, next string, err error) {
	defer x.store.Rescue(&err)
	c, err := p.start()
	if err != nil {
		return nil, "", err
	}
	m, err := x.newMatcher(&f, now, Active, Ended, Closed)
	if err != nil {
		return nil, "", err
	}
	at := momentOf(now)
	rankOf := func(i uint32) (uint32, bool) {
		r := x.at(i)
		if x.leadOf(i) != i {
			return 0, false
		}
		state, severity := x.judge(i, at)
		return rank(state, severity, r.status), severity >= f.MinSeverity && (f.State == "" || state == f.State) && (f.Incident == nil || f.Incident(r.id))
	}
	n := m.narrow(true)
	candidates := n.scan(p.Order, c.unranked(), m.loads(), func(i uint32) bool {
		_, passes := rankOf(i)
		return passes && m.anyMayMatch(i)
	})
	if p.Order == WorstFirst {
		candidates = n.worstFirst(c, p.Limit, rankOf)
	}
	found, next, err := m.fill(p.Limit, candidates, m.anyMatches)
	if err != nil {
		return nil, "", err
	}
	incidents = make([]Summary, len(found))
	for n, i := range found {
		if incidents[n], err = x.summarize(i, at); err != nil {
			return nil, "", err
		}
	}
	return incidents, next, nil
}

// rank is 0 for the worst.
func rank(state State, severity alert.Severity, status uint8) uint32 {
	if state != Active {
		return ranks - 1
	}
	return uint32(alert.Extreme-severity) + uint32(min(status, 1))*uint32(alert.Extreme+1)
}

// worstFirst yields the active incidents by rank, and then the rest for as long as they are wanted.
func (n narrowing) worstFirst(c cursor, limit int, rankOf func(uint32) (uint32, bool)) iter.Seq[place] {
	const last = ranks - 1
	return func(yield func(place) bool) {
		if state := n.where.State; c.rank < last && (state == "" || state == Active) {
			for rank, numbers := range n.activeByRank(c, limit, rankOf) {
				for _, i := range numbers {
					if !yield(place{rank: uint32(rank), number: i}) {
						return
					}
				}
			}
		}
		if c.rank <= last && !n.active {
			n.scan(NewestFirst, cursor{c.position, last, c.rank == last}, n.loads(), func(i uint32) bool {
				rank, passes := rankOf(i)
				return passes && rank == last && n.anyMayMatch(i)
			})(yield)
		}
	}
}

// activeByRank gathers, for each rank, more candidates than a page can use.
func (n narrowing) activeByRank(c cursor, limit int, rankOf func(uint32) (uint32, bool)) (ranked [ranks - 1][]uint32) {
	if n.active = true; n.loads() {
		limit = loadBudget
	}
	for range n.scan(NewestFirst, cursor{}, false, func(i uint32) bool {
		rank, passes := rankOf(i)
		if passes && int(rank) < len(ranked) && len(ranked[rank]) <= limit &&
			(!c.given || rank > c.rank || rank == c.rank && n.at(i).position < c.position) && n.anyMayMatch(i) {
			ranked[rank] = append(ranked[rank], i)
		}
		return false
	}) {
	}
	return ranked
}
