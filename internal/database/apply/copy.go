// Package apply writes ordered transactions into this site's copy of the
// database, and reaches the same verdict on each as every other copy.
package apply

import (
	"context"
	"errors"
	"maps"
	"time"

	"github.com/jackc/pgx/v5"
)

// settings override whatever the server, the database or the role has set.
var settings = map[string]string{
	// Users' triggers and cascades have run at the origin, and their rows are among the changes.
	"session_replication_role": "replica", "alertnode.applier": "on",
	// Rows are read as package capture wrote them.
	"client_encoding": "UTF8", "search_path": "pg_catalog, pg_temp", "DateStyle": "ISO, MDY", "IntervalStyle": "postgres",
	"TimeZone": "UTC", "extra_float_digits": "3", "bytea_output": "hex", "lc_monetary": "C", "xmloption": "content",
	"array_nulls": "on", "standard_conforming_strings": "on", "quote_all_identifiers": "off", "row_security": "off",
	// In a deadlock the other side notices first, and gives way.
	"statement_timeout": "0", "lock_timeout": "0", "idle_in_transaction_session_timeout": "0", "idle_session_timeout": "0", "deadlock_timeout": "10s",
	"default_transaction_isolation": "read committed", "default_transaction_read_only": "off",
	// The log is the durable copy.
	"synchronous_commit": "off",
	// A plan that was made while a table was small must stay good.
	"enable_seqscan": "off", "plan_cache_mode": "force_generic_plan", "jit": "off",
	"application_name": "alertnode applier", "client_min_messages": "error",
}

const closeTimeout = 5 * time.Second

// A Copy is one superuser's connection to this site's server. It is not for concurrent use, but for PID.
type Copy struct {
	conn    *pgx.Conn
	pid     uint32
	catalog *catalog
	pipe    *pipe
	// schema is the version that the catalog describes.
	schema uint64
	// trusting is set while a batch is tried again without its doubtful checks.
	trusting bool
}

// Open connects to a database in which package capture is installed.
func Open(ctx context.Context, url string) (*Copy, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	maps.Copy(config.RuntimeParams, settings)
	// The pipe owns every prepared statement.
	config.DefaultQueryExecMode = pgx.QueryExecModeExec
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	if _, err := conn.Exec(ctx, "SELECT alertnode.skip_after_crash()"); err != nil {
		return nil, errors.Join(err, conn.Close(ctx))
	}
	return &Copy{conn: conn, pid: conn.PgConn().PID(), catalog: newCatalog(conn), pipe: newPipe(conn.PgConn())}, nil
}

// Close ends the connection.
func (c *Copy) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	_ = c.conn.Close(ctx) // The socket is closed either way.
}

// PID is the backend's.
func (c *Copy) PID() uint32 { return c.pid }

// Marks returns the marks that commits have stored, in no order.
func (c *Copy) Marks(ctx context.Context) ([][]byte, error) {
	rows, _ := c.conn.Query(ctx, `SELECT mark FROM alertnode.marks`)
	return pgx.CollectRows(rows, pgx.RowTo[[]byte])
}

// Compact replaces the stored marks, if there are any, by one. It returns once that, and so every earlier commit, is on disk.
func (c *Copy) Compact(ctx context.Context, merge func([][]byte) []byte) error {
	return pgx.BeginFunc(ctx, c.conn, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, `SET LOCAL synchronous_commit = local`); err != nil {
			return err
		}
		rows, _ := tx.Query(ctx, `DELETE FROM alertnode.marks RETURNING mark`)
		marks, err := pgx.CollectRows(rows, pgx.RowTo[[]byte])
		if err != nil || len(marks) == 0 {
			return err
		}
		_, err = tx.Exec(ctx, markSQL, merge(marks))
		return err
	})
}

const markSQL = `INSERT INTO alertnode.marks VALUES (coalesce($1::bytea, ''))`
