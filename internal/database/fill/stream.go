// Package fill makes one site's copy of the database from a neighbour's, while writes go on.
//
// The source reads one snapshot: the schema through pg_dump, and the rows through COPY. The marks come
// from that snapshot too, so the new copy knows its position. The target pulls the stream in small
// answers, and restores it in one transaction, so an interrupted fill leaves nothing behind.
package fill

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"alertnet/internal/database/server"
)

// Topic is the one that a Source answers.
const Topic = "database/fill"

// pullBytes bounds an answer, and so how long an alert can wait behind one on the link.
const pullBytes = 128 << 10

// A pull asks for the stream's next bytes. The first names the database, and an empty answer is the end.
type pull struct {
	Fill     string
	Database string `json:",omitempty"`
	// Stop gives the fill up.
	Stop bool `json:",omitempty"`
}

// The stream is a header and then pieces, in gob and gzip.
type header struct {
	Major  int
	Locale locale
	Roles  []string
	Bytes  int64
	// Marks are the snapshot's position. Nothing else of the schema alertnode travels: the key and the slot are each site's own.
	Marks [][]byte
}

// A piece is statements, or the start of a table, or some of its rows, or the end of it or of the stream.
type piece struct {
	SQL   string
	Table *server.Table
	Rows  []byte
	End   bool
}

// A locale must be the same at every copy, or they would judge constraints differently.
type locale struct{ Encoding, Collate, Ctype, Provider, Name string }

func localeOf(ctx context.Context, conn *pgx.Conn) (l locale, err error) {
	// The last two columns came with version 15, and one was renamed in 17.
	err = conn.QueryRow(ctx, `SELECT pg_encoding_to_char(encoding), datcollate, datctype, coalesce(j->>'datlocprovider', 'c'), coalesce(j->>'datlocale', j->>'daticulocale', '')
		FROM pg_database d, to_jsonb(d) j WHERE datname = current_database()`).Scan(&l.Encoding, &l.Collate, &l.Ctype, &l.Provider, &l.Name)
	return l, err
}

// String gives the options of CREATE DATABASE.
func (l locale) String() string {
	text := fmt.Sprintf("ENCODING '%s' LC_COLLATE '%s' LC_CTYPE '%s'", l.Encoding, l.Collate, l.Ctype)
	switch l.Provider {
	case "i":
		text += fmt.Sprintf(" LOCALE_PROVIDER icu ICU_LOCALE '%s'", l.Name)
	case "b":
		text += fmt.Sprintf(" LOCALE_PROVIDER builtin BUILTIN_LOCALE '%s'", l.Name)
	}
	return text
}

// same allows for the spellings of one locale, such as en_GB.utf8 and en_GB.UTF-8.
func (l locale) same(other locale) bool {
	plain := strings.NewReplacer("-", "", "POSIX", "C")
	return strings.EqualFold(plain.Replace(l.String()), plain.Replace(other.String()))
}

func marksOf(ctx context.Context, conn *pgx.Conn) (marks [][]byte, err error) {
	err = conn.QueryRow(ctx, "SELECT array_agg(mark) FROM alertnode.marks").Scan(&marks)
	return marks, err
}

func describe(ctx context.Context, conn *pgx.Conn, tables []server.Table) (h header, err error) {
	h.Major = server.Major(conn)
	for _, table := range tables {
		h.Bytes += table.Bytes
	}
	if h.Locale, err = localeOf(ctx, conn); err != nil {
		return h, err
	}
	if h.Marks, err = marksOf(ctx, conn); err != nil {
		return h, err
	}
	// pg_shdepend leaves out the role that initdb made.
	h.Roles, err = server.Strings(ctx, conn, `SELECT rolname FROM pg_roles WHERE rolname !~ '^pg_' AND oid IN (
		SELECT refobjid FROM pg_shdepend WHERE refclassid = 'pg_authid'::regclass AND dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
		UNION SELECT relowner FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE `+server.Ours+`) ORDER BY 1`)
	return h, err
}

// suits says why the target's server cannot hold the source's database.
func (h header) suits(ctx context.Context, conn *pgx.Conn) error {
	if major := server.Major(conn); major < h.Major {
		return fmt.Errorf("it has PostgreSQL %d, whose schema cannot be restored in this site's %d: upgrade this server", h.Major, major)
	}
	if l, err := localeOf(ctx, conn); err != nil {
		return err
	} else if !l.same(h.Locale) {
		return fmt.Errorf("this site's database has %s, unlike the network's: make it again with CREATE DATABASE %s TEMPLATE template0 %s",
			l, pgx.Identifier{conn.Config().Database}.Sanitize(), h.Locale)
	}
	here, err := server.Strings(ctx, conn, "SELECT rolname FROM pg_roles")
	if missing := slices.DeleteFunc(h.Roles, func(role string) bool { return slices.Contains(here, role) }); err == nil && len(missing) > 0 {
		return fmt.Errorf("this site's server lacks these roles: %s; create them, for example from `pg_dumpall --roles-only` there", strings.Join(missing, ", "))
	}
	return err
}
