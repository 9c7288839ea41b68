package fill

import (
	"context"
	"errors"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/capture"
	"alertnet/internal/database/change"
	"alertnet/internal/database/compare"
	"alertnet/internal/database/server"
	"alertnet/internal/testing/dbtest"
	"alertnet/internal/testing/testenv"
)

func TestFills(t *testing.T) {
	testenv.Long(t)
	postgres := dbtest.Postgres(t)
	postgres.Exec("CREATE ROLE keeper")
	t.Run("whole, or the old contents stay", func(t *testing.T) { wholeOrTheOldContentsStay(t, creator(t, postgres)) })
	t.Run("owners' code has owners' rights", func(t *testing.T) { ownersCodeHasOwnersRights(t, creator(t, postgres)) })
}

// A create makes a database, and runs statements in it.
type create func(name, statements string) (url string, conn *pgx.Conn)

func creator(t *testing.T, postgres *dbtest.Server) create {
	return func(name, statements string) (string, *pgx.Conn) {
		postgres.Exec("CREATE DATABASE " + name + " OWNER keeper")
		address := postgres.Login(name)
		conn, err := server.Connect(t.Context(), address)
		require.NoError(t, err)
		t.Cleanup(func() { server.Close(conn) })
		_, err = conn.Exec(t.Context(), statements)
		require.NoError(t, err)
		return address, conn
	}
}

func ownersCodeHasOwnersRights(t *testing.T, create create) {
	ctx := t.Context()
	from, original := create("original", "SET ROLE keeper;"+dbtest.OwnersCode+`
		CREATE EXTENSION citext SCHEMA public;
		CREATE TABLE public.fresh (v int CHECK (current_database() = 'original')); INSERT INTO public.fresh VALUES (1); RESET ROLE`)
	require.NoError(t, capture.Install(ctx, original, capture.Options{}))
	to, _ := create("filled", "SELECT")
	source := NewSource(ctx, func(string) (string, error) { return from, nil })
	t.Cleanup(source.Wait)
	target := Target{
		URL: to, Database: "1", Progress: func(int64, int64) {}, Overwrite: true,
		Finish: func(ctx context.Context, tx pgx.Tx) error { return capture.Install(ctx, tx, capture.Options{Slot: 1}) },
		Ask: func(ctx context.Context, question []byte) ([]byte, error) {
			return source.Answer(ctx, "south", question)
		},
	}
	require.NoError(t, target.Fill(ctx))
	require.NoError(t, target.Fill(ctx), "over the first")
	filled, err := server.Connect(ctx, to) // The second fill ended its sessions.
	require.NoError(t, err)
	defer server.Close(filled)
	digest := func(conn *pgx.Conn) compare.Digest {
		tables, err := server.Snapshot(ctx, conn)
		require.NoError(t, err)
		d, err := compare.Sum(ctx, conn, tables)
		require.NoError(t, err)
		_, err = conn.Exec(ctx, "ROLLBACK")
		require.NoError(t, err)
		return d
	}
	sum := digest(filled)
	require.Equal(t, digest(original), sum)
	require.EqualValues(t, 1, sum.Rows["table public.fresh"].Count)
	_, err = filled.Exec(ctx, "INSERT INTO public.fresh VALUES (2)")
	require.ErrorContains(t, err, "fresh_check", "the checks are back")
	_, err = filled.Exec(ctx, asApplier+"; UPDATE public.early SET station = NULL WHERE false")
	require.ErrorContains(t, err, "ran as gauges", "the functions are as they were, and tell")
}

func wholeOrTheOldContentsStay(t *testing.T, create create) {
	ctx := t.Context()
	from, conn := create("source", "CREATE TABLE public.readings AS SELECT sha256(n::text::bytea) FROM generate_series(1, 20000) n; CREATE INDEX early ON public.readings (sha256)")
	require.NoError(t, capture.Install(ctx, conn, capture.Options{Key: "source's"}))
	_, err := conn.Exec(ctx, "INSERT INTO alertnode.marks VALUES ('position')")
	require.NoError(t, err)
	to, _ := create("target", "CREATE TABLE public.old AS SELECT 1")
	holds := func(query string) []string {
		conn, err := server.Connect(ctx, to)
		require.NoError(t, err)
		defer server.Close(conn)
		values, err := server.Strings(ctx, conn, query)
		require.NoError(t, err)
		return values
	}

	source, pullsLeft, progress := NewSource(ctx, func(string) (string, error) { return from, nil }), 100, 0.0
	t.Cleanup(source.Wait)
	target := Target{
		URL: to, Database: "1", Progress: func(bytes, total int64) { progress = float64(bytes) / float64(total) },
		Finish: func(ctx context.Context, tx pgx.Tx) error {
			return capture.Install(ctx, tx, capture.Options{Key: "target's", Slot: 1})
		},
		Ask: func(ctx context.Context, question []byte) ([]byte, error) {
			if pullsLeft--; pullsLeft < 0 {
				return nil, errors.New("the link is cut")
			}
			return source.Answer(ctx, "south", question)
		},
	}
	require.ErrorContains(t, target.Fill(ctx), "not empty: it holds table public.old")

	target.Overwrite, pullsLeft = true, 2
	require.ErrorContains(t, target.Fill(ctx), "the link is cut")
	require.Greater(t, progress, 0.0)
	require.Equal(t, []string{"old"}, holds("SELECT tablename FROM pg_tables WHERE schemaname = 'public'"))

	// The new copy meets this change in the log, so it must not have it already.
	pullsLeft = 100
	track, rename := target.Progress, sync.OnceFunc(func() {
		_, err := conn.Exec(ctx, asApplier+"; ALTER INDEX public.early RENAME TO late")
		require.NoError(t, err)
	})
	target.Progress = func(bytes, total int64) { rename(); track(bytes, total) }
	require.NoError(t, target.Fill(ctx))
	require.Equal(t, []string{"early"}, holds("SELECT indexname FROM pg_indexes WHERE tablename = 'readings'"))
	require.Equal(t, 1.0, progress)
	require.Equal(t, []string{"20000 position target's 1"},
		holds("SELECT concat_ws(' ', (SELECT count(*) FROM public.readings), encode(mark, 'escape'), key, slot) FROM alertnode.marks, alertnode.site"))

	marks, err := marksOf(ctx, conn)
	require.NoError(t, err)
	require.NoError(t, sameSchema(ctx, from, marks))
	_, err = conn.Exec(ctx, "INSERT INTO alertnode.marks VALUES ($1)", (&change.Position{Schema: 1000}).Encode())
	require.NoError(t, err)
	require.ErrorIs(t, sameSchema(ctx, from, marks), errSchemaMoved)

	locale, err := localeOf(ctx, conn)
	require.NoError(t, err)
	require.ErrorContains(t, header{Locale: locale, Roles: []string{"gauges", "ann"}}.suits(ctx, conn), "lacks these roles: ann;")
	require.ErrorContains(t, header{Major: 99}.suits(ctx, conn), "upgrade this server")
}
