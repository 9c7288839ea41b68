package alert

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/cap"
)

func partHour(n int) time.Time { return time.Date(2030, 5, 1, n, 0, 0, 0, time.UTC) }

func partWith(name, value string) cap.Info {
	return cap.Info{Parameter: []cap.Pair{{ValueName: name, Value: value}}}
}

func partCode(action, number string) string {
	return "/O." + action + ".KXYZ.FL.W." + number + ".300501T0000Z-300502T0000Z/"
}

func TestPeriodOf(t *testing.T) {
	ending := func(value string) cap.Info {
		in := partWith("EventEndingTime", value)
		in.Expires = partHour(3)
		return in
	}
	sent := partHour(1)
	for name, c := range map[string]struct {
		msgType string
		in      cap.Info
		hours   [3]int // start, expiry and end
	}{
		"no times":              {"Alert", cap.Info{}, [3]int{1, 25, 25}},
		"effective":             {"Alert", cap.Info{Effective: partHour(2), Expires: partHour(5)}, [3]int{2, 5, 5}},
		"onset outranks it":     {"Alert", cap.Info{Effective: partHour(2), Onset: partHour(4)}, [3]int{4, 28, 28}},
		"begun before sending":  {"Alert", cap.Info{Onset: partHour(0)}, [3]int{0, 25, 25}},
		"expires as it is sent": {"Alert", cap.Info{Expires: sent}, [3]int{1, 25, 25}},
		"cancelled":             {"Cancel", cap.Info{Expires: sent}, [3]int{1, 1, 1}},
		"past":                  {"Update", cap.Info{Expires: sent, Urgency: "Past"}, [3]int{1, 1, 1}},
		"all clear":             {"Update", cap.Info{Expires: sent, ResponseType: []string{"AllClear"}}, [3]int{1, 1, 1}},
		"outlasts its message":  {"Alert", ending(" 2030-05-01T09:00:00Z "), [3]int{1, 3, 9}},
		"ends before it":        {"Alert", ending("2030-05-01T02:00:00Z"), [3]int{1, 3, 3}},
		"unreadable end":        {"Alert", ending("soon"), [3]int{1, 3, 3}},
	} {
		want := Period{partHour(c.hours[0]), partHour(c.hours[1]), partHour(c.hours[2])}
		assert.Equal(t, want, PeriodOf(&cap.Alert{Sent: sent, MsgType: c.msgType}, &c.in), name)
	}
}

func TestClears(t *testing.T) {
	for _, in := range []cap.Info{
		{ResponseType: []string{"Monitor", "allclear"}},
		partWith("layer:X:1.0:Alert_Location_Status", " Ended "),
		partWith("awareness_level", "1; green; Minor"),
		partWith("awareness_level", "2; Green; Minor"),
		partWith("awareness_level", "1"),
		partWith("VTEC", partCode("CAN", "0001")+partCode("EXP", "0002")),
	} {
		assert.True(t, Clears(&in), in)
	}
	for _, in := range []cap.Info{
		{},
		partWith("Alert_Location_Status", "active"),
		partWith("awareness_level", "1; yellow; Moderate"),
		partWith("colour", "green"),
		partWith("VTEC", "CAN"),
		partWith("VTEC", partCode("UPG", "0001")+"\n"+partCode("NEW", "0002")),
	} {
		assert.False(t, Clears(&in), in)
	}
}

func TestIsParameter(t *testing.T) {
	assert.True(t, IsParameter("layer:X:1.0: eventid ", "Other", "EventId"))
	assert.False(t, IsParameter("ParentEventId", "EventId"))
	assert.False(t, IsParameter("EventId:old", "EventId"))
}

func TestVTECEvents(t *testing.T) {
	for value, want := range map[string][]VTEC{
		partCode("con", "0007"):                                  {{"KXYZ.FL.W.0007", false}},
		partCode("UPG", "0007") + partCode("NEW", "0008"):        {{"KXYZ.FL.W.0007", true}, {"KXYZ.FL.W.0008", false}},
		partCode("ROU", "0000"):                                  nil,
		"/ABCD1.2.ER.300501T0000Z.300501T0600Z.300502T0000Z.NO/": nil,
		"": nil,
	} {
		in := partWith("vtec", value)
		assert.Equal(t, want, VTECEvents(&in), value)
	}
	other := partWith("id", partCode("NEW", "0001"))
	assert.Empty(t, VTECEvents(&other))
}

func mixedParts() *cap.Alert {
	return &cap.Alert{Sent: partHour(0), Info: []cap.Info{
		{Severity: "Minor", Expires: partHour(9)},
		{Severity: "Extreme", Expires: partHour(9), ResponseType: []string{"AllClear"}},
		{Severity: "Severe", Onset: partHour(4), Expires: partHour(8)},
		{Severity: "Severe", Expires: partHour(8)},
		{Severity: "Extreme", Expires: partHour(2)},
	}}
}

func TestLiveBlocksPutTheWorstFirst(t *testing.T) {
	for hour, want := range map[int][]int{1: {4, 3, 2, 0}, 2: {3, 2, 0}, 4: {2, 3, 0}, 8: {0}, 9: nil} {
		assert.Equal(t, want, LiveBlocks(mixedParts(), partHour(hour)), "hour %d", hour)
	}
}

func TestNarrow(t *testing.T) {
	a := mixedParts()
	assert.Equal(t, []cap.Info{a.Info[3], a.Info[2], a.Info[0]}, Narrow(a, partHour(2)).Info)
	assert.Equal(t, []cap.Info{a.Info[4], a.Info[3], a.Info[2], a.Info[0]}, Narrow(a, partHour(9)).Info, "those that once warned")
	assert.Equal(t, mixedParts(), a, "the original is untouched")

	for _, blocks := range [][]cap.Info{nil, {a.Info[4]}, {a.Info[1], a.Info[1]}} {
		whole := &cap.Alert{Sent: a.Sent, Info: blocks}
		assert.Same(t, whole, Narrow(whole, partHour(3)))
	}
}
