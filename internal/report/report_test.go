package report

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/model"
)

func at(minute int) time.Time {
	// The zone shows that the page turns every time into UTC.
	return time.Date(2030, 1, 2, 4, minute, 0, 0, time.FixedZone("", 3600))
}

var (
	day   = model.Owner{By: "day-desk", Site: "north"}
	night = model.Owner{By: "night-desk", Site: "south"}
)

func operation(minute int, kind, result string, caller model.Owner, owner *model.Owner, former ...model.Owner) model.Entry {
	return model.Entry{
		Kind: kind, Event: fmt.Sprint("op", minute), Time: at(minute), Result: result,
		By: caller.By, Site: caller.Site, Owner: owner, Former: former,
	}
}

func contact(minute int, site, peer, result string) model.Entry {
	return model.Entry{Kind: model.KindContact, Time: at(minute), Site: site, Peer: peer, Result: result}
}

// example puts the text wherever a sender or an operator can.
func example(text string) model.Report {
	info := cap.Info{Language: text, Headline: text, Description: text, Instruction: text, Area: []cap.Area{{AreaDesc: text}}}
	return model.Report{
		Site: "north", Generated: at(59), Sites: []string{"east", "north", "south"},
		Network: []model.Entry{contact(2, "north", "south", "lost"), contact(9, "north", "south", "regained")},
		Incidents: []model.IncidentDetail{{
			Incident: model.Incident{ID: "a", Alerts: []string{"a", "b"}, Title: text, Area: text, Severity: text, Status: text, State: "active", Count: 2, Owner: &night},
			Messages: []model.Alert{{ID: "a", Alert: &cap.Alert{Identifier: text, Note: text, Info: []cap.Info{info}}, Awaited: []string{"east"}}},
			Links:    []model.Link{{From: "a", To: "b", Reason: text}},
			Fields:   []model.Field{{Name: text, Value: text, By: text}},
			Timeline: []model.Entry{
				{Kind: model.KindAlert, Event: "e1", ID: "a", Site: "north", Time: at(3), Summary: text, ReceivedBy: map[string]time.Time{"south": at(9)}},
				{Kind: model.KindNotification, Event: "e2", Site: "north", Time: at(4), Summary: "paged duty"},
				operation(10, model.KindSelect, model.Granted, night, &night),
				{Kind: model.KindNote, Event: "e3", Site: "retired", Time: at(11), By: text, Text: text, Causes: []string{"e1", "unknown"}},
			},
		}},
	}
}

func render(t *testing.T, r model.Report) string {
	var page strings.Builder
	require.NoError(t, HTML(&page, r))
	return page.String()
}

func words(page string) string {
	return strings.Join(strings.Fields(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(page, " ")), " ")
}

func TestReportSaysWhoKnewWhatAndWhen(t *testing.T) {
	page := render(t, example("Weir"))
	for _, want := range []string{
		"Alert east north retired south",
		"– not known to have it 2030-01-02 03:03:00 taken in here – time not known 2030-01-02 03:09:00 6 min 0 s later",
		"night-desk at south 2030-01-02 03:10:00 selected still holds it 49 min 0 s so far",
		"north south 2030-01-02 03:02:00 2030-01-02 03:09:00 7 min 0 s",
		"Alert 1 and Alert 2: Weir",
		"1 of the 2 alerts are shown in full",
		"paged duty",
	} {
		assert.Contains(t, words(page), want)
	}
	assert.Equal(t, 1, strings.Count(page, `class="arrow"`))
	assert.NotContains(t, page, "Shift hand-over")
}

func TestPageLoadsNothingAndTextStaysText(t *testing.T) {
	r := example(`"'><script src=//example.org></script>`)
	for _, since := range []time.Time{{}, at(0)} {
		r.Since = since
		page := render(t, r)
		assert.Contains(t, page, "&lt;script")
		assert.NotRegexp(t, `<(script|link|img|iframe)|href="[^#]|url\(|ZgotmplZ`, page)
	}
}

func TestHandOverPutsFirstWhatNeedsSomeone(t *testing.T) {
	r := model.Report{Since: at(0), Omitted: 7}
	assert.Contains(t, render(t, r), "No incident was in force")
	for _, i := range []model.Incident{
		{Title: "ended", State: "ended", Status: "Actual", Severity: "Extreme"},
		{Title: "drill", State: "active", Status: "Exercise", Severity: "Extreme"},
		{Title: "owned", State: "active", Status: "Actual", Severity: "Extreme", Owner: &day},
		{Title: "unknown", State: "active", Status: "Actual", Severity: "Unknown"},
		{Title: "orphaned", State: "active", Status: "Actual", Severity: "Severe", Owner: &model.Owner{Orphaned: true}},
	} {
		r.Incidents = append(r.Incidents, model.IncidentDetail{Incident: i})
	}
	page := render(t, r)
	assert.Regexp(t, `(?s)orphaned</h2>.*unknown</h2>.*owned</h2>.*drill</h2>.*ended</h2>`, page)
	assert.Contains(t, words(page), "4 still active, 3 without an owner")
	assert.Contains(t, page, "7 more did not fit")
}

func TestTenures(t *testing.T) {
	var got []string
	for _, held := range tenures([]model.Entry{
		operation(1, model.KindSelect, model.Granted, day, &day),
		operation(2, model.KindSelect, model.Refused, night, &day),
		operation(3, model.KindSelect, model.Granted, day, &day),
		operation(4, model.KindTakeOver, model.Granted, night, &night, day),
		operation(5, model.KindDeselect, model.Refused, day, &night),
		operation(6, model.KindTransfer, model.Granted, night, &day),
		operation(7, model.KindSelect, model.Granted, night, &night, day),
		operation(8, model.KindDeselect, model.Released, night, nil),
	}, at(9)) {
		got = append(got, fmt.Sprintf("%s %d-%d %s", held.Owner.By, held.From.Minute(), held.Until.Minute(), held.Ended))
	}
	assert.Equal(t, []string{
		"day-desk 1-4 taken over", "night-desk 4-6 handed over", "day-desk 6-7 taken while its site was idle", "night-desk 7-8 released",
	}, got)
}

func TestOutages(t *testing.T) {
	var got []string
	for _, o := range outages([]model.Entry{
		contact(1, "north", "east", "regained"),
		contact(2, "north", "south", "lost"),
		contact(3, "south", "north", "lost"),
		contact(4, "east", "north", "lost"),
		{Kind: model.KindStart, Site: "south", Time: at(5)},
		contact(5, "north", "south", "lost"),
		contact(5, "north", "south", "regained"),
		contact(6, "north", "south", "regained"),
		contact(7, "north", "east", "regained"),
	}, at(9)) {
		got = append(got, fmt.Sprintf("%s>%s %s", o.Site, o.Peer, o.Length))
	}
	assert.Equal(t, []string{"north>east not known", "north>south 4 min 0 s", "south>north not known", "east>north 5 min 0 s so far"}, got)
}

func TestAnArrowIsOnEverySheetThatItCrosses(t *testing.T) {
	timeline := make([]model.Entry, 3*sheetRows+1)
	for i := range timeline {
		timeline[i] = model.Entry{Event: fmt.Sprint(i), Site: "north"}
	}
	timeline[2*sheetRows].Site, timeline[2*sheetRows].Causes = "south", []string{"1"}
	var arrows []int
	for _, s := range newDiagram([]string{"north", "south"}, timeline, nil).Sheets {
		arrows = append(arrows, len(s.Arrows))
	}
	assert.Equal(t, []int{1, 1, 1, 0}, arrows)
}

func TestAFailedWriteIsReported(t *testing.T) {
	reader, writer := io.Pipe()
	full := errors.New("disk full")
	reader.CloseWithError(full)
	assert.ErrorIs(t, HTML(writer, model.Report{}), full)
}
