package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// A replicaSet is one way to keep the database. Each acknowledges a commit once it is synced to disk.
type replicaSet struct {
	name string
	// fronts are where clients connect.
	fronts []string
	copies []*server
	// sites is set for alertnode.
	sites *cluster
	// updates counts those that were acknowledged.
	updates counter
}

func (y *yard) oneServer(ctx context.Context) (*replicaSet, error) {
	s, err := y.postgres(ctx)
	if err != nil {
		return nil, err
	}
	return &replicaSet{name: "one server", fronts: []string{s.address}, copies: []*server{s}}, nil
}

func (y *yard) streaming(ctx context.Context) (*replicaSet, error) {
	primary, err := y.postgres(ctx, "synchronous_standby_names=FIRST 2 (a, b)")
	if err != nil {
		return nil, err
	}
	set := &replicaSet{name: "streaming", fronts: []string{primary.address}, copies: []*server{primary}}
	for _, name := range []string{"a", "b"} {
		standby, err := y.postgres(ctx, "primary_conninfo="+databaseURL(primary.address)+"&application_name="+name)
		if err != nil {
			return nil, err
		}
		set.copies = append(set.copies, standby)
	}
	return set, awaitAnswer(ctx, primary.address, "SELECT count(*) FROM pg_stat_replication WHERE sync_state = 'sync'", "2")
}

const pgpoolConfig = `backend_clustering_mode = 'native_replication'
load_balance_mode = on
listen_addresses = '127.0.0.1'
port = %s
pcp_listen_addresses = ''
socket_dir = '%[2]s'
pcp_socket_dir = '%[2]s'
logdir = '%[2]s'
pid_file_name = '%[2]s/pgpool.pid'
pool_passwd = ''
num_init_children = 64
sr_check_period = 0
`

func (y *yard) pgpool(ctx context.Context) (*replicaSet, error) {
	binary, err := findProgram("pgpool2", "pgpool", "/usr/sbin/pgpool")
	if err != nil {
		return nil, err
	}
	copies, err := y.threeServers(ctx)
	if err != nil {
		return nil, err
	}
	pooler, err := y.launch(ctx, "pgpool", binary, func(port string) ([]string, error) {
		file, config := filepath.Join(y.dir, "pgpool.conf"), fmt.Appendf(nil, pgpoolConfig, port, y.dir)
		for i, s := range copies {
			config = fmt.Appendf(config, "backend_hostname%d = '127.0.0.1'\nbackend_port%[1]d = %s\nbackend_weight%[1]d = 1\n", i, s.port())
		}
		if err := os.WriteFile(file, config, 0o600); err != nil {
			return nil, err
		}
		return []string{"-n", "-f", file, "-F", os.DevNull}, handOver(file)
	})
	if err != nil {
		return nil, err
	}
	return &replicaSet{name: "pgpool-II", fronts: []string{pooler.address}, copies: copies}, nil
}

// withSites runs use on three sites whose copies are ready.
func (y *yard) withSites(ctx context.Context, shape layout, use func(context.Context, *replicaSet) error) (err error) {
	set := &replicaSet{name: alertnodeSystem.name}
	if set.copies, err = y.threeServers(ctx); err != nil {
		return err
	}
	if set.fronts, err = y.lab.addresses(len(set.copies)); err != nil {
		return err
	}
	withDatabase := alertnodeSystem
	var api alertnodeDriver
	withDatabase.plan = func(c *cluster) (driver, error) {
		d, err := planAlertnode(c)
		for i := 0; i < len(c.nodes) && err == nil; i++ {
			file := c.path(i) + ".yaml"
			c.nodes[i].args, c.nodes[i].detached = append(c.nodes[i].args, "--config", file), true
			err = os.WriteFile(file, fmt.Appendf(nil, "database: {postgres: %q, listen: %q}\n", databaseURL(set.copies[i].address), set.fronts[i]), 0o600)
		}
		api, _ = d.(alertnodeDriver)
		return d, err
	}
	return y.lab.withCluster(ctx, withDatabase, shape, func(ctx context.Context, c *cluster) error {
		if output, err := exec.CommandContext(ctx, c.nodes[0].binary, "database", "init", "--node", "http://"+api[0]).CombinedOutput(); err != nil {
			return fmt.Errorf("database init: %w: %s", err, strings.TrimSpace(string(output)))
		}
		for _, front := range set.fronts {
			if err := awaitAnswer(ctx, front, "SET alertnode.reads = strict; SELECT 1", "1"); err != nil {
				return err
			}
		}
		set.sites = c
		return use(ctx, set)
	})
}
