package apply

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"alertnet/internal/database/change"
)

// skip rejects a transaction that could not be applied, if the server's superuser has asked for that.
// Otherwise it adds to the cause how to ask, since nothing else gets past one that fails at every copy.
func (c *Copy) skip(ctx context.Context, tx *change.Transaction, cause error) error {
	sum := sha256.Sum256(tx.Encode())
	name := hex.EncodeToString(sum[:6])
	asked, err := c.conn.Exec(ctx, `DELETE FROM alertnode.skips WHERE name = $1`, name)
	switch {
	case err != nil:
		return cause
	case asked.RowsAffected() > 0:
		return errRejected
	}
	return fmt.Errorf("%w; only if this stops every copy for good, run SELECT alertnode.skip('%s') at each server", cause, name)
}
