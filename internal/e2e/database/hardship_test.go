package database

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"alertnet/internal/linkproxy"
)

var loadMebibytes = flag.Int("mebibytes", 8, "the `size` of the transaction in TestALargeTransactionHoldsUpNothingElse")

func TestACutOffSiteRaisesAlertsFromItsOwnReadings(t *testing.T) {
	t.Parallel()
	r := planRig(t, setup{existing: bankSchema, config: []string{"append_only: [readings]"}, quick: true})
	lone := r[2]
	lone.watchReadings()
	r.found()
	r.cut(lone)
	await(t, "the site to be cut off", func() bool { return !lone.status().Primary })

	conn := connect(t, lone.url())
	execute(t, conn, "SET alertnode.mode = cancel")
	_, err := conn.Exec(bounded(t), "UPDATE pgbench_branches SET bbalance = 1")
	require.ErrorContains(t, err, "not in a majority")
	execute(t, conn, "INSERT INTO readings (reference, level) VALUES ('lone-weir', 5.5)")
	execute(t, connect(t, r[0].url()), "INSERT INTO readings (reference, level) VALUES ('quay', 1)")
	awaitAlert := func(s *site) {
		await(t, "the alert at site "+s.id, func() bool {
			_, alerts := s.call(http.MethodGet, "/v1/alerts", "")
			return strings.Contains(alerts, "lone-weir")
		})
	}
	awaitAlert(lone)

	r.heal()
	awaitAlert(r[0])
	require.Len(t, r.requireEqual()["readings"], 2)
}

func TestADistantSiteDoesNotStarveOnAHotRow(t *testing.T) {
	t.Parallel()
	r := startRig(t, setup{existing: "CREATE TABLE counter (id int PRIMARY KEY, n int); INSERT INTO counter VALUES (1, 0)"})
	r.eachLink(r[2], func(p *linkproxy.Proxy) { p.SetLatency(linkproxy.Both, 25*time.Millisecond) })
	counted := newBooks("the counter")
	count := func(ctx context.Context, conn *pgx.Conn, site, reference string) error {
		_, err := conn.Exec(ctx, "UPDATE counter SET n = n + 1")
		counted.record(site, reference, fateOf(err))
		return err
	}
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	for i, s := range append(rig{r[0], r[0], r[1]}, r...) {
		running.Go(func() { client{name: fmt.Sprint(i), turn: count}.work(ctx, s) })
	}
	counted.awaitMore(10, r...)
	stop()
	running.Wait()

	r.requireEqual()
	n := value[int](t, connect(t, r[0].url()), "SELECT n FROM counter")
	require.GreaterOrEqual(t, n, counted.totals[acknowledged])
	require.LessOrEqual(t, n, counted.totals[acknowledged]+counted.totals[unknown])
	t.Logf("%v, by site %v", counted.totals, counted.bySite)
}

func TestARestoredServerCatchesUp(t *testing.T) {
	t.Parallel()
	r := startRig(t, setup{existing: bankSchema, config: []string{"append_only: [readings, rainfall]"}})
	b, victim := newBank(1), r[1]
	restore := victim.server.Backup()
	closeBank := b.open(r)
	// More than the 32 values that a sequence logs ahead.
	b.readings.awaitMore(80, victim)
	b.transfers.awaitMore(10, r...)
	restore()
	victim.awaitState("stopped")
	b.transfers.awaitMore(10, r.without(victim)...)
	victim.server.Start()
	b.readings.awaitMore(40, victim)
	b.transfers.awaitMore(10, r...)
	closeBank()

	r.requireEqual()
	require.NoError(t, b.audit(bounded(t), connect(t, victim.directURL())))
}

// For the largest: ALERTNODE_LONG=1 go test ./internal/e2e/database -run LargeTransaction -v -mebibytes 256
func TestALargeTransactionHoldsUpNothingElse(t *testing.T) {
	t.Parallel()
	r := startRig(t, setup{existing: "CREATE TABLE archive (id int PRIMARY KEY, page text); CREATE TABLE logbook (id serial PRIMARY KEY)"})
	var clients []*pgx.Conn
	for _, s := range r {
		clients = append(clients, connect(t, s.url()))
	}
	loader, rows, began := connect(t, r[0].url()), *loadMebibytes<<10, time.Now()
	loaded := make(chan error, 1)
	go func() {
		_, err := loader.Exec(t.Context(), `INSERT INTO archive SELECT n, (SELECT string_agg(md5((n * 32 + k)::text), '') FROM generate_series(1, 32) k)
			FROM generate_series(1, $1::int) n`, rows)
		t.Logf("committed after %v", time.Since(began))
		loaded <- err
	}()

	slowest, rounds := map[string]time.Duration{}, 0
	timed := func(what string, do func()) {
		began := time.Now()
		do()
		slowest[what] = max(slowest[what], time.Since(began))
	}
	for committed := false; ; rounds++ {
		for i, s := range r {
			timed("alert", func() { s.warn("majority") })
			timed("select", s.grant)
			timed("commit", func() { execute(t, clients[i], "INSERT INTO logbook DEFAULT VALUES") })
		}
		if len(loaded) > 0 {
			require.NoError(t, <-loaded)
			committed = true
		}
		if committed && everywhere(t, clients, "SELECT EXISTS (SELECT FROM archive WHERE id = 1)") {
			break
		}
		time.Sleep(50 * time.Millisecond)
	}
	t.Logf("everywhere after %v; the slowest of %d rounds: %v", time.Since(began), rounds, slowest)
	const digest = "SELECT count(*) || ' ' || sum(hashtext(id || page)) FROM archive"
	want := value[string](t, clients[0], digest)
	require.True(t, strings.HasPrefix(want, fmt.Sprint(rows, " ")), want)
	for _, conn := range clients[1:] {
		require.Equal(t, want, value[string](t, conn, digest))
	}
}

func everywhere(t *testing.T, conns []*pgx.Conn, question string) bool {
	for _, conn := range conns {
		if !value[bool](t, conn, question) {
			return false
		}
	}
	return true
}

// watchReadings gives a site that has yet to start a sensor rule on its own copy.
func (s *site) watchReadings() {
	file := filepath.Join(s.dir, "site.yaml")
	config, err := os.ReadFile(file)
	require.NoError(s.t, err)
	require.NoError(s.t, os.WriteFile(file, fmt.Appendf(config, `
sensors:
  - name: river
    database: postgres://gauges@%s/gauges?sslmode=disable
    password: {file: %q}
    query: SELECT reference AS sensor, level AS value FROM readings
    every: 1s
    event: Flood
    levels: [{above: 5, severity: Severe}]
`, s.fronts[0].Addr(), filepath.Join(s.dir, "password")), 0o600))
}
