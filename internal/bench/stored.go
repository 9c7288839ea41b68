package main

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"strconv"
	"time"
)

const (
	// historySpan is within the default retention.
	historySpan = 360 * 24 * time.Hour
	fillStep    = 50_000
	pageRepeats = 5
	// storedBurst is how many live alerts one measurement of ingest takes, at most.
	storedBurst = 15_000
)

// storedFigures describe a network at one size.
type storedFigures struct {
	ingest, resident, peak, restart, residentAfter, slowestPage float64
	pages                                                       []figure
}

// withHistory fills sites with a year's ended alerts, and measures at each size.
func (l *lab) withHistory(ctx context.Context, shape layout, measure func(context.Context, *cluster) error) error {
	largest := l.stored[len(l.stored)-1]
	history := newSeries(2, time.Now().Add(-historySpan-48*time.Hour), historySpan/time.Duration(largest))

	return l.withCluster(ctx, alertnodeSystem, shape, func(ctx context.Context, c *cluster) error {
		for _, size := range l.stored {
			held, err := c.level(ctx)
			for err == nil && held < size {
				count, began := min(fillStep, size-held), time.Now()
				if err = c.driver.(alertnodeDriver).pipeline(ctx, c, history.alerts(held, count), count); err == nil {
					held += count
					progress("%d stored, at %s a second", held, number(float64(count)/time.Since(began).Seconds()))
				}
			}
			if err == nil {
				_, err = c.level(ctx)
			}
			if err == nil {
				err = measure(ctx, c)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// stored adds live alerts at each size.
func stored(ctx context.Context, l *lab) error {
	if err := starts(ctx, l); err != nil {
		return err
	}
	var all []storedFigures
	err := l.withHistory(ctx, threeLocal, func(ctx context.Context, c *cluster) error {
		f, err := measureStored(ctx, c)
		if err == nil {
			all = append(all, f)
		}
		return err
	})
	var columns [][]figure
	for _, f := range all {
		columns = append(columns, append([]figure{
			{"Alerts per second", f.ingest}, {"Resident after load, MiB", f.resident}, {"Peak resident, MiB", f.peak},
			{"Restart after kill -9, seconds", f.restart}, {"Resident after restart, MiB", f.residentAfter},
		}, f.pages...))
	}
	printColumns("Stored alerts, three sites", numerals(l.stored), columns)
	if err == nil {
		first, last := all[0], all[len(all)-1]
		printTarget(fmt.Sprintf("ingest within 20%% (ratio %.2f)", last.ingest/first.ingest), last.ingest >= 0.8*first.ingest)
		printTarget("restart under 5 s", last.restart < 5)
		printTarget("resident under 256 MiB", max(last.resident, last.residentAfter) < 256)
		printTarget("every filtered page under 50 ms", last.slowestPage < 50)
	}
	return err
}

func measureStored(ctx context.Context, c *cluster) (f storedFigures, err error) {
	// A fixed number, so that a faster product is not measured with more live alerts.
	var rates []float64
	for range c.lab.rounds {
		o, err := c.pour(ctx, c.alerts(), min(storedBurst, c.lab.stored[0]))
		if err != nil {
			return f, err
		}
		rates = append(rates, o.rate())
	}
	f.ingest = median(rates)
	if err := f.timePages(ctx, c); err != nil {
		return f, err
	}
	if f.resident, err = c.memory("VmRSS"); err != nil {
		return f, err
	}
	if f.peak, err = c.memory("VmHWM"); err != nil {
		return f, err
	}
	c.nodes[0].kill()
	took, err := c.revive(ctx, 0)
	if err != nil {
		return f, err
	}
	f.restart = took.Seconds()
	if err := eventually(ctx, "the site to rejoin", c.prepare); err != nil {
		return f, err
	}
	f.residentAfter, err = c.nodes[0].memory("VmRSS")
	return f, err
}

// timePages also reports how full each page was, since a short one comes cheaply.
func (f *storedFigures) timePages(ctx context.Context, c *cluster) error {
	r := c.lab.live.regions[0]
	point := appendDegrees(append(appendDegrees(nil, r.lat+regionSpan/2), ','), r.lon+regionSpan/2)
	for _, query := range []string{
		"alerts?hazard=flood&severity=Severe&order=newest",
		"alerts?state=active&hazard=landslide",
		"alerts?from=24h&severity=Extreme",
		"alerts?point=" + string(point),
		"alerts?text=" + r.name + "+tornado",
		"incidents?state=active&order=worst&brief=true",
		"incidents?hazard=fire&severity=Extreme&order=newest",
		"incidents?from=4320h&to=4296h",
		"incidents?state=ended&text=tornado",
	} {
		var times []float64
		var page struct{ Alerts, Incidents []json.RawMessage }
		for range pageRepeats {
			once, cancel := context.WithTimeout(ctx, patience)
			began := time.Now()
			text, err := getAll(once, c.sites()[0], "/v1/"+query)
			times = append(times, milliseconds(time.Since(began)))
			cancel()
			if err != nil {
				return err
			}
			if err := json.Unmarshal(text, &page); err != nil {
				return err
			}
		}
		f.slowestPage = max(f.slowestPage, median(times))
		f.pages = append(f.pages, figure{query + ", ms", median(times)}, figure{"    items", float64(len(page.Alerts) + len(page.Incidents))})
	}
	return nil
}

func numerals(numbers []int) (words []string) {
	for _, n := range numbers {
		words = append(words, strconv.Itoa(n))
	}
	return words
}

// alerts yields count of them, after the first so many. It reuses their bytes.
func (s *series) alerts(after, count int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var alert []byte
		for n := after + 1; n <= after+count; n++ {
			if alert = s.append(alert[:0], n); !yield(alert) {
				return
			}
		}
	}
}
