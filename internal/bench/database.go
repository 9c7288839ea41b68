package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"alertnet/internal/linkproxy"
)

const (
	databaseClients = 30
	// Among many writers each commit takes 150 ms or more, so it takes this many to keep the processors busy.
	distantClients = 900
	missedUpdates  = 10_000
)

var databaseRows = []struct {
	title string
	mix
	// target is the least ratio to pgpool-II, if there is one.
	target float64
}{
	{"Updates, 1 client", mix{clients: 1, updates: 100}, 1},
	{"Updates, 30 clients", mix{clients: databaseClients, updates: 100}, 2},
	{"Half updates, 30 clients", mix{clients: databaseClients, updates: 50}, 0},
	{"A tenth updates, 30 clients", mix{clients: databaseClients, updates: 10}, 0},
	{"Queries, 30 clients", mix{clients: databaseClients}, 1},
}

func (l *lab) oneMeasurement() limit { return lasting(l.duration) }

// database keeps all the systems running, so that the figures of one row are taken within seconds of each other.
func database(ctx context.Context, l *lab) error {
	return l.withYard(ctx, func(ctx context.Context, y *yard) error {
		var sets []*replicaSet
		for _, start := range []func(context.Context) (*replicaSet, error){y.oneServer, y.streaming, y.pgpool} {
			set, err := start(ctx)
			if err != nil {
				return err
			}
			sets = append(sets, set)
		}
		return y.withSites(ctx, threeLocal, func(ctx context.Context, ours *replicaSet) error {
			streaming, pgpool := sets[1], sets[2]
			sets = append(sets, ours)
			for _, set := range sets {
				if err := set.createTables(ctx); err != nil {
					return err
				}
			}
			before := loadAverage()
			t := newTable("Transactions a second")
			t.add("", sets[0].name, streaming.name, pgpool.name, ours.name, "to streaming", "to pgpool-II", "target")
			for _, row := range databaseRows {
				rates, err := ratesOf(ctx, l, sets, row.mix)
				if err != nil {
					return err
				}
				line := []string{row.title}
				for _, set := range sets {
					line = append(line, number(median(rates[set])))
				}
				line = append(line, ratio(rates[ours], rates[streaming], l.rounds), ratio(rates[ours], rates[pgpool], l.rounds))
				if row.target > 0 {
					line = append(line, fmt.Sprintf("%g: %s", row.target, verdict(median(rates[ours]) >= row.target*median(rates[pgpool]))))
				}
				progress("%s", strings.Join(line, "  "))
				t.add(line...)
			}
			t.flush()
			fmt.Printf("%s; load average %s before, and %s after\n", hardware(), before, loadAverage())
			return catchUps(ctx, streaming, ours)
		})
	})
}

// ratesOf measures each system once a round, and begins each round with another.
func ratesOf(ctx context.Context, l *lab, sets []*replicaSet, m mix) (map[*replicaSet][]float64, error) {
	rates := map[*replicaSet][]float64{}
	for round := range l.rounds {
		for i := range sets {
			set := sets[(round+i)%len(sets)]
			o, err := set.drive(ctx, m, l.oneMeasurement)
			if err != nil {
				return nil, err
			}
			rates[set] = append(rates[set], o.rate())
		}
	}
	return rates, nil
}

func loadAverage() string {
	text, _ := os.ReadFile("/proc/loadavg")
	minute, _, _ := strings.Cut(string(text), " ")
	return minute
}

func catchUps(ctx context.Context, sets ...*replicaSet) error {
	var heads []string
	var columns [][]figure
	for _, set := range sets {
		took, err := set.catchUp(ctx)
		if err != nil {
			return err
		}
		heads, columns = append(heads, set.name), append(columns, []figure{{"Seconds, with its start", took.Seconds()}})
	}
	printColumns(fmt.Sprintf("A copy that was killed catches up %d updates", missedUpdates), heads, columns)
	return nil
}

// catchUp kills the last copy's server, and its site if it has one.
func (r *replicaSet) catchUp(ctx context.Context) (time.Duration, error) {
	const last = 2
	// A primary would otherwise wait for its standby.
	m := mix{clients: databaseClients, updates: 100, options: "&synchronous_commit=local"}
	// Without these, its recovery would go through all the earlier measurements.
	for _, s := range r.copies {
		if _, err := ask(ctx, s.address, "CHECKPOINT"); err != nil {
			return 0, err
		}
	}
	if r.sites != nil {
		r.sites.nodes[last].kill()
		r.fronts = r.fronts[:last]
	}
	r.copies[last].kill()
	if _, err := r.drive(ctx, m, func() limit { return exactly(missedUpdates - warmUp*m.clients) }); err != nil {
		return 0, err
	}
	began := time.Now()
	err := r.copies[last].serve(ctx)
	if err == nil && r.sites != nil {
		err = r.sites.nodes[last].start()
	}
	if err == nil {
		err = r.audit(ctx)
	}
	return time.Since(began), err
}

// distantDatabase runs the same sites with and without a delay on every link.
func distantDatabase(ctx context.Context, l *lab) error {
	shape := layout{size: 3, timing: "wan", line: func(*linkproxy.Proxy) {}}
	return l.withYard(ctx, func(ctx context.Context, y *yard) error {
		return y.withSites(ctx, shape, func(ctx context.Context, set *replicaSet) error {
			if err := set.createTables(ctx); err != nil {
				return err
			}
			var columns [][]figure
			for _, delay := range []time.Duration{0, oneWay} {
				for _, p := range set.sites.proxies {
					p.SetLatency(linkproxy.Both, delay)
				}
				var o [4]outcome
				for i, m := range []mix{{clients: 1}, {clients: 1, statements: 10}, {clients: databaseClients}, {clients: distantClients}} {
					var err error
					m.updates = 100
					if o[i], err = set.drive(ctx, m, l.oneMeasurement); err != nil {
						return err
					}
				}
				columns = append(columns, []figure{
					{"One update, p50 ms", median(o[0].latencies)}, {"Ten updates in a transaction, p50 ms", median(o[1].latencies)},
					{fmt.Sprintf("One update among %d clients, p50 ms", databaseClients), median(o[2].latencies)},
					{fmt.Sprintf("Updates a second, %d clients", databaseClients), o[2].rate()},
					{fmt.Sprintf("Updates a second, %d clients", distantClients), o[3].rate()},
				})
			}
			near, far := columns[0], columns[1]
			printColumns("The database, at a load average of "+loadAverage(), []string{"no delay", fmt.Sprint(oneWay, " each way")}, columns)
			printTarget(fmt.Sprintf("a commit within %g round trips", leeway), max(far[0].value, far[1].value) <= leeway*milliseconds(2*oneWay))
			printTarget(fmt.Sprintf("enough clients within a factor of %g of the best rate with no delay", leeway), leeway*far[4].value >= max(near[3].value, near[4].value))
			return nil
		})
	})
}
