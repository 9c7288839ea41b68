package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

const (
	idleTime = 2 * time.Second
	// After a kill, each of failoverClients tries once in attemptTime, evenly staggered.
	failoverClients = 20
	attemptTime     = 500 * time.Millisecond
)

// A figure is one number that a measurement gives. A row's first is its headline.
type figure struct {
	label string
	value float64
}

func idleMemory(ctx context.Context, c *cluster) ([]figure, error) {
	if err := pause(ctx, idleTime); err != nil {
		return nil, err
	}
	resident, err := c.memory("VmRSS")
	return []figure{{"MiB", resident}}, err
}

func latencyFigures(latencies []float64) []figure {
	return []figure{{"p50 ms", median(latencies)}, {"p99 ms", quantile(latencies, 0.99)}}
}

// throughput measures a workload from all clients, after a short warm-up.
func throughput(ctx context.Context, c *cluster, w workload) (figures []figure, err error) {
	_, err = c.drive(ctx, c.lab.clients, c.up(), w, func(k *crew) (o outcome, err error) {
		if _, err = c.burst(k, w, c.lab.duration/8); err == nil {
			figures, err = c.burst(k, w, c.lab.duration)
		}
		return o, err
	})
	return figures, err
}

// burst keeps a crew busy for a time.
func (c *cluster) burst(k *crew, w workload, d time.Duration) ([]figure, error) {
	before, err := c.cpu()
	if err != nil {
		return nil, err
	}
	o, err := k.together(w.do, lasting(d))
	if err != nil {
		return nil, err
	}
	// The CPU time of a replica that lags behind the majority counts too.
	if _, err := c.level(k.ctx); err != nil {
		return nil, err
	}
	after, err := c.cpu()
	each := func(d time.Duration) float64 { return float64(d.Microseconds()) / float64(o.count()) }
	return append([]figure{
		{"per second", o.rate()},
		{"servers' CPU µs/op", each(after.servers - before.servers)},
		{"generator's CPU µs/op", each(after.generator - before.generator)},
	}, latencyFigures(o.latencies)...), err
}

func alertRate(ctx context.Context, c *cluster) ([]figure, error) {
	return throughput(ctx, c, c.alerts())
}

func selectRate(ctx context.Context, c *cluster) ([]figure, error) {
	figures, err := throughput(ctx, c, c.claims())
	if err != nil {
		return nil, err
	}
	return figures, checkExclusion(ctx, c)
}

// checkExclusion shows that what was measured as a claim does keep others out.
func checkExclusion(ctx context.Context, c *cluster) error {
	k, err := c.hire(ctx, 2, c.up())
	if err != nil {
		return err
	}
	defer k.close()
	name := objectName(c.named.next())
	if err := k.workers[0].claim(k.ctx, name); err != nil {
		return err
	}
	if err := k.workers[1].claim(k.ctx, name); !errors.Is(err, errTaken) {
		return errors.Join(fmt.Errorf("a second claim of %s was not refused", name), err)
	}
	return nil
}

func selectLatency(ctx context.Context, c *cluster) ([]figure, error) {
	o, err := c.oneByOne(ctx, c.claims(), c.up(), c.lab.duration/3)
	return latencyFigures(o.latencies), err
}

func visibleLatency(ctx context.Context, c *cluster) ([]figure, error) {
	latencies, err := visibility(ctx, c, c.up(), c.lab.duration/2)
	return latencyFigures(latencies), err
}

// visibleAfterLoad lasts long enough to meet the work that a store puts off until a burst is over.
func visibleAfterLoad(ctx context.Context, c *cluster) ([]figure, error) {
	latencies, err := visibility(ctx, c, c.up(), 4*time.Second)
	if err != nil {
		return nil, err
	}
	return append(latencyFigures(latencies), figure{"p99.9 ms", quantile(latencies, 0.999)}, figure{"worst ms", slices.Max(latencies)}), nil
}

// visibility times alerts from each origin to a watcher at each other node.
// Every pair gets as many as the first, so that quick pairs do not weigh more.
func visibility(ctx context.Context, c *cluster, origins []int, d time.Duration) (all []float64, err error) {
	more := lasting(d / time.Duration(c.size))
	for _, watched := range c.up() {
		others := slices.DeleteFunc(slices.Clone(origins), func(node int) bool { return node == watched })
		if len(others) == 0 {
			continue
		}
		latencies, err := visibilityAt(ctx, c, watched, others, more)
		if err != nil {
			return nil, err
		}
		all = append(all, latencies...)
		more = exactly(len(latencies)/len(others) - 1)
	}
	return all, nil
}

type sighting struct {
	identifier []byte
	at         time.Time
}

func visibilityAt(ctx context.Context, c *cluster, watched int, origins []int, more limit) (latencies []float64, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	watcher, err := c.connect(ctx, watched)
	if err != nil {
		return nil, err
	}
	defer watcher.close()
	sightings := make(chan sighting, 64)
	err = watcher.watch(ctx, func(text []byte) {
		select {
		case sightings <- sighting{bytes.Clone(identifierIn(text)), time.Now()}:
		case <-ctx.Done():
		}
	})
	if err != nil {
		return nil, err
	}
	sendAndSee := func(ctx context.Context, w *worker) error {
		began := time.Now()
		if err := c.publishNext(ctx, w); err != nil {
			return err
		}
		for {
			select {
			case s := <-sightings:
				if bytes.Equal(s.identifier, identifierIn(w.buffer)) {
					latencies = append(latencies, milliseconds(s.at.Sub(began)))
					return nil
				}
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
	}
	_, err = c.drive(ctx, len(origins), origins, c.alerts(), func(k *crew) (outcome, error) { return k.inTurn(sendAndSee, more) })
	return latencies, err
}

// failover kills the leader, and leaves it dead. Attempts overlap, so that the
// figure does not depend on how long a client waits for a request that was lost.
func failover(ctx context.Context, c *cluster) ([]figure, error) {
	victim, err := c.leader(ctx)
	if err != nil {
		return nil, err
	}
	k, err := c.hire(ctx, failoverClients, slices.Delete(c.up(), victim, victim+1))
	if err != nil {
		return nil, err
	}
	defer k.close()
	granted := make(chan time.Time, failoverClients)
	var trying sync.WaitGroup
	killed := time.Now()
	c.nodes[victim].kill()
	for i, w := range k.workers {
		trying.Go(func() {
			for next := time.Now().Add(attemptTime * time.Duration(i) / failoverClients); pause(k.ctx, time.Until(next)) == nil; {
				next = next.Add(attemptTime)
				attempt, cancel := context.WithDeadline(k.ctx, next)
				err := c.claimNext(attempt, w)
				cancel()
				if err == nil {
					granted <- time.Now()
					k.cancel(nil)
					return
				}
			}
		})
	}
	trying.Wait()
	if len(granted) == 0 {
		return nil, context.Cause(k.ctx)
	}
	return []figure{{"seconds", (<-granted).Sub(killed).Seconds()}}, nil
}

func catchUp(ctx context.Context, c *cluster) ([]figure, error) {
	if len(c.up()) == c.size {
		if _, err := failover(ctx, c); err != nil {
			return nil, err
		}
	}
	if err := c.awaitService(ctx); err != nil {
		return nil, err
	}
	if _, err := c.pour(ctx, c.alerts(), c.lab.backlog); err != nil {
		return nil, err
	}
	took, err := c.revive(ctx, slices.IndexFunc(c.nodes, func(p *process) bool { return !p.running() }))
	return []figure{{"seconds", took.Seconds()}}, err
}

// revive starts a dead node, and returns how long it took to hold every alert.
func (c *cluster) revive(ctx context.Context, node int) (time.Duration, error) {
	goal, err := c.level(ctx)
	if err != nil {
		return 0, err
	}
	began := time.Now()
	if err := c.nodes[node].start(); err != nil {
		return 0, err
	}
	err = eventually(ctx, "the node to catch up", func(ctx context.Context) error {
		position, err := c.position(ctx, node)
		if err == nil && position < goal {
			return fmt.Errorf("it is at %d of %d", position, goal)
		}
		return err
	})
	took := time.Since(began)
	if err == nil {
		_, err = agreed(ctx, c, c.count)
	}
	return took, err
}
