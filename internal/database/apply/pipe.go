package apply

import (
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// anyRows is expected of a statement whose count decides nothing.
	anyRows = -1
	// maxQueued bounds the bytes that wait to be sent, and those of one statement's rows.
	maxQueued = 4 << 20
)

// A pipe sends statements without waiting for each, and checks how many rows each one met.
type pipe struct {
	conn     *pgconn.PgConn
	batch    *pgconn.Batch
	expected []expectation
	size     int
	// count is that of all the statements that it has been given.
	count int
	// prepared names the statements by their text. When it is nil, the server may hold others.
	prepared map[string]string
	// exposed says that users' code has run, and may have failed before as_owner could look at what it did.
	exposed bool
}

type expectation struct {
	rows int64
	// returned says that the count is the statement's answer.
	returned bool
	// met, if set, is told whether it met its row, and the pipe goes on either way.
	met *bool
}

func newPipe(conn *pgconn.PgConn) *pipe { return &pipe{conn: conn, batch: &pgconn.Batch{}} }

func (p *pipe) send(sql string, rows int) {
	p.batch.ExecParams(sql, nil, nil, nil, nil)
	p.expected, p.count = append(p.expected, expectation{rows: int64(rows)}), p.count+1
}

func (p *pipe) sendPrepared(ctx context.Context, sql string, rows int, params ...[]byte) error {
	name, err := p.prepare(ctx, sql)
	if err != nil {
		return err
	}
	p.batch.ExecPrepared(name, params, nil, nil)
	return p.sent(ctx, expectation{rows: int64(rows)}, params)
}

// sendAs runs a statement of two text parameters with the rights of a table's owner.
func (p *pipe) sendAs(ctx context.Context, owner uint32, sql string, rows int, a, b []byte) error {
	if err := p.deallocate(ctx); err != nil {
		return err
	}
	p.exposed = true
	params := [][]byte{strconv.AppendUint(nil, uint64(owner), 10), []byte(sql), a, b}
	p.batch.ExecParams(`SELECT alertnode.as_owner($1, $2, $3, $4)`, params, nil, nil, nil)
	return p.sent(ctx, expectation{rows: int64(rows), returned: true}, params)
}

func (p *pipe) sent(ctx context.Context, e expectation, params [][]byte) error {
	const overhead = 64
	p.expected, p.count = append(p.expected, e), p.count+1
	for _, param := range params {
		p.size += len(param) + overhead
	}
	if p.size < maxQueued {
		return nil
	}
	return p.flush(ctx)
}

func (p *pipe) prepare(ctx context.Context, sql string) (string, error) {
	if name, ok := p.prepared[sql]; ok {
		return name, nil
	}
	if err := p.deallocate(ctx); err != nil {
		return "", err
	}
	name := "apply" + strconv.Itoa(len(p.prepared))
	if _, err := p.conn.Prepare(ctx, name, sql, nil); err != nil {
		return "", err
	}
	p.prepared[sql] = name
	return name, nil
}

// deallocate makes the server forget the statements too, once what is queued has used them.
func (p *pipe) deallocate(ctx context.Context) error {
	if p.prepared != nil {
		return nil
	}
	p.send("DEALLOCATE ALL", anyRows)
	if err := p.flush(ctx); err != nil {
		return err
	}
	p.prepared = map[string]string{}
	return nil
}

// mayMiss says that the last statement is a whole transaction. If that is for one row and misses it, there is nothing to undo.
func (p *pipe) mayMiss(met *bool) {
	if last := len(p.expected) - 1; last >= 0 && p.expected[last].rows == 1 && !p.expected[last].returned {
		p.expected[last].met = met
	}
}

// mayReject reports whether a count must be seen before what is queued can commit.
func (p *pipe) mayReject() bool {
	return slices.ContainsFunc(p.expected, func(e expectation) bool { return e.rows != anyRows && e.met == nil })
}

// flush returns the first thing that went wrong, since what follows it means nothing.
func (p *pipe) flush(ctx context.Context) error {
	if len(p.expected) == 0 {
		return nil
	}
	results, expected := p.conn.ExecBatch(ctx, p.batch), p.expected
	p.batch, p.expected, p.size = &pgconn.Batch{}, nil, 0
	met := true
	for ; met && len(expected) > 0 && results.NextResult(); expected = expected[1:] {
		result := results.ResultReader().Read()
		if result.Err != nil {
			break
		}
		rows := result.CommandTag.RowsAffected()
		if expected[0].returned {
			rows, _ = strconv.ParseInt(string(result.Rows[0][0]), 10, 64) // It is a bigint.
		}
		if expected[0].met != nil {
			*expected[0].met = rows > 0
			continue
		}
		met = expected[0].rows == anyRows || expected[0].rows == rows
	}
	err := results.Close()
	var refusal *pgconn.PgError
	switch {
	case !met && !p.conn.IsClosed():
		return errRejected
	case errors.As(err, &refusal) && keyIsTaken(refusal):
		return errDuplicate
	}
	// A failed CHECK is no verdict. The row passed it at its origin, so it depends on more than the row.
	return err
}

// keyIsTaken goes by where the server raised the error, since a check's function may use the same code, and at one copy only.
func keyIsTaken(refusal *pgconn.PgError) bool {
	return refusal.Code == "23505" && refusal.Routine == "_bt_check_unique" || refusal.Code == "23P01" && refusal.Routine == "check_exclusion_or_unique_constraint"
}

// discard drops what is queued, before a rollback.
func (p *pipe) discard() {
	p.batch, p.expected, p.size = &pgconn.Batch{}, nil, 0
	if p.exposed {
		p.exposed = false
		p.forget()
	}
}

func (p *pipe) forget() { p.prepared = nil }
