package incident

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
	"alertnet/internal/places"
)

// ErrBadQuery marks a mistake in a Filter or a Page.
var ErrBadQuery = errors.New("bad query")

const (
	// loadBudget bounds the digests loaded to filter one page, which then ends
	// early. Loading a whole alert counts as alertLoadCost digests, or by its size.
	loadBudget    = 4000
	alertLoadCost = 16
	bytesPerLoad  = 1024
	// maxFilterText bounds the text of a filter; more is refused.
	maxFilterText = 256
)

// A Filter picks alerts or incidents; its zero value picks all. State and
// MinSeverity apply to an incident itself, and the rest to any one of its alerts.
// Without From and To, only its live alerts give a live incident a hazard or a place.
type Filter struct {
	State       State
	MinSeverity alert.Severity
	Hazard      string // a family
	Status      string // CAP's, such as Actual
	// From and To pick alerts that were sent or in force at some time between them.
	From, To time.Time
	Point    *cap.Point
	Box      *area.Box
	// Geocodes are as in area.Filter; any one will do.
	Geocodes []string
	// Places gives shapes, for Point and Box, to areas that have only geocodes.
	Places *places.Table
	// Text is words that must all occur, in any letter case and with or without
	// accents, in the headline, event, area description, identifier or sender. Or it is an ID.
	Text string
	// Incident, if set, is the caller's own test of an incident.
	Incident func(alert.ID) bool
	// Among, if set, yields every incident that can pass that test, which spares a search of the rest.
	Among iter.Seq[alert.ID]
}

// A matcher applies the parts of a Filter that concern single alerts.
type matcher struct {
	*Index
	hazardSets []bool
	status     int
	period     span
	where      *Filter
	regions    []region
	words      [][]byte
	mayHold    bitset // by sieve; nil if any may
	only       uint32 // the record whose ID the text is, or none
	now        moment
	present    bool // the filter is about hazards or places, and now

	spent  int
	loaded digest
	text   []byte
}

func (x *Index) newMatcher(f *Filter, now time.Time, states ...State) (*matcher, error) {
	f.State = State(strings.ToLower(string(f.State)))
	m := &matcher{Index: x, status: indexFold(statuses, f.Status), period: span{uint32(momentOf(f.From)), math.MaxUint32}, where: f}
	switch {
	case f.State != "" && !slices.Contains(states, f.State):
		return nil, fmt.Errorf("%w: state %.40q: want one of %v", ErrBadQuery, f.State, states)
	case f.Status != "" && m.status < 0:
		return nil, fmt.Errorf("%w: status %.40q: want Actual, Exercise, System, Test or Draft", ErrBadQuery, f.Status)
	case len(f.Text) > maxFilterText:
		return nil, fmt.Errorf("%w: the text is longer than %d bytes", ErrBadQuery, maxFilterText)
	case !f.To.IsZero() && f.To.Before(f.From):
		return nil, fmt.Errorf("%w: the time range ends before it starts", ErrBadQuery)
	case f.Point != nil && !(math.Abs(f.Point.Lat) <= 90 && math.Abs(f.Point.Lon) <= 180):
		return nil, fmt.Errorf("%w: point %v,%v: want latitude within ±90, then longitude within ±180", ErrBadQuery, f.Point.Lat, f.Point.Lon)
	}
	m.only, m.now, m.present = none, momentOf(now), f.From.IsZero() && f.To.IsZero() && (f.asksWhere() || f.Hazard != "")
	if id, err := alert.ParseID(strings.TrimPrefix(strings.TrimSpace(f.Text), "incident/")); err == nil && x.number(id) != none {
		m.only, f.Text = x.number(id), ""
	}
	if !f.To.IsZero() {
		m.period.hi = uint32(momentOf(f.To))
	}
	if f.Hazard != "" {
		for _, names := range x.hazardSets {
			m.hazardSets = append(m.hazardSets, indexFold(names, f.Hazard) >= 0)
		}
	}
	m.regions, m.words = regionsOf(f), bytes.Fields(alert.AppendFolded(nil, f.Text))
	m.mayHold = m.siftGround()
	if p := textProbe(m.words); len(p) > 0 {
		m.mayHold = m.mayHold.and(x.words.find(p))
	}
	if m.only != none {
		m.mayHold = newBitset(x.records.Len() / alertsPerSieve)
		m.mayHold.set(m.only / alertsPerSieve)
	}
	return m, nil
}

// loads reports whether the filter must load alerts to judge them, and so may give short pages.
func (m *matcher) loads() bool { return m.where.asksWhere() || len(m.words) > 0 }

// mayMatch needs no load. It is exact unless the filter asks for a place or text.
func (m *matcher) mayMatch(i uint32) bool {
	if m.only != none && m.only != i || m.mayHold != nil && !m.mayHold.has(i/alertsPerSieve) || !m.mayBeThere(i) {
		return false
	}
	r := m.at(i)
	return (m.hazardSets == nil || m.hazardSets[m.lookAt(i, m.now).hazardSet]) && (m.status < 0 || m.status == int(r.status)) &&
		m.period.meets(r.period())
}

func (m *matcher) matches(i uint32) (bool, error) {
	if !m.mayMatch(i) {
		return false, nil
	}
	r := m.at(i)
	if len(m.words) > 0 {
		m.spent++
		if err := m.loadDigest(r, &m.loaded); err != nil {
			return false, err
		}
		if m.text = alert.AppendFolded(m.text[:0], m.loaded.text); !holdsAll(m.text, m.words) {
			return false, nil
		}
	}
	if !m.where.asksWhere() {
		return true, nil
	}
	a, size, err := m.load.Alert(r.position)
	m.spent += max(alertLoadCost, size/bytesPerLoad)
	if err != nil {
		return false, fmt.Errorf("load alert %s: %w", r.id, err)
	}
	if m.present && r.live(m.now) {
		a = m.remainderOf(i).Of(alert.Narrow(a, m.now.time()))
	}
	return m.isThere(a), nil
}

// telling yields the records that an incident is judged by.
func (m *matcher) telling(lead uint32) iter.Seq[uint32] {
	if !m.present || m.at(lead).next == lead || m.tally(lead, m.now).face == none {
		return m.members(lead)
	}
	return func(yield func(uint32) bool) {
		for i := range m.members(lead) {
			if m.at(i).live(m.now) && !yield(i) {
				return
			}
		}
	}
}

func (m *matcher) anyMayMatch(lead uint32) bool {
	for i := range m.telling(lead) {
		if m.mayMatch(i) {
			return true
		}
	}
	return false
}

// anyMatches shows an incident whose near misses use up a whole budget, since
// hiding it could be wrong and reading on would hold up the site.
func (m *matcher) anyMatches(lead uint32) (bool, error) {
	before := m.spent
	for i := range m.telling(lead) {
		if found, err := m.matches(i); found || err != nil {
			return found, err
		}
		if m.spent-before >= loadBudget {
			return true, nil
		}
	}
	return false, nil
}

func indexFold(names []string, name string) int {
	return slices.IndexFunc(names, func(n string) bool { return strings.EqualFold(n, name) })
}
