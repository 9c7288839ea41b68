package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"
)

const claimant = "day-desk"

// A counter hands out numbers from 1.
type counter struct{ atomic.Int64 }

func (c *counter) next() int { return int(c.Add(1)) }

// A worker is one client of the benchmark, with one request in flight.
type worker struct {
	client
	buffer []byte
}

type operation func(context.Context, *worker) error

// A workload is an operation, and what each one adds to every node.
type workload struct {
	do   operation
	adds tally
}

func (w workload) times(n int) tally { return tally{w.adds.alerts * n, w.adds.claims * n} }

func (c *cluster) alerts() workload { return workload{c.publishNext, tally{alerts: 1}} }
func (c *cluster) claims() workload { return workload{c.claimNext, tally{claims: 1}} }

func (c *cluster) publishNext(ctx context.Context, w *worker) error {
	w.buffer = c.lab.live.append(w.buffer[:0], c.sent.next())
	return w.publish(ctx, w.buffer)
}

func (c *cluster) claimNext(ctx context.Context, w *worker) error {
	return w.claim(ctx, objectName(c.named.next()))
}

func objectName(n int) string { return "pump/" + strconv.Itoa(n) }

// A crew is a number of workers, spread evenly over some nodes.
type crew struct {
	workers []*worker
	clients []client
	// ctx ends at close, or when an operation fails or hangs.
	ctx    context.Context
	cancel context.CancelCauseFunc
	done   atomic.Int64
}

func (c *cluster) hire(ctx context.Context, size int, nodes []int) (*crew, error) {
	k := new(crew)
	k.ctx, k.cancel = context.WithCancelCause(ctx)
	go k.watchForHang()
	for i := range size {
		if i < len(nodes) || !c.system.multiplexes || !c.lab.multiplex {
			cl, err := c.connect(k.ctx, nodes[i%len(nodes)])
			if err != nil {
				k.close()
				return nil, fmt.Errorf("connecting: %w", err)
			}
			k.clients = append(k.clients, cl)
		}
		k.workers = append(k.workers, &worker{client: k.clients[i%len(k.clients)]})
	}
	return k, nil
}

// watchForHang spares each operation a timer of its own.
func (k *crew) watchForHang() {
	for last := int64(0); pause(k.ctx, patience) == nil; last = k.done.Load() {
		if k.done.Load() == last {
			k.cancel(fmt.Errorf("nothing finished for %v", patience))
		}
	}
}

func (k *crew) close() {
	k.cancel(errors.New("the clients were closed"))
	for _, cl := range k.clients {
		cl.close()
	}
}

// A limit says whether another operation may begin. Concurrent use is safe.
type limit func() bool

func lasting(d time.Duration) limit {
	end := time.Now().Add(d)
	return func() bool { return time.Now().Before(end) }
}

func exactly(n int) limit {
	var begun counter
	return func() bool { return begun.next() <= n }
}

// An outcome has the latency of each operation, in ms.
type outcome struct {
	latencies []float64
	elapsed   time.Duration
}

func (o outcome) count() int    { return len(o.latencies) }
func (o outcome) rate() float64 { return float64(o.count()) / o.elapsed.Seconds() }

// together keeps all workers busy. Any error spoils the whole measurement.
func (k *crew) together(do operation, more limit) (outcome, error) {
	latencies := make([][]float64, len(k.workers))
	var running sync.WaitGroup
	began := time.Now()
	for i, w := range k.workers {
		running.Go(func() {
			for more() && k.timed(do, w, &latencies[i]) {
			}
		})
	}
	running.Wait()
	elapsed := time.Since(began)
	return outcome{slices.Concat(latencies...), elapsed}, context.Cause(k.ctx)
}

// inTurn runs one operation at a time, and equally many for each worker.
func (k *crew) inTurn(do operation, more limit) (o outcome, err error) {
	began := time.Now()
	for again := true; again; again = more() {
		for _, w := range k.workers {
			if !k.timed(do, w, &o.latencies) {
				return o, context.Cause(k.ctx)
			}
		}
	}
	o.elapsed = time.Since(began)
	return o, nil
}

func (k *crew) timed(do operation, w *worker, latencies *[]float64) bool {
	began := time.Now()
	if err := do(k.ctx, w); err != nil {
		k.cancel(err)
		return false
	}
	*latencies = append(*latencies, milliseconds(time.Since(began)))
	k.done.Add(1)
	return true
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1e3 }

// drive runs a workload with a new crew, and checks the counts at every node.
func (c *cluster) drive(ctx context.Context, size int, nodes []int, w workload, run func(*crew) (outcome, error)) (o outcome, err error) {
	err = c.audited(ctx, func() (tally, error) {
		k, err := c.hire(ctx, size, nodes)
		if err != nil {
			return tally{}, err
		}
		defer k.close()
		o, err = run(k)
		return w.times(int(k.done.Load())), err
	})
	return o, err
}

// pour runs n operations with all clients.
func (c *cluster) pour(ctx context.Context, w workload, n int) (outcome, error) {
	return c.drive(ctx, c.lab.clients, c.up(), w, func(k *crew) (outcome, error) { return k.together(w.do, exactly(n)) })
}

// oneByOne runs a workload for a time, at each of the nodes in turn.
func (c *cluster) oneByOne(ctx context.Context, w workload, nodes []int, d time.Duration) (outcome, error) {
	return c.drive(ctx, len(nodes), nodes, w, func(k *crew) (outcome, error) { return k.inTurn(w.do, lasting(d)) })
}
