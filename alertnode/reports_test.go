package alertnode_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/model"
	"alertnet/internal/site"
	"alertnet/internal/testing/testenv"
)

// astray starts three sites whose clocks are minutes apart, and waits until they know by how much.
func astray(t *testing.T) (a, b, c *station, offsets map[string]time.Duration) {
	offsets = map[string]time.Duration{"a": 0, "b": 7 * time.Minute, "c": -4 * time.Minute}
	sites := []*station{plan(t, "a"), plan(t, "b"), plan(t, "c")}
	for i, s := range sites {
		s.wrongClock().Store(int64(offsets[s.cfg.ID]))
		for _, earlier := range sites[:i] {
			s.dials(earlier)
			earlier.cfg.Peers[s.cfg.ID] = ""
		}
	}
	for _, s := range sites {
		s.start()
	}
	settle(sites...)
	eventually(t, func(t require.TestingT) {
		for _, s := range sites {
			for _, e := range fetch[model.Report](t, s, "/v1/report?since=1h").Network {
				require.False(t, e.At.Unbounded, e.Summary)
			}
		}
	})
	return sites[0], sites[1], sites[2], offsets
}

// agreed waits until every site gives the same report on an incident, but for what is each site's own.
func agreed(incident string, check func(require.TestingT, model.Report), sites ...*station) {
	sites[0].t.Helper()
	eventually(sites[0].t, func(t require.TestingT) {
		var reports []model.Report
		for _, s := range sites {
			r := fetch[model.Report](t, s, "/v1/report?incident="+incident)
			for i := range r.Incidents[0].Timeline {
				r.Incidents[0].Timeline[i].Received = time.Time{}
			}
			reports = append(reports, r)
			require.Equal(t, reports[0].Incidents[0].Timeline, r.Incidents[0].Timeline, s.cfg.ID)
			require.Equal(t, reports[0].Outages, r.Outages, s.cfg.ID)
		}
		check(t, reports[0])
	})
}

// outageOf returns the latest, since a loaded machine may add others.
func outageOf(t require.TestingT, r model.Report, site, peer string) model.Outage {
	for _, o := range slices.Backward(r.Outages) {
		if o.Site == site && o.Peer == peer && !o.Relayed {
			return o
		}
	}
	require.FailNow(t, "no outage", "of %s at %s in %v", peer, site, r.Outages)
	return model.Outage{}
}

func TestReportsAgreeAcrossACutWithClocksMinutesApart(t *testing.T) {
	t.Parallel()
	a, b, c, offsets := astray(t)
	// within asserts that an interval may lie between two true times.
	within := func(t require.TestingT, r model.Report, at model.Interval, from, until time.Time) {
		require.False(t, at.Unbounded)
		require.Less(t, at.Margin(), 30*time.Second)
		require.False(t, at.Latest.Before(from.Add(offsets[r.Scale]-time.Millisecond)) || at.Earliest.After(until.Add(offsets[r.Scale])), "%v is not in %v to %v", at, from, until)
	}
	c.cut()
	flood, began := warning("flood", 10), time.Now()
	id := a.send(flood)
	c.send(flood)
	taken := time.Now()
	apart := c.note("pump/7", "written with only this site's copy of the alert")
	b.awaits("flood")
	b.claim(http.StatusOK, "select", "day", "incident/"+id)
	eventually(t, func(t require.TestingT) {
		r := fetch[model.Report](t, a, "/v1/report?since=1ms")
		require.True(t, outageOf(t, r, "a", "c").Until.IsZero(), "it began before the period, and goes on")
		require.Equal(t, []string{"c"}, r.Unheard)
		require.Empty(t, r.CutOff)
		require.Contains(t, string(c.call(t, http.StatusOK, http.MethodGet, "/v1/report?since=1h&format=html", nil)), "is cut off, so owners may be outdated")
	})
	a.stop()
	a.start()
	healed := time.Now()
	c.heal()
	settle(a, b, c)
	c.note("incident/"+id, "written by the slowest clock, after the fastest one's select")
	noted := time.Now()

	var receipts map[string]time.Time
	agreed(id, func(t require.TestingT, r model.Report) {
		line := r.Incidents[0].Timeline
		require.Equal(t, []string{"alert", "copy", "note", "select"}, slices.Sorted(slices.Values(kinds(line))))
		receipts = line[0].ReceivedBy
		require.Len(t, receipts, 3)
		for _, source := range []string{"a", "c"} {
			require.True(t, line[0].Receipts[source].Source)
			within(t, r, line[0].Receipts[source].At, began, taken)
		}
		within(t, r, line[0].Receipts["b"].At, began, healed)
		selected := line[slices.Index(kinds(line), "select")]
		require.True(t, line[3].Time.Before(selected.Time), "the clocks themselves put the effect first")
		require.False(t, line[3].At.Middle().Before(selected.At.Middle()))
		within(t, r, line[3].At, healed, noted)
		within(t, r, r.Incidents[0].Changed, healed, noted)
		lost := outageOf(t, r, "a", "c")
		require.True(t, lost.Restarted && !lost.Bound)
		within(t, r, lost.Until, healed, time.Now())
	}, a, b, c)

	for _, s := range []*station{a, b, c} {
		require.Equal(t, model.Relation{A: id, B: apart, Relation: "before", Order: "before", Proof: "causality"}, get[model.Relation](s, "/v1/relate?a="+id+"&b="+apart))
	}

	// What only b's old store held keeps its time too.
	b.cut()
	began = time.Now()
	unshared := b.send(warning("unshared", 30))
	taken = time.Now()
	b.stop()
	_, err := site.Refill(b.cfg.DataDir)
	require.NoError(t, err)
	b.heal()
	b.start().awaits("flood", "unshared")
	settle(a, b, c)
	agreed(id, func(t require.TestingT, r model.Report) {
		require.Equal(t, receipts, r.Incidents[0].Timeline[0].ReceivedBy)
	}, a, b, c)
	require.WithinRange(t, get[model.Report](b, "/v1/report?incident="+unshared).Incidents[0].Timeline[0].ReceivedBy["b"].Add(-offsets["b"]), began.Add(-time.Second), taken)
}

func TestASiteThatAdoptsABaseTakesNoPeersReceiptForItsOwn(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	a, b, c := trio(t, "retention: 1s")
	id := a.send(warning("live", 10))
	agreed(id, func(t require.TestingT, r model.Report) { require.Len(t, r.Incidents[0].Timeline[0].Receipts, 3) }, a)
	a.send(warning("over", 20, longAgo))
	for _, s := range []*station{a, b, c} {
		s.awaits("live")
	}
	c.stop()
	_, err := site.Refill(c.cfg.DataDir)
	require.NoError(t, err)
	c.start().awaits("live")
	settle(a, b, c)
	// The receipt for a later alert covers the earlier one too.
	later := a.send(warning("later", 30))
	agreed(later, func(t require.TestingT, r model.Report) { require.Len(t, r.Incidents[0].Timeline[0].Receipts, 3) }, a)
	for _, s := range []*station{a, b, c} {
		r := get[model.Report](s, "/v1/report?incident="+id)
		require.True(t, r.Pruned)
		if own, known := r.Incidents[0].Timeline[0].Receipts["c"]; known && !own.Bound {
			require.WithinDuration(t, r.Incidents[0].Timeline[0].At.Middle(), own.At.Middle(), time.Second, "only its first receipt may pass for exact")
		}
	}
}

func TestAPeriodsReportLeavesNothingOut(t *testing.T) {
	t.Parallel()
	s := alone(t)
	settle(s)
	var floods []byte
	for i := range 246 {
		floods = append(floods, warning(fmt.Sprint("flood-", i), float64(i)/4)...)
	}
	sent := post[model.Accepted](s, http.StatusCreated, "/v1/alerts", floods).Alerts
	kept, other := sent[0].ID, sent[100].ID
	s.claim(http.StatusOK, "select", "day", "incident/"+kept)
	s.claim(http.StatusOK, "select", "night", "incident/"+other)
	s.note("pump/7", "diesel is low")
	time.Sleep(5 * time.Millisecond)
	until := time.Now().UTC().Format(time.RFC3339Nano)
	time.Sleep(5 * time.Millisecond)
	s.note("pump/8", "too late for the period")

	r := get[model.Report](s, "/v1/report?since=1h&until="+until)
	require.Equal(t, model.Counts{Incidents: 246, Active: 246, Unowned: 244}, r.Counts)
	require.Len(t, r.Incidents, 246)
	require.NotNil(t, r.Incidents[244].Owner, "those that need someone come first")
	require.Len(t, r.Acts, 1)
	require.Equal(t, "diesel is low", r.Acts[0].Text)
	require.Empty(t, get[model.Report](s, "/v1/report?since=2h&until=1h").Incidents)
	s.call(t, http.StatusBadRequest, http.MethodGet, "/v1/report?since=1h&until=2h", nil)
	s.call(t, http.StatusBadRequest, http.MethodGet, "/v1/report?until=2h&incident="+kept, nil)

	post[model.Incident](s, http.StatusOK, "/v1/incidents/"+kept+"/merge", model.Decision{By: "day", With: []string{other}})
	require.Equal(t, 1, strings.Count(string(s.bytes("/v1/report?format=html&incident="+kept)), "still holds it"))
	post[model.Outcome](s, http.StatusOK, "/v1/transfer", model.Claim{Objects: []string{"incident/" + kept}, By: "day", To: "dawn", Timeout: "1m"})
	in := get[model.Report](s, "/v1/report?incident="+kept).Incidents[0]
	require.Equal(t, "transfer", in.Timeline[len(in.Timeline)-1].Kind)
	require.Equal(t, in.Timeline[len(in.Timeline)-1].At, in.Changed)

	post[model.Silence](s, http.StatusCreated, "/v1/silences", map[string]any{"by": "day", "reason": "works on the weir", "for": "1h", "hazards": []string{"flood"}})
	s.claim(http.StatusOK, "select", "day", "pump/7")
	post[model.Written](s, http.StatusCreated, "/v1/fields", model.Field{Object: "pump/7", By: "day", Name: "speed", Value: "high"})
	r = get[model.Report](s, "/v1/report?since=1h")
	require.Equal(t, []string{"note", "note", "silence", "field"}, kinds(r.Acts))
	require.Len(t, r.Silences, 1)
}

const approving = "authority: {sender: warnings@example.org, approval: true}\n"

// actAsAShift shelves a gauge, adds a silence, and has one issuer approve another's warning.
func actAsAShift(t *testing.T, s *station) {
	awaitLevelTwo(s)
	s.call(t, http.StatusNoContent, http.MethodPost, "/v1/sensors/shelve", model.Shelving{Rule: "river", Sensor: "ford", For: "1h", Reason: "cleaning", By: "bo", Elsewhere: true})
	post[model.Silence](s, http.StatusCreated, "/v1/silences", map[string]any{"by": "bo", "reason": "burning stubble", "for": "1h", "hazards": []string{"fire"}})
	document := warning("approved", 50, func(a *cap.Alert) { a.Sender = "warnings@example.org" })
	draft := post[model.Submission](s, http.StatusCreated, "/v1/drafts/ford/send", model.Sending{CAP: string(document), By: "ana"})
	post[model.Submission](s, http.StatusOK, "/v1/drafts/ford/approve", model.Verdict{Digest: draft.Digest, By: "bo"})
}

func TestAHandOverSaysWhoShelvedSilencedSentAndApproved(t *testing.T) {
	t.Parallel()
	s := plan(t, "north").configured(approving + "sensors: [{name: river, source: push, event: Flood, levels: [{above: 3, severity: Severe}]}]").start()
	settle(s)
	s.call(t, http.StatusOK, http.MethodPost, "/v1/readings", []byte(`{"readings":[{"sensor":"ford","value":1}]}`))
	actAsAShift(t, s)
	page := string(s.bytes("/v1/report?since=1h&format=html"))
	for _, want := range []string{"Gauge ford is shelved", "bo shelved sensor ford", "burning stubble", "bo approved", "sent by ana"} {
		require.Contains(t, page, want)
	}
}
