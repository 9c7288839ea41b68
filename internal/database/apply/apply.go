package apply

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"alertnet/internal/database/change"
)

var (
	// errRejected is a verdict, which every copy reaches. Any other error may be this copy's alone.
	errRejected = errors.New("the transaction conflicts with an earlier one")
	// errDuplicate is a rejection by a unique or exclusion constraint.
	errDuplicate = fmt.Errorf("%w: a key is taken", errRejected)
)

// Apply applies transactions in order, in one transaction of the server, and
// stores a mark with them. Each commits only if its rows are as they were at
// its origin and every constraint holds. After an error nothing was applied,
// unless the connection broke during the commit: the marks tell. Mark may be
// called more than once, and only a change of the schema is sure to have its verdict by then.
func (c *Copy) Apply(ctx context.Context, txs []*change.Transaction, mark func(committed []bool) []byte) ([]bool, error) {
	committed, err := c.decide(ctx, txs, mark)
	if mayBeACheck(err) && c.undo(ctx, "ROLLBACK") == nil {
		c.forget()
		c.trusting = true
		committed, err = c.decide(ctx, txs, mark)
		c.trusting = false
	}
	if err != nil {
		c.forget()
		_ = c.undo(ctx, "ROLLBACK") // If this fails, the connection is closed.
		return nil, err
	}
	return committed, nil
}

// decide first tries all the transactions at once, since few are rejected.
func (c *Copy) decide(ctx context.Context, txs []*change.Transaction, mark func([]bool) []byte) ([]bool, error) {
	if !slices.ContainsFunc(txs, (*change.Transaction).ChangesSchema) {
		if committed, err := c.together(ctx, txs, mark); err == nil || c.conn.IsClosed() || !c.trusting && mayBeACheck(err) {
			return committed, err
		}
		if err := c.undo(ctx, "ROLLBACK"); err != nil {
			return nil, err
		}
	}
	c.begin()
	committed := make([]bool, len(txs))
	for i, tx := range txs {
		err := c.try(ctx, tx, false)
		if errors.Is(err, errDuplicate) && len(tx.Changes) > 1 {
			// Its updates may only have met each other, as when two rows swap their keys.
			err = c.try(ctx, tx, true)
		}
		if committed[i] = err == nil; err != nil && !errors.Is(err, errRejected) {
			return nil, err
		}
	}
	return committed, c.commit(ctx, mark(committed))
}

// together commits transactions with no savepoints, and in one trip if each is a single statement.
func (c *Copy) together(ctx context.Context, txs []*change.Transaction, mark func([]bool) []byte) ([]bool, error) {
	c.begin()
	committed := slices.Repeat([]bool{true}, len(txs))
	for i, tx := range txs {
		before := c.pipe.count
		if err := c.write(ctx, tx, false); err != nil {
			return nil, err
		}
		if c.pipe.count == before+1 {
			c.pipe.mayMiss(&committed[i])
		}
	}
	return committed, c.commit(ctx, mark(committed))
}

func (c *Copy) begin() {
	c.pipe.send("BEGIN", anyRows)
	c.pipe.send("SET CONSTRAINTS ALL IMMEDIATE", anyRows)
}

// try applies one transaction, and leaves nothing of it if it is rejected.
func (c *Copy) try(ctx context.Context, tx *change.Transaction, replace bool) error {
	// The savepoint must be there even if the transaction fails before any of it is sent.
	c.pipe.send("SAVEPOINT one", anyRows)
	if err := c.pipe.flush(ctx); err != nil {
		return err
	}
	err := c.write(ctx, tx, replace)
	if err == nil {
		err = c.pipe.flush(ctx)
	}
	if err == nil {
		c.pipe.send("RELEASE one", anyRows)
		return nil
	}
	if tx.ChangesSchema() {
		c.forget()
	}
	switch broken := c.undo(ctx, "ROLLBACK TO one; RELEASE one"); {
	case errors.Is(err, errRejected):
		return cmp.Or(broken, err)
	case broken != nil:
		return err
	}
	return c.skip(ctx, tx, err)
}

// write queues a transaction's changes, and leaves the last of them in the pipe.
func (c *Copy) write(ctx context.Context, tx *change.Transaction, replace bool) error {
	if tx.Schema != c.schema {
		c.schema = tx.Schema
		c.forget()
	}
	w := writer{catalog: c.catalog, pipe: c.pipe, replace: replace, trusting: c.trusting}
	for rest := tx.Changes; len(rest) > 0; {
		n := slices.IndexFunc(rest, func(next change.Change) bool { return isRow(next) != isRow(rest[0]) })
		if n < 0 {
			n = len(rest)
		}
		apply := c.writeSchema
		if isRow(rest[0]) {
			apply = w.writeRows
		}
		if err := apply(ctx, rest[:n]); err != nil {
			return err
		}
		rest = rest[n:]
	}
	return w.checkReferences(ctx)
}

func isRow(c change.Change) bool { return c.Op != change.Statement && c.Op != change.Truncate }

func (c *Copy) writeSchema(ctx context.Context, changes []change.Change) error {
	if err := c.pipe.flush(ctx); err != nil {
		return err
	}
	defer c.forget()
	return c.applySchema(ctx, changes)
}

func (c *Copy) commit(ctx context.Context, mark []byte) error {
	if c.pipe.mayReject() {
		if err := c.pipe.flush(ctx); err != nil {
			return err
		}
	}
	if err := c.pipe.sendPrepared(ctx, markSQL, anyRows, hex.AppendEncode([]byte(`\x`), mark)); err != nil {
		return err
	}
	c.pipe.send("COMMIT", anyRows)
	return c.pipe.flush(ctx)
}

func (c *Copy) undo(ctx context.Context, sql string) error {
	c.pipe.discard()
	err := c.conn.PgConn().Exec(ctx, sql).Close()
	if err != nil {
		c.Close()
	}
	return err
}

// forget drops what is known of the tables.
func (c *Copy) forget() {
	c.catalog.forget()
	c.pipe.forget()
}
