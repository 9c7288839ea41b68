package pager

import (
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
