// Package capture is the SQL that records a database's changes in the schema
// alertnode, and the statements with which a session takes them out for ordering.
package capture

import (
	"context"
	"embed"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// scripts run in the order of their names, and each may run again.
//
//go:embed *.sql
var scripts embed.FS

// asApplier keeps the rest of a transaction from being recorded or refused.
const asApplier = `SET LOCAL session_replication_role = replica; SET LOCAL alertnode.applier = 'on';
	SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL client_min_messages = warning`

// MaxSites is the number of slots, by which 50-sequences.sql multiplies every increment.
const MaxSites = 17

// A Session is a connection, or a transaction that is to hold the work.
type Session interface {
	Begin(context.Context) (pgx.Tx, error)
}

// Options are what differs between sites and databases.
type Options struct {
	// Key is this site's secret, without which changes cannot be taken.
	Key string
	// Slot keeps this site's sequences apart from the others'.
	Slot int
	// AppendOnly names tables as SQL does. Without a schema, they are in public.
	AppendOnly []string
}

// Install makes a database record its changes, or brings that up to date. It needs a superuser.
func Install(ctx context.Context, conn Session, o Options) error {
	if o.Slot < 0 || o.Slot >= MaxSites {
		return fmt.Errorf("at most %d sites can ever hold a copy of one database, since they take turns at its sequences", MaxSites)
	}
	files, err := scripts.ReadDir(".")
	if err != nil {
		return err
	}
	return pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, asApplier); err != nil {
			return err
		}
		for _, file := range files {
			script, err := scripts.ReadFile(file.Name())
			if err != nil {
				return err
			}
			if _, err := tx.Exec(ctx, string(script)); err != nil {
				return fmt.Errorf("install %s: %w", file.Name(), err)
			}
		}
		if _, err := tx.Exec(ctx, `WITH gone AS (DELETE FROM alertnode.site) INSERT INTO alertnode.site VALUES ($1, $2, coalesce($3::text[], '{}'))`,
			o.Key, o.Slot, o.AppendOnly); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, `SELECT alertnode.settle(NULL);`+keepPrivate+`; SELECT alertnode.hide(true)`)
		return err
	})
}

// keepPrivate takes back what ALTER DEFAULT PRIVILEGES gave away: whoever can write these tables can write any.
const keepPrivate = `DO $$
DECLARE
	g record;
BEGIN
	FOR g IN SELECT DISTINCT 'TABLE ' || oid::regclass AS object, grantee FROM pg_class, aclexplode(relacl)
			WHERE relnamespace = 'alertnode'::regnamespace AND grantee <> relowner AND (relname = 'site' OR privilege_type <> 'SELECT')
		UNION SELECT 'FUNCTION ' || oid::regprocedure, grantee FROM pg_proc, aclexplode(proacl)
			WHERE pronamespace = 'alertnode'::regnamespace AND grantee NOT IN (0, proowner)
	LOOP
		EXECUTE format('REVOKE ALL ON %s FROM %s', g.object, CASE g.grantee WHEN 0 THEN 'PUBLIC' ELSE g.grantee::regrole::text END);
	END LOOP;
END $$`

// Remove leaves a plain database, with all its rows.
func Remove(ctx context.Context, conn Session) error {
	return pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, asApplier+`; DO $$
			BEGIN
				IF to_regproc('alertnode.remove') IS NOT NULL THEN
					PERFORM alertnode.remove();
				END IF;
			END $$; DROP SCHEMA IF EXISTS alertnode CASCADE`)
		return err
	})
}
