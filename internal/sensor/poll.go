package sensor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"alertnet/internal/model"
	"alertnet/internal/sensor/query"
)

// A reading is one row.
type reading struct {
	at    time.Time // zero if timeFlaw is set
	value float64
	// flaw and timeFlaw say why the value or the time cannot be used.
	flaw, timeFlaw string
	// placeholder means that the flaw is only that loggers write this value for a missing one.
	placeholder bool
	// doubt says why it may raise a level but must lower none.
	doubt   string
	columns []string
}

// A poll is what one run of a rule's query found.
type poll struct {
	began, ended time.Time
	// failure says why there are no rows to judge.
	failure string
	// defect says why some rows were left out.
	defect string
	// resume is where the next page starts, if the row limit cut this one short.
	resume time.Time

	timed       bool
	columnNames []string
	rows        map[string][]reading
	// missing lists the columns that a template names and the query lacks.
	missing []string
	// inventory is what expect_query found, and expected all the names that should have readings.
	inventory inventory
	expected  map[string]bool
	// kept has the newest row of each sensor that sent one, and warnings are for the log. SQL gives neither.
	kept     map[string]keptRow
	warnings []string
	// shelves are the network's when the poll is judged.
	shelves map[string]model.Shelf
}

// since returns the value of :since. It overlaps the last poll, because a
// reading reaches the database some time after it is taken.
func (p *plan) since(rule state, now time.Time) time.Time {
	if rule.Judged.IsZero() || rule.Judged.After(now) {
		return now.Add(-max(p.staleAfter, p.window))
	}
	return rule.Judged.Add(-p.staleAfter)
}

func (p *plan) poll(ctx context.Context, since time.Time) poll {
	if p.Source != fromSQL {
		return p.fetch(ctx, nil, since)
	}
	c := collector{plan: p, poll: poll{began: time.Now().UTC(), rows: map[string][]reading{}}, ascending: true}
	password, err := p.Password.Read()
	if err != nil {
		err = fmt.Errorf("read the password: %w", err)
	} else {
		request := query.Request{
			Database: p.database, Password: password, Statement: p.statement,
			Since: since, Zone: p.zone, Timeout: p.timeout, MaxRows: p.MaxRows,
		}
		if err = query.Run(ctx, request, &c); err == nil || errors.Is(err, query.ErrTooManyRows) {
			c.inventory = p.takeInventory(ctx, request)
		}
	}
	c.ended = time.Now().UTC()
	if errors.Is(err, query.ErrTooManyRows) {
		// The last second may be incomplete, so the next page reads it again.
		c.resume, err = c.previous.Truncate(time.Second).Add(-time.Second), nil
		if !p.incremental || !c.ascending || !c.resume.After(since) {
			err = fmt.Errorf("the query returns more than max_rows (%d): narrow it, or use :since and ORDER BY the time", p.MaxRows)
		}
	}
	if err != nil {
		return poll{began: c.began, ended: c.ended, failure: query.Text(err.Error())}
	}
	c.order()
	return c.poll
}

// A collector turns rows into readings.
type collector struct {
	plan *plan
	poll
	sensorAt, valueAt, timeAt int
	columnsAt                 []int
	previous                  time.Time
	ascending                 bool
}

func (c *collector) Columns(names []string) error {
	c.sensorAt, c.valueAt, c.timeAt = slices.Index(names, "sensor"), slices.Index(names, "value"), slices.Index(names, "time")
	c.timed = c.timeAt >= 0
	if c.sensorAt < 0 || c.valueAt < 0 {
		return fmt.Errorf("the query must return columns named sensor and value, but returns %s: rename them with AS", strings.Join(names, ", "))
	}
	if c.plan.incremental && !c.timed {
		return errors.New("a query with :since must return a column named time")
	}
	c.columnNames, c.columnsAt = c.plan.keptColumns(names)
	returned := func(name string) bool { return slices.Contains(names, name) }
	c.missing = slices.DeleteFunc(c.plan.namedColumns(), returned)
	if lacking := slices.DeleteFunc(c.plan.boundColumns(), returned); len(lacking) > 0 {
		// The other levels are judged all the same.
		c.defect = "the rule takes a number from {" + strings.Join(lacking, "}, {") + "}, but the readings have no such column"
	}
	return nil
}

func (p *plan) wantedColumns() []string {
	return slices.Concat(p.namedColumns(), p.boundColumns(), placeColumns, []string{"unit"})
}

// keptColumns picks the columns that the rule has a use for, and says where they are.
func (p *plan) keptColumns(names []string) (kept []string, at []int) {
	wanted := p.wantedColumns()
	for i, name := range names {
		if slices.Contains(wanted, name) {
			kept, at = append(kept, name), append(at, i)
		}
	}
	return kept, at
}

func textsAt(cells []any, at []int) []string {
	texts := make([]string, len(at))
	for i := range at {
		texts[i] = query.Text(cells[at[i]])
	}
	return texts
}

func (c *collector) Row(cells []any) {
	name := query.Text(cells[c.sensorAt])
	if !usableName(name) {
		c.defect = fmt.Sprintf("a row is ignored, because its sensor is NULL, empty or longer than %d bytes", maxNameBytes)
		return
	}
	r := reading{at: c.began, columns: textsAt(cells, c.columnsAt)}
	// The judge reports a range that cannot be read.
	valid, _ := c.plan.Valid.in(func(column string) string {
		if i := slices.Index(c.columnNames, column); i >= 0 {
			return r.columns[i]
		}
		return ""
	})
	var err error
	if r.value, err = query.Number(cells[c.valueAt]); err != nil {
		r.flaw = "its value " + err.Error()
	} else if !valid.holds(r.value) {
		r.flaw = fmt.Sprintf("its value %s is outside the valid range", decimal(r.value))
	} else if r.placeholder = isPlaceholder(r.value) && !valid.vouchesFor(r.value); r.placeholder {
		r.flaw = fmt.Sprintf("its value %s is a logger's placeholder for a missing reading (if it can be true, give the rule a valid range that includes it)", decimal(r.value))
	}
	if c.timed {
		at, err := query.Time(cells[c.timeAt], c.plan.zone)
		if err == nil && (at.Year() < 1900 || at.Year() > 9998) {
			err = fmt.Errorf("is in the year %d", at.Year())
		}
		if r.at = at.UTC(); err != nil {
			r.at, r.timeFlaw = time.Time{}, "its time "+err.Error()
		}
		c.ascending, c.previous = c.ascending && !r.at.Before(c.previous), r.at
	}
	c.rows[name] = append(c.rows[name], r)
}

// order sorts each sensor's rows by time; those that share one keep the query's order.
func (c *collector) order() {
	for _, rows := range c.rows {
		slices.SortStableFunc(rows, func(a, b reading) int { return a.at.Compare(b.at) })
	}
}
