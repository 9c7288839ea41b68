package query

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// maxLockWait bounds the wait for an SQLite writer, which cannot be interrupted.
const maxLockWait = 5 * time.Second

// Where SQLite's readers and writers lock a database file.
const (
	pendingByte = 0x40000000
	sharedFirst = pendingByte + 2
	sharedSize  = 510
)

var (
	errLocked  = errors.New("the database is locked by the program that writes it")
	errChanged = errors.New("the database changed while it was read")
)

// runFile reads an SQLite database without making or changing any file beside it.
//
// Even a read-only connection makes the -wal and -shm files if they are missing,
// and a logger that runs as another user then cannot write. So the way to open
// the database is chosen by which files are there, under a reader's lock, which
// keeps a logger that disconnects from removing them meanwhile.
func runFile(ctx context.Context, r Request, v Visitor) error {
	path, err := filepath.Abs(r.Database.file)
	if err == nil {
		path, err = filepath.EvalSymlinks(path) // The other files lie beside the real one.
	}
	var file *os.File
	if err == nil {
		file, err = os.Open(path)
	}
	if cause := (*fs.PathError)(nil); errors.As(err, &cause) {
		return cause.Err
	} else if err != nil {
		return err
	}
	defer file.Close()
	giveUp := time.Now().Add(min(r.Timeout, maxLockWait))
	retry := func(attempt func() error) error {
		for {
			if err := attempt(); !passing(err) || time.Now().After(giveUp) && !errors.Is(err, errChanged) {
				return err
			}
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-time.After(5 * time.Millisecond):
			}
		}
	}
	if err := retry(func() error { return lockAsReader(file) }); err != nil {
		return err
	}
	return retry(func() error { return runLocked(ctx, file, r, v) })
}

// passing reports whether a logger's next step will end the failure. All of these come before the first row.
func passing(err error) bool {
	code := sqliteCode(err)
	return errors.Is(err, errLocked) || errors.Is(err, errChanged) ||
		code == sqlite3.SQLITE_READONLY_RECOVERY || code == sqlite3.SQLITE_READONLY_CANTINIT
}

func sqliteCode(err error) int {
	if failure := (*sqlite.Error)(nil); errors.As(err, &failure) {
		return failure.Code()
	}
	return 0
}

// lockAsReader takes SQLite's SHARED lock, in its way, which lets a waiting writer go first.
func lockAsReader(file *os.File) error {
	if err := lockRange(file, pendingByte, 1); err != nil {
		return err
	}
	return errors.Join(lockRange(file, sharedFirst, sharedSize), unlockRange(file, pendingByte, 1))
}

func runLocked(ctx context.Context, file *os.File, r Request, v Visitor) error {
	const formatAt, walFormat = 19, 2
	var header [formatAt + 1]byte
	n, err := file.ReadAt(header[:], 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	path := file.Name()
	wal, walErr := os.Stat(path + "-wal")
	// A logger needs both files to write, and under our lock neither can go.
	unchanged := func() bool { return !exists(path+"-wal") || !exists(path+"-shm") }
	switch {
	case n == 0: // SQLite would delete a -wal file beside an empty database.
		return run(ctx, sqliteDialect{path: path, mode: "mode=ro&immutable=1"}, r, v)
	case walErr != nil && header[formatAt] != walFormat:
		// Our lock serves for SQLite's, which would wait for a writer that waits for us.
		err := run(ctx, sqliteDialect{path: path, mode: "mode=ro&nolock=1"}, r, v)
		if sqliteCode(err) == sqlite3.SQLITE_READONLY_ROLLBACK { // The logger died in a write.
			return runOnCopy(ctx, file, "-journal", nil, r, v)
		}
		return err
	case !unchanged():
		return run(ctx, sqliteDialect{path: path, mode: "mode=ro&readonly_shm=1"}, r, v)
	case walErr == nil && wal.Size() > 0:
		return runOnCopy(ctx, file, "-wal", unchanged, r, v)
	}
	return run(ctx, sqliteDialect{path: path, mode: "mode=ro&immutable=1", unchanged: unchanged}, r, v)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// runOnCopy reads a database that needs a recovery, which only its logger may do in place.
func runOnCopy(ctx context.Context, file *os.File, suffix string, unchanged func() bool, r Request, v Visitor) error {
	side, err := os.Open(file.Name() + suffix)
	if err != nil {
		return err
	}
	defer side.Close()
	dir, err := os.MkdirTemp("", "alertnode-sqlite")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "copy")
	if err := errors.Join(copyFile(ctx, file, path), copyFile(ctx, side, path+suffix)); err != nil {
		return fmt.Errorf("copy it, to recover its %s file: %w", suffix, err)
	}
	return run(ctx, sqliteDialect{path: path, mode: "mode=rw", unchanged: unchanged}, r, v)
}

func copyFile(ctx context.Context, from *os.File, path string) error {
	to, err := os.Create(path)
	if err != nil {
		return err
	}
	for _, err = from.Seek(0, io.SeekStart); err == nil; {
		if err = ctx.Err(); err == nil {
			_, err = io.CopyN(to, from, 16<<20)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return errors.Join(err, to.Close())
}

type sqliteDialect struct {
	path, mode string
	// unchanged, if set, reports that no logger can have written since the mode was chosen.
	unchanged func() bool
}

func (d sqliteDialect) open(r Request) (*sql.DB, error) {
	options := url.Values{
		"_timezone": {r.Zone.String()},
		"_pragma":   {"query_only(1)", fmt.Sprintf("busy_timeout(%d)", min(r.Timeout, maxLockWait).Milliseconds())},
	}
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(d.path), "/"), RawQuery: d.mode + "&" + options.Encode()}
	return sql.Open("sqlite", address.String())
}

func (sqliteDialect) begin(ctx context.Context, db *sql.DB, r Request) (*sql.Tx, string, error) {
	tx, err := db.BeginTx(ctx, readOnly)
	if err != nil {
		return nil, "", err
	}
	since := sqliteSince(r, func(column string) bool { return holdsOnlyText(ctx, tx, column) })
	// The driver can be interrupted only until the first row, so all the work
	// is made to happen before it.
	const whole = "WITH alertnode_result AS MATERIALIZED (SELECT * FROM (%s\n) LIMIT %d) SELECT * FROM alertnode_result"
	return tx, fmt.Sprintf(whole, r.Statement.text(since), r.MaxRows+1), nil
}

func (d sqliteDialect) spoiled() bool { return d.unchanged != nil && !d.unchanged() }

func (sqliteDialect) convert(cell any, _ string, _ Request) any { return cell }
