// Package query runs one read-only SELECT on SQLite, PostgreSQL, MySQL or
// MariaDB, bounded in time and rows, and hides how their values differ.
//
// Every run has its own connection, so a restarted server, a replaced file or
// a changed password needs no recovery, and nothing is held between polls.
// No error contains a password. Everything here is safe for concurrent use.
package query

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"
)

// ErrTooManyRows ends a run after Request.MaxRows rows have been visited.
var ErrTooManyRows = errors.New("too many rows")

// A Request is one run of a statement.
type Request struct {
	Database Database
	// Password, if not empty, replaces the one in the database's address.
	Password  string
	Statement Statement
	Since     time.Time
	// Zone is the zone of times that the database keeps without one.
	Zone    *time.Location
	Timeout time.Duration
	MaxRows int
}

// A Visitor receives a result. Names are in lower case. A cell is nil, int64,
// float64, string or time.Time, and the slice is reused for the next row.
type Visitor interface {
	Columns(names []string) error
	Row(cells []any)
}

// A dialect is what differs between the kinds of database.
type dialect interface {
	open(r Request) (*sql.DB, error)
	// begin returns the transaction to query in, and the text to send.
	begin(ctx context.Context, db *sql.DB, r Request) (*sql.Tx, string, error)
	// convert corrects a cell by what its column's type says.
	convert(cell any, columnType string, r Request) any
}

// Run hands the statement's result to v.
func Run(ctx context.Context, r Request, v Visitor) error {
	if r.Password == "" {
		r.Password = r.Database.password()
	}
	ctx, cancel := context.WithTimeout(ctx, r.Timeout)
	defer cancel()
	var err error
	if r.Database.server == nil {
		err = runFile(ctx, r, v)
	} else {
		err = run(ctx, r.Database.dialect(), r, v)
	}
	switch {
	case err == nil || errors.Is(err, ErrTooManyRows):
		return err
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return fmt.Errorf("%s: no answer within %s", r.Database, r.Timeout)
	}
	cause := err.Error()
	if r.Password != "" {
		cause = strings.ReplaceAll(cause, r.Password, "***")
	}
	return fmt.Errorf("%s: %s", r.Database, strings.Join(strings.Fields(cause), " "))
}

func run(ctx context.Context, kind dialect, r Request, v Visitor) error {
	db, err := kind.open(r)
	if err != nil {
		return err
	}
	defer db.Close()
	ctx, abandon := context.WithCancel(ctx)
	defer abandon()
	tx, text, err := kind.begin(ctx, db, r)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // Nothing was written, so its failure loses nothing.
	rows, err := tx.QueryContext(ctx, text)
	if err == nil {
		defer rows.Close()
	}
	if file, isFile := kind.(sqliteDialect); isFile && file.spoiled() {
		return errChanged
	}
	if err != nil {
		return err
	}
	if err = visit(rows, kind, r, v); err != nil {
		abandon() // Closing the rows would otherwise read all that remain.
	}
	return err
}

func visit(rows *sql.Rows, kind dialect, r Request, v Visitor) error {
	columns, err := rows.ColumnTypes()
	if err != nil {
		return err
	}
	names := make([]string, len(columns))
	cells := make([]any, len(columns))
	targets := make([]any, len(columns))
	for i, column := range columns {
		names[i], targets[i] = strings.ToLower(column.Name()), &cells[i]
	}
	if err := v.Columns(names); err != nil {
		return err
	}
	for count := 0; rows.Next(); count++ {
		if count == r.MaxRows {
			return ErrTooManyRows
		}
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		for i, column := range columns {
			cells[i] = kind.convert(plain(cells[i]), column.DatabaseTypeName(), r)
		}
		v.Row(cells)
	}
	return rows.Err()
}
