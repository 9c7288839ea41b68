package pager

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTextIsCutBetweenEscapesAndCharacters(t *testing.T) {
	for room := len("…"); room < 60; room++ {
		got := discord.fit(strings.Repeat("*水", 30), room)
		require.LessOrEqual(t, len(got), room)
		require.True(t, utf8.ValidString(got))
		require.NotContains(t, got, `\…`)
	}
}

func TestAGatheredMessageKeepsEverySummaryAndLink(t *testing.T) {
	page := Page{Summary: "Severe: the gauge is high", Details: strings.Repeat("Leave now. ", 500), URL: "https://example.org/#/incidents/i"}
	for _, s := range []*Service{ntfy, slack, teams, discord} {
		var pages []Page
		for s.Fits(append(pages, page)) {
			pages = append(pages, page)
		}
		body := string(s.Requests(pages, "")[0].Body)
		assert.GreaterOrEqual(t, strings.Count(body, page.Summary), len(pages))
		assert.Equal(t, len(pages), strings.Count(body, page.URL))
	}
}

func TestEveryServiceCarriesTheLinkToTakeWithinItsLimit(t *testing.T) {
	page := Page{Summary: "Severe", Details: strings.Repeat("Leave now. ", 500), URL: "https://example.org/", TakeURL: "https://example.org/take/" + strings.Repeat("X", 150)}
	for name, s := range services {
		var pages []Page
		for s.Fits(append(pages, page)) {
			pages = append(pages, page)
		}
		assert.Equal(t, len(pages), strings.Count(string(s.Requests(pages, "")[0].Body), page.TakeURL), name)
	}
	for _, pages := range [][]Page{{page}, {page, page, page}} {
		assert.LessOrEqual(t, len(ntfy.Requests(pages, "")[0].Body), 4000)
		var message struct{ Content string }
		require.NoError(t, json.Unmarshal(discord.Requests(pages, "")[0].Body, &message))
		assert.LessOrEqual(t, len(message.Content), 2000)
	}
	assert.JSONEq(t, `[{"action": "view", "label": "Take it", "url": "`+page.TakeURL+`"}]`, ntfy.Requests([]Page{page}, "")[0].Header["X-Actions"])
	assert.NotContains(t, ntfy.Requests([]Page{page, page}, "")[0].Header, "X-Actions")
}

func TestPagerDutyPagesThePersonWhoIsHandedAnIncident(t *testing.T) {
	page := Page{Kind: "handed", Subject: "i", Personal: true, Yours: true}
	assert.Contains(t, string(pagerDuty.Requests([]Page{page}, "")[0].Body), `"dedup_key":"i/handed","event_action":"trigger"`)
	page.Kind = "ended"
	requests := pagerDuty.Requests([]Page{page}, "")
	assert.Contains(t, string(requests[len(requests)-1].Body), `"dedup_key":"i/handed","event_action":"resolve"`)
}
