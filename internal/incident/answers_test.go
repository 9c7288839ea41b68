package incident

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
)

// inventHistory plays several days of one site: most alerts end, and some events belong far earlier in the order.
func inventHistory(s *site, r *rand.Rand, events int) (history []*happening) {
	n := &network{r: r, related: true, sites: [3]*site{s}}
	n.tables[0] = districts(s.t, 0)
	width := pick(r, 4, 30, 300)
	for count := range events {
		known := len(n.alerts)
		h := n.invent(0, width)
		if h == nil {
			continue
		}
		if a := h.alert; len(n.alerts) > known {
			at := float64(count-events) / 4
			sent(at, at+pick(r, 1.0, 1, 3, 3, 9, 200))(a)
			pick(r, status("Actual"), status("Actual"), status("Actual"), status("Test"))(a)
			pick(r, headline("Weir "+a.Identifier), headline("Bridge"), cleared, func(*cap.Alert) { a.Identifier = fmt.Sprint(r.IntN(count + 1)) },
				func(*cap.Alert) {
					a.Info = append(a.Info, cap.Info{Event: "Tornado", Severity: "Extreme", Expires: hour(at + 0.5), Area: a.Info[0].Area})
				})(a)
		}
		h.stamp = Stamp{Lamport: uint64(count + 1), Log: uint64(count), Time: hour(1), Executed: uint64(count)}
		if r.IntN(25) == 0 {
			h.stamp.Lamport = uint64(r.IntN(count + 1))
		}
		h.apply(s)
		s.Update()
		history = append(history, h)
	}
	return history
}

func inventFilter(s *site, r *rand.Rand, states ...State) (f Filter) {
	some := func() alert.ID { return s.at(uint32(r.IntN(s.Count()))).id }
	when := func() time.Time { return hour(-float64(r.IntN(s.Count()/2 + 1))) }
	for range r.IntN(4) {
		lat, lon, size := 50+r.Float64()*3, 8+r.Float64()*3, pick(r, 0.1, 1, 8, 35)
		pick(r,
			func() { f.State = pick(r, states...) },
			func() { f.State = pick(r, states...) },
			func() { f.MinSeverity = alert.Severity(r.IntN(5)) },
			func() { f.Hazard = pick(r, "flood", "FIRE", "tornado", "snow") },
			func() { f.Status = pick(r, "Actual", "Test", "Draft") },
			func() { f.From, f.To = when(), time.Time{} },
			func() { f.From, f.To = time.Time{}, when() },
			func() { f.Point = &cap.Point{Lat: lat, Lon: lon} },
			func() { f.Box = &area.Box{West: lon, South: lat, East: lon + size, North: lat + size} },
			func() { f.Geocodes = []string{"WEST"} },
			func() { f.Point, f.Places = &cap.Point{Lat: 50.2, Lon: 8.2}, districts(s.t, 0) },
			func() {
				f.Text = pick(r, "bridge", "ei", "harbour", fmt.Sprint("weir ", 100+r.IntN(99)), some().String())
			},
		)()
	}
	return f
}

// answers asks a site some of everything. One seed asks the same of any site that holds the same.
func answers(s *site, seed uint64, questions int) (given []string) {
	r := rand.New(rand.NewPCG(seed, 2))
	note := func(values ...any) { given = append(given, fmt.Sprint(values...)) }
	for range questions {
		now, id := hour(-pick(r, -300.0, -1, 0, 10, 40)), s.at(uint32(r.IntN(s.Count()))).id
		note(s.Alert(id, now))
		note(s.Incident(id, now))
		note(s.Links(id))
		note(s.Warnings(id, 5, now))
		note(s.Home(id, 0, uint64(r.IntN(s.Count()))))
		note(s.Members(id), s.Live(id, now), s.Relations(id, now), s.Generations(id), s.Heir(id, 0), s.News(id, 1, now))
		note(slices.Collect(s.Prunable(uint64(r.IntN(int(s.last))), now, id).After(0)))

		f, p := inventFilter(s, r, Active, Ended, Closed), Page{Limit: pick(r, 7, 100), Order: Order(r.IntN(3))}
		var listed []alert.ID
		for _, summary := range s.allIncidents(f, p, now) {
			listed = append(listed, summary.ID)
		}
		note(listed)
		f, p.Order, listed = inventFilter(s, r, Active, Superseded, Cancelled, Expired), p.Order%2, nil
		for more := true; more; more = p.After != "" {
			page, next, err := s.Alerts(f, p, now)
			require.NoError(s.t, err)
			for _, a := range page {
				listed = append(listed, a.ID)
			}
			p.After = next
		}
		note(listed)
	}
	return given
}
