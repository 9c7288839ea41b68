package order

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"alertnet/internal/database/apply"
	"alertnet/internal/database/change"
	superuser "alertnet/internal/database/server"
)

// answerWithin is how long a server may take over a small question before it counts as frozen.
const answerWithin = 15 * time.Second

// postgres is the real server.
type postgres struct {
	Copy
	small, large *apply.Copy
	snapshots    sync.WaitGroup

	mu sync.Mutex
	// watch asks about the other connections, and never waits for a lock.
	watch *pgx.Conn
}

func connect(ctx context.Context, c Copy) (p *postgres, err error) {
	ctx, cancel := context.WithTimeout(ctx, answerWithin)
	defer cancel()
	p = &postgres{Copy: c}
	// This one comes first, so that it vouches for the others.
	if p.watch, err = superuser.Connect(ctx, c.URL); err != nil {
		return nil, err
	}
	if p.small, err = apply.Open(ctx, c.URL); err == nil {
		p.large, err = apply.Open(ctx, c.URL)
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *postgres) Close() {
	p.snapshots.Wait()
	for _, c := range []*apply.Copy{p.small, p.large} {
		if c != nil {
			c.Close()
		}
	}
	_ = p.ask(context.Background(), p.watch.Close)
}

func (p *postgres) applier(large bool) *apply.Copy {
	if large {
		return p.large
	}
	return p.small
}

func (p *postgres) PID(large bool) uint32 { return p.applier(large).PID() }

func (p *postgres) Marks(ctx context.Context) ([][]byte, error) { return p.small.Marks(ctx) }

func (p *postgres) Compact(ctx context.Context, merge func([][]byte) []byte) error {
	return p.small.Compact(ctx, merge)
}

func (p *postgres) Apply(ctx context.Context, large bool, txs []*change.Transaction, mark func([]bool) []byte) ([]bool, error) {
	return p.applier(large).Apply(ctx, txs, mark)
}

func (p *postgres) ask(ctx context.Context, question func(context.Context) error) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	ctx, cancel := context.WithTimeout(ctx, answerWithin)
	defer cancel()
	return question(ctx)
}

func (p *postgres) each(ctx context.Context, sql string, args, into []any, row func()) error {
	return p.ask(ctx, func(ctx context.Context) error {
		// No user's code runs on this connection, so none can replace a prepared statement.
		rows, _ := p.watch.Query(ctx, sql, append([]any{pgx.QueryExecModeCacheStatement}, args...)...)
		_, err := pgx.ForEachRow(rows, into, func() error { row(); return nil })
		return err
	})
}

func (p *postgres) Ping(ctx context.Context) error { return p.ask(ctx, p.watch.Ping) }

func (p *postgres) Blockers(ctx context.Context, pid uint32) (pids []uint32, err error) {
	var blocker uint32
	err = p.each(ctx, `select distinct unnest(pg_catalog.pg_blocking_pids($1))`, []any{int32(pid)}, []any{&blocker}, func() { pids = append(pids, blocker) })
	return pids, err
}

func (p *postgres) Writers(ctx context.Context) (map[uint32]string, error) {
	var pid uint32
	var xid string
	writers := map[uint32]string{}
	return writers, p.each(ctx, `select pid, backend_xid::text from pg_catalog.pg_stat_activity
		where datname = current_database() and backend_type = 'client backend' and backend_xid is not null`,
		nil, []any{&pid, &xid}, func() { writers[pid] = xid })
}

func (p *postgres) Describe(ctx context.Context, pid uint32) (name string, err error) {
	var role, program string
	err = p.each(ctx, `select coalesce(usename, ''), coalesce(nullif(application_name, ''), backend_type, '') from pg_catalog.pg_stat_activity where pid = $1`,
		[]any{int32(pid)}, []any{&role, &program}, func() { name = fmt.Sprintf("backend %d (role %q, program %q)", pid, role, program) })
	return name, err
}

func (p *postgres) End(ctx context.Context, pid uint32) error {
	return p.each(ctx, `select pg_catalog.pg_terminate_backend($1)`, []any{int32(pid)}, []any{nil}, func() {})
}

// Reshapes goes by the locks, which no statement can do without. A transaction that has already lost them could have held any.
func (p *postgres) Reshapes(ctx context.Context, pid uint32) (reshapes bool, err error) {
	err = p.each(ctx, `select not coalesce(bool_or(locktype = 'transactionid'), false) or coalesce(bool_or(
			case when locktype = 'relation' and mode in ('ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')
			then alertnode.append_only(relation) end), false)
		from pg_catalog.pg_locks where pid = $1`, []any{int32(pid)}, []any{&reshapes}, func() {})
	return reshapes, err
}

// tablesSQL lists each table with those that it refers to or inherits from.
const tablesSQL = `select c.oid, n.nspname, c.relname, pg_catalog.format('%I.%I', n.nspname, c.relname),
	array(select confrelid from pg_catalog.pg_constraint where conrelid = c.oid and contype = 'f'
		union select inhparent from pg_catalog.pg_inherits where inhrelid = c.oid)
	from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
	where c.relkind in ('r', 'p') and c.relpersistence <> 't' and n.nspname not in ('pg_catalog', 'information_schema', 'alertnode')
	order by c.oid`

func (p *postgres) Tables(ctx context.Context) (map[string]groups, error) {
	var tables []table
	var t table
	var schema, name, short string
	err := p.each(ctx, tablesSQL, nil, []any{&t.id, &schema, &name, &short, &t.related}, func() {
		t.names = []string{short, pgx.Identifier{schema, name}.Sanitize()}
		tables, t.related = append(tables, t), nil
	})
	return groupTables(tables), err
}

func (p *postgres) Snapshot(ctx context.Context, id uint64, at change.Position) error {
	if p.Copy.Snapshot == nil {
		return nil
	}
	taking, cancel := context.WithTimeout(ctx, answerWithin)
	defer cancel()
	conn, err := superuser.Connect(taking, p.URL)
	if err != nil {
		return err
	}
	tx, err := conn.BeginTx(taking, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly})
	if err == nil {
		_, err = tx.Exec(taking, "select 1")
	}
	if err == nil {
		err = p.Ping(taking)
	}
	if err != nil {
		return errors.Join(err, conn.Close(taking))
	}
	p.snapshots.Go(func() {
		defer conn.Close(ctx)
		p.Copy.Snapshot(ctx, id, tx, at)
	})
	return nil
}
