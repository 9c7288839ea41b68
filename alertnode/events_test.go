package alertnode_test

import (
	"fmt"
	"net/http"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestTheStreamResumesAnywhereWithoutGapOrRepeat(t *testing.T) {
	t.Parallel()
	s := alone(t)
	s.send(warning("before", 1))
	start := get[model.Status](s, "/v1/status").Cursor
	live := s.listen("")
	// Enough to take several steps, with operations and alerts in the same rounds.
	const clients, each = 8, 50
	var writers sync.WaitGroup
	for client := range clients {
		writers.Go(func() {
			for i := range each {
				name := fmt.Sprint(client, "-", i)
				s.send(warning(name, 10))
				s.claim(http.StatusOK, "select", "desk", name)
			}
		})
	}
	writers.Wait()
	var all []heard
	seen := map[string]bool{}
	for range 2 * clients * each {
		h := live()
		all, seen[h.Event] = append(all, h), true
		if h.name == "select" {
			require.True(t, seen[h.Objects[0]], "%s was selected before its alert", h.Objects[0])
		}
		seen[h.Identifier] = h.name == "alert"
	}
	resumes := func(cursor string, want []heard) {
		t.Helper()
		next := s.listen(cursor)
		var got, wanted []string
		for _, h := range want {
			got, wanted = append(got, next().Event), append(wanted, h.Event)
		}
		require.ElementsMatch(t, wanted, got)
	}
	resumes(start, all)
	s.stop()
	s.start()
	for _, at := range []int{0, 301, 302, len(all) - 2} {
		resumes(all[at].cursor, all[at+1:])
	}
	require.Equal(t, "before", s.listen("0")().Identifier)
}

func TestAStreamSaysWhenItCannotResume(t *testing.T) {
	t.Parallel()
	s, other := alone(t), alone(t)
	for _, cursor := range []string{"junk", get[model.Status](other, "/v1/status").Cursor} {
		next := s.listen(cursor)
		require.Equal(t, "gap", next().name)
		require.Equal(t, s.send(warning(cursor, 10)), next().ID)
	}
}

func TestAnAlertFromTwoSitesIsOneEvent(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	next, document := b.listen(""), warning("twice", 10)
	c.cut()
	a.send(document)
	c.send(document)
	c.heal()
	settle(a, b, c)
	c.send(warning("after", 20))
	require.Equal(t, []string{"twice", "after"}, []string{next().Identifier, next().Identifier})
}
