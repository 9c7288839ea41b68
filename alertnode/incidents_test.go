package alertnode_test

import (
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestOwnershipOfAnIncident(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	id := a.send(warning("first", 10))
	object := "incident/" + id
	settle(a, b, c)
	granted := a.claim(http.StatusOK, "select", "day", object)

	later := b.send(warning("second", 10))
	refused := b.claim(http.StatusConflict, "select", "night", "incident/"+later)
	require.Equal(t, []any{object, model.Owner{By: "day", Site: "a", Token: granted.Token}}, []any{refused.Object, *refused.Owner})
	b.claim(http.StatusConflict, "select", "night", "alert/"+later)
	b.claim(http.StatusConflict, "deselect", "day", object)
	post[model.Error](b, http.StatusConflict, "/v1/fields", model.Field{Object: object, By: "night", Name: "crew", Value: "none"})
	post[model.Written](a, http.StatusCreated, "/v1/fields", model.Field{Object: object, By: "day", Name: "crew", Value: "two boats"})
	require.Empty(t, get[model.Incidents](b, "/v1/incidents?owned=false").Incidents)

	handed := post[model.Outcome](a, http.StatusOK, "/v1/transfer", model.Claim{Objects: []string{object}, By: "day", To: "night", ToSite: "b", Timeout: "1m"})
	require.Greater(t, handed.Token, granted.Token)
	b.claim(http.StatusOK, "deselect", "night", object)
	require.Empty(t, get[model.Selections](c, "/v1/selections?strict=true&timeout=1m").Selections)
	require.Equal(t, model.Granted, get[model.Outcome](c, "/v1/operations/"+handed.Op).Result)

	c.stop()
	detail := get[model.IncidentDetail](c.start(), "/v1/incidents/"+later)
	require.Nil(t, detail.Owner)
	require.Equal(t, "two boats", detail.Fields[0].Value)
	require.ElementsMatch(t, []string{"alert", "select", "alert", "select", "select", "deselect", "field", "transfer", "deselect"}, kinds(detail.Timeline))
	require.Len(t, detail.Links, 1)
}

func TestWhenOwnedIncidentsMergeTheHigherTokenLeadsAndBothAreTold(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	north, south := a.send(warning("north", 10)), b.send(warning("south", 20))
	a.claim(http.StatusOK, "select", "first", "incident/"+north)
	b.claim(http.StatusOK, "select", "second", "incident/"+south)
	settle(a, b, c)
	c.send(warning("both", 15, following("Update", "north", "south")))
	for _, s := range []*station{a, b} {
		eventually(t, func(t require.TestingT) {
			in := fetch[model.IncidentDetail](t, s, "/v1/incidents/"+north)
			require.Len(t, in.Displaced, 1)
			require.Equal(t, []string{"second", "first"}, []string{in.Owner.By, in.Displaced[0].By})
			require.Contains(t, slices.Concat(fetch[model.Status](t, s, "/v1/status").Warnings, []string{""})[0], "second at site b leads")
		})
	}
	require.Equal(t, "second", c.claim(http.StatusConflict, "select", "third", "incident/"+north).Owner.By)
	post[model.Outcome](a, http.StatusConflict, "/v1/transfer", model.Claim{Objects: []string{"incident/" + north}, By: "first", To: "first", Timeout: "1m"})
	b.claim(http.StatusOK, "select", "second", "incident/"+north)
	a.claim(http.StatusOK, "deselect", "first", "incident/"+south)
	in := get[model.IncidentDetail](a, "/v1/incidents/"+north)
	require.Equal(t, []any{"second", 0}, []any{in.Owner.By, len(in.Displaced)})
}

func TestOperatorsMergeSplitAndClose(t *testing.T) {
	t.Parallel()
	s := alone(t)
	north, south := s.send(warning("north", 10)), s.send(warning("south", 20))
	decide := func(verb string, d model.Decision) model.Incident {
		d.By = "desk"
		return post[model.Incident](s, http.StatusOK, "/v1/incidents/"+north+"/"+verb, d)
	}
	require.Equal(t, 2, decide("merge", model.Decision{With: []string{south}}).Count)
	require.Equal(t, south, decide("split", model.Decision{Alerts: []string{south}}).ID)
	require.Equal(t, "closed", decide("close", model.Decision{Reason: "dry"}).State)
	require.Equal(t, "active", decide("reopen", model.Decision{}).State)
	s.stop()
	s.start()
	require.Equal(t, []string{"alert", "merge", "split", "close", "reopen"}, kinds(get[model.IncidentDetail](s, "/v1/incidents/"+north).Timeline))
	require.Equal(t, []string{"alert", "merge", "split"}, kinds(get[model.IncidentDetail](s, "/v1/incidents/"+south).Timeline))
}

func TestWhoKnewWhatAndWhen(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	first := a.send(warning("first", 10))
	settle(a, b, c)
	eventually(t, func(t require.TestingT) {
		require.Len(t, fetch[model.Report](t, a, "/v1/report?incident="+first).Incidents[0].Timeline[0].ReceivedBy, 3)
	})
	c.cut()
	here, there := a.note("incident/"+first, "boats sent"), c.note("incident/"+first, "road closed")
	// A restart opens a new log, whose events still follow all that the site knew.
	c.stop()
	afterRestart := c.start().note("incident/"+first, "still closed")
	delayed := a.send(warning("delayed", 10))
	eventually(t, func(t require.TestingT) {
		require.Contains(t, kinds(fetch[model.Report](t, a, "/v1/report?since=1h").Network), "contact")
	})
	c.heal()
	settle(a, b, c)
	last := b.send(warning("last", 10))

	for _, want := range []model.Relation{
		{A: first, B: afterRestart, Relation: "before"}, {A: here, B: there, Relation: "concurrent"}, {A: afterRestart, B: delayed, Relation: "concurrent"},
		{A: last, B: there, Relation: "after"}, {A: there, B: afterRestart, Relation: "before"}, {A: last, B: last, Relation: "same"},
	} {
		got := get[model.Relation](b, "/v1/relate?a="+want.A+"&b="+want.B)
		require.Equal(t, want, model.Relation{A: got.A, B: got.B, Relation: got.Relation})
		require.Equal(t, want.Relation == "before" || want.Relation == "after", got.Proof == "causality")
	}
	eventually(t, func(t require.TestingT) {
		entries := map[string]model.Entry{}
		for _, entry := range fetch[model.Report](t, b, "/v1/report?incident="+first).Incidents[0].Timeline {
			entries[entry.Event], entries[entry.ID] = entry, entry
		}
		require.ElementsMatch(t, []string{there, afterRestart}, entries[here].Concurrent)
		require.ElementsMatch(t, []string{entries[delayed].Event, afterRestart}, entries[last].Causes)
		require.Len(t, entries[delayed].ReceivedBy, 3)
		require.True(t, entries[delayed].ReceivedBy["c"].After(entries[delayed].Time))
	})
	require.Subset(t, kinds(get[model.Journal](b, "/v1/journal").Entries), []string{"start", "view", "alert", "note", "contact"})
	require.Contains(t, string(b.bytes("/v1/report?format=html&incident="+first)), "road closed")
}
