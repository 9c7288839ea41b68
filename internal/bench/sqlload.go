package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	tableCount, tableRows = 10, 1000
	// warmUp is the number of transactions that each client runs before the clock starts.
	warmUp = 20
)

// A mix is what the clients of a database do.
type mix struct {
	clients int
	// updates is the percentage of transactions that update a row. The others average a table.
	updates int
	// statements, if set, is the number of updates between BEGIN and COMMIT.
	statements int
	// options are added to the clients' URL.
	options string
}

func (r *replicaSet) createTables(ctx context.Context) error {
	for t := range tableCount {
		_, err := ask(ctx, r.fronts[0], fmt.Sprintf(
			"CREATE TABLE t%d (id int PRIMARY KEY, n int NOT NULL); INSERT INTO t%[1]d SELECT generate_series(1, %d), 0", t, tableRows))
		if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
	}
	return r.audit(ctx)
}

// audit waits until every running copy has each acknowledged update exactly once.
func (r *replicaSet) audit(ctx context.Context) error {
	var sums []string
	for t := range tableCount {
		sums = append(sums, fmt.Sprintf("(SELECT sum(n) FROM t%d)", t))
	}
	for _, s := range r.copies {
		if !s.running() {
			continue
		}
		if err := awaitAnswer(ctx, s.address, "SELECT "+strings.Join(sums, " + "), strconv.FormatInt(r.updates.Load(), 10)); err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
	}
	return nil
}

// drive spreads the clients over the fronts. Its time ends when every copy has all the updates, so none is left for later.
func (r *replicaSet) drive(ctx context.Context, m mix, until func() limit) (outcome, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var conns []*pgconn.PgConn
	for i := range m.clients {
		conn, err := pgconn.Connect(ctx, databaseURL(r.fronts[i%len(r.fronts)])+m.options)
		if err != nil {
			return outcome{}, fmt.Errorf("%s: %w", r.name, err)
		}
		defer conn.Close(ctx)
		// This spares each statement a watcher of its own.
		defer context.AfterFunc(ctx, func() { conn.Conn().Close() })()
		conns = append(conns, conn)
	}
	latencies, failures := make([][]float64, m.clients), make([]error, m.clients)
	all := func(more func() limit) {
		var running sync.WaitGroup
		for i, conn := range conns {
			latencies[i] = nil
			running.Go(func() {
				for again := more(); failures[i] == nil && again(); {
					began := time.Now()
					failures[i] = r.transact(conn, m)
					latencies[i] = append(latencies[i], milliseconds(time.Since(began)))
				}
			})
		}
		running.Wait()
	}
	// A new backend fills its caches first.
	all(func() limit { return exactly(warmUp) })
	began, more := time.Now(), until()
	all(func() limit { return more })
	if err := cmp.Or(failures...); err != nil {
		return outcome{}, fmt.Errorf("%s: %w", r.name, err)
	}
	err := r.audit(ctx)
	return outcome{slices.Concat(latencies...), time.Since(began)}, err
}

// transact runs one transaction in the simple protocol, and again if it lost a conflict. The time of that counts.
func (r *replicaSet) transact(conn *pgconn.PgConn, m mix) error {
	run := func(sql string) error { return conn.Exec(context.Background(), sql).Close() }
	update := func(table int) string {
		return fmt.Sprintf("UPDATE t%d SET n = n + 1 WHERE id = %d", table%tableCount, 1+rand.IntN(tableRows))
	}
	if rand.IntN(100) >= m.updates {
		return run(fmt.Sprintf("SELECT avg(n) FROM t%d", rand.IntN(tableCount)))
	}
	script := []string{update(rand.IntN(tableCount))}
	if m.statements > 0 {
		script = []string{"BEGIN"}
		for i := range m.statements {
			script = append(script, update(i))
		}
		script = append(script, "COMMIT")
	}
	for i := 0; i < len(script); i++ {
		err := run(script[i])
		if lost, ok := errors.AsType[*pgconn.PgError](err); ok && lost.Code == "40001" {
			i, err = -1, run("ROLLBACK")
		}
		if err != nil {
			return err
		}
	}
	r.updates.Add(int64(max(m.statements, 1)))
	return nil
}
