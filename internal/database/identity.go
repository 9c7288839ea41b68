package database

import (
	"context"
	"strings"

	"github.com/jackc/pgx/v5"
)

// A copy says which database it is in the comment of the schema alertnode, which travels with
// fills and backups. Between the start of init and its outcome it says founding instead.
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

func setIdentity(ctx context.Context, conn *pgx.Conn, id string) error {
	comment, err := conn.PgConn().EscapeString(identityPrefix + id)
	if err == nil {
		_, err = conn.Exec(ctx, `BEGIN; SET LOCAL session_replication_role = replica; SET LOCAL alertnode.applier = on; SET LOCAL synchronous_commit = on;
			COMMENT ON SCHEMA alertnode IS '`+comment+`'; COMMIT`)
	}
	return err
}
