package incident

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
)

var t0 = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func hour(h float64) time.Time { return t0.Add(time.Duration(h * float64(time.Hour))) }

type option func(*cap.Alert)

// newAlert makes a Moderate flood warning, sent at t0 for six hours, with no area.
func newAlert(identifier string, options ...option) *cap.Alert {
	a := &cap.Alert{
		Identifier: identifier, Sender: "floods@example.org", Sent: t0, Status: "Actual", MsgType: "Alert", Scope: "Public",
		Info: []cap.Info{{Event: "Flood Warning", Severity: "Moderate", Expires: hour(6), Area: []cap.Area{{AreaDesc: "Lower valley"}}}},
	}
	for _, o := range options {
		o(a)
	}
	return a
}

func sent(from, until float64) option {
	return func(a *cap.Alert) { a.Sent, a.Info[0].Expires = hour(from), hour(until) }
}
func from(sender string) option        { return func(a *cap.Alert) { a.Sender = sender } }
func status(s string) option           { return func(a *cap.Alert) { a.Status = s } }
func event(e string) option            { return func(a *cap.Alert) { a.Info[0].Event = e } }
func headline(h string) option         { return func(a *cap.Alert) { a.Info[0].Headline = h } }
func severity(s alert.Severity) option { return func(a *cap.Alert) { a.Info[0].Severity = s.String() } }
func keys(names ...string) option      { return func(a *cap.Alert) { a.Incidents = names } }
func cleared(a *cap.Alert)             { a.Info[0].ResponseType = []string{"AllClear"} }
func withoutInfo(a *cap.Alert)         { a.Info = nil }
func areaOf(a *cap.Alert) *cap.Area    { return &a.Info[0].Area[0] }

func parameter(name, value string) option {
	return func(a *cap.Alert) {
		a.Info[0].Parameter = append(a.Info[0].Parameter, cap.Pair{ValueName: name, Value: value})
	}
}

func geocode(value string) option {
	return func(a *cap.Alert) {
		areaOf(a).Geocode = append(areaOf(a).Geocode, cap.Pair{ValueName: "UGC", Value: value})
	}
}

func circle(lat, lon, km float64) option {
	return func(a *cap.Alert) {
		areaOf(a).Circle = append(areaOf(a).Circle, cap.Circle{Center: cap.Point{Lat: lat, Lon: lon}, Radius: km})
	}
}

func polygon(latLon ...float64) option {
	var ring cap.Polygon
	for pair := range slices.Chunk(latLon, 2) {
		ring = append(ring, cap.Point{Lat: pair[0], Lon: pair[1]})
	}
	return func(a *cap.Alert) { areaOf(a).Polygon = append(areaOf(a).Polygon, append(ring, ring[0])) }
}

func box(south, west, north, east float64) option {
	return polygon(south, west, south, east, north, east, north, west)
}

func refers(msgType string, targets ...*cap.Alert) option {
	return func(a *cap.Alert) {
		a.MsgType = msgType
		for _, t := range targets {
			a.References = append(a.References, cap.Reference{Sender: t.Sender, Identifier: t.Identifier, Sent: t.Sent})
		}
	}
}

// A site is an index with the store behind it.
type site struct {
	*Index
	t       testing.TB
	alerts  map[uint64]*cap.Alert
	digests map[uint64][]byte
	last    uint64
}

func newSite(t testing.TB, alerts ...*cap.Alert) *site {
	s := &site{t: t, alerts: map[uint64]*cap.Alert{}, digests: map[uint64][]byte{}}
	s.Index = NewIndex(Loader{
		Digest: func(position uint64) ([]byte, error) { return s.digests[position], nil },
		Alert:  func(position uint64) (*cap.Alert, int, error) { return s.alerts[position], 0, nil },
	})
	for _, a := range alerts {
		s.add(a)
	}
	return s
}

// add returns the alert's ID.
func (s *site) add(a *cap.Alert) alert.ID { return s.deliver(a, s.last+1, NewDigest(a, nil)) }

func (s *site) deliver(a *cap.Alert, lamport uint64, digest []byte) alert.ID {
	s.last += 3
	s.alerts[s.last], s.digests[s.last] = a, digest
	id, _, err := s.Add(s.last, Stamp{Lamport: lamport}, digest)
	require.NoError(s.t, err)
	s.Update()
	return id
}

// stamp is for an event an hour in, made when the strong operations up to its own number had run.
func (s *site) stamp() Stamp {
	s.last++
	return Stamp{Lamport: s.last, Time: hour(1), Executed: s.last}
}

func (s *site) act(action []byte, err error) {
	s.t.Helper()
	require.NoError(s.t, err)
	_, err = s.Apply(s.stamp(), action)
	require.NoError(s.t, err)
	s.Update()
}

func (s *site) close(a *cap.Alert) {
	s.t.Helper()
	actions, err := s.Close(alert.Identify(a), hour(1))
	require.NoError(s.t, err)
	for _, action := range actions {
		s.act(action, nil)
	}
}

// selects returns the token of a select of an alert's incident.
func (s *site) selects(a *cap.Alert) uint64 {
	stamp := s.stamp()
	s.Settle(stamp, s.Members(alert.Identify(a)), true)
	s.Update()
	return stamp.Lamport
}

func (s *site) about(a *cap.Alert, now time.Time) Alert {
	s.t.Helper()
	found, ok := s.Alert(alert.Identify(a), now)
	require.True(s.t, ok)
	return found
}

func (s *site) incidentOf(a *cap.Alert, now time.Time) Summary {
	s.t.Helper()
	summary, err := s.Incident(alert.Identify(a), now)
	require.NoError(s.t, err)
	return summary
}

func (s *site) allIncidents(f Filter, p Page, now time.Time) (all []Summary) {
	for {
		page, next, err := s.Incidents(f, p, now)
		require.NoError(s.t, err)
		if all, p.After = append(all, page...), next; next == "" {
			return all
		}
	}
}

func (s *site) identifier(id alert.ID) string {
	position, _ := s.Position(id)
	return s.alerts[position].Identifier
}

// groups shows the incidents like "a b | c".
func (s *site) groups() string {
	var groups []string
	for _, incident := range s.allIncidents(Filter{}, Page{}, t0) {
		var names []string
		for _, id := range s.Members(incident.ID) {
			names = append(names, s.identifier(id))
		}
		slices.Sort(names)
		groups = append(groups, strings.Join(names, " "))
	}
	slices.Sort(groups)
	return strings.Join(groups, " | ")
}

func ids(alerts ...*cap.Alert) (found []alert.ID) {
	for _, a := range alerts {
		found = append(found, alert.Identify(a))
	}
	return found
}

// inEveryOrder checks a site for each order in which the alerts can arrive.
func inEveryOrder(t *testing.T, alerts []*cap.Alert, check func(s *site)) {
	var permute func(done, rest []*cap.Alert)
	permute = func(done, rest []*cap.Alert) {
		if len(rest) == 0 {
			check(newSite(t, done...))
		}
		for i, a := range rest {
			permute(append(done, a), slices.Concat(rest[:i], rest[i+1:]))
		}
	}
	permute(nil, alerts)
}
