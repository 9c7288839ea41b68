package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

var natsProgram = program{"nats-server", "internal/bench", "github.com/nats-io/nats-server/v2"}

const (
	natsStream  = "ALERTS"
	natsSubject = "alerts"
	natsBucket  = "claims"
	// natsBucketStream is the stream behind the bucket.
	natsBucketStream = "KV_" + natsBucket

	natsConfig = `server_name: n%s
listen: %q
http: %q
jetstream {
  store_dir: %q
  %s
}
cluster {
  name: bench
  listen: %q
  routes: ["nats://%s"]
}
`
)

var natsPatience = jetstream.WithStallWait(time.Minute)

type natsDriver struct{ clients, monitors []string }

func planNATS(syncSetting string) func(*cluster) (driver, error) {
	return func(c *cluster) (driver, error) {
		addresses, err := c.lab.addresses(3 * c.size)
		if err != nil {
			return nil, err
		}
		d, routes := natsDriver{addresses[:c.size], addresses[c.size : 2*c.size]}, addresses[2*c.size:]
		for i, p := range c.nodes {
			config := fmt.Sprintf(natsConfig, nodeName(i), d.clients[i], d.monitors[i], c.path(i), syncSetting, routes[i], strings.Join(routes, `", "nats://`))
			file := c.path(i) + ".conf"
			if err := os.WriteFile(file, []byte(config), 0o600); err != nil {
				return nil, err
			}
			p.args = []string{"-c", file}
		}
		return d, nil
	}
}

func (d natsDriver) dial(node int) (jetstream.JetStream, error) {
	// A client stays with its node, as those of the other systems do.
	conn, err := nats.Connect("nats://"+d.clients[node], nats.NoReconnect())
	if err != nil {
		return nil, err
	}
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(30*time.Second))
	if err != nil {
		conn.Close()
	}
	return js, err
}

func (d natsDriver) prepare(ctx context.Context) error {
	// A request made before there is a leader would only time out.
	if report, err := d.report(ctx, 0); err != nil || report.Meta.Leader == "" {
		return errors.Join(err, errors.New("JetStream has no leader"))
	}
	js, err := d.dial(0)
	if err != nil {
		return err
	}
	defer js.Conn().Close()
	replicas := len(d.clients)
	_, err = js.CreateStream(ctx, jetstream.StreamConfig{Name: natsStream, Subjects: []string{natsSubject}, Storage: jetstream.FileStorage, Replicas: replicas})
	if err == nil {
		_, err = js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: natsBucket, Storage: jetstream.FileStorage, Replicas: replicas})
	}
	return err
}

// A natsReport is one server's own account of its streams.
type natsReport struct {
	Meta     struct{ Leader string } `json:"meta_cluster"`
	Accounts []struct {
		Streams []natsReplica `json:"stream_detail"`
	} `json:"account_details"`
}

type natsReplica struct {
	Name    string
	State   struct{ Messages int }
	Cluster struct{ Leader string }
}

func (d natsDriver) report(ctx context.Context, node int) (natsReport, error) {
	return getJSON[natsReport](ctx, d.monitors[node], "/jsz?streams=true")
}

func (d natsDriver) replica(ctx context.Context, node int, stream string) (natsReplica, error) {
	report, err := d.report(ctx, node)
	if err != nil {
		return natsReplica{}, err
	}
	for _, account := range report.Accounts {
		if i := slices.IndexFunc(account.Streams, func(r natsReplica) bool { return r.Name == stream }); i >= 0 {
			return account.Streams[i], nil
		}
	}
	return natsReplica{}, fmt.Errorf("node %d has no stream %s", node+1, stream)
}

func (d natsDriver) leader(ctx context.Context) (int, error) {
	r, err := d.replica(ctx, 0, natsBucketStream)
	if err != nil {
		return 0, err
	}
	number, err := strconv.Atoi(strings.TrimPrefix(r.Cluster.Leader, "n"))
	return number - 1, err
}

func (d natsDriver) position(ctx context.Context, node int) (int, error) {
	r, err := d.replica(ctx, node, natsStream)
	return r.State.Messages, err
}

func (d natsDriver) count(ctx context.Context, node int) (tally, error) {
	alerts, err := d.position(ctx, node)
	if err != nil {
		return tally{}, err
	}
	r, err := d.replica(ctx, node, natsBucketStream)
	return tally{alerts, r.State.Messages}, err
}

func (d natsDriver) close() { web.CloseIdleConnections() }

func (d natsDriver) connect(life context.Context, node int) (client, error) {
	js, err := d.dial(node)
	if err != nil {
		return nil, err
	}
	bucket, err := js.KeyValue(life, natsBucket)
	if err != nil {
		js.Conn().Close()
		return nil, err
	}
	return natsClient{js, bucket}, nil
}

type natsClient struct {
	js     jetstream.JetStream
	bucket jetstream.KeyValue
}

// publish sets no message ID, which spares NATS the check for duplicates that alertnode makes.
func (c natsClient) publish(ctx context.Context, alert []byte) error {
	_, err := c.js.Publish(ctx, natsSubject, alert)
	return err
}

func (c natsClient) claim(ctx context.Context, name string) error {
	_, err := c.bucket.Create(ctx, name, []byte(claimant))
	if errors.Is(err, jetstream.ErrKeyExists) {
		return errTaken
	}
	return err
}

func (c natsClient) watch(ctx context.Context, seen func([]byte)) error {
	consumer, err := c.js.OrderedConsumer(ctx, natsStream, jetstream.OrderedConsumerConfig{DeliverPolicy: jetstream.DeliverNewPolicy})
	if err != nil {
		return err
	}
	consuming, err := consumer.Consume(func(m jetstream.Msg) { seen(m.Data()) })
	if err == nil {
		context.AfterFunc(ctx, consuming.Stop)
	}
	return err
}

func (c natsClient) close() { c.js.Conn().Close() }
