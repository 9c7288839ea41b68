package sensor

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"alertnet/internal/sensor/query"
)

// The troubles that are silence, as against a reading that cannot be used.
const (
	rowMissing = "its row is missing from the query's result"
	staleFrom  = "its newest reading is stale, from "
	neverHeard = "it is expected, but no reading has been seen"
)

// blindSpot is said of a rule that has no way to know of a sensor which is silent from the start.
const blindSpot = "a query with :since cannot find a sensor that was silent before the rule first ran: give expect or expect_query"

func (s *state) silent() bool {
	return s.unheard() || s.Trouble == rowMissing || strings.HasPrefix(s.Trouble, staleFrom)
}

// unheard reports whether the sensor is known only because it is expected.
func (s *state) unheard() bool {
	return s.Last.Time.IsZero() && s.Judged.IsZero() && (s.Trouble == "" || s.Trouble == neverHeard)
}

func (p *plan) blind() bool {
	return p.statement.UsesSince() && len(p.Expect) == 0 && p.ExpectQuery == ""
}

func (p *plan) checkExpected(m *mistakes) {
	for i, name := range p.Expect {
		m.unless(usableName(query.Text(name)), fmt.Sprintf("expect.%d", i), "must be a sensor's name, of at most %d bytes", maxNameBytes)
	}
	if p.ExpectQuery == "" {
		return
	}
	statement, err := p.database.ParseStatement(p.ExpectQuery)
	m.unless(err == nil, "expect_query", "%v", err)
	m.unless(!statement.UsesSince(), "expect_query", "must not use :since, which would leave out the silent sensors")
	m.unless(p.Database != "", "expect_query", "needs a database: list the sensors in expect instead")
	p.expectStatement = statement
}

func usableName(name string) bool { return name != "" && len(name) <= maxNameBytes }

// An inventory is what expect_query found.
type inventory struct {
	plan *plan
	// failure says why the inventory is not whole.
	failure string
	// rows holds each sensor's values for columnNames.
	rows        map[string][]string
	columnNames []string

	sensorAt  int
	columnsAt []int
}

// takeInventory runs expect_query, if there is one, as the rule's own query was run.
func (p *plan) takeInventory(ctx context.Context, request query.Request) inventory {
	if p.ExpectQuery == "" {
		return inventory{}
	}
	found := inventory{plan: p, rows: map[string][]string{}}
	request.Statement, request.MaxRows = p.expectStatement, maxSensors
	if err := query.Run(ctx, request, &found); err != nil {
		found.failure = "expect_query fails: " + query.Text(err.Error())
	} else if len(found.rows) == 0 {
		found.failure = "expect_query returns no sensor"
	}
	return found
}

func (v *inventory) Columns(names []string) error {
	if v.sensorAt = slices.Index(names, "sensor"); len(names) == 1 {
		v.sensorAt = 0
	} else if v.sensorAt < 0 {
		return fmt.Errorf("it must return a column named sensor, but returns %s: rename it with AS", strings.Join(names, ", "))
	}
	v.columnNames, v.columnsAt = v.plan.keptColumns(names)
	return nil
}

func (v *inventory) Row(cells []any) {
	if name := query.Text(cells[v.sensorAt]); usableName(name) {
		v.rows[name] = textsAt(cells, v.columnsAt)
	} else {
		v.failure = fmt.Sprintf("a row of expect_query is ignored, because its sensor is NULL, empty or longer than %d bytes", maxNameBytes)
	}
}

// expected returns the names that the rule lists, and those of the inventory.
func (p *plan) expected(found inventory) map[string]bool {
	names := make(map[string]bool, len(p.Expect)+len(found.rows))
	for _, name := range p.Expect {
		names[query.Text(name)] = true
	}
	for name := range found.rows {
		names[name] = true
	}
	return names
}

// absence names the first few of the expected sensors that are silent.
func absence(silent []string, expected int) string {
	const named = 5
	if len(silent) == 0 {
		return ""
	}
	names := strings.Join(silent[:min(named, len(silent))], ", ")
	if len(silent) > named {
		names += fmt.Sprintf(" and %d more", len(silent)-named)
	}
	return fmt.Sprintf("no current reading from %d of %d expected sensors: %s", len(silent), expected, names)
}
