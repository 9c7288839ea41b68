package notify

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/cap"
	"alertnet/internal/alert/filter"
	"alertnet/internal/model"
	"alertnet/internal/testing/testenv"
)

// A debt is news that the receiver is owed: a warning became this bad in a zone.
type debt struct {
	warning, zone, severity string
	since                   time.Time
}

// unpaid is the checker. It knows only what the history did and what the receiver got.
func unpaid(debts []debt, received []message) []debt {
	return slices.DeleteFunc(slices.Clone(debts), func(d debt) bool {
		return slices.ContainsFunc(received, func(m message) bool {
			return slices.ContainsFunc(append([]message{m}, m.Data.Also...), func(part message) bool {
				return !part.Timestamp.Before(d.since) && slices.ContainsFunc(part.Data.Warnings, func(w warningJSON) bool {
					return w.ID == d.warning && strings.Contains(w.Area, d.zone) && filter.Rank(w.Severity) >= filter.Rank(d.severity)
				})
			})
		})
	})
}

// A history is a random run of warnings that begin, spread, worsen, ease, end and change incident.
type history struct {
	*network
	random *rand.Rand
	// bad is each warning's severity by zone, and home its incident.
	bad    map[string]map[string]string
	home   map[string]string
	alerts map[string]LiveAlert
	count  int
	debts  []debt
}

func (h *history) pick(from ...string) string { return from[h.random.IntN(len(from))] }

func (h *history) revise(id string) (eased bool) {
	zone, severity := h.pick("in-a", "in-b", "in-c", "out"), h.pick("", "Minor", "Moderate", "Severe", "Extreme")
	was := h.bad[id][zone]
	if h.bad[id][zone] = severity; severity == "" {
		delete(h.bad[id], zone)
	}
	if zone != "out" && filter.Rank(severity) >= filter.Rank("Moderate") && filter.Rank(severity) > filter.Rank(was) {
		h.debts = append(h.debts, debt{id, zone, severity, time.Now()})
	}
	var blocks []cap.Info
	for _, zone := range slices.Sorted(maps.Keys(h.bad[id])) {
		blocks = append(blocks, zones(id, h.bad[id][zone], zone))
	}
	h.alerts[id] = liveAlert(fmt.Sprint(id, "/", h.count), id, blocks...)
	return filter.Rank(severity) < filter.Rank(was)
}

func (h *history) show(incident string) {
	var live []LiveAlert
	for _, id := range slices.Sorted(maps.Keys(h.home)) {
		if h.home[id] == incident && len(h.bad[id]) > 0 {
			live = append(live, h.alerts[id])
		}
	}
	h.warn(model.Incident{ID: incident, Count: h.count, Hazards: []string{"flood"}}, live...)
}

func (h *history) step() {
	h.count++
	id := h.pick("w1", "w2", "w3", "w4", "w5")
	from := h.home[id]
	switch h.random.IntN(8) {
	case 0:
		h.home[id] = fmt.Sprint("i", h.count)
		h.show(from)
		h.show(h.home[id])
	case 1:
		into := h.home[h.pick("w1", "w2")]
		if into == from {
			return
		}
		for other, home := range h.home {
			if home == from {
				h.home[other] = into
			}
		}
		h.show(into)
		h.locked(func() {
			for _, s := range h.sites {
				delete(s.incidents, from)
				s.former[from] = into
			}
		})
		h.show(into)
	default:
		eased := h.revise(id)
		if h.show(from); eased {
			time.Sleep(2 * grace)
		}
	}
}

// play runs a history among three sites, which are cut off, restarted and refused if there are faults.
func play(t *testing.T, seed uint64, r Receiver, faults bool) (debts []debt, received []message) {
	simulate(t, r, three, func(n *network, sites []*testSite) {
		h := &history{network: n, random: rand.New(rand.NewPCG(seed, 11)), bad: map[string]map[string]string{}, home: map[string]string{}, alerts: map[string]LiveAlert{}}
		for i := 1; i <= 5; i++ {
			h.bad[fmt.Sprint("w", i)], h.home[fmt.Sprint("w", i)] = map[string]string{}, fmt.Sprint("first", i%2)
		}
		for range 50 {
			h.step()
			time.Sleep(time.Duration(100+h.random.IntN(1500)) * time.Millisecond)
			switch s, fault := sites[h.random.IntN(3)], h.random.IntN(10); {
			case !faults:
			case fault == 0:
				s.fail([]error{nil, errDown}[h.random.IntN(2)])
			case fault == 1:
				n.locked(func() { s.side = 1 - s.side; n.spread() })
			case fault == 2:
				s.stop()
				s.start()
			}
		}
		for _, s := range sites {
			s.fail(nil)
			n.locked(func() { s.side = 0; n.spread() })
		}
		time.Sleep(3 * time.Minute)
		// What has gone by the time that it could be sent is owed only while every site is well.
		debts = slices.DeleteFunc(h.debts, func(d debt) bool {
			return faults && filter.Rank(h.bad[d.warning][d.zone]) < filter.Rank(d.severity)
		})
		n.locked(func() { received = n.received })
	})
	return debts, received
}

func TestNewsArrives(t *testing.T) {
	for seed := range testenv.Seeds(30) {
		faults := seed%3 > 0
		debts, received := play(t, seed, inZone("in-", "Moderate"), faults)
		assert.NotEmpty(t, debts)
		assert.Empty(t, unpaid(debts, received), "seed %d", seed)
		named := 0
		for _, m := range received {
			for _, part := range append([]message{m}, m.Data.Also...) {
				for _, w := range part.Data.Warnings {
					named++
					assert.True(t, w.Severity != "Minor" && w.Area != "out", "seed %d: %v does not pass the filter", seed, w)
				}
			}
		}
		if !faults {
			assert.Equal(t, len(debts), named, "seed %d: nothing but news is told, and that once", seed)
		}
	}
}

func TestTheCheckerNoticesMissingNews(t *testing.T) {
	for _, deaf := range []Kind{Opened, Added, Spread, Worse} {
		r := inZone("in-", "Moderate")
		r.Events = slices.DeleteFunc([]string{"opened", "added", "spread", "worse"}, func(kind string) bool { return kind == string(deaf) })
		caught := slices.ContainsFunc([]uint64{0, 1, 2, 3, 4, 5}, func(seed uint64) bool { return len(unpaid(play(t, seed, r, false))) > 0 })
		assert.True(t, caught, "without %s", deaf)
	}
}
