package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"time"
)

const (
	liveIncidents = 10_000
	openConsoles  = 100
	// pagedGauges each rise once, so that every reading is news.
	pagedGauges = 30

	pagingConfig = `sensors:
  - {name: tide, source: push, event: Coastal flood, levels: [{above: 3, severity: Extreme}]}
notify:
  - {name: duty, webhook: %q, gather: false}
`
)

// incidentRate selects each of liveIncidents incidents once, from all clients.
func incidentRate(ctx context.Context, c *cluster) ([]figure, error) {
	d, ours := c.driver.(alertnodeDriver)
	if !ours {
		return nil, nil
	}
	var ids []string
	for len(ids) < liveIncidents {
		_, err := c.pour(ctx, c.alerts(), 2*(liveIncidents-len(ids))+100)
		if err == nil {
			ids, err = d.incidents(ctx, "state=active")
		}
		if err != nil {
			return nil, err
		}
	}
	k, err := c.hire(ctx, c.lab.clients, c.up())
	if err != nil {
		return nil, err
	}
	defer k.close()
	var turn counter
	o, err := k.together(func(ctx context.Context, w *worker) error { return w.claim(ctx, "incident/"+ids[turn.next()-1]) }, exactly(liveIncidents))
	if err != nil {
		return nil, err
	}
	if ids, err = d.incidents(ctx, "owned=true"); err == nil && len(ids) != liveIncidents {
		err = fmt.Errorf("%d incidents were granted, but %d are owned", liveIncidents, len(ids))
	}
	return append([]figure{{"per second", o.rate()}}, latencyFigures(o.latencies)...), err
}

func (d alertnodeDriver) incidents(ctx context.Context, filter string) (ids []string, err error) {
	type page struct {
		Incidents []struct{ ID string }
		Next      string
	}
	for p := (page{}); ; {
		if p, err = getJSON[page](ctx, d[0], "/v1/incidents?"+filter+"&brief=true&limit=1000&after="+url.QueryEscape(p.Next)); err != nil {
			return nil, err
		}
		for _, in := range p.Incidents {
			ids = append(ids, in.ID)
		}
		if p.Next == "" {
			return ids, nil
		}
	}
}

// paging times a gauge's reading to its page at a webhook, and to the last of the open consoles' streams.
func paging(ctx context.Context, l *lab) error {
	pages := make(chan time.Time, pagedGauges)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		pages <- time.Now()
	}))
	defer receiver.Close()
	shape := threeLocal
	shape.config = filepath.Join(l.dir, "paging.yaml")
	if err := os.WriteFile(shape.config, fmt.Appendf(nil, pagingConfig, receiver.URL), 0o600); err != nil {
		return err
	}
	return l.withCluster(ctx, alertnodeSystem, shape, func(ctx context.Context, c *cluster) error {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		d := c.driver.(alertnodeDriver)
		shown, err := d.openConsoles(ctx)
		// The alerts that proved the cluster ready page too.
		for err == nil && drained(pages) {
			err = pause(ctx, time.Second)
		}
		var toPage, toConsoles []float64
		for gauge := 0; gauge < pagedGauges && err == nil; gauge++ {
			began := time.Now()
			if err = d.sendReading(ctx, gauge); err == nil {
				toPage, toConsoles = append(toPage, await(ctx, pages, 1, began)), append(toConsoles, await(ctx, shown, openConsoles, began))
				err = pause(ctx, 200*time.Millisecond)
			}
		}
		if err == nil {
			printColumns(fmt.Sprintf("From a reading, over %d gauges", pagedGauges), []string{"to the page", fmt.Sprintf("to %d consoles", openConsoles)},
				[][]figure{latencyFigures(toPage), latencyFigures(toConsoles)})
		}
		return err
	})
}

// drained empties a channel, and reports whether it held anything.
func drained(times chan time.Time) (held bool) {
	for ; len(times) > 0; held = true {
		<-times
	}
	return held
}

// await returns the milliseconds to the last of some times, or to the end of ctx.
func await(ctx context.Context, times chan time.Time, count int, began time.Time) (last float64) {
	for range count {
		select {
		case at := <-times:
			last = max(last, milliseconds(at.Sub(began)))
		case <-ctx.Done():
		}
	}
	return last
}

// openConsoles follows the stream that a console does, and gives the time at which each sees a gauge's alert.
func (d alertnodeDriver) openConsoles(ctx context.Context) (chan time.Time, error) {
	shown := make(chan time.Time, openConsoles*pagedGauges)
	for i := range openConsoles {
		stream, err := get(ctx, d[i%len(d)], "/v1/events")
		if err != nil {
			return nil, err
		}
		go func() {
			defer stream.Close()
			for lines := bufio.NewScanner(stream); lines.Scan(); {
				if bytes.Contains(lines.Bytes(), []byte(`"identifier":`)) && bytes.Contains(lines.Bytes(), []byte("Coastal flood")) {
					shown <- time.Now()
				}
			}
		}()
	}
	return shown, pause(ctx, 2*time.Second)
}

func (d alertnodeDriver) sendReading(ctx context.Context, gauge int) error {
	p := poster{life: ctx, address: d[0]}
	defer p.close()
	status, reply, err := p.post(ctx, "/v1/readings", "application/json", fmt.Appendf(nil, `{"rule":"tide","readings":[{"sensor":"quay-%d","value":3.4}]}`, gauge))
	if err == nil && status >= 300 {
		return fmt.Errorf("a reading was answered with %d: %s", status, reply)
	}
	return err
}
