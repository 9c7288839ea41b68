package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"alertnet/internal/linkproxy"
)

const (
	oneWay = 50 * time.Millisecond
	// leeway is what "about" allows over the time on the line.
	leeway = 1.25

	slowBitRate = 64_000
	slowAlerts  = 60

	// These many operations are sent one at a time, and by all clients at once.
	loneOperations, crowdedOperations = 100, 1000
)

// distant delays every link. etcd is asked at its followers: only one site can have the leader.
func distant(ctx context.Context, l *lab) error {
	shape := layout{size: 3, timing: "wan", line: func(p *linkproxy.Proxy) { p.SetLatency(linkproxy.Both, oneWay) }}
	var heads []string
	var columns [][]figure
	for _, s := range l.systems {
		if s.name != alertnodeSystem.name && s.name != etcdSystem.name {
			continue
		}
		err := l.withCluster(ctx, s, shape, func(ctx context.Context, c *cluster) error {
			figures, err := distantLatencies(ctx, c)
			heads, columns = append(heads, s.name), append(columns, figures)
			return err
		})
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	if len(heads) == 0 {
		return fmt.Errorf("-systems must have %s or %s", alertnodeSystem.name, etcdSystem.name)
	}
	printColumns(fmt.Sprintf("%v each way; etcd from its followers", oneWay), heads, columns)
	if heads[0] == alertnodeSystem.name {
		printTarget(fmt.Sprintf("a select within %g round trips", leeway), columns[0][0].value <= leeway*milliseconds(2*oneWay))
		printTarget(fmt.Sprintf("an alert visible within %g of half a round trip", leeway), columns[0][1].value <= leeway*milliseconds(oneWay))
	}
	return nil
}

func distantLatencies(ctx context.Context, c *cluster) ([]figure, error) {
	origins := c.up()
	if c.system.name == etcdSystem.name {
		leader, err := c.leader(ctx)
		if err != nil {
			return nil, err
		}
		origins = slices.Delete(origins, leader, leader+1)
	}
	selects, err := c.oneByOne(ctx, c.claims(), origins, c.lab.duration)
	if err != nil {
		return nil, err
	}
	visible, err := visibility(ctx, c, origins, c.lab.duration)
	if err != nil {
		return nil, err
	}
	held, err := c.oneByOne(ctx, c.alerts(), origins, c.lab.duration/2)
	return []figure{
		{"One select, p50 ms", median(selects.latencies)},
		{"Visible at another site, p50 ms", median(visible)},
		{"Alert held by a majority, p50 ms", median(held.latencies)},
		{"Slowest select, ms", quantile(selects.latencies, 1)},
	}, err
}

// slow throttles every link, and sends a burst of alerts from one site.
func slow(ctx context.Context, l *lab) error {
	shape := layout{size: 3, timing: "wan", line: func(p *linkproxy.Proxy) { p.SetBandwidth(linkproxy.Both, slowBitRate) }}
	return l.withCluster(ctx, alertnodeSystem, shape, func(ctx context.Context, c *cluster) error {
		idle, err := c.idleTraffic(ctx)
		if err != nil {
			return err
		}
		var visible []float64
		var took time.Duration
		lone, err := c.metered(ctx, func() (err error) {
			visible, err = visibility(ctx, c, c.up(), l.duration/5)
			return err
		})
		if err != nil {
			return err
		}
		bytes, _, changes, err := c.costOf(ctx, idle, func() (outcome, error) {
			began := time.Now()
			defer func() { took = time.Since(began) }()
			return c.drive(ctx, slowAlerts, c.up()[:1], c.alerts(), func(k *crew) (outcome, error) { return k.together(c.publishNext, exactly(slowAlerts)) })
		})
		if err != nil {
			return err
		}
		changes += idle.viewChanges + lone.viewChanges
		printColumns("Links of 64 kbit/s, preset "+cmp.Or(l.timing, shape.timing), []string{"alertnode"}, [][]figure{{
			{"Idle bit/s on the busiest link, both ways together", idle.busiestLinkBitRate()},
			{"One alert visible at another site, p50 ms", median(visible)},
			{fmt.Sprintf("A burst of %d held by all, seconds", slowAlerts), took.Seconds()},
			{fmt.Sprintf("Bytes for each alert of %d, for each receiver", alertBytes), bytes / float64(c.size-1)},
			{"View changes", changes},
		}})
		printTarget("all alerts arrive, with no eviction", changes == 0)
		printTarget("idle traffic under 1 kbit/s a link", idle.busiestLinkBitRate() < 1000)
		return nil
	})
}

// sites counts the traffic in full meshes of several sizes.
func sites(ctx context.Context, l *lab) (err error) {
	const preset = "wan"
	var columns [][]figure
	for _, size := range l.sites {
		progress("%d sites", size)
		err = l.withCluster(ctx, alertnodeSystem, layout{size: size, timing: preset, line: func(*linkproxy.Proxy) {}}, func(ctx context.Context, c *cluster) error {
			figures, err := meshCosts(ctx, c)
			if err == nil {
				columns = append(columns, figures)
			}
			return err
		})
		if err != nil {
			break
		}
	}
	printColumns("Traffic by number of sites, preset "+cmp.Or(l.timing, preset)+"; operations are net of idle traffic", numerals(l.sites), columns)
	return err
}

func meshCosts(ctx context.Context, c *cluster) ([]figure, error) {
	progress("  Idle")
	idle, err := c.idleTraffic(ctx)
	if err != nil {
		return nil, err
	}
	figures := []figure{
		{"Idle bit/s on the busiest link, both ways together", idle.busiestLinkBitRate()},
		{"Idle bit/s in the network", 8 * idle.bytes() / idle.elapsed.Seconds()},
		{"Idle messages/s in the network", idle.messages / idle.elapsed.Seconds()},
	}
	viewChanges := idle.viewChanges
	for _, kind := range []struct {
		name    string
		load    workload
		crowded bool
	}{
		{"A lone alert", c.alerts(), false}, {"A lone select", c.claims(), false},
		{"An alert under load", c.alerts(), true}, {"A select under load", c.claims(), true},
	} {
		progress("  %s", kind.name)
		bytes, messages, changes, err := c.costOf(ctx, idle, func() (outcome, error) {
			if kind.crowded {
				return c.pour(ctx, kind.load, crowdedOperations)
			}
			return c.drive(ctx, c.size, c.up(), kind.load, func(k *crew) (outcome, error) {
				return k.inTurn(kind.load.do, exactly(loneOperations/c.size))
			})
		})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", kind.name, err)
		}
		viewChanges += changes
		figures = append(figures, figure{kind.name + ", bytes in the network", bytes},
			figure{"    bytes for each other site", bytes / float64(c.size-1)}, figure{"    messages in the network", messages})
	}
	return append(figures, figure{"View changes", viewChanges}), nil
}
