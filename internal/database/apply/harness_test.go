package apply

import (
	"context"
	"fmt"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/capture"
	"alertnet/internal/database/change"
	"alertnet/internal/testing/dbtest"
	"alertnet/internal/testing/testenv"
)

const rowsKey = "this site's key"

// A rowServer holds a database for each copy.
type rowServer struct {
	url   *url.URL
	count atomic.Int32
}

func newRowServer(t testing.TB) *rowServer {
	testenv.Long(t)
	address, err := url.Parse(dbtest.Postgres(t).URL)
	require.NoError(t, err)
	address.User = url.UserPassword(address.User.Username(), dbtest.Password)
	s := &rowServer{url: address}
	dial(t, address.String()).run("CREATE ROLE keeper")
	return s
}

// A rowCopy is a database with its applier.
type rowCopy struct {
	*client
	url     string
	applier *Copy
}

// copy makes a database whose tables belong to keeper, who is no superuser. The table readings is append-only.
func (s *rowServer) copy(t testing.TB, schema string) *rowCopy {
	address := *s.url
	address.Path = fmt.Sprint("copy", s.count.Add(1))
	admin := dial(t, s.url.String())
	admin.run("CREATE DATABASE " + address.Path + " OWNER keeper STRATEGY file_copy")
	require.NoError(t, admin.conn.Close(t.Context()))
	c := &rowCopy{client: dial(t, address.String()), url: address.String()}
	c.run("SET ROLE keeper;" + schema + "; RESET ROLE")
	require.NoError(t, c.install())
	var err error
	c.applier, err = Open(t.Context(), c.url)
	require.NoError(t, err)
	t.Cleanup(c.applier.Close)
	return c
}

func (c *rowCopy) install() error {
	return capture.Install(c.t.Context(), c.conn, capture.Options{Key: rowsKey, AppendOnly: []string{"readings"}})
}

func (c *rowCopy) apply(txs ...*change.Transaction) []bool {
	c.t.Helper()
	committed, err := c.applier.Apply(c.t.Context(), txs, func([]bool) []byte { return []byte{0} })
	require.NoError(c.t, err)
	return committed
}

// contents returns every row of every table.
func (c *rowCopy) contents() (all []string) {
	reader := &client{c.t, c.applier.conn}
	for _, table := range reader.column(`SELECT oid::regclass::text FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace ORDER BY 1`) {
		query := "SELECT textin(record_out(t.*)) FROM ONLY " + table + " t"
		for _, row := range reader.column("SELECT unnest(alertnode.ask($q$" + table + "$q$, $q$" + query + "$q$)) ORDER BY 1") {
			all = append(all, strings.TrimPrefix(table, "public.")+row)
		}
	}
	return all
}

type client struct {
	t    testing.TB
	conn *pgx.Conn
}

func dial(t testing.TB, url string) *client {
	conn, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return &client{t, conn}
}

func (c *client) try(sql string) error { return c.conn.PgConn().Exec(c.t.Context(), sql).Close() }

func (c *client) run(sql string) {
	c.t.Helper()
	require.NoError(c.t, c.try(sql), sql)
}

func (c *client) column(sql string) []string {
	c.t.Helper()
	rows, _ := c.conn.Query(c.t.Context(), sql)
	values, err := pgx.CollectRows(rows, pgx.RowTo[string])
	require.NoError(c.t, err)
	return values
}

func (c *client) call(sql string, params ...string) *pgconn.Result {
	var values [][]byte
	for _, param := range params {
		values = append(values, []byte(param))
	}
	return c.conn.PgConn().ExecParams(c.t.Context(), sql, values, nil, nil, nil).Read()
}

func (c *client) take() (*change.Transaction, error) {
	result := c.call(capture.TakeSQL, rowsKey)
	var taken capture.Taken
	for _, row := range result.Rows {
		require.NoError(c.t, taken.Add(row))
	}
	return taken.Transaction(), result.Err
}

// record runs statements as the proxy would, and ends their transaction with COMMIT, ROLLBACK or not at all.
func (c *client) record(sql, end string) *change.Transaction {
	c.t.Helper()
	c.run("BEGIN;" + sql)
	tx, err := c.take()
	require.NoError(c.t, err)
	c.run(end)
	return tx
}
