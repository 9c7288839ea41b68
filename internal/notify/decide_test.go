package notify

import (
	"errors"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert/filter"
	"alertnet/internal/model"
	"alertnet/internal/setting"
	"alertnet/internal/source"
	"alertnet/internal/testing/sinktest"
	"alertnet/internal/web"
)

var (
	alone = []string{"a"}
	three = []string{"a", "b", "c"}
	flood = model.Incident{ID: "flood", Title: "Flood", Severity: "Severe", Count: 1, Hazards: []string{"flood"}}
)

func with(in model.Incident, edit func(*model.Incident)) model.Incident {
	edit(&in)
	return in
}

func at(severity string) model.Incident {
	return with(flood, func(in *model.Incident) { in.Severity = severity })
}
func state(name string) model.Incident {
	return with(flood, func(in *model.Incident) { in.State = name })
}

func escalating(events ...string) Receiver {
	r := duty
	r.Events, r.UnownedAfter = events, []setting.Duration{setting.Duration(time.Minute), setting.Duration(3 * time.Minute)}
	return r
}

func TestAnIncidentsLifeIsToldOnce(t *testing.T) {
	r := duty
	r.Filter.MinSeverity = "severe"
	for _, sites := range [][]string{alone, three} {
		simulate(t, r, sites, func(n *network, _ []*testSite) {
			n.set(at("Moderate"))
			n.expect(time.Minute)
			n.set(flood)
			n.expect(time.Second, "a incident.opened Severe")
			n.set(with(flood, func(in *model.Incident) { in.Lead, in.Count = "an update", 2 }))
			n.expect(time.Minute)
			n.set(at("Extreme"))
			n.expect(time.Minute, "a incident.worse Extreme")
			n.set(at("Minor"))
			n.expect(time.Minute)
			n.set(flood)
			n.expect(time.Minute, "a incident.worse Severe")
			n.set(state("closed"))
			n.expect(time.Minute, "a incident.ended Severe")
			n.set(at("Extreme"))
			n.expect(time.Minute, "a incident.opened Extreme")

			ids := map[string]bool{}
			for _, m := range n.attempts {
				ids[m.ID] = true
			}
			assert.Len(t, ids, 5, "each has its own ID")
		})
	}
}

func TestRouting(t *testing.T) {
	near := &cap.Alert{Info: []cap.Info{{Area: []cap.Area{{Circle: []cap.Circle{{Center: cap.Point{Lat: 50, Lon: 8}, Radius: 1}}}}}}}
	far := &cap.Alert{Info: []cap.Info{{Area: []cap.Area{{Circle: []cap.Circle{{Center: cap.Point{Lat: 10, Lon: 8}, Radius: 1}}}}}}}
	exercise := with(flood, func(in *model.Incident) { in.Status = "Exercise" })
	here := filter.Config{Area: []string{"50.1,8 20"}}
	for name, c := range map[string]struct {
		filter   filter.Config
		statuses []string
		incident model.Incident
		alerts   []*cap.Alert
		told     bool
	}{
		"hazard":             {filter: filter.Config{Hazards: []string{"Flood"}}, incident: flood, told: true},
		"other hazard":       {filter: filter.Config{Hazards: []string{"fire"}}, incident: flood},
		"any alert is near":  {filter: here, incident: flood, alerts: []*cap.Alert{far, near}, told: true},
		"far":                {filter: here, incident: flood, alerts: []*cap.Alert{far}},
		"nowhere":            {filter: here, incident: flood, alerts: []*cap.Alert{{}}, told: true},
		"exercise":           {incident: exercise},
		"exercise asked for": {statuses: []string{"exercise"}, incident: exercise, told: true},
		"expired on arrival": {incident: state("ended")},
	} {
		t.Run(name, func(t *testing.T) {
			r := duty
			r.Filter, r.Statuses = c.filter, c.statuses
			simulate(t, r, alone, func(n *network, s []*testSite) {
				n.locked(func() { s[0].alerts = c.alerts })
				n.set(c.incident)
				n.expect(5*time.Second, map[bool][]string{true: {"a incident.opened Severe"}}[c.told]...)
			})
		})
	}
	assert.Equal(t, "[EXERCISE] Severe: Flood", summary(renderIncident(exercise), Fact{Kind: Opened}, ""))
}

func TestEscalationAndOrphans(t *testing.T) {
	simulate(t, escalating("unowned", "orphaned"), three, func(n *network, s []*testSite) {
		n.set(flood)
		n.expect(58 * time.Second)
		n.expect(4*time.Second, "a incident.unowned Severe")
		n.set(with(flood, func(in *model.Incident) { in.Owner = &model.Owner{By: "day-desk"} }))
		n.expect(5 * time.Minute)

		n.set(with(flood, func(in *model.Incident) { in.Owner = &model.Owner{By: "day-desk", Orphaned: true} }))
		n.expect(time.Second, "a incident.orphaned Severe")
		s[0].stop()
		s[0].start()
		n.expect(time.Minute+time.Second, "a incident.unowned Severe")
		n.expect(2*time.Minute, "a incident.unowned Severe")
		n.expect(5 * time.Minute)
		assert.Equal(t, 2, n.attempts[len(n.attempts)-1].Data.Step)
	})
}

func TestExpiryIsFoundByPollingAndSkewedClocksDoNotQuarrel(t *testing.T) {
	simulate(t, duty, three, func(n *network, s []*testSite) {
		n.set(flood)
		n.expect(time.Second, "a incident.opened Severe")
		n.locked(func() {
			s[0].incidents["flood"] = with(s[0].incidents["flood"], func(in *model.Incident) { in.State = model.Ended })
		})
		n.expect(2*time.Minute, "a incident.ended Severe")
		n.set(with(flood, func(in *model.Incident) { in.Count++ }))
		n.expect(time.Minute, "a incident.opened Severe")
	})
}

func TestMergingOpensNothingAgain(t *testing.T) {
	simulate(t, duty, three, func(n *network, _ []*testSite) {
		n.set(flood)
		n.expect(time.Second, "a incident.opened Severe")
		n.set(model.Incident{ID: "upstream", Severity: "Extreme"})
		n.expect(time.Second, "a incident.opened Extreme")
		n.locked(func() {
			for _, s := range n.sites {
				both := []LiveAlert{
					liveAlert("u", "upstream", cap.Info{Event: "Flood", Severity: "Extreme"}), liveAlert("f", "flood", cap.Info{Event: "Flood", Severity: "Severe"}),
				}
				s.live["flood"], s.live["earlier"] = both, both
			}
		})
		n.merge("upstream", at("Extreme"))
		n.expect(time.Minute)
		n.merge("flood", model.Incident{ID: "earlier", Severity: "Extreme"})
		n.expect(time.Minute)
		n.set(model.Incident{ID: "earlier", Severity: "Extreme", State: "ended"})
		n.expect(time.Minute, "a incident.ended Extreme")
	})
}

func TestTheQueueSurvivesARestartUnderTheSameID(t *testing.T) {
	simulate(t, duty, alone, func(n *network, s []*testSite) {
		s[0].fail(errDown)
		n.set(flood)
		n.expect(time.Minute)
		assert.Len(t, n.attempts, 6, "at 0, 1, 3, 7, 15 and 31 seconds")
		assert.Equal(t, []source.Health{{Name: "duty", Kind: "webhook", Error: errDown.Error()}}, s[0].notifier.Health())
		n.set(state("ended"))
		n.expect(time.Second)

		s[0].stop()
		s[0].fail(nil)
		s[0].start()
		n.expect(time.Minute, "a incident.opened Severe", "a incident.ended Severe")
		assert.Equal(t, n.attempts[0].ID, n.attempts[len(n.attempts)-2].ID)
		assert.True(t, s[0].notifier.Health()[0].OK)

		s[0].stop()
		s[0].start()
		n.expect(longestStart + forgetAfter + time.Minute)
		kept, _ := s[0].sink.State(trackPrefix)
		told, _ := s[0].sink.State(toldPrefix)
		assert.Empty(t, told)
		assert.Empty(t, kept, "an ended incident is forgotten")
	})
}

func TestRetryAfterIsHeeded(t *testing.T) {
	simulate(t, duty, alone, func(n *network, s []*testSite) {
		s[0].fail(web.StatusError{Code: 429, RetryAfter: 30 * time.Second})
		n.set(flood)
		n.expect(time.Second)
		s[0].fail(nil)
		n.expect(28 * time.Second)
		n.expect(2*time.Second, "a incident.opened Severe")
	})
}

func TestOneRefusedMessageHoldsUpNoOther(t *testing.T) {
	simulate(t, duty, alone, func(n *network, s []*testSite) {
		n.locked(func() {
			s[0].refuse = func(m message) error { return map[string]error{"flood": errDown}[m.Data.Incident.ID] }
		})
		n.set(flood)
		n.expect(time.Minute)
		n.set(model.Incident{ID: "fire", Severity: "Minor"})
		n.expect(2*time.Second, "a incident.opened Minor")

		s[0].stop()
		time.Sleep(giveUpAfter)
		s[0].fail(nil)
		s[0].start()
		n.expect(time.Minute)
	})
}

func TestABrokenStoreSilencesNothing(t *testing.T) {
	simulate(t, duty, alone, func(n *network, s []*testSite) {
		s[0].sink.Fail(errors.New("disk full"))
		n.set(flood)
		n.expect(5*time.Second, "a incident.opened Severe")
		assert.Contains(t, s[0].notifier.Health()[0].Error, "disk full")
		s[0].sink.Fail(nil)
		n.expect(5 * time.Second)
		assert.True(t, s[0].notifier.Health()[0].OK)
	})
}

func TestANewerFormatIsRefused(t *testing.T) {
	_, err := DecodeRecord([]byte(`{"v":2}`))
	require.ErrorContains(t, err, "format 2")
	var sink sinktest.Sink
	require.NoError(t, sink.Submit(t.Context(), source.Entry{State: map[string][]byte{trackPrefix + "x": []byte(`{"v":2}`)}}))
	_, err = New(&testSite{}, &sink, quietLog())
	require.ErrorContains(t, err, "format 2")
}

// BenchmarkReview is the work for 100 changes while 10,000 incidents are followed.
func BenchmarkReview(b *testing.B) {
	site := &testSite{network: &network{}, incidents: map[string]model.Incident{}}
	var ids []string
	for i := range maxQueued {
		ids = append(ids, strconv.Itoa(i))
		site.incidents[ids[i]] = model.Incident{ID: ids[i], State: model.Active, Status: "Actual"}
	}
	l := newLedger(site)
	r, err := newRoute(duty)
	require.NoError(b, err)
	l.routes = map[string]*route{"duty": r}
	review := func(ids []string) {
		for _, id := range ids {
			l.changed(id)
		}
		for len(l.backlog.waiting) > 0 {
			l.review(nil, time.Now())
		}
	}
	review(ids)
	require.Len(b, l.queued["duty"], maxQueued)
	for b.Loop() {
		review(ids[:100])
	}
}

func BenchmarkChanged(b *testing.B) {
	for name, receivers := range map[string][]Receiver{"no receiver": nil, "one receiver": {duty}} {
		b.Run(name, func(b *testing.B) {
			n, err := New(&testSite{}, &sinktest.Sink{}, quietLog())
			require.NoError(b, err)
			require.NoError(b, n.Apply(receivers, nil))
			for b.Loop() {
				n.Changed("0123456789abcdef")
			}
		})
	}
}
