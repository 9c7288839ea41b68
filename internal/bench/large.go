package main

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	largeAlertBytes = 2_000_000
	largeSenders    = 2
	// selectInterval is how often a new select begins during the stream.
	selectInterval = 10 * time.Millisecond
	selectClients  = 60
)

// large times selects at all sites, first alone and then while one site takes large alerts as fast as it can.
func large(ctx context.Context, l *lab) error {
	picture := newPicture(largeAlertBytes - alertBytes)
	return l.withCluster(ctx, alertnodeSystem, threeLocal, func(ctx context.Context, c *cluster) error {
		sendLarge := func(ctx context.Context, w *worker) error {
			w.buffer = l.live.appendLarge(w.buffer[:0], c.sent.next(), picture)
			return w.publish(ctx, w.buffer)
		}
		var columns [][]figure
		var changes float64
		for _, senders := range []int{0, largeSenders} {
			var selects, alerts outcome
			used, err := c.metered(ctx, func() error {
				return c.audited(ctx, func() (_ tally, err error) {
					selects, alerts, err = selectsBeside(ctx, c, senders, sendLarge)
					return tally{alerts.count(), selects.count()}, err
				})
			})
			if err != nil {
				return err
			}
			changes += used.viewChanges
			columns = append(columns, append(latencyFigures(selects.latencies),
				figure{"slowest ms", quantile(selects.latencies, 1)},
				figure{"2 MB alerts per second", float64(alerts.count()) / l.duration.Seconds()},
				figure{"view changes", used.viewChanges}))
		}
		printColumns("Selects during a stream of 2 MB alerts", []string{"alone", "with the stream"}, columns)
		printTarget("no eviction", changes == 0)
		return nil
	})
}

// selectsBeside begins selects by the clock, so that a stall shows in every one that it would have met.
func selectsBeside(ctx context.Context, c *cluster, senders int, send operation) (selects, alerts outcome, err error) {
	selecting, err := c.hire(ctx, selectClients, c.up())
	if err != nil {
		return selects, alerts, err
	}
	defer selecting.close()
	sending, err := c.hire(ctx, senders, c.up()[:1])
	if err != nil {
		return selects, alerts, err
	}
	defer sending.close()

	var stream sync.WaitGroup
	var streamErr error
	stream.Go(func() { alerts, streamErr = sending.together(send, lasting(c.lab.duration)) })
	latencies := make([]float64, max(1, c.lab.duration/selectInterval))
	var slots counter
	began := time.Now()
	selects, err = selecting.together(func(ctx context.Context, w *worker) error {
		slot := slots.next() - 1
		due := began.Add(time.Duration(slot) * selectInterval)
		if early := time.Until(due); early > 0 {
			if err := pause(ctx, early); err != nil {
				return err
			}
			// Our own late waking is not the site's doing.
			due = time.Now()
		}
		err := c.claimNext(ctx, w)
		latencies[slot] = milliseconds(time.Since(due))
		return err
	}, exactly(len(latencies)))
	selects.latencies = latencies
	stream.Wait()
	return selects, alerts, errors.Join(err, streamErr)
}
