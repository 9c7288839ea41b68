package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"iter"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// A bulkLoader takes many alerts from one client, at the first node, without a wait for each.
type bulkLoader interface {
	// pipeline sends them on one connection, and returns once each is acknowledged. It does not keep an alert.
	pipeline(ctx context.Context, c *cluster, alerts iter.Seq[[]byte], count int) error
	// loadFolder does the same for a folder's files.
	loadFolder(ctx context.Context, c *cluster, folder string) error
}

func (c *cluster) nextAlerts(count int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var alert []byte
		for range count {
			if alert = c.lab.live.append(alert[:0], c.sent.next()); !yield(alert) {
				return
			}
		}
	}
}

func pipelineRate(ctx context.Context, c *cluster) ([]figure, error) {
	return bulkRate(ctx, c, func(l bulkLoader) error { return l.pipeline(ctx, c, c.nextAlerts(c.lab.backlog), c.lab.backlog) })
}

func folderRate(ctx context.Context, c *cluster) ([]figure, error) {
	if _, can := c.driver.(bulkLoader); !can {
		return nil, nil
	}
	folder := filepath.Join(c.dir, "folder")
	err := os.Mkdir(folder, 0o700)
	for alert := range c.nextAlerts(c.lab.backlog) {
		err = errors.Join(err, os.WriteFile(filepath.Join(folder, string(identifierIn(alert))+".xml"), alert, 0o600))
	}
	if err != nil {
		return nil, err
	}
	// Or the servers' syncs would wait for the folder's writing.
	if err := exec.CommandContext(ctx, "sync", "--file-system", folder).Run(); err != nil {
		return nil, err
	}
	return bulkRate(ctx, c, func(l bulkLoader) error { return l.loadFolder(ctx, c, folder) })
}

// bulkRate counts the time until every node holds every alert.
func bulkRate(ctx context.Context, c *cluster, load func(bulkLoader) error) (figures []figure, err error) {
	loader, can := c.driver.(bulkLoader)
	if !can {
		return nil, nil
	}
	err = c.audited(ctx, func() (tally, error) {
		before, err := c.cpu()
		began := time.Now()
		if err = errors.Join(err, load(loader)); err != nil {
			return tally{}, err
		}
		_, failure := c.level(ctx)
		took, count := time.Since(began), float64(c.lab.backlog)
		after, err := c.cpu()
		figures = []figure{{"per second", count / took.Seconds()}, {"servers' CPU µs/op", float64((after.servers - before.servers).Microseconds()) / count}}
		return tally{alerts: c.lab.backlog}, errors.Join(failure, err)
	})
	return figures, err
}

func (d alertnodeDriver) pipeline(ctx context.Context, c *cluster, alerts iter.Seq[[]byte], count int) error {
	args := c.nodes[0].args
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", "127.0.0.1:"+args[slices.Index(args, "--port")+1])
	if err != nil {
		return err
	}
	defer conn.Close()
	go func() {
		// A failed write shows as a missing answer.
		out := bufio.NewWriterSize(conn, 64<<10)
		for alert := range alerts {
			_, _ = out.Write(alert)
		}
		_ = out.Flush()
	}()
	answers := bufio.NewScanner(conn)
	for range count {
		if !answers.Scan() || !strings.HasPrefix(answers.Text(), "ok ") {
			return errors.Join(fmt.Errorf("an alert was answered with %q", answers.Text()), answers.Err())
		}
	}
	return nil
}

func (d alertnodeDriver) loadFolder(ctx context.Context, c *cluster, folder string) error {
	command := exec.CommandContext(ctx, c.nodes[0].binary, "inject", "--node", d[0], folder)
	var complaints strings.Builder
	command.Stderr = &complaints
	if err := command.Run(); err != nil {
		return fmt.Errorf("inject: %w: %s", err, &complaints)
	}
	return nil
}

func (d natsDriver) pipeline(ctx context.Context, _ *cluster, alerts iter.Seq[[]byte], _ int) error {
	js, err := d.dial(0)
	if err != nil {
		return err
	}
	defer js.Conn().Close()
	for alert := range alerts {
		// The library's own window of 4,000 holds the sender back. An alert that fails shows in the count.
		if _, err := js.PublishAsync(natsSubject, alert, natsPatience); err != nil {
			return err
		}
	}
	select {
	case <-js.PublishAsyncComplete():
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (d natsDriver) loadFolder(ctx context.Context, c *cluster, folder string) error {
	files, failure := os.ReadDir(folder)
	err := d.pipeline(ctx, c, func(yield func([]byte) bool) {
		for _, file := range files {
			var alert []byte
			if alert, failure = os.ReadFile(filepath.Join(folder, file.Name())); failure != nil || !yield(alert) {
				return
			}
		}
	}, len(files))
	return errors.Join(failure, err)
}
