package sensor

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"alertnet/internal/sensor/intake"
	"alertnet/internal/sensor/query"
)

// A gathering makes one poll of rows that come one by one, in any order and
// any number of times. To the judge it looks like a query with :since.
type gathering struct {
	plan   *plan
	states map[string]state
	// since is where the history of a new sensor begins.
	since, began time.Time
	extra        []string

	sensors map[string]*arrivals
	held    int
	// nameless, late and dropped count the rows that are left out.
	nameless, late, dropped int
}

// arrivals are one sensor's rows, each kind in the order of arrival.
type arrivals struct {
	dated    []datedRow
	doubtful []intake.Row
	// unknownAge is its retained message.
	unknownAge intake.Row
	// newest is the time of its newest row, and known what its rows have said so far.
	newest time.Time
	known  keptRow
}

type datedRow struct {
	at  time.Time
	row intake.Row
}

// A keptRow is a sensor's newest row, stored with its state. It does for a source that
// says everything once what asking again does for a database: a changed limit or an ended
// shelf takes effect without a new reading.
type keptRow map[string]string

func (p *plan) gather(states map[string]state, since time.Time) *gathering {
	return &gathering{plan: p, states: states, since: since, began: time.Now().UTC(), extra: p.extraColumns(), sensors: map[string]*arrivals{}}
}

// extraColumns are those that the collector has a use for.
func (p *plan) extraColumns() []string {
	names := p.wantedColumns()
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool {
		return name == intake.Sensor || name == intake.Value || name == intake.Time
	})
}

func (g *gathering) take(given intake.Row) {
	name := query.Text(given[intake.Sensor])
	if !usableName(name) {
		g.nameless++
		return
	}
	old, a := g.states[name], g.sensors[name]
	if a == nil {
		a = &arrivals{newest: old.Judged, known: old.Row}
	}
	row := intake.Row{intake.Value: given[intake.Value], intake.Time: given[intake.Time], intake.Doubt: given[intake.Doubt]}
	for _, column := range g.extra {
		if cell, found := given[column]; found {
			row[column] = cell
		}
	}
	at, err := query.Time(row[intake.Time], g.plan.zone)
	switch _, timed := given[intake.Time]; {
	case timed:
	case row[intake.Doubt] != nil && a.newest.IsZero():
		row[intake.Time], err = intake.UnknownAge{}, errUnknownAge
	case row[intake.Doubt] != nil:
		at, err = a.newest.Add(time.Microsecond), nil // The oldest that it can be.
	default:
		// It is the newest there is, whatever the clocks say.
		if at, err = g.began, nil; !at.After(a.newest) {
			at = a.newest.Add(time.Microsecond)
		}
	}
	dated := err == nil && at.Before(time.Now().Add(maxClockLead))
	switch {
	case dated && at.Before(old.Judged):
		g.late++
		return
	case dated && old.Judged.IsZero() && at.Before(g.since) && len(a.dated) > 0 && a.dated[0].at.Before(g.since):
		// Of a new sensor's distant past only the end matters.
		if !at.Before(a.dated[0].at) {
			a.dated[0] = datedRow{at, row}
		}
		return
	case g.held >= g.plan.MaxRows && !g.makeRoom():
		g.dropped++
		return
	case dated:
		a.dated = append(a.dated, datedRow{at, row})
		if at.After(a.newest) {
			a.newest = at
		}
	case row[intake.Time] == intake.UnknownAge{} && row[intake.Doubt] == nil:
		a.unknownAge = row
	default:
		a.doubtful = append(a.doubtful, row)
	}
	g.sensors[name] = a
	g.held++
}

// makeRoom drops the older half of each sensor's rows, since the newest matter most.
func (g *gathering) makeRoom() bool {
	if g.held < 2*len(g.sensors) && g.dropped > 0 {
		return false // It would free too little to be worth a try for every row.
	}
	g.held = 0
	for _, a := range g.sensors {
		a.order()
		g.dropped += len(a.dated)/2 + len(a.doubtful)/2
		a.dated, a.doubtful = slices.Delete(a.dated, 0, len(a.dated)/2), slices.Delete(a.doubtful, 0, len(a.doubtful)/2)
		g.held += max(1, len(a.dated)+len(a.doubtful))
	}
	return g.held < g.plan.MaxRows
}

// order leaves one row for each time: the last to arrive repeats or corrects the others.
func (a *arrivals) order() {
	slices.Reverse(a.dated)
	slices.SortStableFunc(a.dated, func(x, y datedRow) int { return x.at.Compare(y.at) })
	a.dated = slices.CompactFunc(a.dated, func(x, y datedRow) bool { return x.at.Equal(y.at) })
}

// rows returns what is to be judged. A column that a row leaves out stays as it was,
// so a reading without its limits is not one that has none.
func (a *arrivals) rows() []keptRow {
	a.order()
	var rows []keptRow
	add := func(row intake.Row, when string) {
		next := keptRow{}
		maps.Copy(next, a.known)
		for column, cell := range row {
			if next[column] = query.Text(cell); cell == nil {
				delete(next, column)
			}
		}
		next[intake.Time] = when
		a.known, rows = next, append(rows, next)
	}
	for _, d := range a.dated {
		add(d.row, d.at.UTC().Format(time.RFC3339Nano))
	}
	for _, row := range a.doubtful {
		if row[intake.Time] == (intake.UnknownAge{}) {
			add(row, unknownAge)
		} else {
			add(row, query.Text(row[intake.Time]))
		}
	}
	// A broker repeats its retained message at every connection. It is news only if it differs.
	if a.unknownAge != nil && len(a.dated) == 0 && query.Text(a.unknownAge[intake.Value]) != a.known[intake.Value] {
		add(a.unknownAge, unknownAge)
	}
	return rows
}

// unknownAge stands for intake.UnknownAge in a keptRow.
const unknownAge = "retained"

var errUnknownAge = errors.New("is unknown")

// repeat adds the kept row of each sensor that has nothing new.
func (g *gathering) repeat(rows map[string][]keptRow) {
	for name, s := range g.states {
		// One that had no place in time has had its say, and must not find a place later.
		if at, err := time.Parse(time.RFC3339Nano, s.Row[intake.Time]); err == nil && at.Equal(s.Judged) && len(rows[name]) == 0 {
			rows[name] = []keptRow{s.Row}
		}
	}
}

// finish hands the rows to the collector, with the kept ones if again is set.
func (g *gathering) finish(again bool) poll {
	c := collector{plan: g.plan, poll: poll{began: g.began, rows: map[string][]reading{}, kept: map[string]keptRow{}}}
	rows := make(map[string][]keptRow, len(g.sensors))
	for name, a := range g.sensors {
		if rows[name] = a.rows(); len(rows[name]) > 0 {
			c.kept[name] = a.known
		}
	}
	if again {
		g.repeat(rows)
	}
	names := append([]string{intake.Sensor, intake.Value, intake.Time}, g.extra...)
	if err := c.Columns(names); err != nil {
		return g.failed(err)
	}
	cells := make([]any, len(names))
	for name, list := range rows {
		for _, row := range list {
			for i, column := range names {
				if cells[i] = nil; row[column] != "" {
					cells[i] = row[column]
				}
			}
			cells[0] = name
			c.Row(cells)
			r := &c.rows[name][len(c.rows[name])-1]
			if r.doubt = row[intake.Doubt]; row[intake.Time] == unknownAge {
				r.timeFlaw = cmp.Or(r.doubt, "its value is from a retained message without a time, so its age is unknown")
			}
		}
	}
	c.order()
	c.ended, c.defect = time.Now().UTC(), cmp.Or(c.defect, g.leftOut())
	return c.poll
}

func (g *gathering) leftOut() string {
	switch {
	case g.nameless > 0:
		return fmt.Sprintf("readings whose sensor is missing, empty or longer than %d bytes are ignored: %d", maxNameBytes, g.nameless)
	case g.dropped > 0:
		return fmt.Sprintf("more than max_rows (%d) new readings came at once, so %d were passed by", g.plan.MaxRows, g.dropped)
	}
	return ""
}

func (g *gathering) failed(err error) poll {
	return poll{began: g.began, ended: time.Now().UTC(), failure: query.Text(err.Error())}
}
