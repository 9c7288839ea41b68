package silence_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/silence"
	"alertnet/internal/testing/sitetest"
)

var sites = []string{"weir"}

func work() model.Silencing {
	return model.Silencing{Matchers: model.Matchers{Site: "weir"}, For: "2h", Reason: "New disks", By: "ana"}
}

func TestAScheduledSilenceBeginsAndEndsByTheClock(t *testing.T) {
	t.Parallel()
	s, now := sitetest.Start(t), time.Now()
	book, asked := silence.New(s.Register, func() time.Time { return now }), work()
	asked.From = now.Add(time.Hour).Format(time.RFC3339)
	_, err := book.Add(t.Context(), asked, sites)
	require.NoError(t, err)
	for _, state := range []string{model.Scheduled, model.InForce, model.InForce, model.Ended} {
		assert.Equal(t, state, book.List()[0].State)
		set := book.InForce()
		assert.Equal(t, state == model.InForce, set.OfSite("weir") != nil)
		assert.Same(t, set, book.InForce())
		now = now.Add(time.Hour)
	}
	now = now.AddDate(0, 0, 8)
	assert.Empty(t, book.List())
}

func TestASilenceOutlivesARestartAndIsEndedOnce(t *testing.T) {
	t.Parallel()
	s := sitetest.Start(t)
	added, err := s.Silences.Add(t.Context(), work(), sites)
	require.NoError(t, err)
	s.Restart()
	require.NotNil(t, s.Silences.InForce().OfSite("weir"))
	behind := silence.New(s.Register, func() time.Time { return time.Now().Add(-time.Minute) })
	assert.NotNil(t, behind.InForce())
	for _, by := range []string{"ben", "cleo"} {
		ended, err := s.Silences.End(t.Context(), added.ID, by)
		require.NoError(t, err)
		assert.Equal(t, "ben", ended.EndedBy)
	}
	assert.Nil(t, s.Silences.InForce())
	assert.Nil(t, behind.InForce())
	object, err := s.Query.Object(t.Context(), "silence/"+added.ID)
	require.NoError(t, err)
	require.Len(t, object.Timeline, 2)
	assert.Equal(t, []string{"ana", "ben"}, []string{object.Timeline[0].By, object.Timeline[1].By})
	_, err = s.Silences.End(t.Context(), "other", "ben")
	assert.ErrorIs(t, err, refusal.ErrNotFound)
}

func TestAMistakeIsRefusedWithItsCause(t *testing.T) {
	t.Parallel()
	s := sitetest.Start(t)
	in := func(d time.Duration) string { return time.Now().Add(d).Format(time.RFC3339) }
	for cause, edit := range map[string]func(*model.Silencing){
		"say what to silence":   func(a *model.Silencing) { a.Site = " " },
		"want one of weir":      func(a *model.Silencing) { a.Site = "wier" },
		`hazard "flod"`:         func(a *model.Silencing) { a.Hazards = []string{"flod"} },
		`area "50,8"`:           func(a *model.Silencing) { a.Area = []string{"50,8"} },
		`geocode "UGC=*"`:       func(a *model.Silencing) { a.Geocodes = []string{"UGC=*"} },
		"want at most 16384":    func(a *model.Silencing) { a.Geocodes = []string{strings.Repeat("x", 20_000)} },
		"reason: say why":       func(a *model.Silencing) { a.Reason = "\n" },
		"by is missing":         func(a *model.Silencing) { a.By = "" },
		"needs an end":          func(a *model.Silencing) { a.For = "" },
		`for "-1h"`:             func(a *model.Silencing) { a.For = "-1h" },
		"at most 30 days":       func(a *model.Silencing) { a.For = "31d" },
		`from "noon"`:           func(a *model.Silencing) { a.From = "noon" },
		"has passed":            func(a *model.Silencing) { a.From = in(-3 * time.Hour) },
		"more than a year away": func(a *model.Silencing) { a.From = in(10_000 * time.Hour) },
		"not after the start":   func(a *model.Silencing) { a.From, a.Until, a.For = in(2*time.Hour), in(time.Hour), "" },
	} {
		asked := work()
		edit(&asked)
		_, err := s.Silences.Add(t.Context(), asked, sites)
		assert.ErrorIs(t, err, refusal.ErrInvalid, cause)
		assert.ErrorContains(t, err, cause)
	}
	assert.Empty(t, s.Silences.List())
}
