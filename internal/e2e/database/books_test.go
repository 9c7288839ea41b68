package database

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"
)

// A fate is what a client was told of its commit.
type fate string

const (
	acknowledged fate = "acknowledged"
	refused      fate = "refused"
	unknown      fate = "unknown"
)

// fateOf takes every error of the server for a refusal, unless it says otherwise or ends the session.
func fateOf(commit error) fate {
	answer, answered := errors.AsType[*pgconn.PgError](commit)
	switch {
	case commit == nil:
		return acknowledged
	case errors.Is(commit, pgx.ErrTxCommitRollback), answered && answer.Severity == "ERROR" && answer.Code != "08007":
		return refused
	}
	return unknown
}

// books are the clients' own record of one kind of transaction. Each leaves one row with its reference.
type books struct {
	// references is the query that lists those rows.
	references string

	mu     sync.Mutex
	fates  map[string]fate
	totals map[fate]int
	// bySite counts what was acknowledged.
	bySite map[string]int
}

func newBooks(references string) *books {
	return &books{references: references, fates: map[string]fate{}, totals: map[fate]int{}, bySite: map[string]int{}}
}

func (b *books) record(site, reference string, f fate) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.fates[reference] = f
	if b.totals[f]++; f == acknowledged {
		b.bySite[site]++
	}
}

func (b *books) acknowledgedAt(sites ...*site) (count int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, s := range sites {
		count += b.bySite[s.id]
	}
	return count
}

// awaitMore waits until each site has acknowledged more.
func (b *books) awaitMore(more int, sites ...*site) {
	var want []int
	for _, s := range sites {
		want = append(want, b.acknowledgedAt(s)+more)
	}
	for i, s := range sites {
		s.t.Helper()
		await(s.t, fmt.Sprintf("site %s to commit more of %q", s.id, b.references), func() bool { return b.acknowledgedAt(s) >= want[i] })
	}
}

// judge is for when the clients have stopped.
func (b *books) judge(ctx context.Context, conn *pgx.Conn) error {
	rows, _ := conn.Query(ctx, b.references)
	references, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return err
	}
	held := map[string]bool{}
	for _, reference := range references {
		switch f := b.fates[reference]; {
		case f == "":
			return fmt.Errorf("%s is there, but nobody sent it", reference)
		case f == refused:
			return fmt.Errorf("%s is there, but was refused", reference)
		case held[reference]:
			return fmt.Errorf("%s is there twice", reference)
		}
		held[reference] = true
	}
	for _, reference := range slices.Sorted(maps.Keys(b.fates)) {
		if b.fates[reference] == acknowledged && !held[reference] {
			return fmt.Errorf("%s was acknowledged, but is missing", reference)
		}
	}
	return nil
}

func TestTheBanksAuditCanFail(t *testing.T) {
	t.Parallel()
	conn := connect(t, urlOf(startServer(t)))
	execute(t, conn, bankSchema)
	b := newBank(1)
	for _, reference := range []string{"a", "b"} {
		require.NoError(t, b.transfer(bounded(t), conn, "1", reference))
		require.NoError(t, b.measure(bounded(t), conn, "1", reference))
	}
	b.readings.record("1", "no", refused)
	b.readings.record("1", "perhaps", unknown)
	require.NoError(t, b.audit(bounded(t), conn))
	for harm, complaint := range map[string]string{
		"UPDATE pgbench_accounts SET abalance = abalance + 1 WHERE aid = 1":          "do not match",
		"UPDATE pgbench_tellers SET tbalance = tbalance + 2 * tid - 3 WHERE tid < 3": "do not match",
		"UPDATE pgbench_branches SET bbalance = bbalance - 1":                        "do not match",
		"DELETE FROM pgbench_history WHERE filler = 'a'":                             "do not match",
		"INSERT INTO pgbench_history (delta, filler) VALUES (0, 'b')":                "b is there twice",
		"DELETE FROM readings WHERE reference = 'a'":                                 "a was acknowledged, but is missing",
		"INSERT INTO rainfall VALUES ('a')":                                          "a is there twice",
		"INSERT INTO readings (reference) VALUES ('no')":                             "no is there, but was refused",
		"INSERT INTO readings (reference) VALUES ('stray')":                          "nobody sent it",
		"INSERT INTO readings (reference) VALUES ('perhaps'), ('perhaps')":           "perhaps is there twice",
	} {
		execute(t, conn, "BEGIN; "+harm)
		require.ErrorContains(t, b.audit(bounded(t), conn), complaint, harm)
		execute(t, conn, "ROLLBACK")
	}
}
