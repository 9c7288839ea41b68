package database

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	branches, tellers, accounts = 4, 40, 1000

	// bankSchema has pgbench's tables, and two that are append-only. In readings a sequence's value that was
	// drawn twice would lose a row, and in rainfall no key hides one that was applied twice.
	bankSchema = `
CREATE TABLE pgbench_branches (bid int PRIMARY KEY, bbalance int NOT NULL DEFAULT 0);
CREATE TABLE pgbench_tellers (tid int PRIMARY KEY, tbalance int NOT NULL DEFAULT 0);
CREATE TABLE pgbench_accounts (aid int PRIMARY KEY, abalance int NOT NULL DEFAULT 0);
CREATE TABLE pgbench_history (tid int REFERENCES pgbench_tellers, bid int, aid int REFERENCES pgbench_accounts, delta int, mtime timestamp, filler text);
INSERT INTO pgbench_branches SELECT generate_series(1, 4);
INSERT INTO pgbench_tellers SELECT generate_series(1, 40);
INSERT INTO pgbench_accounts SELECT generate_series(1, 1000);
CREATE TABLE readings (id bigserial PRIMARY KEY, reference text, level float8 DEFAULT random(), taken timestamptz DEFAULT now());
CREATE TABLE rainfall (reference text)`

	// wrongBalancesSQL counts the balances that are not the sum of their own history.
	wrongBalancesSQL = `SELECT
  (SELECT count(*) FROM pgbench_accounts LEFT JOIN (SELECT aid, sum(delta) FROM pgbench_history GROUP BY 1) h USING (aid) WHERE abalance <> coalesce(sum, 0)) +
  (SELECT count(*) FROM pgbench_tellers LEFT JOIN (SELECT tid, sum(delta) FROM pgbench_history GROUP BY 1) h USING (tid) WHERE tbalance <> coalesce(sum, 0)) +
  (SELECT count(*) FROM pgbench_branches LEFT JOIN (SELECT bid, sum(delta) FROM pgbench_history GROUP BY 1) h USING (bid) WHERE bbalance <> coalesce(sum, 0))`

	// clientPatience is how long a client waits for one transaction before it hangs up.
	clientPatience = 5 * time.Second
)

// A bank is the clients of every site.
type bank struct {
	transfers, readings, rainfall *books

	mu     sync.Mutex
	random *rand.Rand
}

func newBank(seed uint64) *bank {
	return &bank{
		transfers: newBooks("SELECT filler FROM pgbench_history"),
		readings:  newBooks("SELECT reference FROM readings"),
		rainfall:  newBooks("SELECT reference FROM rainfall"),
		random:    rand.New(rand.NewPCG(seed, 1)),
	}
}

func (b *bank) draw(n int) int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return 1 + b.random.IntN(n)
}

// transfer is pgbench's transaction. Only half read the new balance, so that a conflict can be replayed unseen.
func (b *bank) transfer(ctx context.Context, conn *pgx.Conn, site, reference string) error {
	aid, tid, bid, delta := b.draw(accounts), b.draw(tellers), b.draw(branches), b.draw(10_000)-5000
	tx, err := conn.Begin(ctx)
	if err != nil {
		return err
	}
	step := func(sql string, args ...any) {
		if err == nil {
			_, err = tx.Exec(ctx, sql, args...)
		}
	}
	step("UPDATE pgbench_accounts SET abalance = abalance + $1 WHERE aid = $2", delta, aid)
	if delta%2 == 0 {
		step("SELECT abalance FROM pgbench_accounts WHERE aid = $1", aid)
	}
	step("UPDATE pgbench_tellers SET tbalance = tbalance + $1 WHERE tid = $2", delta, tid)
	step("UPDATE pgbench_branches SET bbalance = bbalance + $1 WHERE bid = $2", delta, bid)
	step("INSERT INTO pgbench_history VALUES ($1, $2, $3, $4, CURRENT_TIMESTAMP, $5)", tid, bid, aid, delta, reference)
	if err != nil {
		b.transfers.record(site, reference, refused)
		return errors.Join(err, tx.Rollback(ctx))
	}
	err = tx.Commit(ctx)
	b.transfers.record(site, reference, fateOf(err))
	return err
}

// measure appends a row to each append-only table.
func (b *bank) measure(ctx context.Context, conn *pgx.Conn, site, reference string) error {
	_, first := conn.Exec(ctx, "INSERT INTO readings (reference) VALUES ($1)", reference)
	b.readings.record(site, reference, fateOf(first))
	_, second := conn.Exec(ctx, "INSERT INTO rainfall VALUES ($1)", reference)
	b.rainfall.record(site, reference, fateOf(second))
	return errors.Join(first, second)
}

var errUnbalanced = errors.New("balances do not match their history")

func checkBalances(ctx context.Context, conn *pgx.Conn) error {
	var wrong int
	err := conn.QueryRow(ctx, wrongBalancesSQL).Scan(&wrong)
	if err == nil && wrong > 0 {
		return fmt.Errorf("%d %w", wrong, errUnbalanced)
	}
	return err
}

func (b *bank) audit(ctx context.Context, conn *pgx.Conn) error {
	return errors.Join(checkBalances(ctx, conn), b.transfers.judge(ctx, conn), b.readings.judge(ctx, conn), b.rainfall.judge(ctx, conn))
}

// A turn is one transaction of a client. Its errors are the faults' doing, and what counts is in the books.
type turn func(ctx context.Context, conn *pgx.Conn, site, reference string) error

// inspect is a strict reader, who must find the balances right and every transfer that was acknowledged before.
func (b *bank) inspect(r rig) turn {
	return func(ctx context.Context, conn *pgx.Conn, site, _ string) error {
		due, found := b.transfers.acknowledgedAt(r...), 0
		if err := conn.QueryRow(ctx, "SELECT count(*) FROM pgbench_history").Scan(&found); err != nil {
			return err
		} else if found < due {
			r[0].t.Errorf("a strict read at site %s found %d transfers after %d were acknowledged", site, found, due)
		}
		err := checkBalances(ctx, conn)
		if errors.Is(err, errUnbalanced) {
			r[0].t.Errorf("at site %s: %v", site, err)
		}
		return err
	}
}

// open starts the clients, and closeBank waits for their last transactions.
func (b *bank) open(r rig) (closeBank func()) {
	ctx, cancel := context.WithCancel(r[0].t.Context())
	var running sync.WaitGroup
	for _, s := range r {
		for _, c := range []client{
			{"patient", "", 20 * time.Millisecond, b.transfer},
			{"hasty", "SET alertnode.mode = cancel", 20 * time.Millisecond, b.transfer},
			{"timed", "SET statement_timeout = '500ms'", 20 * time.Millisecond, b.transfer},
			{"logger", "", 20 * time.Millisecond, b.measure},
			{"inspector", "SET alertnode.reads = strict", 500 * time.Millisecond, b.inspect(r)},
		} {
			running.Go(func() { c.work(ctx, s) })
		}
	}
	r[0].t.Cleanup(running.Wait)
	return func() {
		cancel()
		running.Wait()
	}
}

// A client keeps to one site, and connects again whenever it must.
type client struct {
	name, settings string
	pause          time.Duration
	turn           turn
}

func (c client) work(until context.Context, s *site) {
	var conn *pgx.Conn
	for n := 0; until.Err() == nil; n++ {
		ctx, cancel := context.WithTimeout(context.Background(), clientPatience)
		if conn == nil || conn.IsClosed() {
			conn = c.connect(ctx, s)
		}
		if conn != nil {
			_ = c.turn(ctx, conn, s.id, fmt.Sprintf("%s-%s-%d", c.name, s.id, n))
		}
		cancel()
		time.Sleep(c.pause)
	}
	if conn != nil {
		_ = conn.Close(until)
	}
}

func (c client) connect(ctx context.Context, s *site) *pgx.Conn {
	conn, err := pgx.Connect(ctx, s.url())
	if err != nil {
		time.Sleep(100 * time.Millisecond)
		return nil
	}
	if _, err := conn.Exec(ctx, c.settings); err != nil {
		_ = conn.Close(ctx)
		return nil
	}
	return conn
}
