package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"alertnet/internal/linkproxy"
)

// A system is one of the things compared.
type system struct {
	name    string
	program program
	// multiplexes says that one client may be used by many goroutines.
	multiplexes bool
	// plan fills in the arguments of the cluster's nodes.
	plan func(*cluster) (driver, error)
}

var (
	alertnodeSystem = system{"alertnode", alertnodeProgram, false, planAlertnode}
	natsSystem      = system{"nats", natsProgram, true, planNATS("sync_interval: always")}
	etcdSystem      = system{"etcd", etcdProgram, true, planEtcd}
	systems         = []system{alertnodeSystem, natsSystem, {"nats-default", natsProgram, true, planNATS("")}, etcdSystem}
)

// A driver speaks to the nodes of one system.
type driver interface {
	// prepare is repeated until the new cluster is whole.
	prepare(ctx context.Context) error
	// connect returns a client that lasts until it is closed or life ends.
	connect(life context.Context, node int) (client, error)
	// leader is the node whose death holds up claims.
	leader(ctx context.Context) (int, error)
	// position is cheap, is answered by the node alone, and grows by one with each alert.
	position(ctx context.Context, node int) (int, error)
	// count returns what the node itself holds.
	count(ctx context.Context, node int) (tally, error)
	close()
}

type tally struct{ alerts, claims int }

var errTaken = errors.New("the name is already taken")

type client interface {
	// publish returns once a majority holds the alert.
	publish(ctx context.Context, alert []byte) error
	// claim takes a name, or returns errTaken.
	claim(ctx context.Context, name string) error
	// watch passes on text with the identifier of each new alert, until ctx ends.
	watch(ctx context.Context, seen func([]byte)) error
	close()
}

// A layout is the shape of a cluster.
type layout struct {
	size int
	// timing is alertnode's preset.
	timing string
	// config, if set, is the first alertnode's configuration file.
	config string
	// line, if set, puts a proxy on every link and adjusts it.
	line func(*linkproxy.Proxy)
	// env returns more variables for a node.
	env func(node int) []string
}

var threeLocal = layout{size: 3, timing: "lan"}

const deathNotice = 500 * time.Millisecond

type cluster struct {
	driver
	layout
	lab     *lab
	system  system
	dir     string
	nodes   []*process
	proxies []*linkproxy.Proxy
	// sent and named number the alerts and the names, so that none repeats.
	sent, named counter
}

// withCluster runs use on a new cluster, and leaves no process and no file.
func (l *lab) withCluster(ctx context.Context, s system, shape layout, use func(context.Context, *cluster) error) (err error) {
	binary, err := l.binary(ctx, s.program)
	if err != nil {
		return err
	}
	c := &cluster{layout: shape, lab: l, system: s}
	if c.dir, err = os.MkdirTemp(l.dir, s.name); err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer func() {
		// A node's death explains more than the errors that follow from it, and is heard of a little later.
		if err != nil {
			_ = pause(ctx, deathNotice)
		}
		if cause := context.Cause(ctx); cause != nil {
			err = cause
		}
		cancel(nil)
		err = errors.Join(err, c.remove())
	}()
	for i := range shape.size {
		p := &process{binary: binary, logFile: c.path(i) + ".log", died: cancel}
		if shape.env != nil {
			p.env = shape.env(i)
		}
		c.nodes = append(c.nodes, p)
	}
	if c.driver, err = s.plan(c); err != nil {
		return err
	}
	if err := c.start(ctx); err != nil {
		return err
	}
	return use(ctx, c)
}

func (c *cluster) start(ctx context.Context) error {
	for _, p := range c.nodes {
		if err := p.start(); err != nil {
			return err
		}
	}
	if err := eventually(ctx, "the cluster to form", c.prepare); err != nil {
		return err
	}
	return c.awaitService(ctx)
}

// awaitService waits until every running node takes claims and alerts.
func (c *cluster) awaitService(ctx context.Context) error {
	for _, node := range c.up() {
		err := eventually(ctx, fmt.Sprintf("node %d to serve", node+1), func(ctx context.Context) error {
			cl, err := c.connect(ctx, node)
			if err != nil {
				return err
			}
			defer cl.close()
			if err := c.claimNext(ctx, &worker{client: cl}); err != nil {
				return err
			}
			return c.publishNext(ctx, &worker{client: cl})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *cluster) remove() error {
	if c.driver != nil {
		c.close()
	}
	for _, p := range c.nodes {
		p.kill()
	}
	for _, p := range c.proxies {
		p.Close()
	}
	return os.RemoveAll(c.dir)
}

// path is where a node keeps its data.
func (c *cluster) path(node int) string { return filepath.Join(c.dir, nodeName(node)) }

func nodeName(node int) string { return strconv.Itoa(node + 1) }

// route returns the address at which a peer reaches target.
func (c *cluster) route(target string) (string, error) {
	if c.line == nil {
		return target, nil
	}
	p, err := linkproxy.Start(target)
	if err != nil {
		return "", err
	}
	c.line(p)
	c.proxies = append(c.proxies, p)
	return p.Addr(), nil
}

// up lists the running nodes.
func (c *cluster) up() (nodes []int) {
	for i, p := range c.nodes {
		if p.running() {
			nodes = append(nodes, i)
		}
	}
	return nodes
}

// level waits until the running nodes are at one position, and returns it.
func (c *cluster) level(ctx context.Context) (int, error) { return agreed(ctx, c, c.position) }

// agreed waits until all running nodes give the same answer.
func agreed[T comparable](ctx context.Context, c *cluster, ask func(context.Context, int) (T, error)) (first T, err error) {
	err = eventually(ctx, "the nodes to agree", func(ctx context.Context) error {
		for i, node := range c.up() {
			answer, err := ask(ctx, node)
			switch {
			case err != nil:
				return err
			case i == 0:
				first = answer
			case answer != first:
				return fmt.Errorf("node %d has %+v, another %+v", node+1, answer, first)
			}
		}
		return nil
	})
	return first, err
}

// audited runs work, and checks that every running node gained exactly what it says was acknowledged.
func (c *cluster) audited(ctx context.Context, work func() (tally, error)) error {
	before, err := agreed(ctx, c, c.count)
	if err != nil {
		return err
	}
	acknowledged, err := work()
	if err != nil {
		return err
	}
	after, err := agreed(ctx, c, c.count)
	if gained := (tally{after.alerts - before.alerts, after.claims - before.claims}); err == nil && gained != acknowledged {
		return fmt.Errorf("%+v were acknowledged, but the nodes gained %+v", acknowledged, gained)
	}
	return err
}

// A cpuUse is the CPU time used so far.
type cpuUse struct{ servers, generator time.Duration }

func (c *cluster) cpu() (use cpuUse, err error) {
	for _, node := range c.up() {
		t, err := cpuTime(c.nodes[node].cmd.Process.Pid)
		if err != nil {
			return use, err
		}
		use.servers += t
	}
	use.generator, err = cpuTime(os.Getpid())
	return use, err
}

// memory returns the largest value of a field of process.memory.
func (c *cluster) memory(field string) (largest float64, err error) {
	for _, node := range c.up() {
		m, err := c.nodes[node].memory(field)
		if err != nil {
			return 0, err
		}
		largest = max(largest, m)
	}
	return largest, nil
}
