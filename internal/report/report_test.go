package report

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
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

func when(minute int) model.Interval { return exactly(at(minute)) }

func give(i model.Interval, margin time.Duration) model.Interval {
	return model.Interval{Earliest: i.Earliest.Add(-margin), Latest: i.Latest.Add(margin)}
}

func operation(minute int, kind, result string, caller model.Owner, owner *model.Owner, former ...model.Owner) model.Entry {
	return model.Entry{
		Kind: kind, Event: fmt.Sprint("op", minute), At: when(minute), Result: result,
		By: caller.By, Site: caller.Site, Owner: owner, Former: former,
	}
}

// example puts the text wherever a sender or an operator can.
func example(text string) model.Report {
	info := cap.Info{Language: text, Headline: text, Description: text, Instruction: text, Area: []cap.Area{{AreaDesc: text}}}
	return model.Report{
		Site: "north", Scale: "north", Generated: at(59), Sites: []string{"east", "north", "south"}, CutOff: text,
		Outages:  []model.Outage{{Site: "north", Peer: "south", From: when(2), Until: when(9)}, {Site: "north", Peer: "east", From: when(1)}},
		Shelved:  []model.Sensor{{Sensor: text, Rule: text, Shelved: &model.Shelf{By: text, Reason: text}}},
		Silences: []model.Silence{{Covers: text, Reason: text, By: text}},
		Acts:     []model.Entry{{Kind: model.KindNote, At: when(5), By: text, Objects: []string{text}, Text: text}},
		Incidents: []model.IncidentDetail{{
			Incident: model.Incident{ID: "a", Alerts: []string{"a", "b"}, Title: text, Area: text, Severity: text, Status: text, State: "active", Count: 2, Owner: &night},
			Messages: []model.Alert{{ID: "a", Alert: &cap.Alert{Identifier: text, Note: text, Info: []cap.Info{info}}}},
			Links:    []model.Link{{From: "a", To: "b", Reason: text}},
			Fields:   []model.Field{{Name: text, Value: text, By: text}},
			Timeline: []model.Entry{
				{Kind: model.KindAlert, Event: "e1", ID: "a", Site: "north", At: when(3), By: text, Summary: text, Receipts: map[string]model.Arrival{
					"north": {At: when(3), Source: true}, "south": {At: give(when(9), 2*time.Second)}, "retired": {At: give(when(11), time.Second), Bound: true},
				}},
				{Kind: model.KindNotification, Event: "e2", Site: "north", At: when(4), Summary: "paged duty"},
				operation(10, model.KindSelect, model.Granted, night, &night),
				{Kind: model.KindNote, Event: "e3", Site: "retired", At: when(11), By: text, Text: text, Causes: []string{"e1", "unknown"}},
			},
		}},
	}
}

// held is a source whose lists are in memory. Its incidents end with err, if that is set.
type held struct {
	report model.Report
	err    error
}

func listOf[T any](items []T, err error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for _, item := range items {
			if !yield(item, nil) {
				return
			}
		}
		if err != nil {
			yield(*new(T), err)
		}
	}
}

func (h held) Overview(context.Context) iter.Seq2[model.IncidentDetail, error] {
	return listOf(h.report.Incidents, nil)
}
func (h held) Incidents(context.Context) iter.Seq2[model.IncidentDetail, error] {
	return listOf(h.report.Incidents, h.err)
}
func (h held) Acts(context.Context) iter.Seq2[model.Entry, error] { return listOf(h.report.Acts, nil) }
func (h held) Network(context.Context) iter.Seq2[model.Entry, error] {
	return listOf(h.report.Network, nil)
}

func render(t *testing.T, r model.Report) string {
	var page strings.Builder
	require.NoError(t, HTML(t.Context(), &page, r, held{report: r}))
	return page.String()
}

func words(page string) string {
	return strings.Join(strings.Fields(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(strings.ReplaceAll(page, `<span class="fine">`, ""), " ")), " ")
}

func TestReportSaysWhoKnewWhatAndWhen(t *testing.T) {
	page := render(t, example("Weir"))
	for _, want := range []string{
		"Alert east north retired south",
		"– not known to have it 2030-01-02 03:03:00.000 taken in here by 2030-01-02 03:11:01.000 or sooner 2030-01-02 03:09:00.000 ± 2.0 s 6 min 0 s ± 2.0 s later",
		"night-desk at south 2030-01-02 03:10:00.000 selected still holds it as last known here 49 min 0 s so far",
		"north contact with south 2030-01-02 03:02:00.000 2030-01-02 03:09:00.000 7 min 0 s",
		"still lost 58 min 0 s so far",
		"Site north is cut off, so owners may be outdated",
		"sent by Weir at north",
		"Alert 1 and Alert 2: Weir",
		"1 of the 2 alerts are shown in full",
		"paged duty",
	} {
		assert.Contains(t, words(page), want)
	}
	assert.Equal(t, 1, strings.Count(page, `class="arrow"`))
	assert.NotContains(t, page, "Shift hand-over")
}

func TestTheEarliestCopySaysWhatTheAlertIs(t *testing.T) {
	r := example("Weir")
	r.Incidents[0].Timeline = []model.Entry{
		{Kind: model.KindAlert, Event: "e1", ID: "a", Site: "north", At: when(3), By: "ana", Summary: "Flood (sent by ana)"},
		{Kind: model.KindCopy, Event: "e2", ID: "a", Site: "south", At: when(2), By: "bo"},
	}
	require.Regexp(t, `south Alert 1 · Flood \(sent by bo\) .* north Alert 1 · taken in here too \(sent by ana\)`, words(render(t, r)))
}

func TestAMissingRecordIsNotTakenForNoOutage(t *testing.T) {
	require.Contains(t, render(t, model.Report{}), "No site has recorded an outage")
	for want, r := range map[string]model.Report{"holds no record of when": {Unheard: []string{"east"}}, "still kept has no outage": {Pruned: true}} {
		require.Contains(t, render(t, r), want)
		require.NotContains(t, render(t, r), "No site has recorded an outage")
	}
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

func TestTheHeadlineCountsEveryIncident(t *testing.T) {
	assert.Contains(t, render(t, model.Report{Since: at(0)}), "No incident was in force")
	page := render(t, model.Report{Since: at(0), Counts: model.Counts{Incidents: 300, Active: 246, Unowned: 3}})
	assert.Contains(t, words(page), "246 still active, 3 without an owner . 300 in all")
}

func TestTenures(t *testing.T) {
	grant := func(minute int, to model.Owner) model.Entry {
		to.Token = uint64(minute)
		return operation(minute, model.KindSelect, model.Granted, to, &to)
	}
	decide := func(minute int, kind string) model.Entry { return model.Entry{Kind: kind, At: when(minute)} }
	dayAtSouth := model.Owner{By: day.By, Site: "south"}
	for name, c := range map[string]struct {
		model.Incident
		timeline []model.Entry
		want     string
	}{
		"every operation": {timeline: []model.Entry{
			grant(1, day),
			operation(2, model.KindSelect, model.Refused, night, &day),
			grant(3, day),
			operation(4, model.KindTakeOver, model.Granted, night, &night, day),
			operation(5, model.KindDeselect, model.Refused, day, &night),
			operation(6, model.KindTransfer, model.Granted, night, &day),
			operation(7, model.KindSelect, model.Granted, night, &night, day),
			operation(8, model.KindDeselect, model.Released, night, nil),
		}, want: "day-desk 1-4 taken over; night-desk 4-6 handed over; day-desk 6-7 taken while its site was idle; night-desk 7-8 released"},
		"a merge": {model.Incident{Owner: &night, Displaced: []model.Owner{day}}, []model.Entry{grant(1, day), grant(2, night), decide(3, model.KindMerge)},
			"day-desk 1-3 displaced in a merge; night-desk 2-0"},
		"a merge by the sender's references": {model.Incident{Owner: &night, Displaced: []model.Owner{day}}, []model.Entry{grant(1, day), grant(2, night)},
			"day-desk 1-0 displaced in a merge; night-desk 2-0"},
		"a reopening": {model.Incident{Owner: &model.Owner{By: day.By, Site: day.Site, Token: 4}},
			[]model.Entry{grant(1, day), decide(2, model.KindClose), decide(3, model.KindReopen), grant(4, day)},
			"day-desk 1-3 lapsed when it was reopened; day-desk 4-0"},
		"a person at two sites": {timeline: []model.Entry{grant(1, day), grant(2, dayAtSouth), operation(3, model.KindDeselect, model.Released, day, nil)},
			want: "day-desk 1-2 moved to south; day-desk 2-3 released"},
		"a pruned select": {Incident: model.Incident{Owner: &day}, want: "day-desk 0-0"},
	} {
		var got []string
		for _, held := range tenuresOf(model.IncidentDetail{Incident: c.Incident, Timeline: c.timeline}) {
			got = append(got, strings.TrimSpace(fmt.Sprintf("%s %d-%d %s", held.Owner.By, held.From.Latest.Minute(), held.Until.Latest.Minute(), held.Ended)))
		}
		assert.Equal(t, c.want, strings.Join(got, "; "), name)
	}
}

func TestAnOrderIsClaimedOnlyWhereItIsProved(t *testing.T) {
	loose := func(minute int) model.Interval { return give(when(minute), 5*time.Minute) }
	var unproved []string
	for _, m := range newDiagram([]string{"north", "south"}, []model.Entry{
		{Event: "first", Site: "north", At: loose(1)},
		{Event: "same site", Site: "north", At: loose(2)},
		{Event: "caused", Site: "south", At: loose(3), Causes: []string{"same site"}},
		{Event: "overlaps", Site: "north", At: loose(4)},
		{Event: "apart", Site: "south", At: loose(20)},
		{Event: "no bound", Site: "north", At: model.Interval{Earliest: at(50), Latest: at(50), Unbounded: true}},
	}, nil).Sheets[0].Marks {
		if m.Unproved {
			unproved = append(unproved, m.Event)
		}
	}
	assert.Equal(t, []string{"overlaps", "no bound"}, unproved)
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
	assert.ErrorIs(t, HTML(t.Context(), writer, model.Report{}, held{}), full)

	var page strings.Builder
	assert.ErrorIs(t, HTML(t.Context(), &page, example("Weir"), held{example("Weir"), full}), full)
	assert.NotContains(t, page.String(), "End of the report")
}
