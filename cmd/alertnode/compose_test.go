package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/model"
)

func TestATemplateIsSavedFilledInAndRemoved(t *testing.T) {
	t.Parallel()
	site := loneSite(t)
	site.says(exitFailed, `severity "High"`, "template", "save", "x", "--by", "desk", "--severity", "High")
	site.says(exitDone, "its blanks: river, km", "template", "save", "River/Flood", "--by", "desk", "--event", "Flood", "--severity", "Severe",
		"--headline", "The {river} floods", "--translate", "cy.headline=Llifogydd {River}", "--circle", "52,-2 {km}")
	assert.Regexp(t, `River/Flood +Flood +Severe +desk +river, km`, site.ok("template", "list"))
	use := []string{"inject", "--template", "river/flood", "--set", "river=Wye"}
	site.says(exitFailed, "fill in {km}", use...)
	site.says(exitFailed, "there is no {mk}", append(use, "--set", "mk=3")...)
	require.Empty(t, site.alerts())
	site.ok(append(use, "--set", "km=3")...)
	info := site.alerts()[0].Info
	assert.Equal(t, []string{"The Wye floods", "Llifogydd Wye"}, []string{info[0].Headline, info[1].Headline})

	file := writeFile(t, t.TempDir(), "t.json", "\ufeff"+strings.ReplaceAll(site.ok("template", "show", "river/flood"), "\n", "\r\n"))
	site.ok("template", "remove", "--by", "night desk", "river/flood")
	site.says(exitFailed, "no template", use...)
	site.says(exitDone, "<circle>52,-2 4</circle>", "inject", "--dry-run", "--draft", file, "--set", "river=Wye", "--set", "km=4")
	site.says(exitFailed, "fill in {river}, {km}", "inject", "--draft", file)
	site.piped(strings.NewReader(`{"instructions":"Go"}`)).says(exitFailed, `unknown field "instructions"`, "inject", "--draft", "-")
}

func TestAnUpdateEmptiesTheInstructionAndWarnsOfTheOtherLanguage(t *testing.T) {
	t.Parallel()
	site := loneSite(t)
	first := site.raise("--event", "Flood", "--severity", "Severe", "--instruction", "Evacuate now", "--translate", "cy.instruction=Ewch nawr",
		"--area", "Quay", "--circle", "52,-2 3", "--attach", "Map="+writeFile(t, t.TempDir(), "map.txt", "hello"))
	stdout, stderr := site.exits(exitDone, "inject", "--dry-run", "--json", "--update", first, "--instruction", "")
	assert.Contains(t, stderr, `warning: the instruction changed in en-US, but cy still says "Ewch nawr"`)
	composed := decode[model.Composed](t, stdout)
	assert.Equal(t, []model.Change{{Field: "instruction", Language: "en-US", Before: "Evacuate now"}}, composed.Changes)
	assert.Equal(t, "aGVsbG8=", composed.Alert.Info[1].Resource[0].DerefURI)

	taken := decode[model.Composed](t, site.ok("inject", "--dry-run", "--json", "--event", "Fire", "--area-of", "incident/"+first))
	assert.Equal(t, []cap.Area{{AreaDesc: "Quay", Circle: []cap.Circle{{Center: cap.Point{Lat: 52, Lon: -2}, Radius: 3}}}}, taken.Alert.Info[0].Area)
	site.says(exitFailed, "must meet its profile", "inject", "--strict", "--profile", "ipaws", "--event", "Fire")
	assert.Len(t, site.alerts(), 1)
}
