package query

import (
	"context"
	"database/sql"
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	zonelessLiteral = "'" + time.DateTime + "'"
	// serverGrace lets our own timeout speak first. The server's is there to
	// end a query whose client has gone.
	serverGrace = time.Second
)

var readOnly = &sql.TxOptions{ReadOnly: true}

type postgresDialect struct{}

func (postgresDialect) open(r Request) (*sql.DB, error) {
	config, err := pgx.ParseConfig(r.Database.withoutPassword().String())
	if err != nil {
		return nil, err
	}
	if r.Password != "" {
		config.Password = r.Password
	}
	// Named prepared statements gain nothing in one run, and upset poolers.
	config.DefaultQueryExecMode = pgx.QueryExecModeDescribeExec
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "alertnode"
	}
	return stdlib.OpenDB(*config), nil
}

func (postgresDialect) begin(ctx context.Context, db *sql.DB, r Request) (*sql.Tx, string, error) {
	tx, err := db.BeginTx(ctx, readOnly)
	if err == nil {
		_, err = tx.ExecContext(ctx, "SELECT set_config('statement_timeout', $1, true), set_config('TimeZone', $2, true)",
			fmt.Sprint((r.Timeout + serverGrace).Milliseconds()), r.Zone.String())
	}
	return tx, r.Statement.text(postgresSince(r)), err
}

func (postgresDialect) convert(cell any, columnType string, r Request) any {
	switch v := cell.(type) {
	case float64:
		if columnType == "FLOAT4" {
			return widen(float32(v))
		}
	case string:
		if columnType == "BIT" || columnType == "VARBIT" {
			if bits, err := strconv.ParseInt(v, 2, 64); err == nil {
				return bits
			}
		}
	case time.Time:
		if columnType != "TIMESTAMPTZ" {
			return time.Date(v.Year(), v.Month(), v.Day(), v.Hour(), v.Minute(), v.Second(), v.Nanosecond(), r.Zone)
		}
	}
	return cell
}

// mysqlDialect gives the session the zone's present offset, because a server
// knows zones by name only if someone has loaded them.
type mysqlDialect struct{ session *time.Location }

func (*mysqlDialect) open(r Request) (*sql.DB, error) {
	server := r.Database.withoutPassword()
	options := server.Query()
	network, address := "tcp", server.Host
	if options.Has("socket") {
		network, address = "unix", options.Get("socket")
		options.Del("socket")
	}
	config, err := mysql.ParseDSN(network + "(" + address + ")/?" + options.Encode())
	if err != nil {
		return nil, err
	}
	config.User, config.Passwd = server.User.Username(), r.Password
	config.DBName = strings.TrimPrefix(server.Path, "/")
	config.MultiStatements, config.ParseTime, config.Logger = false, false, &mysql.NopLogger{}
	// The driver's rollback heeds no context, and would wait for ever on a frozen server.
	config.ReadTimeout, config.WriteTimeout = r.Timeout+serverGrace, r.Timeout+serverGrace
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, err
	}
	return sql.OpenDB(connector), nil
}

func (d *mysqlDialect) begin(ctx context.Context, db *sql.DB, r Request) (*sql.Tx, string, error) {
	// DROP TABLE and its like end a transaction before they run, so the session
	// is made read-only too. The pool has no other connection to hand out.
	if _, err := db.ExecContext(ctx, "SET SESSION TRANSACTION READ ONLY"); err != nil {
		return nil, "", err
	}
	tx, err := db.BeginTx(ctx, readOnly)
	if err != nil {
		return nil, "", err
	}
	now := time.Now().In(r.Zone)
	_, offset := now.Zone()
	d.session = time.FixedZone("", offset)
	// MariaDB and MySQL each know one of these and refuse the other.
	limit := r.Timeout + serverGrace
	if _, err := tx.ExecContext(ctx, fmt.Sprintf("SET max_statement_time = %f", limit.Seconds())); err != nil {
		_, _ = tx.ExecContext(ctx, fmt.Sprintf("SET max_execution_time = %d", limit.Milliseconds()))
	}
	_, err = tx.ExecContext(ctx, "SET time_zone = '"+now.Format("-07:00")+"'")
	return tx, r.Statement.text(mysqlSince(r)), err
}

func (d *mysqlDialect) convert(cell any, columnType string, _ Request) any {
	if bytes, isText := cell.(string); isText && columnType == "BIT" {
		if bits := new(big.Int).SetBytes([]byte(bytes)); bits.IsInt64() {
			return bits.Int64()
		}
	}
	if columnType == "TIMESTAMP" {
		if at, err := Time(cell, d.session); err == nil {
			return at
		}
	}
	return cell
}
