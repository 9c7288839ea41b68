package alertnode_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/model"
)

func radius(km float64) func(*cap.Alert) {
	return func(a *cap.Alert) { a.Info[0].Area[0].Circle[0].Radius = km }
}

func extreme(a *cap.Alert) { a.Info[0].Severity = "Extreme" }

func (s *station) decides(status int, verb, id string, d model.Decision) {
	s.t.Helper()
	d.By = "desk"
	s.call(s.t, status, http.MethodPost, "/v1/incidents/"+id+"/"+verb, d)
}

func (s *station) selects(by, id string) uint64 {
	s.t.Helper()
	return s.claim(http.StatusOK, "select", by, "incident/"+id).Token
}

func (s *station) setsField(id, by, name, value string) {
	s.t.Helper()
	post[model.Written](s, http.StatusCreated, "/v1/fields", model.Field{Object: "incident/" + id, By: by, Name: name, Value: value})
}

// agree waits until each site shows the incident of each alert as wanted: its state,
// its owner and displaced owners, its fields and its notes.
func agree(want map[string]string, sites ...*station) {
	sites[0].t.Helper()
	settle(sites...)
	eventually(sites[0].t, func(t require.TestingT) {
		for _, s := range sites {
			shown := map[string]string{}
			for id := range want {
				in := fetch[model.IncidentDetail](t, s, "/v1/incidents/"+id)
				if shown[id] = in.State; in.Owner != nil {
					shown[id] += " @" + in.Owner.By
				}
				for _, owner := range in.Displaced {
					shown[id] += " displaced:" + owner.By
				}
				for _, field := range in.Fields {
					shown[id] += " " + field.Name + "=" + field.Value
				}
				for _, entry := range in.Timeline {
					if entry.Kind == "note" {
						shown[id] += " note"
					}
				}
			}
			require.Equal(t, want, shown, "at site %s", s.cfg.ID)
		}
	})
}

func (s *station) restarted() *station {
	s.stop()
	return s.start()
}

func TestNothingClosesALiveNeighbour(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	shut, live := a.send(warning("shut", 10)), a.send(warning("live", 10.1))
	settle(a, b, c)
	c.cut()
	c.decides(http.StatusOK, "close", shut, model.Decision{})
	a.selects("day", live)
	between := a.send(warning("between", 10.05))
	c.heal()
	agree(map[string]string{shut: "closed", live: "active @day", between: "active @day"}, a, b, c)
	b.decides(http.StatusOK, "merge", shut, model.Decision{With: []string{live}})
	agree(map[string]string{shut: "active @day", live: "active @day"}, a, b, c.restarted())
}

func TestACatchmentWarningLeavesEachTownItsOwner(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	north, south := a.send(warning("north", 10.2)), b.send(warning("south", 10))
	settle(a, b, c)
	c.cut()
	catchment := c.send(warning("catchment", 10.1, radius(40)))
	a.selects("day", north)
	b.selects("night", south)
	c.heal()
	settle(a, b, c)
	town := b.send(warning("town", 9.85))
	agree(map[string]string{north: "active @day", south: "active @night", catchment: "active", town: "active"}, a, b, c.restarted())
	in := get[model.IncidentDetail](c, "/v1/incidents/"+town)
	require.Equal(t, []string{town, catchment}, []string{in.ID, in.Under})
}

func TestNeighbouringGaugesStayTwoWhenTwoSitesWatchThem(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	c.cut()
	for _, s := range []*station{a, c} {
		for name, lat := range map[string]float64{"weir": 10, "bridge": 10.01} {
			s.send(warning(name, lat, func(alert *cap.Alert) {
				alert.Sender, alert.Incidents = "sensors@"+s.cfg.ID, []string{"sensor/river/" + name + "/20260301T12"}
			}))
		}
	}
	c.heal()
	settle(a, b, c.restarted())
	for _, s := range []*station{a, b, c} {
		eventually(t, func(t require.TestingT) {
			incidents := fetch[model.Incidents](t, s, "/v1/incidents").Incidents
			require.Len(t, incidents, 2)
			require.Equal(t, []int{2, 2}, []int{incidents[0].Count, incidents[1].Count})
		})
	}
}

func TestADialogActsOnlyOnWhatItShowed(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	id := a.send(warning("first", 10))
	shown := a.selects("day", id)
	b.send(warning("worse", 10, extreme))
	agree(map[string]string{id: "active @day"}, a, b, c)
	a.decides(http.StatusConflict, "close", id, model.Decision{Seen: 1})

	takeOver := func(s *station, status int, by string) model.Outcome {
		return post[model.Outcome](s, status, "/v1/select", model.Claim{TakeOver: true, Objects: []string{"incident/" + id}, By: by, Reason: "no answer", Expect: shown, Timeout: "1m"})
	}
	takeOver(b, http.StatusOK, "night")
	require.Equal(t, "night", takeOver(c, http.StatusConflict, "chief").Owner.By)
	a.decides(http.StatusOK, "close", id, model.Decision{Seen: 2})
	agree(map[string]string{id: "closed @night"}, a, b, c.restarted())
}

func TestAReopenedIncidentNeedsAnOwnerAgain(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	id := a.send(warning("first", 10))
	a.selects("day", id)
	settle(a, b, c)
	c.cut()
	c.send(warning("worse", 10, extreme, following("Update", "first")))
	a.decides(http.StatusOK, "close", id, model.Decision{Seen: 1})
	c.heal()
	agree(map[string]string{id: "active"}, a, b, c)
	require.True(t, get[model.IncidentDetail](a, "/v1/incidents/"+id).Reopened)
	require.Empty(t, get[model.Selections](b, "/v1/selections?strict=true&timeout=1m").Selections)

	post[model.Error](a, http.StatusConflict, "/v1/fields", model.Field{Object: "incident/" + id, By: "day", Name: "crew", Value: "none"})
	post[model.Outcome](a, http.StatusConflict, "/v1/transfer", model.Claim{Objects: []string{"incident/" + id}, By: "day", To: "evening", Timeout: "1m"})
	b.selects("night", id)
	b.setsField(id, "night", "crew", "boat")
	require.Equal(t, "night", a.claim(http.StatusConflict, "select", "day", "incident/"+id).Owner.By)
	agree(map[string]string{id: "active @night crew=boat"}, a, b, c.restarted())
}

func TestAMergeKeepsTheChosenOwner(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	north, south := a.send(warning("north", 10)), b.send(warning("south", 20))
	a.selects("day", north)
	b.selects("night", south)
	agree(map[string]string{north: "active @day", south: "active @night"}, a, b, c)
	c.decides(http.StatusOK, "merge", south, model.Decision{With: []string{north}, Keep: north})
	agree(map[string]string{north: "active @day", south: "active @day"}, a, b, c)
	for _, held := range get[model.Selections](b, "/v1/selections?strict=true&timeout=1m").Selections {
		require.Equal(t, "day", held.By)
	}
	agree(map[string]string{south: "active @day"}, c.restarted(), a, b)
}

func TestTheRemainderOfASplitKeepsWhatPeopleDid(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	first := a.send(warning("first", 10))
	a.selects("day", first)
	second, far := a.send(warning("second", 10.06)), a.send(warning("far", 20))
	a.decides(http.StatusOK, "merge", first, model.Decision{With: []string{far}})
	a.note("incident/"+first, "boats sent")
	a.setsField(first, "day", "crew", "boat")
	a.decides(http.StatusOK, "split", first, model.Decision{Alerts: []string{first}})
	a.setsField(second, "day", "road", "shut")
	const written = " crew=boat road=shut note"
	agree(map[string]string{first: "active", second: "active @day" + written, far: "active @day" + written}, a, b, c)

	a.claim(http.StatusConflict, "deselect", "day", "incident/"+first)
	b.selects("night", first)
	b.setsField(first, "night", "crew", "van")
	c.claim(http.StatusConflict, "select", "chief", "incident/"+first)
	// Each of these gives a new token to the remainder's claim, which bears the first alert's name.
	post[model.Outcome](a, http.StatusOK, "/v1/transfer", model.Claim{Objects: []string{"incident/" + second}, By: "day", To: "evening", Timeout: "1m"})
	agree(map[string]string{first: "active @night crew=van", second: "active @evening" + written}, a, b, c)
	require.NotContains(t, kinds(get[model.IncidentDetail](c, "/v1/incidents/"+first).Timeline), "transfer")
	post[model.Outcome](c, http.StatusOK, "/v1/select", model.Claim{TakeOver: true, Objects: []string{"incident/" + second}, By: "chief", Reason: "no answer", Timeout: "1m"})
	agree(map[string]string{first: "active @night crew=van", second: "active @chief" + written}, a, b.restarted(), c)
}

func TestASplitOfAClosedIncidentReopensOnlyWhereItGetsWorse(t *testing.T) {
	t.Parallel()
	s := alone(t)
	first, second := s.send(warning("first", 10)), s.send(warning("second", 10.06))
	s.selects("day", first)
	s.decides(http.StatusOK, "close", first, model.Decision{})
	s.decides(http.StatusOK, "split", first, model.Decision{Alerts: []string{first}})
	worse := s.send(warning("worse", 9.95, radius(3), extreme))
	agree(map[string]string{first: "active", worse: "active", second: "closed @day"}, s)
	s.selects("night", worse)
	agree(map[string]string{first: "active @night", second: "closed @day"}, s.restarted())
}

func TestSitesAgreeOnANoteThatCrossedASplit(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	first, second := a.send(warning("first", 10)), a.send(warning("second", 10.06))
	agree(map[string]string{second: "active"}, a, b, c)
	c.cut()
	c.note("incident/"+first, "road closed")
	// These put the split after the note in the shared order.
	for range 20 {
		a.note("pump/7", "running")
	}
	a.decides(http.StatusOK, "split", first, model.Decision{Alerts: []string{first}})
	c.heal()
	agree(map[string]string{first: "active", second: "active note"}, a, b, c)
	agree(map[string]string{first: "active", second: "active note"}, a.restarted(), b, c)
}
