package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"alertnet/internal/linkproxy"
)

// traffic is what the sites of alertnode have done over some time.
type traffic struct {
	// links has the bytes of each proxy, in both directions together.
	links []float64
	// messages leaves out the transport's own keep-alives.
	messages float64
	// viewChanges is the most that any site saw.
	viewChanges float64
	elapsed     time.Duration
}

func (t traffic) bytes() (total float64) {
	for _, b := range t.links {
		total += b
	}
	return total
}

func (t traffic) busiestLinkBitRate() float64 { return 8 * slices.Max(t.links) / t.elapsed.Seconds() }

// sites is for clusters of alertnode alone.
func (c *cluster) sites() alertnodeDriver { return c.driver.(alertnodeDriver) }

// metered returns the traffic during work.
func (c *cluster) metered(ctx context.Context, work func() error) (t traffic, err error) {
	t.links = make([]float64, len(c.proxies))
	views := make([]float64, c.size)
	read := func(sign float64) error {
		for i, p := range c.proxies {
			t.links[i] += sign * float64(p.Bytes(linkproxy.Both))
		}
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		for i, address := range c.sites() {
			values, err := scrape(ctx, address, "alertnode_peer_sent_messages_total", "alertnode_view_changes_total")
			if err != nil {
				return err
			}
			t.messages += sign * values[0]
			views[i] += sign * values[1]
		}
		return nil
	}
	began := time.Now()
	if err := read(-1); err != nil {
		return t, err
	}
	if err := work(); err != nil {
		return t, err
	}
	t.elapsed = time.Since(began)
	err = read(1)
	t.viewChanges = slices.Max(views)
	return t, err
}

func scrape(ctx context.Context, address string, names ...string) ([]float64, error) {
	text, err := getAll(ctx, address, "/metrics")
	if err != nil {
		return nil, err
	}
	values := make([]float64, len(names))
	for i, name := range names {
		_, rest, _ := strings.Cut(string(text), "\n"+name+" ")
		value, _, _ := strings.Cut(rest, "\n")
		if values[i], err = strconv.ParseFloat(value, 64); err != nil {
			return nil, fmt.Errorf("the metric %s: %w", name, err)
		}
	}
	return values, nil
}

// afterglow is long enough for the statuses that follow an event: one heartbeat of the wan preset, and a little.
const afterglow = 3500 * time.Millisecond

func (c *cluster) idleTraffic(ctx context.Context) (traffic, error) {
	if err := pause(ctx, afterglow); err != nil {
		return traffic{}, err
	}
	return c.metered(ctx, func() error { return pause(ctx, c.lab.duration) })
}

// costOf returns the bytes and messages of each operation in the whole network, beyond idle traffic.
func (c *cluster) costOf(ctx context.Context, idle traffic, work func() (outcome, error)) (bytes, messages, viewChanges float64, err error) {
	var o outcome
	t, err := c.metered(ctx, func() (err error) {
		if o, err = work(); err != nil {
			return err
		}
		return pause(ctx, afterglow)
	})
	share, n := t.elapsed.Seconds()/idle.elapsed.Seconds(), float64(o.count())
	return (t.bytes() - share*idle.bytes()) / n, (t.messages - share*idle.messages) / n, t.viewChanges, err
}
