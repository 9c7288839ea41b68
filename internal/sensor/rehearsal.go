package sensor

import (
	"time"
)

// A rehearsal takes one sensor's judge through its history, on a made-up clock. Of
// all the polls that a site would have made, it makes those that can change something.
type rehearsal struct {
	judge
	replay  *Replay
	summary Summary
	// rows are the newest, which a site's polls would go on finding.
	rows []reading
}

func (r *rehearsal) play(rows []reading) {
	for len(rows) > 0 {
		at := rows[0].at
		together := firstAt(rows, at.Add(1))
		if r.rows != nil {
			r.wait(at)
		}
		for i := range together {
			r.rows = rows[:i+1]
			r.pollAt(at)
			r.count(rows[i])
		}
		rows = rows[together:]
	}
	r.rows = append([]reading(nil), r.rows...) // Or the whole page would be kept.
}

// wait polls when the sensor goes stale and when its fault is due, if that is before until.
func (r *rehearsal) wait(until time.Time) {
	if stale := r.Judged.Add(r.staleAfter + time.Second); r.Trouble == "" && stale.Before(until) {
		r.pollAt(stale)
	}
	if due := r.TroubleSince.Add(r.faultWait()); r.Trouble != "" && r.Fault == nil && due.Before(until) {
		r.pollAt(due)
	}
}

func (r *rehearsal) pollAt(now time.Time) {
	before := r.state
	r.advance(now)
	r.alerts = nil
	r.read(r.rows, true, time.Time{})
	r.maintain(true)

	switch level := r.Episode.level(); {
	case level.same(before.Episode.level()):
	case r.Episode == nil:
		r.note("cleared", "", r.amount(r.latest.value))
	default:
		change := "changed"
		if before.Episode == nil {
			change = "raised"
			r.summary.Episodes++
		}
		if level.rank() > (limit{Severity: r.summary.Worst}).rank() {
			r.summary.Worst = level.Severity
		}
		r.note(change, level.Severity, r.amount(r.latest.value)+", "+r.condition(level))
	}
	if before.Fault == nil && r.Fault != nil {
		r.summary.Faults++
		r.note("fault", r.FaultSeverity, r.Trouble)
	} else if before.Fault != nil && r.Fault == nil {
		r.note("fault-over", "", "")
	}
}

func (r *rehearsal) advance(now time.Time) {
	if r.Episode != nil && now.After(r.now) {
		r.summary.Raised += now.Sub(r.now).Seconds()
	}
	r.now = now
}

func (r *rehearsal) note(change, severity, detail string) {
	if len(r.replay.Changes) < maxReplayChanges {
		r.replay.Changes = append(r.replay.Changes, Change{Time: r.now, Sensor: r.sensor, Kind: change, Severity: severity, Detail: detail})
	}
}

func (r *rehearsal) count(row reading) {
	if row.flaw != "" {
		return
	}
	s := &r.summary
	if s.Readings++; s.Readings == 1 {
		s.Lowest, s.Highest = new(row.value), new(row.value)
	}
	*s.Lowest, *s.Highest = min(*s.Lowest, row.value), max(*s.Highest, row.value)
}

func (r *rehearsal) finish(end time.Time) Summary {
	if r.rows == nil {
		r.pollAt(r.now)
	}
	r.wait(end)
	r.advance(end)
	if r.summary.Readings > 0 {
		r.summary.Range = r.rounded(*r.summary.Lowest) + " to " + r.amount(*r.summary.Highest)
	}
	r.summary.State = r.status(r.sensor, r.state, end).State
	return r.summary
}
