package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	etcd "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
)

var etcdProgram = program{"etcd", "internal/bench", "go.etcd.io/etcd/server/v3"}

const etcdAlerts, etcdClaims = "alerts/", "claims/"

type etcdDriver struct {
	addresses []string
	// observers serve everything but load.
	observers []*etcd.Client
}

func planEtcd(c *cluster) (driver, error) {
	addresses, err := c.lab.addresses(2 * c.size)
	if err != nil {
		return nil, err
	}
	d, peers := &etcdDriver{addresses: addresses[:c.size]}, addresses[c.size:]
	var advertised, members []string
	for i, peer := range peers {
		address, err := c.route(peer)
		if err != nil {
			return nil, err
		}
		advertised = append(advertised, "http://"+address)
		members = append(members, nodeName(i)+"="+advertised[i])
	}
	for i, p := range c.nodes {
		p.args = []string{
			"--name", nodeName(i), "--data-dir", c.path(i), "--initial-cluster", strings.Join(members, ","),
			"--listen-client-urls", "http://" + d.addresses[i], "--advertise-client-urls", "http://" + d.addresses[i],
			"--listen-peer-urls", "http://" + peers[i], "--initial-advertise-peer-urls", advertised[i],
			"--quota-backend-bytes", "8589934592", "--log-level", "error",
		}
		observer, err := d.dial(i)
		if err != nil {
			d.close()
			return nil, err
		}
		d.observers = append(d.observers, observer)
	}
	return d, nil
}

func (d *etcdDriver) dial(node int) (*etcd.Client, error) {
	// gRPC's own pause between dials, from a second up, would count against a restart.
	redial := grpc.ConnectParams{Backoff: backoff.Config{BaseDelay: pollInterval, Multiplier: 1, MaxDelay: pollInterval}, MinConnectTimeout: patience}
	return etcd.New(etcd.Config{
		Endpoints: d.addresses[node : node+1], Logger: zap.NewNop(),
		DialOptions: []grpc.DialOption{grpc.WithConnectParams(redial), grpc.WithNoProxy()},
	})
}

func (d *etcdDriver) prepare(ctx context.Context) error {
	_, err := d.observers[0].Get(ctx, etcdClaims)
	return err
}

func (d *etcdDriver) leader(ctx context.Context) (int, error) {
	for node, observer := range d.observers {
		status, err := observer.Status(ctx, d.addresses[node])
		if err != nil {
			return 0, err
		}
		if status.Leader == status.Header.MemberId {
			return node, nil
		}
	}
	return 0, errors.New("etcd has no leader")
}

// position is the revision, since counting keys would take CPU from a node that is catching up.
func (d *etcdDriver) position(ctx context.Context, node int) (int, error) {
	response, err := d.observers[node].Get(ctx, etcdAlerts, etcd.WithSerializable())
	if err != nil {
		return 0, err
	}
	return int(response.Header.Revision), nil
}

func (d *etcdDriver) count(ctx context.Context, node int) (t tally, err error) {
	for prefix, count := range map[string]*int{etcdAlerts: &t.alerts, etcdClaims: &t.claims} {
		response, err := d.observers[node].Get(ctx, prefix, etcd.WithPrefix(), etcd.WithCountOnly(), etcd.WithSerializable())
		if err != nil {
			return t, err
		}
		*count = int(response.Count)
	}
	return t, nil
}

func (d *etcdDriver) close() {
	for _, observer := range d.observers {
		observer.Close()
	}
}

func (d *etcdDriver) connect(life context.Context, node int) (client, error) {
	c, err := d.dial(node)
	if err != nil {
		return nil, err
	}
	// The library dials at the first request, which must not be a measured one.
	if _, err := c.Get(life, etcdClaims, etcd.WithSerializable()); err != nil {
		c.Close()
		return nil, err
	}
	return etcdClient{c}, nil
}

type etcdClient struct{ *etcd.Client }

func (c etcdClient) publish(ctx context.Context, alert []byte) error {
	_, err := c.Put(ctx, etcdAlerts+string(identifierIn(alert)), string(alert))
	return err
}

func (c etcdClient) claim(ctx context.Context, name string) error {
	key := etcdClaims + name
	response, err := c.Txn(ctx).If(etcd.Compare(etcd.CreateRevision(key), "=", 0)).Then(etcd.OpPut(key, claimant)).Commit()
	if err == nil && !response.Succeeded {
		return errTaken
	}
	return err
}

func (c etcdClient) watch(ctx context.Context, seen func([]byte)) error {
	changes := c.Watch(ctx, etcdAlerts, etcd.WithPrefix(), etcd.WithCreatedNotify())
	if first := <-changes; !first.Created {
		return fmt.Errorf("the watch did not start: %w", errors.Join(first.Err(), ctx.Err()))
	}
	go func() {
		for change := range changes {
			for _, event := range change.Events {
				seen(event.Kv.Key)
			}
		}
	}()
	return nil
}

func (c etcdClient) close() { c.Close() }
