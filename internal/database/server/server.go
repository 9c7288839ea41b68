// Package server holds what a site asks of its own PostgreSQL outside clients' sessions and the
// applier: a connection, what the database holds, and where the server's programs are.
package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	connectTimeout = 10 * time.Second
	// oldest is the first major version that is supported.
	oldest = 14
)

// Settings make a row's text the same at every server, and keep users' objects out of our statements.
var settings = map[string]string{
	"application_name": "alertnode", "search_path": "pg_catalog, pg_temp", "client_encoding": "UTF8",
	"DateStyle": "ISO, YMD", "IntervalStyle": "postgres", "TimeZone": "UTC", "extra_float_digits": "3", "bytea_output": "hex",
	"lc_monetary": "C", "xmloption": "content", "standard_conforming_strings": "on", "row_security": "off",
	"statement_timeout": "0", "lock_timeout": "0", "idle_in_transaction_session_timeout": "0", "default_transaction_read_only": "off",
	"default_transaction_isolation": "read committed", "idle_session_timeout": "0", "jit": "off",
}

// Connect opens a superuser's connection.
func Connect(ctx context.Context, url string) (*pgx.Conn, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	for name, value := range settings {
		config.RuntimeParams[name] = value
	}
	// A user's function could replace a statement that has a name.
	config.DefaultQueryExecMode = pgx.QueryExecModeDescribeExec
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		if network, is := errors.AsType[*net.OpError](err); is {
			return nil, fmt.Errorf("PostgreSQL cannot be reached at %s:%d: %w", config.Host, config.Port, network.Err)
		}
		// pgx gives a line for each attempt, with TLS and without.
		lines := strings.Split(err.Error(), "\n")
		return nil, fmt.Errorf("PostgreSQL cannot be reached: %s", strings.TrimSpace(lines[len(lines)-1]))
	}
	switch says := conn.PgConn().ParameterStatus; {
	case says("is_superuser") != "on":
		err = fmt.Errorf("the role %s is not a superuser: name one in database.postgres", config.User)
	case Major(conn) < oldest:
		err = fmt.Errorf("the server is PostgreSQL %d: want %d or later", Major(conn), oldest)
	case says("in_hot_standby") == "on":
		err = errors.New("the server is a standby: each site needs one of its own that takes writes")
	default:
		return conn, nil
	}
	Close(conn)
	return nil, err
}

// Close does not wait for a frozen server.
func Close(conn *pgx.Conn) {
	ctx, cancel := context.WithTimeout(context.Background(), 100*time.Millisecond)
	defer cancel()
	_ = conn.Close(ctx)
}

// Major returns the server's major version.
func Major(conn *pgx.Conn) (major int) {
	_, _ = fmt.Sscanf(conn.PgConn().ParameterStatus("server_version"), "%d", &major) // Zero is refused as too old.
	return major
}

// Strings returns a query's one column.
func Strings(ctx context.Context, conn *pgx.Conn, query string, args ...any) ([]string, error) {
	rows, _ := conn.Query(ctx, query, args...) // CollectRows gives the error.
	return pgx.CollectRows(rows, pgx.RowTo[string])
}
