package fill

import (
	"context"
	"encoding/gob"
	"fmt"
	"io"
	"strings"

	"github.com/jackc/pgx/v5"

	"alertnet/internal/database/server"
)

// A rowReader reads one table's pieces.
type rowReader struct {
	in       *gob.Decoder
	progress func(bytes int64)
	unread   []byte
	bytes    int64
}

func (r *rowReader) Read(p []byte) (int, error) {
	if len(r.unread) == 0 {
		var next piece
		if err := r.in.Decode(&next); err != nil {
			// Wrapped, so that a stream that ends early cannot pass for a table that does.
			return 0, fmt.Errorf("the fill was interrupted: %w", err)
		} else if next.End {
			return 0, io.EOF
		}
		r.unread, r.bytes = next.Rows, r.bytes+int64(len(next.Rows))
		r.progress(r.bytes)
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// load fills a table without its checks, since the rows have passed them, and one that reads the clock may fail by now.
// The server loads a table's checks only if its catalog counts some. No other session can see the table yet.
func load(ctx context.Context, conn *pgx.Conn, table server.Table, rows io.Reader) (err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("load %s: %w", table.Name, err)
		}
	}()
	if _, err := conn.Exec(ctx, `UPDATE pg_class SET relchecks = 0 WHERE oid = $1::text::regclass AND relchecks > 0`, table.Name); err != nil {
		return err
	}
	if err := write(ctx, conn, table, rows); err != nil {
		return err
	}
	_, err = conn.Exec(ctx, `UPDATE pg_class SET relchecks = checks
		FROM (SELECT count(*) FROM pg_constraint WHERE conrelid = $1::text::regclass AND contype = 'c') n(checks)
		WHERE oid = $1::text::regclass AND relchecks <> checks`, table.Name)
	return err
}

// write inserts a table's rows. Its domains and generated columns may call any function that its owner chose, and that must
// not be done as a superuser. So such a table's rows wait as text, and a function of that owner's inserts them:
// unlike SET ROLE, that cannot be undone from inside.
func write(ctx context.Context, conn *pgx.Conn, table server.Table, rows io.Reader) (err error) {
	var owner, insert string
	var direct bool
	if err := conn.QueryRow(ctx, `SELECT quote_ident(rolname), rolsuper OR NOT (relispartition OR EXISTS (
			SELECT FROM pg_catalog.pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND (attgenerated <> '' OR atttypid >= 16384))), quote_literal($2::pg_catalog.text)
		FROM pg_catalog.pg_class c JOIN pg_catalog.pg_roles r ON r.oid = relowner WHERE c.oid = $1::pg_catalog.text::pg_catalog.regclass`,
		table.Name, insertion(table)).Scan(&owner, &direct, &insert); err != nil {
		return err
	}
	if direct {
		if _, err = conn.PgConn().CopyFrom(ctx, rows, "COPY "+table.Target()+" FROM STDIN"); err == nil {
			_, err = conn.Exec(ctx, afresh)
		}
		return err
	}
	var columns []string
	for _, column := range table.Columns {
		columns = append(columns, column+" pg_catalog.text")
	}
	if _, err := conn.Exec(ctx, fmt.Sprintf(`CREATE TEMPORARY TABLE alertnode_rows (%s); GRANT SELECT ON pg_temp.alertnode_rows TO %s;
		CREATE FUNCTION pg_temp.alertnode_load() RETURNS pg_catalog.void LANGUAGE sql SECURITY DEFINER AS %s;
		ALTER FUNCTION pg_temp.alertnode_load() OWNER TO %[2]s`, strings.Join(columns, ", "), owner, insert)); err != nil {
		return err
	}
	if _, err := conn.PgConn().CopyFrom(ctx, rows, "COPY pg_temp.alertnode_rows FROM STDIN"); err != nil {
		return err
	}
	_, err = conn.Exec(ctx, `SELECT pg_temp.alertnode_load(); `+afresh)
	return err
}

func insertion(table server.Table) string {
	var values []string
	for i, column := range table.Columns {
		values = append(values, column+"::"+table.Types[i])
	}
	return fmt.Sprintf("INSERT INTO %s OVERRIDING SYSTEM VALUE SELECT %s FROM pg_temp.alertnode_rows", table.Target(), strings.Join(values, ", "))
}

// asApplier keeps the restored triggers from recording or refusing the rest of the fill.
const asApplier = "SET session_replication_role = replica; SET alertnode.applier = on; SET synchronous_commit = on"

// afresh drops what users' functions may have left in the session.
const afresh = "RESET ALL; CLOSE ALL; DISCARD TEMP; " + asApplier
