package fill

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"

	"alertnet/internal/database/change"
	"alertnet/internal/database/server"
)

// schemaTries bounds the snapshots that one fill takes to find a moment in which the schema stands still.
const schemaTries = 5

var (
	errInTheWay    = errors.New("a change of the schema had to wait for the fill, which therefore starts again")
	errSchemaMoved = errors.New("its schema kept changing while it was read")
)

// dump writes the stream. It calls stop if it is holding up the site's own copy.
func dump(ctx context.Context, stop context.CancelCauseFunc, address string, w io.Writer) error {
	for try := 1; ; try++ {
		if err := dumpSnapshot(ctx, stop, address, w); !errors.Is(err, errSchemaMoved) || try == schemaTries {
			return err
		}
	}
}

// dumpSnapshot has written nothing if it returns errSchemaMoved.
func dumpSnapshot(ctx context.Context, stop context.CancelCauseFunc, address string, w io.Writer) error {
	conn, err := server.Connect(ctx, address)
	if err != nil {
		return err
	}
	defer server.Close(conn)
	program, err := server.Dumper(ctx, server.Major(conn))
	if err != nil {
		return err
	}
	tables, err := server.Snapshot(ctx, conn)
	if err != nil {
		return err
	}
	defer server.GiveWay(ctx, address, conn, func() { stop(errInTheWay) })()
	h, err := describe(ctx, conn, tables)
	if err != nil {
		return err
	}
	var snapshot string
	if err := conn.QueryRow(ctx, "SELECT pg_export_snapshot()").Scan(&snapshot); err != nil {
		return err
	}
	// pg_dump words definitions from the catalog as it is now, whatever the snapshot. So all are read at once.
	var before, after piece
	if before.SQL, err = dumpSchema(ctx, program, address, snapshot, "pre-data"); err == nil {
		after.SQL, err = dumpSchema(ctx, program, address, snapshot, "post-data")
	}
	if err := cmp.Or(sameSchema(ctx, address, h.Marks), err); err != nil {
		return err
	}
	packed, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // The level is valid.
	out := gob.NewEncoder(packed)
	if err := errors.Join(out.Encode(h), out.Encode(before)); err != nil {
		return err
	}
	for _, table := range tables {
		if err := dumpRows(ctx, conn, table, out); err != nil {
			return fmt.Errorf("read %s: %w", table.Name, err)
		}
	}
	if err := dumpSequences(ctx, conn, out); err != nil {
		return err
	}
	return errors.Join(out.Encode(after), out.Encode(piece{End: true}), packed.Close())
}

// sameSchema returns errSchemaMoved if the copy has applied a change of the schema that a snapshot's marks lack.
func sameSchema(ctx context.Context, address string, then [][]byte) error {
	conn, err := server.Connect(ctx, address)
	if err != nil {
		return err
	}
	defer server.Close(conn)
	now, err := marksOf(ctx, conn)
	if err == nil && versionOf(now) != versionOf(then) {
		return errSchemaMoved
	}
	return err
}

func versionOf(marks [][]byte) uint64 {
	var at change.Position
	for _, mark := range marks {
		_ = at.Merge(mark) // The new copy stops at one that is malformed.
	}
	return at.Schema
}

var (
	// restrict is the psql command with which pg_dump opens and closes its output. Its key is random.
	restrict = regexp.MustCompile(`(?m)^\\restrict (\w+)\r?$`)
	// transactionTimeout is set by a pg_dump of version 17 or later, whatever the server's.
	transactionTimeout = "\nSET transaction_timeout = 0;"
)

func dumpSchema(ctx context.Context, program, address, snapshot, section string) (string, error) {
	u, err := url.Parse(address)
	if err != nil {
		return "", err
	}
	env := os.Environ()
	// Anyone on the machine can read a command's arguments.
	if password, has := u.User.Password(); has {
		u.User, env = url.User(u.User.Username()), append(env, "PGPASSWORD="+password)
	}
	cmd := exec.CommandContext(ctx, program, "--dbname="+u.String(), "--snapshot="+snapshot, "--section="+section, "--encoding=UTF8",
		"--no-password", "--no-tablespaces", "--no-publications", "--no-subscriptions", "--lock-wait-timeout=10000")
	var complaint bytes.Buffer
	cmd.Env, cmd.Stderr = env, &complaint
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w: %.500s", program, err, strings.Join(strings.Fields(complaint.String()), " "))
	}
	sql := string(output)
	preamble, _, _ := strings.Cut(sql, "\nSET ")
	if match := restrict.FindStringSubmatch(preamble); match != nil {
		sql = strings.NewReplacer(`\restrict `+match[1], "", `\unrestrict `+match[1], "").Replace(sql)
	}
	if preamble, _, _ = strings.Cut(sql, "\nSET client_encoding"); strings.Contains(preamble, transactionTimeout) {
		sql = strings.Replace(sql, transactionTimeout, "", 1)
	}
	return sql, nil
}

type rowWriter struct{ out *gob.Encoder }

func (w rowWriter) Write(rows []byte) (int, error) { return len(rows), w.out.Encode(piece{Rows: rows}) }

func dumpRows(ctx context.Context, conn *pgx.Conn, table server.Table, out *gob.Encoder) error {
	if err := out.Encode(piece{Table: &table}); err != nil {
		return err
	}
	rows := bufio.NewWriterSize(rowWriter{out}, 64<<10)
	if err := table.Read(ctx, conn, rows); err != nil {
		return err
	}
	return errors.Join(rows.Flush(), out.Encode(piece{End: true}))
}

func dumpSequences(ctx context.Context, conn *pgx.Conn, out *gob.Encoder) error {
	ids, err := server.Strings(ctx, conn, `SELECT c.oid::text FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.relkind = 'S' AND `+server.Ours)
	if err != nil {
		return err
	}
	for _, id := range ids {
		// Reading its last value locks it, so that no view can take its name. Such a view would run its owner's code.
		var name, sql string
		if err := conn.QueryRow(ctx, `SELECT $1::text::oid::regclass::text FROM pg_sequence_last_value($1::text::oid)`, id).Scan(&name); err != nil {
			return err
		}
		query := "SELECT format('SELECT pg_catalog.setval(%L, %s, %L)', $1::text, last_value, is_called) FROM " + name
		if err := conn.QueryRow(ctx, query, name).Scan(&sql); err != nil {
			return err
		}
		if err := out.Encode(piece{SQL: sql}); err != nil {
			return err
		}
	}
	return nil
}
