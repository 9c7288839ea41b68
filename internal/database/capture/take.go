package capture

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"

	"alertnet/internal/database/change"
)

const (
	// TakeSQL checks an open transaction's deferred constraints, and takes out its
	// changes, which lets it commit. Its parameter is the key, and its rows go to a Taken.
	TakeSQL = `SELECT * FROM alertnode.take($1)`
	// MarkSQL stores a mark in an open transaction, and makes its commit
	// asynchronous. Its parameters are the key, and the mark in hex.
	MarkSQL = `SELECT alertnode.mark($1, $2)`
	// FunctionsSQL returns the IDs of two functions, for the protocol's function call. The first does what it can of
	// TakeSQL's work, and its answer goes to AddFew. The second is that of MarkSQL.
	FunctionsSQL = `SELECT 'alertnode.take_few'::pg_catalog.regproc::pg_catalog.oid, 'alertnode.mark'::pg_catalog.regproc::pg_catalog.oid`
)

// ErrTooLarge says that a transaction's changes exceed change.MaxBytes.
var ErrTooLarge = fmt.Errorf("the transaction changes more than %d MiB of rows, which is too much to replicate", change.MaxBytes>>20)

// framing is at least what encoding adds to a change.
const framing = 12

// Taken gathers the rows of TakeSQL. Its zero value is ready.
type Taken struct {
	changes []change.Change
	table   string
	size    int
}

// Add copies one row, in text format.
func (t *Taken) Add(row [][]byte) error {
	if len(row) != 4 {
		return errors.New("a recorded change does not have four columns")
	}
	op, err := strconv.ParseUint(string(row[0]), 10, 8)
	if err != nil {
		return fmt.Errorf("read a recorded change: %w", err)
	}
	var fields [3][]byte
	for i := range fields {
		if fields[i], err = base64.StdEncoding.AppendDecode(nil, row[i+1]); err != nil {
			return fmt.Errorf("read a recorded change: %w", err)
		}
	}
	if t.table != string(fields[0]) {
		t.table = string(fields[0])
		t.size += len(t.table) + 2
	}
	if t.size += len(fields[1]) + len(fields[2]) + framing; t.size > change.MaxBytes {
		return ErrTooLarge
	}
	t.changes = append(t.changes, change.Change{Op: change.Op(op), Table: t.table, Old: fields[1], New: fields[2]})
	return nil
}

// AddFew copies the changes in an answer. It returns the transaction's isolation level, or nothing if TakeSQL has more changes to give.
func (t *Taken) AddFew(answer []byte) (isolation string, err error) {
	for {
		row, rest, found := bytes.Cut(answer, []byte{';'})
		if !found {
			return string(row), nil
		}
		if err := t.Add(bytes.Split(row, []byte{','})); err != nil {
			return "", err
		}
		answer = rest
	}
}

// Transaction returns nil if nothing was recorded.
func (t *Taken) Transaction() *change.Transaction {
	if len(t.changes) == 0 {
		return nil
	}
	return &change.Transaction{Changes: t.changes}
}
