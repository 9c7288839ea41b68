package alertnode_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
	"alertnet/internal/testing/dbtest"
)

func journalled(t require.TestingT, s *station, kind string) (summaries []string) {
	for _, e := range fetch[model.Journal](t, s, "/v1/journal").Entries {
		if e.Kind == kind {
			summaries = append(summaries, e.Summary)
		}
	}
	return summaries
}

func awaitLevelTwo(sites ...*station) {
	for _, s := range sites {
		eventually(s.t, func(t require.TestingT) { require.EqualValues(t, 2, fetch[model.Status](t, s, "/v1/status").Level) })
	}
}

func (s *station) sendBy(author string, document []byte) string {
	awaitLevelTwo(s)
	return post[model.Accepted](s, http.StatusCreated, "/v1/alerts?by="+author, document).Alerts[0].ID
}

// authorOf names whoever sent the first alert of an incident.
func (s *station) authorOf(id string) string {
	return get[model.IncidentDetail](s, "/v1/incidents/"+id).Timeline[0].By
}

func TestAShelfHoldsAtEverySite(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	awaitLevelTwo(a, b, c)
	weir := model.Shelving{Rule: "river", Sensor: "weir", For: "1h", Reason: "cleaning", By: "ana"}
	a.call(t, http.StatusNotFound, "POST", "/v1/sensors/shelve", model.Shelving{Sensor: "weir", For: "1h", Reason: "no rule"})
	a.cut()
	a.call(t, http.StatusNoContent, "POST", "/v1/sensors/shelve", weir)
	a.heal()
	shelved := func(s *station, elsewhere bool) {
		eventually(t, func(t require.TestingT) {
			list := fetch[model.Sensors](t, s, "/v1/sensors").Sensors
			require.Len(t, list, 1)
			require.NotNil(t, list[0].Shelved)
			require.Equal(t, []any{"ana", false, elsewhere}, []any{list[0].Shelved.By, list[0].Shelved.Local, list[0].Elsewhere})
		})
	}
	shelved(b, true)
	shelved(c, true)

	// The gauge is over its limit from the very first poll.
	require.NoError(t, b.configured(riverRule(dbtest.SQLite(t).URL)).Reload())
	shelved(b, false)
	assert.Empty(t, b.identifiers(t, ""))
	slip := model.Shelving{Rule: "river", Sensor: "wier", For: "1h", Reason: "cleaning"}
	b.call(t, http.StatusNotFound, "POST", "/v1/sensors/shelve", slip)

	c.call(t, http.StatusNoContent, "POST", "/v1/sensors/unshelve", model.Shelving{Sensor: "weir", By: "bo"})
	eventually(t, func(t require.TestingT) { require.Len(t, b.identifiers(t, ""), 1) })
	b.call(t, http.StatusNoContent, "POST", "/v1/sensors/forget", model.Shelving{Sensor: "weir", By: "cy"})
	eventually(t, func(t require.TestingT) {
		require.Equal(t, []string{"cy forgot sensor weir of rule river"}, journalled(t, a, model.KindSensor))
	})
	assert.Regexp(t, `^ana shelved sensor weir of rule river until .*: cleaning\|bo unshelved sensor weir`, strings.Join(journalled(t, a, model.KindShelf), "|"))
}

func TestAShiftIsHandedOverWhole(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	awaitLevelTwo(a, b, c)
	sent := a.sendBy("ana", warning("weir", 52))
	incident := "incident/" + sent
	owned := []string{incident}
	for i := range 1001 {
		owned = append(owned, fmt.Sprint("pump/", i))
	}
	for some := range slices.Chunk(owned, 1000) {
		a.claim(http.StatusOK, "select", "day", some...)
	}
	b.claim(http.StatusOK, "select", "day", "gate/1") // another owner of the same name

	all := model.Claim{All: true, By: "day", To: "night", ToSite: "b"}
	a.call(t, http.StatusBadRequest, "POST", "/v1/deselect", all)
	assert.Equal(t, len(owned), post[model.Outcome](a, http.StatusOK, "/v1/transfer", all).Handed)
	assert.Equal(t, model.Outcome{Result: model.Done}, post[model.Outcome](a, http.StatusOK, "/v1/transfer", all))
	for _, held := range get[model.Selections](b, "/v1/selections?strict=true").Selections {
		require.Equal(t, held.Object == "gate/1", held.By == "day", held.Object)
	}

	waiting := func(s *station) (objects, ops []string) {
		for _, h := range get[model.HandOvers](s, "/v1/handovers?by=night").HandOvers {
			objects, ops = append(objects, h.Objects...), append(ops, h.Op)
			assert.Equal(t, "day", h.By)
		}
		return objects, ops
	}
	objects, ops := waiting(b)
	assert.ElementsMatch(t, owned, objects)
	objects, _ = waiting(a)
	assert.Empty(t, objects, "night at site a is someone else")
	require.Len(t, ops, 3)
	b.call(t, http.StatusNotFound, "POST", "/v1/handovers/acknowledge", model.Acknowledgement{Op: ops[1], By: "day"})
	b.call(t, http.StatusNoContent, "POST", "/v1/handovers/acknowledge", model.Acknowledgement{Op: ops[1], By: "night"})
	objects, _ = waiting(b)
	require.Len(t, objects, 2)
	b.claim(http.StatusOK, "deselect", "night", objects[0])
	b.stop()
	b.start()
	eventually(t, func(t require.TestingT) {
		list := fetch[model.HandOvers](t, b, "/v1/handovers?by=night").HandOvers
		require.Len(t, list, 1)
		require.Equal(t, []string{incident}, list[0].Objects)
	})

	assert.Equal(t, "ana", b.authorOf(sent))
	assert.Contains(t, journalled(t, b, model.KindAlert)[0], "(sent by ana)")

	settle(a, b, c)
	a.call(t, http.StatusOK, "DELETE", "/v1/sites/c", nil)
	assert.Equal(t, []string{"someone removed site c"}, journalled(t, a, model.KindSite))
}
