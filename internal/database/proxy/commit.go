package proxy

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"alertnet/internal/database/change"
)

// maxWriters bounds the queries that a session remembers to have written, each of at most maxWriterText bytes.
const maxWriters, maxWriterText = 64, 4096

// wroteNothingSQL fails if the transaction has an ID, which it gets with its first write.
const wroteNothingSQL = `SELECT (CASE WHEN pg_catalog.pg_current_xact_id_if_assigned() IS NULL THEN '0' ` +
	`ELSE 'this query wrote, so alertnode will order it' END)::pg_catalog.int4`

var commitTag = encode(&pgproto3.CommandComplete{CommandTag: []byte("COMMIT")})

// characteristics are what AND CHAIN hands to the next transaction.
type characteristics struct{ isolation, readOnly, deferrable string }

func (c *characteristics) read(server *backend) {
	server.show("transaction_isolation", &c.isolation)
	server.show("transaction_read_only", &c.readOnly)
	server.show("transaction_deferrable", &c.deferrable)
}

func (c *characteristics) begin() string {
	return fmt.Sprintf("BEGIN ISOLATION LEVEL %s, %s, %s", c.isolation,
		map[string]string{"on": "READ ONLY", "off": "READ WRITE"}[c.readOnly],
		map[string]string{"on": "DEFERRABLE", "off": "NOT DEFERRABLE"}[c.deferrable])
}

// commitStatement stands in for the client's COMMIT.
func (s *session) commitStatement(c *command) *problem {
	if s.block == wrapped {
		if p := s.drain(); p != nil {
			return p
		}
		s.out.add(noTransaction)
	}
	if s.simple {
		s.prepared.believe("", nil)
	}
	p := s.commit(c.chains())
	if p == nil {
		s.out.add(commitTag)
	}
	return p
}

// commitLast commits a wrapped transaction whose last statement is queued, in as few trips as it can.
func (s *session) commitLast(c *command) *problem {
	if c.copies() || c.settings {
		if p := s.awaitStatement(c); p != nil {
			return p
		}
	}
	if !c.likelyQuery() || s.writers[c.Text] || s.out.behind() {
		return s.commit(false)
	}
	// One trip does it: the server goes on to COMMIT only if nothing was written.
	const savepoint = ` "` + ownName + `"`
	saved, checked := false, false
	s.server.own("SAVEPOINT"+savepoint, request{tag: func(frame) { saved = true }})
	s.server.own(wroteNothingSQL, request{tag: func(frame) { checked = true }})
	s.server.own("COMMIT", request{})
	p := s.await()
	if p == nil {
		s.block = noBlock
	}
	if p == nil || !saved || checked || p.Code != "22P02" {
		return p
	}
	if len(s.writers) < maxWriters && len(c.Text) <= maxWriterText {
		s.writers[c.Text] = true
	}
	s.server.own("ROLLBACK TO"+savepoint, request{})
	s.server.own("RELEASE"+savepoint, request{})
	return s.commit(false)
}

// commit takes the block's changes, has them ordered if there are any, and ends the block.
func (s *session) commit(chain bool) *problem {
	var mode characteristics
	if chain {
		mode.read(&s.server)
	}
	taken, p := s.take()
	s.block = wrapped // However it goes, the block ends.
	switch {
	case p != nil:
		return p
	case s.out.behind():
		return conflict() // The client has seen answers that this replay did not give.
	case taken.unreadable != nil:
		return newProblem(codeLimit, "the transaction cannot be replicated: "+taken.unreadable.Error(), "")
	}
	if tx := taken.Transaction(); tx == nil {
		s.server.own("COMMIT", request{loud: true})
		p = s.await()
	} else if taken.isolation == "serializable" {
		p = newProblem(codeUnsupported, "a SERIALIZABLE transaction cannot write to a replicated database",
			"Sites compare what transactions wrote, not what they read. Use REPEATABLE READ, and update the rows that a decision rests on.")
	} else {
		// It has held its locks since its first statement, so no change of the schema up to now can concern it.
		tx.Schema = s.network.Schema()
		p = s.submit(tx)
	}
	if p != nil {
		return p
	}
	if s.block = noBlock; chain {
		s.block, s.txn.chained = explicit, mode.begin()
		s.server.own(s.txn.chained, request{})
		if p := s.awaitFirmly(); p != nil {
			s.end(p)
		}
	}
	return nil
}

// submit hands a transaction to the network, and waits for its fate.
func (s *session) submit(tx *change.Transaction) *problem {
	if s.txn.submitted.IsZero() {
		s.txn.submitted = time.Now()
	}
	timeout := s.settings.timeout
	if timeout > 0 {
		timeout -= time.Since(s.txn.submitted)
	}
	switch yield, cancel := s.signals.asked(); {
	case cancel:
		return newProblem(codeCanceled, errCanceled.Error(), "")
	case timeout <= 0 && s.settings.timeout > 0:
		return newProblem(codeCanceled, errTimeout.Error(), "")
	case yield:
		s.txn.lost = true
		return conflict()
	}
	ctx, done := s.signals.wait(s.present, timeout)
	defer done()
	o := &open{session: s}
	err := s.network.Commit(ctx, tx, o, change.Options{Cancel: s.settings.cancel, Losses: s.txn.losses, Began: s.txn.began})
	s.txn.settled = true
	s.signals.takeYield()
	s.signals.forgetCancel()
	if err == nil {
		if !o.committed {
			s.redoLasting()
		}
		return nil
	}
	p := notCommitted(ctx, err)
	if p.Code == codeSerialization {
		s.txn.lost = true
		s.txn.losses++
		s.txn.unrepeatable = s.txn.unrepeatable || tx.ChangesSchema() && s.txn.losses >= maxSchemaLosses
	}
	return p
}

// ownBriefly queues a transaction's last statement in one message, unless that would drop the client's unnamed statement.
func (s *session) ownBriefly(sql string, r request) {
	if s.prepared.loaded[""] != nil {
		s.server.own(sql, r)
		return
	}
	r.own = true
	s.server.send(encode(&pgproto3.Query{String: sql}), r)
}

// redoLasting gives the session the settings and listeners of a transaction that the applier committed in its place.
func (s *session) redoLasting() {
	s.rollBack()
	if len(s.txn.lasting) == 0 {
		return
	}
	s.server.own("BEGIN", request{})
	for _, sql := range s.txn.lasting {
		s.server.own(sql, request{})
	}
	s.server.own("COMMIT", request{})
	if p := s.awaitFirmly(); p != nil {
		s.end(newProblem(p.Code, "the transaction was committed, but its session's settings were lost: "+p.Message, ""))
	}
}

// open is the session's transaction while the network has it.
type open struct {
	*session
	committed bool
}

func (o *open) PID() uint32 { return o.server.key.ProcessID }

// Commit outlasts its context: the transaction has been ordered, whatever its client wants now.
func (o *open) Commit(_ context.Context, mark []byte) error {
	o.server.call(o.functions.mark, request{}, []byte(o.network.Key()), hex.AppendEncode(nil, mark))
	o.ownBriefly("COMMIT", request{tag: func(f frame) {
		tag, _ := f.texts(0)
		o.committed = tag == "COMMIT"
	}})
	p := o.awaitFirmly()
	if o.committed {
		return nil
	}
	o.Rollback()
	if p == nil {
		return errors.New("the server rolled the transaction back")
	}
	return p
}

func (o *open) Rollback() {
	if o.rollBack(); o.err != nil {
		o.server.conn.Close() // The only way left to release its locks.
	}
}
