package alert

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/times"
)

// DefaultLifetime is how long a block that names no real end stays in force.
const DefaultLifetime = 24 * time.Hour

// A Period is when one info block holds.
type Period struct {
	// The message lapses at Expires. The hazard lasts from Start to End, which is never before Expires.
	Start, Expires, End time.Time
}

// PeriodOf reads a block's times. A sender that knows no end leaves it out, or repeats the time of sending.
func PeriodOf(a *cap.Alert, in *cap.Info) Period {
	p := Period{Start: cmp.Or(in.Onset, in.Effective, a.Sent), Expires: in.Expires}
	if p.Expires.IsZero() || p.Expires.Equal(a.Sent) && !isOver(a, in) {
		p.Expires = times.Later(p.Start, a.Sent).Add(DefaultLifetime)
	}
	p.End = p.Expires
	for _, pair := range in.Parameter {
		if IsParameter(pair.ValueName, "eventEndingTime") {
			if end, err := time.Parse(time.RFC3339, strings.TrimSpace(pair.Value)); err == nil {
				p.End = times.Later(p.End, end)
			}
		}
	}
	return p
}

// isOver tells a block that expires as it is sent because it is over from one whose end is unknown.
func isOver(a *cap.Alert, in *cap.Info) bool {
	return a.MsgType == "Cancel" || strings.EqualFold(in.Urgency, "Past") || Clears(in)
}

// Clears reports whether a block says that there is no warning, by CAP's mark or by an agency's own.
func Clears(in *cap.Info) bool {
	if slices.ContainsFunc(in.ResponseType, func(r string) bool { return strings.EqualFold(r, "AllClear") }) {
		return true
	}
	for _, p := range in.Parameter {
		switch {
		case IsParameter(p.ValueName, "Alert_Location_Status") && strings.EqualFold(strings.TrimSpace(p.Value), "ended"):
			return true
		case IsParameter(p.ValueName, "awareness_level") && isGreen(p.Value):
			return true
		}
	}
	events := VTECEvents(in)
	return len(events) > 0 && !slices.ContainsFunc(events, func(e VTEC) bool { return !e.Ends })
}

// isGreen reads MeteoAlarm's "1; green; Minor". The colour outranks the number.
func isGreen(level string) bool {
	words := strings.Fields(Fold(level))
	return slices.Contains(words, "green") || len(words) == 1 && words[0] == "1"
}

// IsParameter ignores letter case and a profile's prefix, as in layer:EC:1.0:EventId.
func IsParameter(name string, wanted ...string) bool {
	name = strings.TrimSpace(name[strings.LastIndexByte(name, ':')+1:])
	return slices.ContainsFunc(wanted, func(w string) bool { return strings.EqualFold(w, name) })
}

// A VTEC is the US weather service's name for an event, with what a message does to it.
type VTEC struct {
	// Event is like KLSX.FL.W.0106. Numbers start again each year.
	Event string
	Ends  bool
}

// VTECEvents reads a block's codes, which are like /O.CON.KLSX.FL.W.0106.<times>/.
func VTECEvents(in *cap.Info) (events []VTEC) {
	for _, p := range in.Parameter {
		if n := len(p.ValueName); n < 4 || !strings.EqualFold(p.ValueName[n-4:], "VTEC") {
			continue
		}
		for code := range strings.SplitSeq(strings.ToUpper(p.Value), "/") {
			f := strings.Split(strings.TrimSpace(code), ".")
			if len(f) == 7 && len(f[0]) == 1 && f[0] != "T" && len(f[2]) == 4 && len(f[5]) == 4 && f[5] != "0000" {
				events = append(events, VTEC{strings.Join(f[2:6], "."), f[1] == "CAN" || f[1] == "EXP" || f[1] == "UPG"})
			}
		}
	}
	return events
}

// LiveBlocks returns the numbers of the info blocks that warn and have not lapsed:
// the worst first, and among equals those that have begun.
func LiveBlocks(a *cap.Alert, now time.Time) []int {
	var live []int
	for i := range a.Info {
		if in := &a.Info[i]; !Clears(in) && now.Before(PeriodOf(a, in).End) {
			live = append(live, i)
		}
	}
	weight := func(i int) int {
		weight := 2 * max(0, severityIndex(a.Info[i].Severity))
		if !PeriodOf(a, &a.Info[i]).Start.After(times.Later(now, a.Sent)) {
			weight++
		}
		return weight
	}
	slices.SortStableFunc(live, func(i, j int) int { return weight(j) - weight(i) })
	return live
}

// Narrow returns the alert as it reads at a time: with only its LiveBlocks, in
// their order. If none is live, it keeps those that once warned, or else all.
// The result shares its memory with a.
func Narrow(a *cap.Alert, now time.Time) *cap.Alert {
	if len(a.Info) < 2 {
		return a
	}
	live := LiveBlocks(a, now)
	if len(live) == 0 {
		live = LiveBlocks(a, time.Time{})
	}
	if len(live) == 0 {
		return a
	}
	narrowed := *a
	narrowed.Info = make([]cap.Info, len(live))
	for n, i := range live {
		narrowed.Info[n] = a.Info[i]
	}
	return &narrowed
}
