// Package change holds what the parts of the replicated database hand each other:
// a transaction's recorded changes, a copy's position, and the fates of a commit.
// It has no I/O.
package change

import (
	"context"
	"errors"
	"slices"
	"time"

	"alertnet/internal/codec"
)

// MaxBytes bounds a transaction's encoded changes.
const MaxBytes = 320 << 20

// An Op is a kind of change. The values are stored.
type Op byte

const (
	Insert Op = iota + 1
	Update
	Delete
	Truncate
	// Statement is a change of the schema, which every copy runs.
	Statement
	// Append is an insert into an append-only table.
	Append
	unknownOp
)

// A Change is one row's, or one statement's.
type Change struct {
	Op Op
	// Table is quoted and has its schema.
	Table string
	// Old and New are a row as text. A Statement has its text in New, and its settings in Old.
	Old, New []byte
}

// A Transaction is what one commit changed, in order.
type Transaction struct {
	// Schema is the version of the schema that it was made against.
	Schema  uint64
	Changes []Change
}

// Weak reports whether the transaction commutes with every other, and so needs no order.
func (t *Transaction) Weak() bool {
	return !slices.ContainsFunc(t.Changes, func(c Change) bool { return c.Op != Append })
}

// ChangesSchema counts TRUNCATE too, which no row's earlier state can vouch for.
func (t *Transaction) ChangesSchema() bool {
	return slices.ContainsFunc(t.Changes, func(c Change) bool { return c.Op == Statement || c.Op == Truncate })
}

// Tables returns the tables that it writes, in order.
func (t *Transaction) Tables() (tables []string) {
	for _, c := range t.Changes {
		if i, found := slices.BinarySearch(tables, c.Table); !found && c.Table != "" {
			tables = slices.Insert(tables, i, c.Table)
		}
	}
	return tables
}

// Encode names a table only where it differs from the last change's.
func (t *Transaction) Encode() []byte {
	size, table := 20, ""
	for _, c := range t.Changes {
		size += len(c.Old) + len(c.New) + 8
	}
	w := make(codec.Writer, 0, size)
	w.Uint(t.Schema)
	w.Count(len(t.Changes))
	for _, c := range t.Changes {
		w.Byte(byte(c.Op))
		if w.Bool(c.Table != table); c.Table != table {
			table = c.Table
			w.String(table)
		}
		w.Bytes(c.Old)
		w.Bytes(c.New)
	}
	return w
}

// Decode reads a transaction, which goes on sharing data.
func Decode(data []byte) (*Transaction, error) {
	in, table := codec.NewReader(data), ""
	t := &Transaction{Schema: in.Uint()}
	t.Changes = codec.ReadList(in, func(in *codec.Reader) Change {
		op := Op(in.Byte())
		if op == 0 || op >= unknownOp {
			in.Fail()
		}
		if in.Bool() {
			table = in.Text()
		}
		return Change{op, table, in.Bytes(), in.Bytes()}
	})
	return t, in.Err()
}

// The fates of a commit, other than success.
var (
	// ErrConflict says that it took effect nowhere, and may be run again.
	ErrConflict = errors.New("a transaction at another site changed the same rows first")
	// ErrNoMajority and ErrStopped say that it took effect nowhere.
	ErrNoMajority = errors.New("this site is not in a majority")
	ErrStopped    = errors.New("this site's copy of the database has stopped")
	// ErrUnknown says that it may yet take effect.
	ErrUnknown = errors.New("it is not known whether the transaction was committed")
)

// Open is a client's transaction at the local server, whose changes have been taken.
type Open interface {
	// PID is its backend's.
	PID() uint32
	// Commit stores a mark in it, and commits it.
	Commit(ctx context.Context, mark []byte) error
	Rollback()
}

// Options qualify a commit.
type Options struct {
	// Cancel refuses it outside a majority, instead of waiting.
	Cancel bool
	// Losses counts the conflicts that this transaction has already lost.
	Losses int
	// Began is when its first statement was let through, if that is known.
	Began time.Time
}
