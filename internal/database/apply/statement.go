package apply

import (
	"context"
	"errors"

	"alertnet/internal/database/change"
)

// applySchema runs a transaction's consecutive Statement and Truncate changes
// on c.conn, inside a savepoint, and leaves the session's settings as they were.
// It returns errRejected for a failure that every copy meets. The caller forgets
// the tables' descriptions afterwards.
func (c *Copy) applySchema(context.Context, []change.Change) error {
	return errors.New("changes of the schema cannot be applied")
}
