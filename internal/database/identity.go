package database

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"alertnet/internal/database/capture"
	"alertnet/internal/database/order"
)

// A copy says which database it is in the comment of the schema alertnode, which a
// backup of the files keeps. Between the start of init and its outcome it says founding instead.
const (
	identityPrefix = "alertnode's copy of database "
	founding       = "(not founded yet)"
)

// identityOf is empty for a plain database.
func identityOf(ctx context.Context, conn *pgx.Conn) (string, error) {
	var comment string
	err := conn.QueryRow(ctx, `SELECT coalesce(obj_description(to_regnamespace('alertnode'), 'pg_namespace'), '')`).Scan(&comment)
	id, ours := strings.CutPrefix(comment, identityPrefix)
	if !ours {
		return "", err
	}
	return id, err
}

func setIdentity(ctx context.Context, session capture.Session, id string) error {
	return pgx.BeginFunc(ctx, session, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, `SET LOCAL session_replication_role = replica; SET LOCAL alertnode.applier = on; SET LOCAL synchronous_commit = on;
			COMMENT ON SCHEMA alertnode IS $$`+identityPrefix+id+`$$`)
		return err
	})
}

func idOf(seat order.Seat) string { return fmt.Sprintf("%016x", seat.ID) }

// install makes a database record its changes, under an identity. It waits only so long for locks, since clients would queue behind it.
func (s *Service) install(ctx context.Context, session capture.Session, id string, seat order.Seat) error {
	return explain(pgx.BeginFunc(ctx, session, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, "SET LOCAL lock_timeout = '10s'"); err != nil {
			return err
		}
		if err := capture.Install(ctx, tx, capture.Options{Key: s.key, Slot: seat.Slot, AppendOnly: seat.AppendOnly}); err != nil {
			return err
		}
		return setIdentity(ctx, tx, id)
	}))
}
