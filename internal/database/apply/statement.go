package apply

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"alertnet/internal/database/change"
)

// applySchema runs a transaction's consecutive Statement and Truncate changes
// on c.conn, inside a savepoint, and leaves the session's settings as they were.
// It returns errRejected for a failure that every copy meets. The caller forgets
// the tables' descriptions afterwards.
func (c *Copy) applySchema(ctx context.Context, changes []change.Change) error {
	for _, next := range changes {
		_, err := c.conn.Exec(ctx, `SELECT alertnode.replay($1, $2::text::jsonb, $3)`, next.Table, howToReplay(next), string(next.New))
		var refusal *pgconn.PgError
		if errors.As(err, &refusal) && sameEverywhere(refusal.Code) {
			return fmt.Errorf("%w: %s", errRejected, refusal.Message)
		} else if err != nil {
			return fmt.Errorf("change the schema (%.200s): %w", next.Table+strings.Join(strings.Fields(string(next.New)), " "), err)
		}
	}
	return nil
}

func howToReplay(c change.Change) string {
	if c.Op == change.Truncate {
		return `{"do": "truncate"}`
	}
	return string(c.Old)
}

// sameEverywhere reports whether an error comes of the rows, which are equal at all copies. The statement
// succeeded at its origin against the same schema, so any other comes of this server: its roles,
// extensions, locales, version or disk, or a temporary view in one of its sessions.
func sameEverywhere(code string) bool {
	switch code[:min(2, len(code))] {
	case "22": // Bad data, but 22023 is also a locale, a time zone or an extension's version that is missing.
		return code != "22023"
	case "23", "P0": // A constraint, and an exception in a user's function.
		return true
	}
	return code == "54000" // A row or a key is too long.
}
