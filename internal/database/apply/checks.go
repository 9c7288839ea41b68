package apply

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"
)

// A row has passed its table's checks at its origin. Here one may fail all the same: it reads the clock, the time zone
// or the role, or it is NOT VALID and a change of the schema writes the old rows again. That would stop every copy for
// good, so the rows are then written without the checks. The server has no setting for that, but it loads a table's
// checks only if its catalog counts some. The count is put back within the transaction, so no other session sees it.

// serversTroubles are the classes of error for a connection, a deadlock, a lack of resources, a cancel request, a file and a fault.
var serversTroubles = []string{"08", "40", "53", "57", "58", "XX"}

// mayBeACheck reports whether a check could have caused an error, by its verdict or by something that it calls.
func mayBeACheck(err error) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	switch {
	case !ok:
		return false
	case refusal.Code == "42501":
		// Unless the owner only lacks a right that the writer had, its code tried to leave its fence.
		return refusal.Routine == "aclcheck_error"
	case refusal.Routine == "exec_stmt_raise":
		return true
	}
	return !slices.Contains(serversTroubles, refusal.Code[:min(2, len(refusal.Code))])
}

// hideChecks leaves a table alone whose checks all depend on the row: if one of those fails, the copies differ.
func (w *writer) hideChecks(t *table) {
	// VACUUM writes the same row of the catalog.
	w.pipe.send("LOCK ONLY "+t.name+" IN SHARE UPDATE EXCLUSIVE MODE", anyRows)
	w.pipe.send(fmt.Sprintf(`UPDATE pg_class c SET relchecks = 0 WHERE oid = %d AND EXISTS (
		SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype = 'c' AND NOT (convalidated AND alertnode.plain_expression(conbin)))`, t.oid), anyRows)
}

func (w *writer) showChecks(t *table) {
	w.pipe.send(fmt.Sprintf(`UPDATE pg_class SET relchecks = checks FROM (SELECT count(*) FROM pg_constraint WHERE conrelid = %d AND contype = 'c') n(checks)
		WHERE oid = %[1]d AND relchecks <> checks`, t.oid), anyRows)
}
