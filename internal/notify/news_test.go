package notify

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert/filter"
	"alertnet/internal/model"
	"alertnet/internal/source"
)

// zones is a flood block with one area for each zone.
func zones(title, severity string, names ...string) cap.Info {
	in := cap.Info{Event: "Flood", Headline: title, Severity: severity, Instruction: "Do as " + title + " says"}
	for _, name := range names {
		in.Area = append(in.Area, cap.Area{AreaDesc: name, Geocode: []cap.Pair{{ValueName: "UGC", Value: name}}})
	}
	return in
}

func circle(lon, radius float64) cap.Info {
	in := zones("River", "Severe")
	in.Area = []cap.Area{{AreaDesc: "Valley", Circle: []cap.Circle{{Center: cap.Point{Lat: 50, Lon: lon}, Radius: radius}}}}
	return in
}

// warn makes these an incident's live alerts at every site.
func (n *network) warn(in model.Incident, live ...LiveAlert) {
	in.Severity = "Unknown"
	for _, l := range live {
		if a, err := l.Read(); err == nil {
			for _, info := range a.Info {
				in.Severity = worst(in.Severity, info.Severity)
			}
		}
	}
	if len(live) == 0 {
		in.State = model.Ended
	}
	n.locked(func() {
		for _, s := range n.sites {
			s.live[in.ID] = live
		}
	})
	n.set(in)
}

func (n *network) last() (d details) {
	n.locked(func() { d = n.received[len(n.received)-1].Data })
	return d
}

func inZone(name, least string) Receiver {
	r := duty
	r.Filter = filter.Config{Geocodes: []string{name}, MinSeverity: least}
	return r
}

func TestNewWarningsPlacesAndSeveritiesAreToldOnce(t *testing.T) {
	simulate(t, duty, three, func(n *network, s []*testSite) {
		river := liveAlert("r1", "river", zones("River", "Extreme", "north"))
		n.warn(flood, river)
		n.expect(time.Minute, "a incident.opened Extreme")
		n.warn(flood, river, liveAlert("t1", "town", zones("Town", "Minor", "north")))
		n.expect(time.Minute, "a incident.added Minor")
		assert.Equal(t, "New warning (Minor): Town (north)", n.last().Summary)
		assert.Equal(t, "Do as Town says", n.last().Instruction)

		s[0].stop()
		s[0].start()
		n.warn(flood, river, liveAlert("t2", "town", zones("Town still", "Minor", "north")), liveAlert("second site", "town", zones("Town", "Minor", "north")))
		n.expect(time.Minute)
		n.warn(flood, river, liveAlert("t3", "town", zones("Town", "Minor", "north", "south"), zones("Stadt", "Minor", "north", "south")))
		n.expect(time.Minute, "a incident.spread Minor")
		assert.Equal(t, "Has spread (Minor): Town (south)", n.last().Summary)

		s[0].stop()
		worse := []cap.Info{zones("Town", "Severe", "south"), zones("Town", "Minor", "north")}
		n.warn(flood, river, liveAlert("t4", "town", worse...))
		n.expect(time.Minute, "b incident.worse Severe")
		s[0].start()
		n.expect(time.Minute)
		n.warn(flood, river, liveAlert("t4", "the same under another ID", worse...))
		n.expect(time.Minute)
	})
}

func TestAShapeIsNewsOnlyWhenItSpreads(t *testing.T) {
	simulate(t, duty, alone, func(n *network, _ []*testSite) {
		for i, step := range []struct {
			lon, radius float64
			want        []string
		}{
			{8, 20, []string{"a incident.opened Severe"}},
			{8.001, 20, nil},
			{8, 10, nil},
			{8, 20, []string{"a incident.spread Severe"}},
			{8.008, 20, nil},
			{8.016, 20, []string{"a incident.spread Severe"}},
		} {
			n.warn(flood, liveAlert(fmt.Sprint(i), "w", circle(step.lon, step.radius)))
			n.expect(time.Minute, step.want...)
		}
	})
}

func TestEachBlockMeetsTheFilterAlone(t *testing.T) {
	simulate(t, inZone("east", "Moderate"), three, func(n *network, _ []*testSite) {
		west := zones("West", "Extreme", "west")
		n.warn(flood, liveAlert("1", "w", west, zones("East", "Minor", "east")))
		n.expect(time.Minute)
		n.warn(flood, liveAlert("2", "w", west, zones("East", "Moderate", "east")))
		n.expect(time.Minute, "a incident.opened Moderate")
		assert.Equal(t, "Do as East says", n.last().Instruction)
		n.warn(flood, liveAlert("3", "w", west, zones("East", "Moderate", "east", "far")))
		n.expect(time.Minute)
		n.warn(flood, liveAlert("4", "w", west, zones("East", "Severe", "east")))
		n.expect(time.Minute, "a incident.worse Severe")

		lapsed := liveAlert("4", "w", west)
		lapsed.Revision++
		n.warn(flood, lapsed)
		n.expect(time.Minute, "a incident.ended Severe")
		assert.Equal(t, "Ended for your area, but goes on elsewhere: East (east)", n.last().Summary)
		assert.Empty(t, n.last().Instruction)
		n.warn(flood, liveAlert("5", "w", west, zones("East", "Severe", "east")))
		n.expect(time.Minute, "a incident.opened Severe")
	})
}

func TestAnEndingThatIsTakenBackIsNeverSent(t *testing.T) {
	for _, r := range []Receiver{duty, inZone("east", "")} {
		simulate(t, r, three, func(n *network, _ []*testSite) {
			n.warn(flood, liveAlert("1", "w", zones("Watch", "Severe", "east", "west")))
			n.expect(time.Minute, "a incident.opened Severe")
			n.warn(flood)
			n.expect(1200 * time.Millisecond)
			n.warn(flood, liveAlert("2", "w", zones("Watch", "Severe", "east")))
			n.expect(time.Minute)
			n.warn(flood)
			n.expect(2*time.Second, "a incident.ended Unknown")
		})
	}
}

func TestAnUnreadableAlertStillPages(t *testing.T) {
	simulate(t, inZone("east", ""), alone, func(n *network, _ []*testSite) {
		n.warn(flood, LiveAlert{ID: "1", Warning: "w", Read: func() (*cap.Alert, error) { return nil, errors.New("damaged") }})
		n.expect(time.Second, "a incident.opened Unknown")
	})
}

func TestADisplacedOwnerIsToldOnce(t *testing.T) {
	ann, bo, cy := model.Owner{By: "ann", Token: 1}, model.Owner{By: "bo", Token: 2}, model.Owner{By: "cy", Token: 3}
	simulate(t, duty, three, func(n *network, sites []*testSite) {
		n.set(with(flood, func(in *model.Incident) { in.Owner = &ann }))
		n.expect(time.Minute, "a incident.opened Severe")
		n.set(with(flood, func(in *model.Incident) { in.Owner, in.Displaced = &bo, []model.Owner{ann} }))
		n.expect(time.Minute, "a incident.displaced Severe")
		assert.Equal(t, "Passed from ann to bo (Severe): Flood", n.last().Summary)
		n.set(with(flood, func(in *model.Incident) { in.Owner = &cy }))
		for _, want := range [][]string{{"a incident.displaced Severe"}, nil} {
			for _, s := range sites {
				s.notifier.Displaced("flood", bo, cy)
			}
			n.expect(time.Minute, want...)
			sites[0].stop()
			sites[0].start()
		}
		assert.Equal(t, "bo", n.last().FormerOwner)
	})
}

func TestAReopenedIncidentIsPagedAndChased(t *testing.T) {
	for _, closeIsSeen := range []bool{true, false} {
		simulate(t, escalating(), three, func(n *network, _ []*testSite) {
			old := liveAlert("1", "old", zones("Old", "Extreme", "east"))
			n.warn(with(flood, func(in *model.Incident) { in.Owner = &model.Owner{By: "ann"} }), old)
			n.expect(time.Minute, "a incident.opened Extreme")
			if closeIsSeen {
				n.warn(state(model.Closed), old)
				n.expect(time.Minute, "a incident.ended Extreme")
			}
			n.warn(with(flood, func(in *model.Incident) { in.Reopened = true }), old, liveAlert("2", "new", zones("New", "Severe", "west")))
			n.expect(time.Second, "a incident.opened Severe")
			assert.Equal(t, "Reopened, Severe: New (west)", n.last().Summary)
			n.expect(90*time.Second, "a incident.unowned Extreme")
		})
	}
}

func TestStateOfTheFirstReleasePagesNothingAgain(t *testing.T) {
	simulate(t, duty, alone, func(n *network, s []*testSite) {
		s[0].stop()
		require.NoError(t, s[0].sink.Submit(t.Context(), source.Entry{State: map[string][]byte{
			trackPrefix + "flood": []byte(`{"v":1,"threads":{"duty":{"episode":1,"open":true,"serial":1,"severity":"Severe"}}}`),
		}}))
		owned := with(flood, func(in *model.Incident) { in.Owner, in.Displaced = &model.Owner{By: "bo"}, []model.Owner{{By: "ann"}} })
		var live []LiveAlert
		for i := range 3 * maxReadsEach {
			live = append(live, liveAlert(fmt.Sprint(i), fmt.Sprint(i), zones("Old", "Severe", "east")))
		}
		n.warn(owned, live...)
		s[0].start()
		n.expect(time.Minute)
		n.warn(owned, append(live, liveAlert("new", "new", zones("New", "Minor", "east")))...)
		n.expect(time.Minute, "a incident.added Minor")
	})
}

func TestRecordsOfTheFirstReleaseKeepTheirMeaning(t *testing.T) {
	for _, recordComesFirst := range []bool{true, false} {
		simulate(t, duty, []string{"b"}, func(n *network, s []*testSite) {
			deliver := func(fields string) {
				time.Sleep(time.Millisecond)
				s[0].notifier.Deliver("a", fmt.Appendf(nil, `{"v":1,"time":%q,%s}`, time.Now().Format(time.RFC3339Nano), fields))
			}
			deliver(`"receivers":["duty"]`)
			const opened = `"receiver":"duty","outcome":"delivered","incident":"flood","kind":"opened","episode":1,"serial":1,"severity":"Severe"`
			if recordComesFirst {
				deliver(opened)
			}
			n.set(flood)
			n.expect(time.Second)
			if !recordComesFirst {
				deliver(opened)
			}
			n.expect(time.Minute)
		})
	}
}

// The first release ends its thread on "ended" and pages again if it thinks the incident live. It passes over other kinds.
func TestAnEndingForOneAreaIsNotRecordedAsTheIncidents(t *testing.T) {
	simulate(t, inZone("east", ""), alone, func(n *network, s []*testSite) {
		n.warn(flood, liveAlert("1", "w", zones("Storm", "Severe", "east", "west")))
		n.expect(time.Minute, "a incident.opened Severe")
		n.warn(flood, liveAlert("2", "w", zones("Storm", "Severe", "west")))
		n.expect(time.Minute, "a incident.ended Severe")
		var kinds []string
		for _, p := range s[0].log {
			var released struct {
				V    int
				Kind string
			}
			require.NoError(t, json.Unmarshal(p.data, &released))
			require.Equal(t, 1, released.V)
			kinds = append(kinds, released.Kind)
		}
		assert.Equal(t, ",opened,ended-here", strings.Join(kinds, ","))
	})
}

// BenchmarkOneMoreWarning is the work for one Update in an incident with 25,000 live alerts.
func BenchmarkOneMoreWarning(b *testing.B) {
	site := &testSite{network: &network{}, incidents: map[string]model.Incident{}, live: map[string][]LiveAlert{}}
	site.incidents["i"] = model.Incident{ID: "i", State: model.Active, Status: "Actual"}
	for i := range 25_000 {
		site.live["i"] = append(site.live["i"], liveAlert(fmt.Sprint(i), fmt.Sprint(i), zones("Flood", "Severe", "east")))
	}
	l := newLedger(site)
	r, err := newRoute(escalating("unowned"))
	require.NoError(b, err)
	l.reroute(map[string]*route{"duty": r})
	for l.changed("i"); len(l.backlog.waiting) > 0; {
		l.review(nil, time.Now())
	}
	for b.Loop() {
		site.live["i"][7].Revision++
		l.changed("i")
		l.review(nil, time.Now())
	}
}
