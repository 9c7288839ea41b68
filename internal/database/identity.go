package database

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"alertnet/internal/database/capture"
	"alertnet/internal/database/order"
	"alertnet/internal/database/server"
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

// claim keeps two sites from one database, where each would apply what the other has committed. A site names its
// connection and then looks for another's, so of two at once at least one gives way. A lock would not do:
// a connection that this site has lost could hold it for hours.
func claim(ctx context.Context, conn *pgx.Conn, site string) error {
	const prefix = "alertnode site "
	if _, err := conn.Exec(ctx, "SELECT set_config('application_name', $1, false)", prefix+site); err != nil {
		return err
	}
	others, err := server.Strings(ctx, conn, `SELECT application_name FROM pg_stat_activity JOIN pg_roles r ON r.oid = usesysid
		WHERE rolsuper AND datname = current_database() AND starts_with(application_name, $1) AND application_name <> current_setting('application_name')`, prefix)
	if len(others) > 0 {
		return fmt.Errorf("site %s is using the same database: give each site its own in database.postgres", strings.TrimPrefix(others[0], prefix))
	}
	return err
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
