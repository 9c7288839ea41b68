package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"time"
)

var alertnodeProgram = program{"alertnode", ".", "./cmd/alertnode"}

// busyPause is the wait before repeating a request that was refused as overload.
const busyPause = 5 * time.Millisecond

// alertnodeDriver has each site's HTTP address.
type alertnodeDriver []string

func planAlertnode(c *cluster) (driver, error) {
	addresses, err := c.lab.addresses(2 * c.size)
	if err != nil {
		return nil, err
	}
	peers, api := addresses[:c.size], addresses[c.size:]
	for i, p := range c.nodes {
		_, port, _ := net.SplitHostPort(peers[i])
		p.args = []string{"run", "--id", nodeName(i), "--port", port, "--http", api[i], "--data", c.path(i), "--timing", cmp.Or(c.lab.timing, c.timing)}
		if i == 0 && c.config != "" {
			p.args = append(p.args, "--config", c.config)
		}
		for j := range c.nodes {
			peer := nodeName(j)
			// With proxies only one end dials, so that each proxy is one whole link.
			if j > i || j < i && c.line == nil {
				address, err := c.route(peers[j])
				if err != nil {
					return nil, err
				}
				peer += "=" + address
			}
			p.args = append(p.args, "--peer", peer)
		}
	}
	return alertnodeDriver(api), nil
}

type siteStatus struct {
	Alerts  int
	Primary bool
	View    int
	Active  []string
	Sites   []struct{ Linked bool }
	Disk    struct{ Used float64 }
}

func (d alertnodeDriver) status(ctx context.Context, node int) (siteStatus, error) {
	return getJSON[siteStatus](ctx, d[node], "/v1/status")
}

func (d alertnodeDriver) prepare(ctx context.Context) error {
	for node := range d {
		s, err := d.status(ctx, node)
		if err != nil {
			return err
		}
		links := 0
		for _, site := range s.Sites {
			if site.Linked {
				links++
			}
		}
		if !s.Primary || len(s.Active) != len(d) || links < len(d)-1 {
			return fmt.Errorf("site %d has %+v", node+1, s)
		}
	}
	return nil
}

func (d alertnodeDriver) leader(context.Context) (int, error) { return 0, nil }

func (d alertnodeDriver) position(ctx context.Context, node int) (int, error) {
	s, err := d.status(ctx, node)
	return s.Alerts, err
}

func (d alertnodeDriver) count(ctx context.Context, node int) (tally, error) {
	alerts, err := d.position(ctx, node)
	if err != nil {
		return tally{}, err
	}
	list, err := getAll(ctx, d[node], "/v1/selections")
	return tally{alerts, bytes.Count(list, []byte(`"object":`))}, err
}

func (d alertnodeDriver) close() { web.CloseIdleConnections() }

func (d alertnodeDriver) connect(life context.Context, node int) (client, error) {
	c := &alertnodeClient{poster: poster{life: life, address: d[node]}}
	return c, c.dial(life)
}

type alertnodeClient struct {
	poster
	body []byte
}

// send repeats a request while the site is overloaded, and the time counts.
func (c *alertnodeClient) send(ctx context.Context, path, contentType string, body []byte) (int, []byte, error) {
	for {
		status, reply, err := c.post(ctx, path, contentType, body)
		if err != nil || status != http.StatusTooManyRequests {
			return status, reply, err
		}
		if err := pause(ctx, busyPause); err != nil {
			return 0, nil, err
		}
	}
}

func (c *alertnodeClient) publish(ctx context.Context, alert []byte) error {
	status, reply, err := c.send(ctx, "/v1/alerts?wait=majority&timeout=30s", "application/cap+xml", alert)
	if err == nil && status != http.StatusCreated {
		return fmt.Errorf("an alert was answered with %d: %s", status, reply)
	}
	return err
}

func (c *alertnodeClient) claim(ctx context.Context, name string) error {
	c.body = appendAll(c.body[:0], `{"objects":["`, name, `"],"by":"`, claimant, `","timeout":"30s"}`)
	status, reply, err := c.send(ctx, "/v1/select", "application/json", c.body)
	switch {
	case err != nil:
		return err
	case status == http.StatusConflict:
		return errTaken
	case status != http.StatusOK || !bytes.Contains(reply, []byte(`"granted"`)):
		return fmt.Errorf("a select was answered with %d: %s", status, reply)
	}
	return nil
}

func (c *alertnodeClient) watch(ctx context.Context, seen func([]byte)) error {
	stream, err := get(ctx, c.address, "/v1/events")
	if err != nil {
		return err
	}
	go func() {
		defer stream.Close()
		for lines := bufio.NewScanner(stream); lines.Scan(); {
			if _, identifier, ok := bytes.Cut(lines.Bytes(), []byte(`"identifier":`)); ok {
				seen(identifier)
			}
		}
	}()
	return nil
}
