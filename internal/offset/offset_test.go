package offset

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func near(site string, offset time.Duration) Estimate {
	return Estimate{Site: site, Range: Range{offset - time.Millisecond, offset + time.Millisecond}}
}

func TestOnlyAMajorityThatAgreesNamesAnOddClock(t *testing.T) {
	vague := Estimate{Site: "c", Range: Range{time.Second, time.Minute}}
	unheard := near("c", time.Hour)
	unheard.Age = staleAfter + 1
	for name, c := range map[string]struct {
		estimates []Estimate
		sites     int
		odd       string
		undecided bool
	}{
		"all agree":         {[]Estimate{near("a", 0), near("b", time.Second), near("c", 0)}, 3, "", false},
		"another is odd":    {[]Estimate{near("a", 0), near("b", 0), near("c", -time.Minute)}, 3, "c", false},
		"this one is odd":   {[]Estimate{near("a", 0), near("b", time.Minute), near("c", time.Minute)}, 3, "a", false},
		"two of five":       {[]Estimate{near("a", 0), near("b", 0), near("c", time.Hour), near("d", time.Hour), near("e", time.Hour)}, 5, "ab", false},
		"two sites":         {[]Estimate{near("a", 0), near("b", time.Minute)}, 2, "", true},
		"all apart":         {[]Estimate{near("a", 0), near("b", time.Minute), near("c", time.Hour)}, 3, "", true},
		"too few are known": {[]Estimate{near("a", 0), near("b", 0), near("c", time.Hour)}, 5, "", true},
		"not clearly apart": {[]Estimate{near("a", 0), near("b", 0), vague}, 3, "", false},
		"long unheard":      {[]Estimate{near("a", 0), near("b", 0), unheard}, 3, "", false},
	} {
		v, odd := Judge(c.estimates, c.sites), ""
		for _, d := range v.Odd {
			odd += d.Site
		}
		assert.Equal(t, c.odd, odd, name)
		assert.Equal(t, c.undecided, v.Undecided != nil, name)
	}
}

func TestClocksInStepFillNoPageAndACutWidensTheBound(t *testing.T) {
	now := Now{Wall: ReadingOf(dawn)}
	e := NewEstimator("a", now, func() Era { return 1 })
	pass := func(d time.Duration) {
		now = Now{now.Wall + d, now.Steady + d}
		require.Zero(t, e.Tick(now))
	}
	var pages []Page
	for range 24 * time.Hour / LongestPause {
		ping := e.Ping(nil)
		pass(time.Millisecond)
		e.Hear("b", ping, Pong{Era: 2, Wall: now.Wall + time.Second})
		if pass(LongestPause - time.Millisecond); e.Diary.Due() {
			pages = append(pages, e.Diary.Take()...)
		}
	}
	require.Len(t, pages, int(24*time.Hour/Renewal))
	require.Less(t, len(pages[len(pages)-1].Encode()), 80)

	pass(time.Hour - LongestPause)
	b, _ := e.Estimate("b")
	require.InDelta(t, 0.72, b.Uncertainty().Seconds(), 0.001)
}

func TestTheScaleIsNotTheOddClockAndAnUnmeasuredOneIsUnknown(t *testing.T) {
	set := map[string]time.Duration{"a": time.Minute, "b": 0, "c": 0}
	var pages []Page
	for site, own := range set {
		p := Page{Site: site, Era: Era(site[0]), From: ReadingOf(dawn) + own, Until: ReadingOf(dawn) + own + time.Hour}
		for peer, theirs := range set {
			p.Bands = append(p.Bands, Band{peer, Era(peer[0]), p.From, p.Until, near(peer, theirs-own).Range})
		}
		pages = append(pages, p)
	}
	scale := NewHistory(pages).Scale([]string{"c", "b", "a", "0-released"}, dawn, dawn.Add(time.Hour))
	require.Equal(t, "site b's clock", scale.Name())

	cause := scale.Place("a", dawn.Add(2*time.Minute))
	require.Equal(t, Moment{dawn.Add(time.Minute), 2 * time.Millisecond, true}, cause)
	unknown := scale.Place("0-released", dawn)
	require.Equal(t, Moment{Time: dawn}, unknown)
	require.False(t, unknown.Before(cause))
	require.False(t, scale.Place("a", dawn.Add(-time.Hour)).Known, "before the first record")
}

func TestDamagedMessagesAreErrors(t *testing.T) {
	page := Page{Site: "a", Bands: []Band{{Peer: "b"}}}.Encode()
	_, err := DecodePage(page[:len(page)-1])
	require.Error(t, err)
	_, err = DecodePing([]byte{1})
	require.Error(t, err)
	_, err = DecodePong(nil)
	require.Error(t, err)
}
