package evidence

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/failuredetect"
	"alertnet/internal/alertlog"
	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/model"
	"alertnet/internal/store"
)

func exact(_ string, reading int64) model.Interval {
	return model.Interval{Earliest: time.UnixMilli(reading), Latest: time.UnixMilli(reading)}
}

// A story writes events as a store would hold them. Its times are seconds.
// A log's number gives its site: 1 to 9 are a's, 11 to 19 b's, and 21 to 29 c's.
type story struct {
	records []store.Record
	last    map[uint64]uint64
}

func siteOf(log uint64) string { return string(rune('a' + log/10)) }

func newStory() *story {
	s := &story{last: map[uint64]uint64{}}
	for _, log := range []uint64{1, 11, 21} {
		s.start(log, 0, 1)
	}
	return s
}

func (s *story) write(log uint64, at int64, kind event.Kind, meta []byte, causes ...event.ID) event.ID {
	s.last[log]++
	e := &event.Event{ID: event.ID{Log: log, Seq: s.last[log]}, Kind: kind, Time: at * 1000, Meta: meta, Causes: causes}
	s.records = append(s.records, store.Record{Position: uint64(len(s.records) + 1), Event: e})
	return e.ID
}

// start continues a former log, or with none begins a life.
func (s *story) start(log, former uint64, at int64) {
	life := log
	if former != 0 {
		life = former
	}
	s.write(log, at, event.KindBegin, event.Begin{Site: siteOf(log), Life: life, Parent: event.ID{Log: former, Seq: s.last[former]}}.Encode())
}

func (s *story) contact(log uint64, at int64, peer string, from, to alertlog.Reach) {
	w := codec.Writer{byte(alertlog.ContactPayload)}
	w.String(peer)
	s.write(log, at, event.KindData, append(w, byte(from), byte(to)))
}

func (s *story) view(at int64, removed []string, logs ...uint64) {
	view := event.View{Removed: removed}
	for _, log := range logs {
		view.Seats = append(view.Seats, failuredetect.Seat{Site: siteOf(log), Log: log})
	}
	s.write(logs[0], at, event.KindView, view.Encode())
}

func (s *story) alert(log uint64, at int64) event.ID {
	return s.write(log, at, event.KindData, alertlog.AlertPayload.With(nil))
}

func (s *story) receipt(log uint64, at int64, upTo event.ID) {
	w := codec.Writer{byte(alertlog.ReceiptsPayload)}
	w.Count(1)
	event.WriteID(&w, upTo)
	w.Int(at * 1000)
	s.write(log, at+1, event.KindData, w, upTo)
}

func (s *story) network() *Network {
	sites := map[uint64]string{}
	for log := range s.last {
		sites[log] = siteOf(log)
	}
	n := NewNetwork(exact, sites)
	for _, r := range s.records {
		n.Add(r.Event)
	}
	return n
}

func words(flags map[string]bool) (text string) {
	for _, word := range []string{"source", "relayed", "restarted", "bound", "removed"} {
		if flags[word] {
			text += " " + word
		}
	}
	return text
}

const unheard, relayed, direct = alertlog.Unheard, alertlog.Relayed, alertlog.Direct

func TestOutages(t *testing.T) {
	for want, tell := range map[string]func(*story){
		"10-": func(s *story) { s.contact(1, 10, "b", direct, unheard) },
		"10-40": func(s *story) {
			s.contact(1, 10, "b", direct, relayed)
			s.contact(1, 31, "b", relayed, unheard)
			s.contact(1, 40, "b", unheard, relayed)
			s.contact(1, 41, "b", relayed, direct)
		},
		"10-100 relayed, 100-200, 200- relayed": func(s *story) {
			s.contact(1, 10, "b", direct, relayed)
			s.contact(1, 100, "b", relayed, unheard)
			s.contact(1, 200, "b", unheard, relayed)
		},
		"10-20": func(s *story) { // They never had a link.
			s.contact(1, 10, "b", relayed, unheard)
			s.contact(1, 20, "b", unheard, relayed)
		},
		"": func(s *story) { s.contact(1, 2, "b", relayed, direct) },
		"10- restarted": func(s *story) {
			s.contact(1, 10, "b", direct, unheard)
			s.start(2, 1, 20)
			s.view(21, nil, 2, 21)
		},
		"10-30 restarted": func(s *story) {
			s.contact(1, 10, "b", direct, unheard)
			s.start(2, 1, 20)
			s.view(29, nil, 2, 11)
			s.contact(2, 30, "b", unheard, direct)
		},
		"10-29 restarted bound, 50-": func(s *story) { // The first release forgets an outage when it starts.
			s.view(5, nil, 1, 11)
			s.contact(1, 10, "b", direct, unheard)
			s.start(2, 1, 20)
			s.view(29, nil, 2, 11)
			s.contact(2, 50, "b", direct, unheard)
		},
		"10-25 restarted bound, 50-60": func(s *story) { // So does a site that refills, which stores its new life first.
			s.start(2, 0, 20)
			s.contact(2, 50, "b", direct, unheard)
			s.contact(1, 10, "b", direct, unheard)
			s.view(25, nil, 2, 11)
			s.contact(2, 60, "b", unheard, direct)
		},
		"10-70 removed": func(s *story) {
			s.contact(1, 10, "b", direct, unheard)
			s.view(70, []string{"b"}, 1, 21)
		},
	} {
		s := newStory()
		tell(s)
		var got []string
		for _, o := range s.network().Outages() {
			text := fmt.Sprint(o.From.Latest.Unix(), "-")
			if !o.Until.IsZero() {
				text += fmt.Sprint(o.Until.Latest.Unix())
			}
			got = append(got, text+words(map[string]bool{"relayed": o.Relayed, "restarted": o.Restarted, "bound": o.Bound, "removed": o.Removed}))
		}
		assert.Equal(t, want, strings.Join(got, ", "))
	}
}

func TestTheListOfSitesChangesOnlyWhenOneIsAddedOrRemoved(t *testing.T) {
	s := newStory()
	s.view(10, nil, 1, 11)
	s.view(20, nil, 1, 11)
	s.view(30, nil, 1, 11, 21)
	s.view(25, []string{"b"}, 1, 21)
	require.Equal(t, []model.SiteList{
		{From: time.Unix(10, 0), Sites: []string{"a", "b"}},
		{From: time.Unix(30, 0), Sites: []string{"a", "b", "c"}},
		{From: time.Unix(30, 0), Sites: []string{"a", "c"}},
	}, s.network().Lists())
}

func TestFirstReceipts(t *testing.T) {
	for name, c := range map[string]struct {
		// tell goes on from a's copy, at 10, and returns any other copies.
		tell   func(s *story, first event.ID) []event.ID
		pruned bool
		want   string
	}{
		"no word": {func(*story, event.ID) []event.ID { return nil }, false, "none"},
		"its own copy": {func(s *story, first event.ID) []event.ID {
			own := s.alert(11, 11)
			s.receipt(11, 40, first)
			return []event.ID{own}
		}, false, "11 source"},
		"a third site's copy": {func(s *story, first event.ID) []event.ID {
			other := s.alert(21, 11)
			s.receipt(11, 12, other)
			s.receipt(11, 40, first)
			return []event.ID{other}
		}, false, "12"},
		"a refill": {func(s *story, first event.ID) []event.ID {
			s.start(12, 0, 50)
			s.receipt(12, 51, first)
			s.receipt(11, 12, first)
			return nil
		}, false, "12"},
		"a refill that lost the receipt": {func(s *story, first event.ID) []event.ID {
			s.start(12, 0, 50)
			s.receipt(12, 51, first)
			return nil
		}, false, "51 bound"},
		"a restart": {func(s *story, first event.ID) []event.ID {
			s.start(12, 11, 50)
			s.receipt(12, 51, first)
			return nil
		}, false, "51"},
		"an act and no receipt": {func(s *story, first event.ID) []event.ID {
			s.start(2, 1, 15)
			s.write(11, 20, event.KindData, nil, event.ID{Log: 2, Seq: 1})
			s.receipt(11, 90, s.alert(1, 89))
			return nil
		}, false, "20 bound"},
		"a pruned receipt": {func(s *story, _ event.ID) []event.ID {
			s.receipt(11, 90, s.alert(1, 89))
			return nil
		}, true, "90 bound"},
	} {
		s := newStory()
		first := s.alert(1, 10)
		var base uint64
		if c.pruned {
			base = uint64(len(s.records))
		}
		copies := append(c.tell(s, first), first)
		receipts := NewReceipts(s.network(), base)
		for _, r := range s.records {
			for _, id := range copies {
				if r.ID == id {
					receipts.Seek("flood", r.Position, exact("", r.Time))
				}
			}
		}
		for _, r := range s.records {
			receipts.Visit(r)
		}
		got := "none"
		if r := receipts.Of("flood")["b"]; r != nil {
			got = fmt.Sprint(r.Reading.Unix()) + words(map[string]bool{"source": r.Source, "bound": r.Bound})
		}
		assert.Equal(t, c.want, got, name)
	}
}

func TestNoEffectIsBeforeItsCauseAndTrueBoundsStayTrue(t *testing.T) {
	reversed := 0
	for seed := range uint64(300) {
		random, jumps := rand.New(rand.NewPCG(seed, 1)), seed%2 == 0
		seconds := func(n int) time.Duration { return time.Duration(random.IntN(n)) * time.Second }
		truth := func(i int) time.Time { return time.Unix(int64(100_000+i), 0) }
		times, causes := make([]model.Interval, 30), make([][]int, 30)
		for i := range times {
			times[i] = model.Interval{Earliest: truth(i).Add(-seconds(20)), Latest: truth(i).Add(seconds(20))}
			if wrong := truth(i).Add(seconds(1200) - 10*time.Minute); random.IntN(5) == 0 {
				times[i] = model.Interval{Earliest: wrong, Latest: wrong, Unbounded: !jumps || random.IntN(2) == 0}
			}
			for range min(i, 2) {
				cause := random.IntN(i)
				if causes[i] = append(causes[i], cause); times[i].Middle().Before(times[cause].Middle()) {
					reversed++
				}
			}
		}
		Tighten(times, causes)
		for i, at := range times {
			for _, cause := range causes[i] {
				require.False(t, at.Middle().Before(times[cause].Middle()), "seed %d", seed)
			}
			if !jumps && !at.Unbounded {
				require.WithinRange(t, truth(i), at.Earliest, at.Latest, "seed %d", seed)
			}
		}
	}
	assert.Greater(t, reversed, 1000, "the readings themselves must be out of order")
}
