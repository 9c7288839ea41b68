package failuredetect_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/failuredetect"
)

type candidates map[string]failuredetect.Candidate

func (c candidates) find(site string) (failuredetect.Candidate, bool) {
	candidate, active := c[site]
	return candidate, active
}

// view seats a, b and c under lives 1, 2 and 3.
func view(a, b, c uint64) failuredetect.View {
	return failuredetect.View{{Site: "a", Life: 1, Log: a}, {Site: "b", Life: 2, Log: b}, {Site: "c", Life: 3, Log: c}}
}

func TestPlans(t *testing.T) {
	a, b := failuredetect.Candidate{Life: 1, Log: 11}, failuredetect.Candidate{Life: 2, Log: 22}
	leaving := failuredetect.Candidate{Life: 3, Log: 33, Leaving: true}
	replaced := view(11, 22, 44)
	replaced[2].Life = 4
	for name, c := range map[string]struct {
		active candidates
		want   failuredetect.View
	}{
		"a silent site is put out":          {candidates{"a": a, "b": b}, view(11, 22, 0)},
		"a minority makes no view":          {candidates{"a": a}, nil},
		"a leaving site is let go":          {candidates{"a": a, "b": b, "c": leaving}, view(11, 22, 0)},
		"unless it is needed":               {candidates{"a": a, "c": leaving}, view(11, 0, 33)},
		"a restarted site catches up first": {candidates{"a": a, "b": b, "c": {Life: 3, Log: 34}}, view(11, 22, 0)},
		"a new life replaces the old":       {candidates{"a": a, "b": b, "c": {Life: 4, Log: 44, CaughtUp: true}}, replaced},
		"but never before it has caught up": {candidates{"a": a, "c": {Life: 4, Log: 44}}, nil},
	} {
		next, ok := failuredetect.NewPlanner(failuredetect.LAN()).Plan(0, view(11, 22, 33), c.active.find)
		if assert.Equal(t, c.want != nil, ok, name) && ok {
			assert.Equal(t, c.want, next, name)
		}
	}
}

func TestTheHoldDownDoublesAndIsForgiven(t *testing.T) {
	planner, now := failuredetect.NewPlanner(failuredetect.LAN()), time.Duration(0)
	active := candidates{"a": {Life: 1, Log: 11}, "b": {Life: 2, Log: 22}, "c": {Life: 3, Log: 33, CaughtUp: true}}
	evict := func() time.Duration {
		planner.Installed(now, view(11, 22, 33), view(11, 22, 0))
		for start := now; ; now += 100 * ms {
			if next, _ := planner.Plan(now, view(11, 22, 0), active.find); !next.Idle("c") {
				return now - start
			}
		}
	}
	for _, want := range []time.Duration{400, 800, 1600, 3200, 6400, 12800, 12800} {
		assert.Equal(t, want*ms, evict())
	}
	now += 3 * time.Minute
	assert.Equal(t, 400*ms, evict())
}

func TestEverySiteIsInExactlyOneSet(t *testing.T) {
	active, uncertain, idle := view(11, 22, 0).Sort(func(seat failuredetect.Seat) bool { return seat.Site != "b" })
	assert.Equal(t, [][]string{{"a"}, {"b"}, {"c"}}, [][]string{active, uncertain, idle})
}

func TestAMajorityIsMoreThanHalfOfTheVoters(t *testing.T) {
	notC := func(seat failuredetect.Seat) bool { return seat.Site != "c" }
	assert.True(t, view(0, 0, 0).Majority(notC))
	assert.False(t, view(0, 0, 0)[1:].Majority(notC))
	assert.False(t, append(view(0, 0, 0)[1:], failuredetect.Seat{Site: "d"}).Majority(notC), "an added site has no vote yet")
}
