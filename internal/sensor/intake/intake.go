// Package intake is the seam between a sensor rule and the sources of readings
// other than SQL. A source turns what it finds into rows, and judges nothing.
package intake

import (
	"context"
	"time"
)

// The columns that every source knows.
const Sensor, Value, Time = "sensor", "value", "time"

// Doubt is the key of a text that says why a reading may raise a level but must lower none.
// With a Doubt, a reading without a Time is only known to follow its sensor's last.
// No column can have this name, since theirs are in lower case.
const Doubt = "Doubt"

// A Row is one reading. Its names and cells are those of a query.Visitor.
// One without a Time was taken as it arrived.
type Row map[string]any

// UnknownAge is the Time of a reading that may have been kept for any length of time.
type UnknownAge struct{}

// A Batch is readings that arrived together.
type Batch struct {
	Rows []Row
	// Problems say what was left out.
	Problems []string
}

// Findings are what a poll has to say besides its rows.
type Findings struct {
	// Defect puts the rule at fault, although its rows are judged.
	Defect string
	// Warnings are only logged.
	Warnings []string
}

// A Poller is asked for readings, by one goroutine at a time.
type Poller interface {
	// Poll may repeat readings, and may pass by those that it had before since.
	Poll(ctx context.Context, since time.Time, take func(Row)) (Findings, error)
	// Done says that the last poll has been judged, and need not be repeated.
	Done()
}

// A Receiver is a rule as a source that listens sees it.
type Receiver interface {
	// Receive returns nil once the batch is judged and synced. Only then may it be acknowledged.
	Receive(Batch) error
	// Linked says that readings can arrive, or why they cannot.
	Linked(error)
}
