package server

import (
	"context"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
)

// forbearance is how many seconds on end a snapshot may hold up another session.
const forbearance = 5

// GiveWay calls yield if a long snapshot's locks hold another session up, since every later commit
// would queue behind a change of the schema. Its result ends the watch.
func GiveWay(ctx context.Context, url string, holder *pgx.Conn, yield func()) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	pid := holder.PgConn().PID()
	var watching sync.WaitGroup
	watching.Go(func() {
		conn, err := Connect(ctx, url)
		if err != nil {
			return // The holder's own connection will say what is wrong with the server.
		}
		defer Close(conn)
		for seconds := 0; seconds < forbearance; seconds++ {
			select {
			case <-ctx.Done():
				return
			case <-time.After(time.Second):
			}
			var blocks bool
			if conn.QueryRow(ctx, "SELECT EXISTS (SELECT FROM pg_locks WHERE NOT granted AND $1 = ANY (pg_blocking_pids(pid)))", pid).Scan(&blocks) != nil {
				return
			}
			if !blocks {
				seconds = -1
			}
		}
		yield()
	})
	return func() {
		cancel()
		watching.Wait()
	}
}
