package sensor

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/model"
)

const (
	// maxChanges bounds one sensor's changes of level in one poll. The rest of
	// its backlog waits for the next.
	maxChanges = 32
	// maxClockLead is how far ahead of this site a reading's time may be.
	maxClockLead = 5 * time.Minute
)

// A judge takes one sensor through one poll. It reads no clock and does no I/O.
type judge struct {
	*plan
	state
	bounds
	site, sensor string
	now          time.Time
	columnNames  []string

	// trusted means that the sensor's newest reading is usable and fresh.
	// Nothing else may lower a level.
	trusted bool
	// withheld is the doubt that kept the reading last weighed from lowering a level.
	withheld string
	// newest is the time of the sensor's newest row.
	newest time.Time
	// backdated means that the last message was about a reading long overtaken.
	backdated bool
	// behind means that maxChanges was reached.
	behind bool
	// latest is the reading last weighed, and risen and fallen its swing.
	latest        *reading
	risen, fallen float64
	alerts        []*cap.Alert
}

// read judges the sensor's rows, which are in order of time. Those before
// history only set the scene: they raise nothing that is already over.
func (j *judge) read(rows []reading, timed bool, history time.Time) {
	dated, doubtful, trouble := j.sift(rows, timed)
	j.trusted = trouble == ""
	// A bad limit is a fault too, but the value can still be trusted against the others.
	defer func() { j.setTrouble(cmp.Or(trouble, j.withheld, j.limitTrouble()), j.now) }()
	if !j.trusted {
		j.interrupt()
	}
	if !timed {
		j.Judged, j.Ties = time.Time{}, 0
	} else if len(dated) > 0 {
		j.newest = dated[len(dated)-1].at
	}
	for i := j.firstUnjudged(dated); i < len(dated); i++ {
		if j.behind = len(j.alerts) >= maxChanges; j.behind {
			return
		}
		r := &dated[i]
		past := timed && r.at.Before(history)
		if !past {
			j.announce()
		}
		j.take(r, j.trusted || past)
		if !past {
			j.announce()
		}
		if timed {
			j.Judged, j.Ties = r.at, i+1-firstAt(dated, r.at)
		}
	}
	j.announce()
	// A reading that cannot be placed in time is still a reason to warn.
	for _, r := range doubtful {
		r.at = j.now
		j.adopt(&r)
		if r.placeholder {
			j.weighPlaceholder(&r)
			j.announce()
		} else if r.flaw == "" && j.Shelf == nil {
			j.risen, j.fallen = 0, 0
			j.weigh(&r, false)
			j.announce()
		}
	}
}

// sift parts the rows that have a place in time from those that do not, and
// says why the sensor cannot be trusted, if it cannot.
func (j *judge) sift(rows []reading, timed bool) (dated, doubtful []reading, trouble string) {
	if len(rows) == 0 {
		if j.unheard() {
			return nil, nil, neverHeard
		}
		if !j.incremental {
			return nil, nil, rowMissing
		}
		if j.Trouble != "" && j.Trouble != j.limitTrouble() {
			return nil, nil, j.Trouble
		}
		return nil, nil, j.staleness(cmp.Or(j.Judged, j.Last.Time))
	}
	first, last := rows[0], rows[len(rows)-1]
	switch {
	case !timed && len(rows) > 1:
		return nil, rows, fmt.Sprintf("it has %d rows, and the query has no time column to order them", len(rows))
	case !timed:
		return rows, nil, last.flaw
	case last.at.Before(j.Judged) && first.timeFlaw == "" && !j.incremental:
		return nil, rows[len(rows)-1:], fmt.Sprintf("its time went back from %s to %s", stamp(j.Judged), stamp(last.at))
	}
	from := firstAt(rows, time.Time{}.Add(1))
	to := firstAt(rows, j.now.Add(maxClockLead))
	dated, doubtful = rows[from:to], slices.Concat(rows[:from], rows[to:])
	switch {
	case from > 0:
		trouble = first.timeFlaw
	case to < len(rows):
		trouble = fmt.Sprintf("a reading is dated %s, in the future: check the sensor's clock and the rule's timezone", stamp(last.at))
	case last.at.Before(j.Judged):
		_, _, trouble = j.sift(nil, timed) // The overlap of :since brought nothing new.
	case last.flaw != "":
		trouble = last.flaw
	default:
		trouble = j.staleness(last.at)
	}
	return dated, doubtful, trouble
}

func (j *judge) staleness(newest time.Time) string {
	if j.now.Sub(newest) > j.staleAfter {
		return staleFrom + stamp(newest)
	}
	return ""
}

// firstAt returns the index of the first row that is not before at.
func firstAt(rows []reading, at time.Time) int {
	i, _ := slices.BinarySearchFunc(rows, at, func(r reading, at time.Time) int { return r.at.Compare(at) })
	return i
}

// firstUnjudged goes back to the last row judged if nothing follows it, since
// its value, the rule's limits or the sensor's shelf may have changed.
func (j *judge) firstUnjudged(rows []reading) int {
	from, to := firstAt(rows, j.Judged), firstAt(rows, j.Judged.Add(1))
	next := min(from+j.Ties, to)
	if next == len(rows) && to > from {
		return next - 1
	}
	return next
}

func (j *judge) take(r *reading, mayLower bool) {
	j.adopt(r)
	if r.flaw != "" || r.at.Sub(j.Last.Time) > j.staleAfter {
		j.interrupt()
	}
	if r.placeholder {
		j.weighPlaceholder(r)
	}
	if r.flaw != "" {
		return
	}
	j.Last = model.Reading{Time: r.at, Value: r.value}
	if !j.rates || j.Shelf != nil {
		j.Trail = nil
	} else if r.doubt != "" {
		j.risen, j.fallen = 0, 0 // A wrong time or half a number would make up a rate.
	} else {
		j.Trail = j.Trail.with(j.Last, j.window)
		j.risen, j.fallen = j.Trail.swing(j.window)
	}
	if j.Shelf == nil {
		j.weigh(r, mayLower)
	}
}

// interrupt restarts the delay before clearing: silence does not count towards it.
func (j *judge) interrupt() {
	for i, h := range j.Holds {
		if h.Held && !h.Since.IsZero() {
			j.Holds = slices.Clone(j.Holds)
			j.Holds[i].Since = time.Time{}
		}
	}
}

func (j *judge) weigh(r *reading, mayLower bool) {
	j.latest, j.withheld = r, ""
	raiseAfter := time.Duration(j.RaiseAfter)
	if j.Episode != nil && !slices.ContainsFunc(j.limits, j.Episode.Limit.same) {
		raiseAfter = 0 // A reload took its level away: waiting would send a false all-clear.
	}
	var holds []hold
	for _, level := range j.limits {
		l, given := j.find(level)
		h := hold{Kind: l.Kind, Severity: l.Severity}
		if i := slices.IndexFunc(j.Holds, func(old hold) bool { return old.of(l) }); i >= 0 {
			h = j.Holds[i]
		}
		if !given {
			// Losing a limit says nothing about the river.
			if _, held := j.held(level); held {
				h.Since = time.Time{}
				holds = append(holds, h)
			}
			continue
		}
		if l.column != "" {
			h.Bound = l.Bound
		}
		measure := r.value
		switch l.Kind {
		case rise:
			measure = j.risen
		case fall:
			measure = j.fallen
		}
		passed := l.passed(measure, h.Held, j.deadband) || h.Held && !mayLower
		if !passed && h.Held && r.doubt != "" {
			passed, j.withheld = true, "its level is kept, because "+r.doubt
		}
		if h = h.next(passed, r.at, raiseAfter, time.Duration(j.ClearAfter)); h.Held || !h.Since.IsZero() {
			holds = append(holds, h)
		}
	}
	j.Holds = holds
}

// announce sends a message if the worst limit held is not the one last sent.
func (j *judge) announce() {
	if j.latest == nil {
		return
	}
	var worst limit
	for _, level := range j.limits {
		if l, held := j.held(level); held {
			worst = l
			break
		}
	}
	sent := j.Episode.level()
	if worst.same(sent) || worst.rank() < sent.rank() && !j.trusted {
		return
	}
	j.keepColumns()
	j.sendLevel(worst, model.Reading{Time: j.latest.at, Value: j.latest.value}, j.latest.at)
}

func (j *judge) keepColumns() { j.setColumns(j.columnNames, j.latest.columns) }

// maintain sends what time alone calls for: renewals, and a fault's start and end.
func (j *judge) maintain(mayRaiseFault bool) {
	// A level that began in a backlog and still holds has yet to name its place and the present hour.
	if j.due(j.Episode) || j.Episode != nil && j.backdated && !j.behind {
		last := j.Last
		if j.latest != nil {
			j.keepColumns()
			last = model.Reading{Time: j.latest.at, Value: j.latest.value}
		}
		level, _ := j.find(j.Episode.Limit)
		j.sendLevel(level, last, j.now)
	}
	ended := j.Fault != nil && j.Trouble == ""
	if ended || j.due(j.Fault) || mayRaiseFault && j.owesFault() {
		j.sendFault()
	}
}

func (j *judge) due(c *chain) bool { return c != nil && c.Expires.Sub(j.now) <= j.expires/2 }

func (j *judge) owesFault() bool {
	return j.Fault == nil && j.Shelf == nil && j.Trouble != "" && j.now.Sub(j.TroubleSince) >= j.faultWait()
}

// faultWait gives a sensor that sends its own readings the time to send its first.
// A database would hold that reading already.
func (j *judge) faultWait() time.Duration {
	if j.Trouble == neverHeard && j.Database == "" {
		return max(j.faultAfter, j.staleAfter)
	}
	return j.faultAfter
}

func stamp(at time.Time) string { return at.UTC().Format("2006-01-02 15:04:05 UTC") }
