package sensor

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"
)

// maxReplayChanges bounds the changes that a replay lists. Its summaries count them all.
const maxReplayChanges = 10_000

// A Replay is what a rule would have raised over a stretch of its history.
type Replay struct {
	Rule  string    `json:"rule"`
	Since time.Time `json:"since"`
	// Error says why the history could not be read, or not all of it.
	Error    string    `json:"error,omitempty"`
	Warnings []string  `json:"warnings,omitempty"`
	Sensors  []Summary `json:"sensors"`
	// Changes are in order of time. Renewals are left out.
	Changes []Change `json:"changes"`
}

// A Change is a message that would have been sent.
type Change struct {
	Time   time.Time `json:"time"`
	Sensor string    `json:"sensor"`
	// Kind is raised, changed, cleared, fault or fault-over.
	Kind     string `json:"kind"`
	Severity string `json:"severity,omitempty"`
	// Detail is the value and the limit, or the cause of a fault.
	Detail string `json:"detail,omitempty"`
}

// A Summary is one sensor's part in a replay.
type Summary struct {
	Sensor string `json:"sensor"`
	// Readings counts the usable ones, and Lowest and Highest are nil without any.
	Readings int      `json:"readings"`
	Lowest   *float64 `json:"lowest"`
	Highest  *float64 `json:"highest"`
	// Range gives both rounded, with their unit.
	Range    string `json:"range,omitempty"`
	Episodes int    `json:"episodes"`
	Worst    string `json:"worst,omitempty"`
	// Raised is the time with a live alert, in seconds.
	Raised float64 `json:"raised"`
	Faults int     `json:"faults"`
	// State is the sensor's at the end.
	State string `json:"state"`
}

// Rehearse judges each rule's readings from since until now, as a site would have that saw each
// as it was taken. It stores and sends nothing. The error is for rules that are invalid.
func Rehearse(ctx context.Context, rules []Rule, since time.Time) ([]Replay, error) {
	plans, err := planAll(rules)
	if err != nil {
		return nil, err
	}
	replays := make([]Replay, len(plans))
	for i, p := range plans {
		replays[i] = p.replay(since.UTC().Truncate(time.Second), time.Now().UTC(), func(from time.Time) poll { return p.poll(ctx, from) })
	}
	return replays, nil
}

// replay holds one page of rows at a time.
func (p *plan) replay(since, end time.Time, page func(from time.Time) poll) Replay {
	replay := Replay{Rule: p.Name, Since: since, Sensors: []Summary{}, Changes: []Change{}}
	sensors := map[string]*rehearsal{}
	of := func(name string) *rehearsal {
		if sensors[name] == nil {
			sensors[name] = &rehearsal{judge: p.newJudge(name, state{}), replay: &replay, summary: Summary{Sensor: name}}
			sensors[name].site, sensors[name].now = "test", since
		}
		return sensors[name]
	}
	earliest, undated := end, 0
	for from := since; !from.IsZero(); {
		result := page(from)
		if result.failure == "" && !result.timed {
			result.failure = "there is no history to replay, because the readings have no column named time"
		}
		if replay.Error = cmp.Or(result.failure, replay.Error, result.defect, result.inventory.failure); result.failure != "" {
			replay.Changes = []Change{} // Part of a history would pass for the whole.
			return replay
		}
		for name := range p.expected(result.inventory) {
			of(name)
		}
		for _, name := range slices.Sorted(maps.Keys(result.rows)) {
			// The next page repeats the rows from where it resumes.
			rows := result.rows[name]
			first, last := firstAt(rows, from), firstAt(rows, cmp.Or(result.resume, end.Add(maxClockLead)))
			undated += firstAt(rows, time.Time{}.Add(1))
			if result.resume.IsZero() {
				undated += len(rows) - last
			}
			if r := of(name); first < last {
				earliest = slices.MinFunc([]time.Time{earliest, rows[first].at}, time.Time.Compare)
				r.columnNames = result.columnNames
				r.play(rows[first:last])
			}
		}
		from = result.resume
	}
	for _, name := range slices.Sorted(maps.Keys(sensors)) {
		replay.Sensors = append(replay.Sensors, sensors[name].finish(end))
	}
	slices.SortStableFunc(replay.Changes, func(a, b Change) int { return a.Time.Compare(b.Time) })
	replay.qualify(earliest, end, undated, p.staleAfter)
	return replay
}

// qualify says what the replay did not cover, so that a quiet one is not taken for a quiet month.
func (r *Replay) qualify(earliest, end time.Time, undated int, staleAfter time.Duration) {
	if earliest.Equal(end) {
		r.Error = cmp.Or(r.Error, "there is no reading since "+stamp(r.Since))
	} else if earliest.Sub(r.Since) > staleAfter {
		r.Warnings = append(r.Warnings, "the oldest reading found is from "+stamp(earliest)+", so nothing earlier was replayed")
	}
	if undated > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("rows left out because their time is unreadable or in the future: %d", undated))
	}
	if len(r.Changes) == maxReplayChanges {
		r.Warnings = append(r.Warnings, fmt.Sprintf("only %d changes are listed; the summaries count them all", maxReplayChanges))
	}
}
