// Bench measures alertnode beside NATS JetStream and etcd, each as three
// processes on loopback. It needs Linux, and is run from this directory:
//
//	go run .                                  # the whole comparison
//	go run . -systems alertnode,nats -rows alerts -rounds 2 -duration 2s
//	go run . -scenario profile -rows alerts   # a steady load, with pprof
//	go run . -scenario stored,large,distant,slow,sites
//
// The exit status is 1 if a measurement failed or gave a wrong result. A missed
// target is only printed. Only ratios within one run mean anything.
//
// # Systems
//
//	alertnode     alerts over HTTP with ?wait=majority; /v1/select; /v1/events
//	nats          three-replica file stream and bucket, sync_interval: always
//	nats-default  the same with its default syncing; in no target
//	etcd          Put; a transaction that creates a key; Watch
//
// All get the same alerts from the same number of clients, spread evenly over
// the nodes, each with one request in flight. The clients of NATS and etcd share
// one connection to each node, as their libraries advise; -multiplex=false gives
// each its own, as with HTTP. Every round starts new clusters, in a new order.
//
// # Rows
//
//	memory    resident memory of the largest node of a new, idle cluster
//	select    one select at a time, at each node in turn
//	visible   from sending an alert to its event at another node, over all pairs
//	selects   selects of new names per second
//	alerts    alerts per second
//	aftermath the row visible again, for four seconds from the end of that load
//	raw       -backlog alerts pipelined on one connection, until all nodes hold
//	          them: raw CAP, beside NATS's asynchronous publishing
//	folder    the same from files: alertnode inject DIR
//	incidents selects per second of 10,000 live incidents, each once
//	failover  from kill -9 of the leader (alertnode has none: site 1) to the
//	          first granted select, with a new attempt every 25 ms
//	catchup   from starting the killed node until it holds the alerts it missed
//
// # Scenarios
//
//	compare  the rows above
//	profile  keeps the load of the row alerts or selects going on the first system
//	starts   a lone site with only ended alerts, at each size of -stored: processor
//	         time and memory of a start, disk, and filtered pages
//	stored   that, and then ingest, memory, pages and restart at three sites with live alerts too
//	paging   from a pushed reading to its page at a webhook, and to 100 streams
//	large    selects during a stream of 2 MB alerts
//	distant  50 ms each way between sites, beside etcd from a follower
//	slow     links of 64 kbit/s: delivery and idle traffic
//	sites    bytes and messages in networks of each size of -sites
//
// Two more need PostgreSQL, and the first of them pgpool-II:
//
//	database          updates, queries and mixes beside one server, streaming
//	                  replication and pgpool-II; then catching up
//	database-distant  commits with and without 50 ms each way between sites
//
// Bytes on links are TCP's payload, without its headers.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

type options struct {
	scenarios []scenario
	systems   []system
	rows      []row
	rounds    int
	clients   int
	backlog   int
	stored    []int
	sites     []int
	duration  time.Duration
	multiplex bool
	timing    string
	dataDir   string
	alertnode string
}

type scenario struct {
	name string
	// duration is the default of -duration, if the scenario uses it.
	duration time.Duration
	run      func(context.Context, *lab) error
}

var scenarios = []scenario{
	{"compare", 3 * time.Second, compare},
	{"profile", 2 * time.Minute, profile},
	{"starts", 0, starts},
	{"stored", 0, stored},
	{"paging", 0, paging},
	{"large", 10 * time.Second, large},
	{"distant", 6 * time.Second, distant},
	{"slow", 30 * time.Second, slow},
	{"sites", 12 * time.Second, sites},
	{"database", 2 * time.Second, database},
	{"database-distant", 2 * time.Second, distantDatabase},
}

func main() {
	o, err := parseOptions(os.Args[1:])
	if errors.Is(err, flag.ErrHelp) {
		return
	} else if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	// The generator's heap is tiny, so by default it would collect all the time,
	// at the expense of the systems whose clients allocate most.
	debug.SetGCPercent(1000)
	if err := run(o); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(o options) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	defer stop()
	l, err := openLab(o)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.close()) }()
	for _, s := range o.scenarios {
		if l.duration = o.duration; o.duration == 0 {
			l.duration = s.duration
		}
		if failure := s.run(ctx, l); ctx.Err() != nil {
			return context.Cause(ctx)
		} else if failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", s.name, failure))
		}
	}
	return err
}

func parseOptions(args []string) (options, error) {
	o := options{scenarios: scenarios[:1], systems: systems, rows: rows, stored: []int{30_000, 300_000}, sites: []int{3, 9, 25}}
	f := flag.NewFlagSet("bench", flag.ContinueOnError)
	choiceFlag(f, "scenario", "compare", &o.scenarios, scenarios, func(s scenario) string { return s.name })
	choiceFlag(f, "systems", "all", &o.systems, systems, func(s system) string { return s.name })
	choiceFlag(f, "rows", "all", &o.rows, rows, func(r row) string { return r.name })
	sizesFlag(f, "stored", "numbers of alerts for the scenarios starts and stored", &o.stored, 1)
	sizesFlag(f, "sites", "numbers of sites for the scenario sites", &o.sites, 2)
	f.IntVar(&o.rounds, "rounds", 3, "how often each figure is measured")
	f.IntVar(&o.clients, "clients", 64, "concurrent clients under load")
	f.IntVar(&o.backlog, "backlog", 20_000, "alerts that the killed node misses, or that a bulk load has")
	f.DurationVar(&o.duration, "duration", 0, "length of one measurement (default 3s for compare; other scenarios have their own)")
	f.BoolVar(&o.multiplex, "multiplex", true, "clients of NATS and etcd share one connection to each node")
	f.StringVar(&o.timing, "timing", "", "alertnode's preset (default wan for distant, slow and sites, else lan)")
	f.StringVar(&o.dataDir, "data", os.TempDir(), "make the temporary data directory in `DIR`, which should be on a real disk")
	f.StringVar(&o.alertnode, "alertnode", "", "run this `BINARY` instead of building the checkout")
	switch err := f.Parse(args); {
	case err != nil:
		return o, err
	case f.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q", f.Arg(0))
	case min(o.rounds, o.clients, o.backlog) < 1 || o.duration < 0:
		return o, errors.New("-rounds, -clients, -backlog and -duration must be positive")
	case !slices.Contains([]string{"", "lan", "wan"}, o.timing):
		return o, fmt.Errorf("-timing %q: want lan or wan", o.timing)
	}
	return o, nil
}

// choiceFlag picks from all by name, and keeps the order of all.
func choiceFlag[T any](f *flag.FlagSet, name, byDefault string, chosen *[]T, all []T, nameOf func(T) string) {
	var names []string
	for _, item := range all {
		names = append(names, nameOf(item))
	}
	known := strings.Join(names, ",")
	f.Func(name, fmt.Sprintf("a `LIST` from %s (default %s)", known, byDefault), func(list string) error {
		wanted := strings.Split(list, ",")
		for _, w := range wanted {
			if !slices.Contains(names, w) {
				return fmt.Errorf("%q is none of %s", w, known)
			}
		}
		*chosen = slices.DeleteFunc(slices.Clone(all), func(item T) bool { return !slices.Contains(wanted, nameOf(item)) })
		return nil
	})
}

func sizesFlag(f *flag.FlagSet, name, usage string, sizes *[]int, least int) {
	f.Func(name, fmt.Sprintf("a `LIST` of %s (default %v)", usage, *sizes), func(list string) error {
		*sizes = nil
		for word := range strings.SplitSeq(list, ",") {
			n, err := strconv.Atoi(word)
			if err != nil || n < least {
				return fmt.Errorf("%q: want a whole number from %d", word, least)
			}
			*sizes = append(*sizes, n)
		}
		slices.Sort(*sizes)
		return nil
	})
}
