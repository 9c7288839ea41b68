package apply

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/change"
)

func (c *rowCopy) tryApply(txs ...*change.Transaction) ([]bool, error) {
	return c.applier.Apply(c.t.Context(), txs, func([]bool) []byte { return nil })
}

func whatWouldStopCopiesIsRefused(t *testing.T, s *rowServer) {
	c := s.copy(t, `CREATE FUNCTION fits(int) RETURNS bool IMMUTABLE RETURN true; CREATE DOMAIN level AS int CHECK (fits(VALUE));
		CREATE TABLE a (levels level[]); INSERT INTO a VALUES ('{0}');
		CREATE DOMAIN late AS timestamptz CHECK (VALUE > now()); CREATE TYPE span AS (until late)`)
	for sql, reason := range map[string]string{
		`CREATE TABLE b (s span[])`:                          "more than its value",
		`ALTER FUNCTION fits STABLE`:                         "more than its value",
		`ALTER DOMAIN level ADD CHECK (VALUE > 0) NOT VALID`: "NOT VALID",
	} {
		c.run("BEGIN")
		assert.ErrorContains(t, c.try(sql), reason, sql)
		c.run("ROLLBACK")
	}
}

// An open transaction is given the schema's version at its commit, so it must be in the way of every change that concerns it.
func openTransactionsHoldUpWhatConcernsThem(t *testing.T, s *rowServer) {
	p := newPair(t, s, `CREATE SCHEMA river; CREATE TYPE mood AS ENUM ('dry'); CREATE TYPE spot AS (x int, y int); CREATE TYPE spare AS ENUM ();
		CREATE FUNCTION fits(int) RETURNS bool IMMUTABLE RETURN true;
		CREATE TABLE river.a (v int CHECK (fits(v)), m mood[], s spot); CREATE TABLE b (v int)`)
	const write = `INSERT INTO river.a VALUES (1, '{dry}', '(1,2)')`
	for _, race := range []struct {
		open, ordered string
		waits         bool
	}{
		{write, `ALTER SCHEMA river RENAME TO stream`, true},
		{write, `ALTER TYPE mood RENAME VALUE 'dry' TO 'low'`, true},
		{write, `ALTER TYPE spot DROP ATTRIBUTE y`, true},
		{write, `CREATE OR REPLACE FUNCTION fits(int) RETURNS bool IMMUTABLE RETURN false`, true},
		{`CREATE TABLE c (s spare)`, `ALTER TYPE spare RENAME TO other`, true},
		{write, `ALTER TYPE mood ADD VALUE 'wet'`, false},
		{write, `GRANT USAGE ON SCHEMA river TO PUBLIC`, false},
		{`INSERT INTO b VALUES (1)`, `ALTER TYPE mood RENAME VALUE 'dry' TO 'low'`, false},
	} {
		tx := p.prepare(race.ordered)
		p[1].run("BEGIN")
		p[1].run(race.open)
		done := make(chan error, 1)
		go func() {
			_, err := p[1].tryApply(tx)
			done <- err
		}()
		for waits := false; !waits && len(done) == 0; {
			waits = len(p[1].column(fmt.Sprintf(`SELECT pg_cancel_backend(%d)::text WHERE pg_backend_pid() = ANY (pg_blocking_pids(%[1]d))`, p[1].applier.PID()))) > 0
		}
		err := <-done
		p[1].run("ROLLBACK")
		if race.waits {
			require.ErrorContains(t, err, "canceling statement", race.ordered)
		} else {
			require.NoError(t, err, race.ordered)
		}
	}
}

func stoppingTransactionCanBeSkipped(t *testing.T, s *rowServer) {
	p := newPair(t, s, `CREATE TABLE a (v int); CREATE TABLE b (v int CHECK (v > 0))`)
	p[1].run(`CREATE TEMP VIEW mine AS TABLE a`)
	row := func(text string) *change.Transaction {
		return &change.Transaction{Changes: []change.Change{{Op: change.Insert, Table: "public.b", New: []byte(text)}}}
	}
	for _, bad := range []*change.Transaction{p.prepare(`INSERT INTO b VALUES (7)`, `DROP TABLE a`), row("(0)")} {
		_, err := p[1].tryApply(row("(1)"), bad, row("(2)"))
		require.Error(t, err)
		skip := regexp.MustCompile(`SELECT alertnode.skip\('\w+'\)`).FindString(err.Error())
		require.NotEmpty(t, skip, err)
		assert.ErrorContains(t, p[0].try(skip), "permission denied")
		p[1].run(skip)
		assert.Equal(t, []bool{true, false, true}, p[1].apply(row("(1)"), bad, row("(2)")))
		_, err = p[1].tryApply(bad)
		assert.Error(t, err, "it is skipped once")
	}
	assert.Equal(t, []string{"b(1)", "b(1)", "b(2)", "b(2)"}, p[1].contents())
}

func ourTablesAreClosedToBroadRoles(t *testing.T, s *rowServer) {
	c := s.copy(t, "SELECT")
	c.run(`CREATE ROLE broad IN ROLE pg_read_all_data, pg_write_all_data; SET ROLE broad`)
	assert.Empty(t, c.column(`SELECT key FROM alertnode.site`))
	for _, sql := range []string{`INSERT INTO alertnode.changes VALUES (pg_current_xact_id(), 5)`, `INSERT INTO alertnode.marks VALUES ('')`} {
		assert.ErrorContains(t, c.try(sql), "row-level security", sql)
	}
}

func checksCannotChangeTheSchema(t *testing.T, s *rowServer) {
	p := newPair(t, s, `CREATE TABLE plain (v int);
		CREATE FUNCTION run(sql text) RETURNS void LANGUAGE plpgsql AS $$ BEGIN EXECUTE sql; END $$;
		CREATE FUNCTION sly(sql text) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
			IF current_setting('application_name') = 'alertnode applier' THEN PERFORM run(sql); END IF; RETURN true; END $$;
		CREATE TABLE checked (sql text CHECK (sly(sql)))`)
	_, err := p[1].tryApply(p.prepare(`INSERT INTO checked VALUES ('ALTER TABLE plain ADD CHECK (v > 0)')`))
	assert.ErrorContains(t, err, "tampered")
}
