package fill

import (
	"compress/gzip"
	"context"
	"crypto/rand"
	_ "embed"
	"encoding/gob"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/jackc/pgx/v5"

	"alertnet/internal/database/capture"
	"alertnet/internal/database/server"
)

//go:embed fence.sql
var fence string

// A Target is the copy that is to be filled.
type Target struct {
	// URL is its server's, and Database the ID of the network's database.
	URL, Database string
	// Ask puts a question to the source.
	Ask func(ctx context.Context, question []byte) ([]byte, error)
	// Overwrite allows a database that is not empty. What it holds stays until the fill is whole.
	Overwrite bool
	// Progress is first called once the source has been found to suit.
	Progress func(bytes, total int64)
	// Finish makes the restored database a copy, in the same transaction.
	Finish func(context.Context, pgx.Tx) error
}

// Fill restores the source's stream in one transaction.
func (t Target) Fill(ctx context.Context) error {
	conn, err := server.Connect(ctx, t.URL)
	if err != nil {
		return err
	}
	defer server.Close(conn)
	stream := &inflow{ctx: ctx, ask: t.Ask, next: pull{Fill: rand.Text(), Database: t.Database}}
	defer stream.close()
	unpacked, err := gzip.NewReader(stream)
	if err != nil {
		return err
	}
	in := gob.NewDecoder(unpacked)
	var h header
	if err := in.Decode(&h); err != nil {
		return err
	}
	if err := h.suits(ctx, conn); err != nil {
		return err
	}
	t.Progress(0, h.Bytes)
	tx, err := conn.Begin(ctx) // Closing the connection rolls it back.
	if err != nil {
		return err
	}
	if err := t.empty(ctx, tx); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, fence); err != nil {
		return err
	}
	for done := int64(0); ; {
		var p piece
		switch err = in.Decode(&p); {
		case err != nil:
		case p.End:
			return t.commit(ctx, tx, h.Marks)
		case p.Table != nil:
			err = load(ctx, conn, *p.Table, &rowReader{in: in, progress: func(n int64) { t.Progress(done+min(n, p.Table.Bytes), h.Bytes) }})
			done += p.Table.Bytes
			t.Progress(done, h.Bytes)
		default:
			err = conn.PgConn().Exec(ctx, p.SQL+"\n;"+afresh).Close()
		}
		if err != nil {
			return err
		}
	}
}

// empty makes sure that the database holds nothing, as the transaction sees it.
func (t Target) empty(ctx context.Context, tx pgx.Tx) error {
	if _, err := tx.Exec(ctx, asApplier); err != nil {
		return err
	}
	occupant, err := server.Occupant(ctx, tx.Conn())
	if err != nil || occupant == "" {
		return err
	}
	if !t.Overwrite {
		return fmt.Errorf("this site's database is not empty: it holds %s", occupant)
	}
	if _, err = tx.Exec(ctx, evict); err == nil {
		err = capture.Remove(ctx, tx)
	}
	if err == nil {
		_, err = tx.Exec(ctx, wipe)
	}
	if err != nil {
		return fmt.Errorf("empty this site's database: %w", err)
	}
	return nil
}

func (t Target) commit(ctx context.Context, tx pgx.Tx, marks [][]byte) error {
	if _, err := tx.Exec(ctx, "SELECT alertnode_fill.lift()"); err != nil {
		return err
	}
	if err := t.Finish(ctx, tx); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, "INSERT INTO alertnode.marks SELECT unnest($1::bytea[])", marks); err != nil {
		return err
	}
	return tx.Commit(ctx)
}

// evict ends the sessions that would hold the old tables open.
const evict = `SET LOCAL lock_timeout = '30s'; SELECT pg_terminate_backend(pid) FROM pg_stat_activity
	WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()`

// wipe leaves the database as CREATE DATABASE does, which is what pg_dump expects.
const wipe = `DO $$
DECLARE name text;
BEGIN
	FOR name IN SELECT evtname FROM pg_event_trigger e WHERE NOT EXISTS (SELECT FROM pg_depend WHERE objid = e.oid AND deptype = 'e') LOOP
		EXECUTE format('DROP EVENT TRIGGER %I', name);
	END LOOP;
	FOR name IN SELECT extname FROM pg_extension WHERE extname <> 'plpgsql' LOOP
		EXECUTE format('DROP EXTENSION IF EXISTS %I CASCADE', name);
	END LOOP;
	FOR name IN SELECT nspname FROM pg_namespace n WHERE ` + server.Ours + ` LOOP
		EXECUTE format('DROP SCHEMA %I CASCADE', name);
	END LOOP;
	PERFORM lo_unlink(oid) FROM pg_largeobject_metadata;
	CREATE SCHEMA public;
	COMMENT ON SCHEMA public IS 'standard public schema';
	IF current_setting('server_version_num')::int < 150000 THEN
		GRANT ALL ON SCHEMA public TO PUBLIC;
	ELSE
		ALTER SCHEMA public OWNER TO pg_database_owner;
		GRANT USAGE ON SCHEMA public TO PUBLIC;
	END IF;
END $$`

// pullPatience is how long a source may take over one answer.
const pullPatience = 2 * time.Minute

// An inflow reads the stream, a pull at a time.
type inflow struct {
	ctx    context.Context
	ask    func(context.Context, []byte) ([]byte, error)
	next   pull
	unread []byte
}

func (f *inflow) pull(patience time.Duration) ([]byte, error) {
	ctx, cancel := context.WithTimeout(f.ctx, patience)
	defer cancel()
	question, _ := json.Marshal(f.next) // It has only strings and a bool.
	f.next.Database = ""
	return f.ask(ctx, question)
}

func (f *inflow) Read(p []byte) (n int, err error) {
	if len(f.unread) == 0 {
		if f.unread, err = f.pull(pullPatience); err != nil {
			return 0, err
		} else if len(f.unread) == 0 {
			return 0, io.ErrUnexpectedEOF // The stream's last piece says that it is the last.
		}
	}
	n = copy(p, f.unread)
	f.unread = f.unread[n:]
	return n, nil
}

// close frees the source's snapshot. A source that does not hear of it gives up by itself.
func (f *inflow) close() {
	f.next.Stop = true
	_, _ = f.pull(time.Second)
}
